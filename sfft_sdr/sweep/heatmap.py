"""A survey as a picture: its spectrum, over a row of colours for each sweep."""

import io
import time

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sfft_sdr.common import plots
from sfft_sdr.common.outputs import OutputFile, is_stream
from sfft_sdr.common.units import format_hz
from sfft_sdr.sweep.average import Sweep
from sfft_sdr.sweep.formats import gain_words
from sfft_sdr.sweep.grid import Grid
from sfft_sdr.sweep.survey import Survey, peaks

_COLUMNS = 1400
"""The heatmap has more pixels than this, so that drawing drops no carrier."""
_SAVE_SECONDS = 10.0


class HeatmapFile:
    """Keeps a PNG up with the sweeps, so that a kill loses little. `save` finishes it."""

    def __init__(self, file: OutputFile, grid: Grid) -> None:
        self._file, self._survey = file, Survey(grid.low_hz, grid.step_hz, grid.size)
        self._unsaved: Sweep | None = None
        self._due = np.inf if is_stream(file.path) else 0.0

    def add(self, sweep: Sweep) -> None:
        self._survey.add(sweep.started, sweep.level_db)
        self._unsaved = sweep
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        sweep, self._unsaved = self._unsaved, None
        if sweep:
            heatmap(self._survey, sweep).savefig(png := io.BytesIO(), format="png", dpi="figure")
            self._file.rewrite(png.getvalue())
            self._due = time.monotonic() + _SAVE_SECONDS


def heatmap(survey: Survey, newest: Sweep) -> Figure:
    figure = Figure((16.5, 10), dpi=100)
    top = figure.add_axes((0.06, 0.68, 0.86, 0.27))
    below = figure.add_axes((0.06, 0.06, 0.86, 0.56), sharex=top)
    low, high = (hz / 1e6 for hz in survey.edges_hz)
    unit = "dBFS" if newest.level_offset_db is None else "dB"

    for levels, name, colour in (
        (survey.highest, "Highest", plots.FAINT),
        (survey.newest, "Last sweep", plots.SPECTRUM),
    ):
        shown = peaks(levels, _COLUMNS)
        mhz = low + (np.arange(shown.size) + 0.5) * (high - low) / shown.size
        top.plot(mhz, shown, color=colour, linewidth=0.8, label=name)
    mhz, widths, powers = np.reshape(newest.emitters, (-1, 3)).T / [[1e6], [1e6], [1]]
    plots.draw_emitters(top, mhz, widths, powers + (newest.level_offset_db or 0.0))
    plots.label(top, (low, high), "", unit)
    top.locator_params("x", nbins=16)
    title = [str(survey), f"bins of {format_hz(survey.step_hz)}", *gain_words(newest)]
    top.set_title(", ".join(title), loc="left")

    rows = np.array([peaks(row, _COLUMNS) for row in survey.rows])
    extent = low, high, len(rows), 0
    image = below.imshow(rows, "viridis", aspect="auto", interpolation="nearest", extent=extent)
    ticks = MaxNLocator(integer=True).tick_values(0, len(rows))
    ticks = [int(tick) for tick in ticks if tick < len(rows)]
    below.set_yticks(ticks, [f"{survey.times[tick]:%H:%M:%S}" for tick in ticks])
    below.set(xlabel="Frequency (MHz)", ylabel="Time")
    figure.colorbar(image, figure.add_axes((0.93, 0.06, 0.012, 0.56)), label=f"Level ({unit})")
    return figure
