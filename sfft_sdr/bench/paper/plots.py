"""The plots. The published forms, ours and the baselines get a row each, on the same scales."""

import io
import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, PercentFormatter
from PIL import Image

from sfft_sdr.bench.paper.experiments import DETECTION, Experiment, label
from sfft_sdr.bench.paper.summary import Row, Series


class _Panel(NamedTuple):
    column: str
    title: str
    scale: str


_TIME = _Panel("seconds", "Run time (s)", "log")
_SHARE = _Panel("share", "Share sampled", "log")
_SUCCESS = _Panel("success", "Success rate", "rate")
_WRONG_OK = _Panel("wrong_ok", 'Runs wrong with status "ok"', "rate")
_ERRORS = (
    _Panel("l0", "L0 error (wrong bins)", "count"),
    _Panel("l1", "L1 error, relative", "log"),
    _Panel("l2", "L2 error, relative", "log"),
)
_DETECTION = (
    _Panel("detected", "Chance of detection", "rate"),
    _Panel("detection_bound", "Its bound, for the samples read", "rate"),
    _SHARE,
)
_GROUPS = {
    "As published": ("published",),
    "With our changes": ("ours", "added"),
    "Baselines (untuned)": ("untuned baseline",),
}
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#7b3294", "#8c6d31")
_MARKERS = "os^vDP<>*"
_DODGE = 0.03
"""Curves often coincide, so each is drawn this share of a step beside the last."""


def plots_of(experiment: Experiment) -> dict[str, Callable[[Series], Figure]]:
    """What draws each of an experiment's plots, by the name of its file."""
    name = experiment.name
    if experiment.variants:
        return {}  # They are too many, and too alike, for anything but a table.
    if name == DETECTION:
        return {f"{name}.png": partial(_comparison, experiment, _DETECTION)}
    main = (_TIME, _SHARE, _SUCCESS) if experiment.timed else (_SHARE, _SUCCESS, _WRONG_OK)
    return {
        f"{name}.png": partial(_comparison, experiment, main),
        f"{name}-errors.png": partial(_comparison, experiment, _ERRORS),
    }


def as_png(figure: Figure) -> bytes:
    """With a palette, which makes it a third of the size."""
    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.quantize(256).save(file, "png")
    return file.getvalue()


def _comparison(experiment: Experiment, panels: tuple[_Panel, ...], series: Series) -> Figure:
    figure = Figure((13, 9.5), layout="constrained")
    figure.suptitle(experiment.title, fontweight="bold")
    grid = figure.subplots(len(_GROUPS), len(panels), sharex=True, sharey="col")
    for line, (title, kinds) in zip(grid, _GROUPS.items(), strict=True):
        group = [r for kind in (*kinds, "dense") for r in series.values() if r[0]["kind"] == kind]
        styles = [_style(rows[0]["kind"], place) for place, rows in enumerate(group)]
        for axes, panel in zip(line, panels, strict=True):
            for place, (rows, style) in enumerate(zip(group, styles, strict=True)):
                places = np.arange(len(rows)) + _DODGE * (place - len(group) / 2)
                _curve(axes, places, rows, panel.column, style)
            _scale(axes, panel)
        line[-1].legend(
            [Line2D([], [], **style) for style in styles],
            [_entry(experiment, rows) for rows in group],
            title=title,
            loc="upper left",
            bbox_to_anchor=(1.02, 1),
            frameon=False,
            fontsize=9,
            alignment="left",
        )
    ticks = [_tick(experiment, x) for x in experiment.points if x > -math.inf]
    for top, bottom, panel in zip(grid[0], grid[-1], panels, strict=True):
        top.set_title(panel.title)
        bottom.set_xticks(range(len(ticks)), ticks)
        bottom.set_xlabel(experiment.axis)
        if panel.scale == "count":
            top.set_ylim(-0.2, max(2, top.get_ylim()[1]))
    return figure


def _style(kind: str, place: int) -> dict[str, Any]:
    if kind == "dense":
        return {"color": "black", "linestyle": "--", "linewidth": 1.2, "marker": "."}
    colour, marker = _COLOURS[place % len(_COLOURS)], _MARKERS[place % len(_MARKERS)]
    width = 2.6 if kind == "added" else 1.2
    return {"color": colour, "linewidth": width, "marker": marker, "markersize": 4.5}


def _curve(
    axes: Axes, places: np.ndarray, rows: list[Row], column: str, style: dict[str, Any]
) -> None:
    values, lows, highs = (
        np.array([row.get(column + end, math.nan) for row in rows], float)
        for end in ("", "_low", "_high")
    )
    if column == "wrong_ok":
        values /= [row.get("trials", 1) for row in rows]
    axes.vlines(places, lows, highs, color=style["color"], linewidth=1, alpha=0.35)
    axes.plot(places, values, **style)
    if refused := [place for place, row in zip(places, rows, strict=True) if "cannot_run" in row]:
        foot, on_axis = [0] * len(refused), axes.get_xaxis_transform()
        axes.plot(refused, foot, "x", color=style["color"], transform=on_axis, clip_on=False)


def _scale(axes: Axes, panel: _Panel) -> None:
    axes.grid(color="0.92")
    if panel.scale == "log":
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif panel.scale == "count":
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
    else:
        axes.set_ylim(-0.08, 1.05)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    if panel is _SHARE:
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def _entry(experiment: Experiment, rows: list[Row]) -> str:
    name = rows[0]["algorithm"] + (" (added)" if rows[0]["kind"] == "added" else "")
    refused = [label(experiment.axis, row["x"]) for row in rows if "cannot_run" in row]
    if not refused:
        return name
    where = "at all" if len(refused) == len(rows) else f"at {', '.join(refused)}"
    return textwrap.fill(f"{name}: \N{MULTIPLICATION SIGN} cannot run {where}", 36)


def _tick(experiment: Experiment, x: float) -> str:
    return f"$2^{{{math.log2(x):g}}}$" if experiment.axis == "N" else label(experiment.axis, x)
