"""One page of HTML that needs no other file: a waterfall, the summary, and what it may lack."""

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from datetime import timedelta
from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

import sfft_sdr
from sfft_sdr.common.units import dbfs, format_hz
from sfft_sdr.common.wording import counted, percent, printable
from sfft_sdr.monitor.history import SLOTS, History
from sfft_sdr.monitor.selection import Selection
from sfft_sdr.monitor.summary import Summary
from sfft_sdr.sensing.summary import REASONS

_MOST_DRAWN = 40
_HEADINGS = {
    "name": "Name",
    "frequency_hz": "Frequency (MHz)",
    "bandwidth_hz": "Bandwidth (kHz)",
    "power_dbfs": "Power (dBFS)",
    "power_db": "Calibrated (dB)",
    "transmissions": "Transmissions",
    "airtime_s": "Airtime (s)",
    "occupancy": "Occupancy",
    "first_s": "First (s)",
    "last_s": "Last (s)",
    "first_time": "First (UTC)",
    "last_time": "Last (UTC)",
}
_STYLE = """body { font: 15px/1.5 sans-serif; max-width: 74em; margin: 2em auto; padding: 0 1em }
img { max-width: 100% } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15em .7em; text-align: right; border-bottom: 1px solid #ddd }"""


def page(summary: Summary, selection: Selection) -> bytes:
    history, title = summary.history, escape(printable(", ".join(summary.sources)))
    rows = counted(len(summary.rows), "channel" if summary.raster else "transmitter")
    assert history.first
    since = f" from {history.first.time:%Y-%m-%d %H:%M:%S} UTC" if history.first.time else ""
    bands = ", ".join(
        f"{format_hz(hz - rate / 2)} to {format_hz(hz + rate / 2)}" for hz, rate in history.watched
    )
    body = [
        f"<h1>{title}</h1>",
        f"<p>{rows} in {_duration(history.stop - history.start)}{since}, within {bands}.</p>",
        "<h2>Overview</h2>",
        _waterfall(history),
        f"<h2>{'Channels' if summary.raster else 'Transmitters'}</h2>",
        _table(summary),
        "<h2>Occupancy over time</h2>",
        _occupancy(summary),
        "<h2>What may be missing</h2><ul>",
        *(f"<li>{escape(line)}</li>" for line in _caveats(summary, selection)),
        f"</ul><p>Made by sfft-sdr {sfft_sdr.__version__}.</p>",
    ]
    head = f'<meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    return "\n".join(['<!DOCTYPE html><html lang="en">', head, *body, "</html>\n"]).encode()


def _duration(seconds: float) -> str:
    return f"{seconds:.3f} s" if seconds < 120 else str(timedelta(seconds=round(seconds)))


def _caveats(summary: Summary, selection: Selection) -> Iterable[str]:
    history = summary.history
    observed = history.sums["observed"].sum()
    span = history.stop - history.start + history.uncounted
    yield from summary.notes
    yield f"{percent(observed / span)} of the time from the first sample to the last was observed."
    if history.gap_count:
        gaps = ", ".join(f"{_duration(length)} at {start:.3f} s" for start, length in history.gaps)
        more = " and more" if history.gap_count > len(history.gaps) else ""
        yield f"Nothing was observed in {counted(history.gap_count, 'gap')}: {gaps}{more}."
    for reason, seconds in history.reasons.items():
        yield f"{percent(seconds / observed)} of the frames were incomplete: {REASONS[reason]}."
    if not history.reasons:
        yield "No frame was incomplete."
    if summary.left_out:
        yield f"The table had no room for {counted(summary.left_out, 'event')}."
    if np.isfinite(selection.least_dbfs):
        yield f"Transmissions under {selection.least_dbfs:g} dBFS are left out."
    if selection.least_seconds:
        yield f"Transmissions shorter than {selection.least_seconds:g} s are left out."
    for low, high in selection.ignored:
        yield f"{format_hz(low)} to {format_hz(high)} is left out."


