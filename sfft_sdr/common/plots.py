"""Spectra in Matplotlib, drawn as in the window. It loads slowly, so import this module late."""

import numpy as np
import numpy.typing as npt
from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

# The window's hues, in shades that show on white as well.
SPECTRUM, FAINT, _EMITTER, _THRESHOLD = "#0072b2", "#56b4e9", "#e69f00", "#8f8830"


def axes_or_new(ax: Axes | None) -> Axes:
    """Only a new figure needs pyplot, which picks a backend."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=(9, 4), layout="constrained").add_subplot()


def draw_lines(
    ax: Axes, places: np.ndarray, levels: np.ndarray, feet: npt.ArrayLike, threshold: float | None
) -> None:
    """Stems that stand on `feet`, and the level from which there would be one."""
    ax.vlines(places, np.minimum(feet, levels), levels, SPECTRUM, linewidth=1, label="Lines")
    if threshold is not None:
        ax.axhline(threshold, color=_THRESHOLD, linestyle="--", linewidth=1, label="Threshold")


def draw_emitters(ax: Axes, places: np.ndarray, widths: np.ndarray, levels: np.ndarray) -> None:
    """A mark at the total power of each, on a bar as wide as it is."""
    ax.hlines(levels, places - widths / 2, places + widths / 2, _EMITTER)
    ax.plot(places, levels, linestyle="", marker=7, color=_EMITTER, label="Emitters")


def label(ax: Axes, ends: tuple[float, float], across: str, unit: str) -> None:
    """Name the axes and what has been drawn. The numbers are written in full."""
    ax.set(xlim=ends, xlabel=across, ylabel=f"Level ({unit})")
    numbers = ScalarFormatter(useOffset=False)
    numbers.set_scientific(False)
    ax.xaxis.set_major_formatter(numbers)
    ax.grid(alpha=0.25)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
