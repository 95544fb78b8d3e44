"""A reading's spectrum in a few rows of text: the PSD as bars, with the lines standing on it."""

import math
from typing import NamedTuple

import numpy as np
from rich.text import Text

from sfft_sdr.common.units import dbfs, format_hz
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.reading import Reading

_MARGIN = 5
"""The characters to the right of the bars, which hold the levels."""
_STEP_DB, _LEAST_SPAN_DB, _MOST_SPAN_DB = 10, 30, 120
_QUIET_SHARE = 0.1
"""So much of the PSD may lie below the scale, as the edges of a receiver's passband do."""


class _Glyphs(NamedTuple):
    bars: str
    """From an empty character to a full one."""
    line: str


_BLOCKS, _ASCII = _Glyphs(" ▁▂▃▄▅▆▇█", "│"), _Glyphs(" ._o#", "|")


def spectrum_rows(
    reading: Reading, window: Window, width: int, rows: int, *, ascii_only: bool
) -> list[Text]:
    """Draw `rows` rows of `width` characters from the top down, and a frequency scale below them.

    Levels are those in a bin of the full FFT under `window`, in dBFS or calibrated. A column shows
    the mean of the PSD and the strongest line. The scale runs from the noise to the highest.
    """
    glyphs = _ASCII if ascii_only else _BLOCKS
    columns = min(max(width - _MARGIN, 1), reading.frame.n)
    offset_db = reading.frame.level_offset_db
    unit = " dBFS" if offset_db is None else "   dB"
    psd, lines = (levels + (offset_db or 0) for levels in _levels(reading, window, columns))
    quiet = reading.floor_db if reading.psd is None else np.quantile(psd, _QUIET_SHARE)
    peak = max(psd.max(), lines.max(), quiet)
    low = _STEP_DB * math.floor(max(quiet - 1, peak - _MOST_SPAN_DB) / _STEP_DB)
    high = max(_STEP_DB * math.ceil(peak / _STEP_DB), low + _LEAST_SPAN_DB)

    full = len(glyphs.bars) - 1
    bar_tops, line_tops = ((levels - low) * rows / (high - low) for levels in (psd, lines))
    labels = {0: low, rows - 1: high} if rows > 1 else {}
    drawn = []
    for row in reversed(range(rows)):
        text = Text()
        fills = np.rint((bar_tops - row) * full).clip(0, full).astype(int)
        for fill, line_top in zip(fills.tolist(), line_tops.tolist(), strict=True):
            if line_top > row and fill < full:
                text.append(glyphs.line, "bold yellow")
            else:
                text.append(glyphs.bars[fill], "cyan")
        drawn.append(text.append(f"{labels.get(row, ''):>{_MARGIN}}", "dim"))
    return [*drawn, Text(_scale(reading, columns) + unit * bool(labels), "dim")]


def _levels(reading: Reading, window: Window, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The PSD and the strongest line in each column, in dBFS, with -inf where there is none."""
    n = reading.frame.n
    lines = np.full(columns, -np.inf)
    of_bin = (reading.bins.astype(np.int64) + n // 2) % n * columns // n
    np.maximum.at(lines, of_bin, reading.bin_dbfs)
    if (density := Density.mean_of(reading, window)) is None:
        return np.full(columns, -np.inf), lines
    return dbfs(density.in_columns(-(-np.arange(columns + 1) * n // columns))), lines


def _scale(reading: Reading, width: int) -> str:
    frame = reading.frame
    low, middle, high = (
        format_hz(frame.center_hz + side * frame.sample_rate / 2) for side in (-1, 0, 1)
    )
    left = f"|{low}".ljust(width // 2) + f"|{middle}"
    return left + f"{high}|".rjust(width - len(left))