def _table(summary: Summary) -> str:
    def cell(column: str, text: str) -> str:
        if not text or column in ("name", "transmissions"):
            return escape(text)
        if column.endswith("_time"):
            return text[:19].replace("T", " ")
        if column == "occupancy":
            return percent(float(text))
        unit, digits = {"frequency_hz": (1e6, 6), "bandwidth_hz": (1e3, 2)}.get(column, (1, 3))
        return f"{float(text) / unit:.{1 if 'power' in column else digits}f}"

    names, *lines = summary.table()
    rows = [dict(zip(names, line, strict=True)) for line in lines]
    shown = [column for column in _HEADINGS if any(row[column] for row in rows)]
    head = "".join(f"<th>{_HEADINGS[column]}</th>" for column in shown)
    body = ("".join(f"<td>{cell(column, row[column])}</td>" for column in shown) for row in rows)
    table = "\n".join(f"<tr>{line}</tr>" for line in (head, *body))
    return f"<table>{table}</table>" if rows else "<p>Nothing was heard.</p>"


def _waterfall(history: History) -> str:
    figure = Figure((11, 5), layout="constrained")
    axes = figure.subplots()
    levels = {tuning: dbfs(power) for tuning, power in history.waterfalls().items()}
    every = np.concatenate([each[np.isfinite(each)] for each in levels.values()])
    scale = {"vmin": np.quantile(every, 0.05), "vmax": every.max(), "aspect": "auto"}
    end = history.start + SLOTS * history.slot_seconds
    for (hz, rate), each in levels.items():
        extent = (hz - rate / 2) / 1e6, (hz + rate / 2) / 1e6, end, history.start
        image = axes.imshow(each, extent=extent, interpolation="nearest", **scale)
    edges = [hz + side * rate / 2 for hz, rate in levels for side in (-1, 1)]
    axes.set(xlim=(min(edges) / 1e6, max(edges) / 1e6), ylim=(history.stop, history.start))
    axes.set(xlabel="Frequency (MHz)", ylabel="Time (s)", facecolor="0.8")
    axes.ticklabel_format(useOffset=False)
    figure.colorbar(image, label="dBFS in 1/1024 of the band")
    return _embedded(figure, "The waterfall. Grey was not observed.")


def _occupancy(summary: Summary) -> str:
    history = summary.history
    busiest = sorted(summary.rows, key=lambda row: -row.airtime_s)[:_MOST_DRAWN]
    rows = sorted(busiest, key=lambda row: row.frequency_hz)
    figure = Figure((11, 1.6 + 0.2 * len(rows)), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[max(1, len(rows)), 2])
    labels = [f"{summary.name(row)}  {row.frequency_hz / 1e6:.5f} MHz" for row in rows]
    image = _strips(upper, history, rows or [None], labels or [""])
    _strips(lower, history, ["observed", "incomplete"], ["Observed", "Incomplete"])
    lower.set_xlabel("Time (s)")
    figure.colorbar(image, ax=[upper, lower], label="Share of the time")
    more = f"The {_MOST_DRAWN} busiest rows. " if len(rows) < len(summary.rows) else ""
    return _embedded(figure, f"{more}Each cell is {history.slot_seconds:.3g} s long.")


def _strips(axes: Axes, history: History, keys: Sequence[object], labels: list[str]) -> AxesImage:
    edges = history.start + history.slot_seconds * np.arange(SLOTS + 1)
    lengths = np.maximum(np.diff(edges.clip(max=history.stop)), 1e-30)
    shares = [history.sums.get(key, np.zeros(SLOTS)) / lengths for key in keys]
    extent = edges[0], edges[-1], len(keys) - 0.5, -0.5
    image = axes.imshow(
        shares, "Blues", aspect="auto", interpolation="nearest", vmin=0, vmax=1, extent=extent
    )
    axes.set_yticks(range(len(keys)), labels, parse_math=False)
    axes.set_xlim(history.start, history.stop)
    return image


def _embedded(figure: Figure, caption: str) -> str:
    with warnings.catch_warnings(action="ignore"):  # The font may lack a letter of a name.
        figure.savefig(picture := io.BytesIO(), format="png")
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{caption}" src="data:image/png;base64,{data}"><p>{caption}</p>'
