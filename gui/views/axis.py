"""Axes that stay readable at any size, and from a whole band down to a few bins."""

import math

import pyqtgraph as pg
from PySide6.QtCore import QRectF

_PIXELS_PER_TICK = 64
_PIXELS_PER_LETTER = 8.3
_PIXELS_PER_LINE = 26
_UNITS = (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3))


class FrequencyAxis(pg.AxisItem):
    """Absolute frequencies, each with its unit and as many digits as tell it from the next."""

    def __init__(self) -> None:
        super().__init__("bottom")

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        if not (high > low and pixels > 0):
            return []
        # The finest step whose own labels fit, so that a narrow plot still has some.
        per_pixel, largest = (high - low) / pixels, max(abs(low), abs(high))
        step = _round_step(_PIXELS_PER_TICK * per_pixel)
        while step <= _PIXELS_PER_LETTER * len(tick_labels([largest], step)[0]) * per_pixel:
            step = _round_step(1.5 * step)
        return [(step, 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return tick_labels(values, spacing)


def tick_labels(values: list[float], spacing: float) -> list[str]:
    """Write frequencies that lie `spacing` apart, all in the same unit."""
    largest = max(map(abs, values), default=0.0)
    unit, size = next((entry for entry in _UNITS if largest >= entry[1]), ("Hz", 1.0))
    decimals = max(0, math.ceil(math.log10(size / spacing) - 1e-9))
    return [f"{value / size:z.{decimals}f} {unit}" for value in values]


class PlainAxis(pg.AxisItem):
    """An upright axis with round numbers, as many as fit."""

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        if not (high > low and pixels > 0):
            return []
        return [(_round_step((high - low) * _PIXELS_PER_LINE / pixels), 0)]

    def boundingRect(self) -> QRectF:
        """Taller than the axis, or a label at either end would be left out."""
        return super().boundingRect().adjusted(0, -10, 0, 10)


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= least)
