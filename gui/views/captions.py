"""The words over and under the plots that say what is on show."""

import time
from typing import Any

from PySide6.QtCore import QPointF

from sfft_sdr.common.units import dbfs, format_hz
from sfft_sdr.common.wording import counted
from sfft_sdr.gui.levels import short_hz, short_level
from sfft_sdr.gui.views.canvas import Canvas
from sfft_sdr.gui.views.markers import HINT
from sfft_sdr.sensing.hidden_bursts import hidden_bursts
from sfft_sdr.sensing.overview import Overview


def describe_frames(canvas: Canvas, *, has_whole_frames: bool) -> list[str]:
    """How the frame of the full FFT is related to that of the sparse trace."""
    if not (canvas.options.reference and canvas.newest):
        return []
    if (compared := canvas.full.compared) is None:
        return ["waiting for a frame" if has_whole_frames else "none in a sparse recording"]
    if canvas.is_behind:
        which = "same frame" if canvas.is_one_frame else "an earlier frame"
        return [f"{which}, {time.monotonic() - compared.at:.1f} s old"]
    if canvas.resting and hidden_bursts(compared.reading, canvas.frame_window):
        return ["same frame, but the window hides a burst at its edge"]
    return ["same frame"]


def describe_zoom(canvas: Canvas) -> list[str]:
    if not ((zoom := canvas.zoom) and (shown := canvas.shown.reading)):
        return []
    rbw = short_hz(zoom.rbw_hz)
    late = ["another frame"] * (zoom.frame != shown.frame)
    crowded = [f"{zoom.from_psd:.0%} too crowded"] * (zoom.from_psd >= 0.01)
    # The warning comes first, since a narrow heading loses its end.
    return [*crowded, f"zoom: RBW {rbw}", f"noise +{zoom.noise_db:.0f} dB", *late]


def _describe_overview(overview: Overview) -> str:
    events = counted(overview.all_events, "event")
    if len(overview.events) < overview.all_events:
        events += f", of which the strongest {len(overview.events)} are boxed"
    if not overview.done:
        return f"Reading the recording: {overview.progress:.0%}, with {events}."
    if overview.progress < 1:
        return f"Only {overview.progress:.0%} of the recording could be read: {events}."
    return f"Whole recording: {events}."


def describe_pointer(canvas: Canvas, pointer: tuple[Any, QPointF] | None) -> str:
    """The pointer's place on a plot and what each curve reads there, or else a hint."""
    overview = canvas.painter.overview if canvas.options.waterfall else None
    if not (pointer and canvas.newest):
        return f"{_describe_overview(overview)}  {HINT}" if overview else HINT
    plot, hz, y, offset_db = pointer[0], pointer[1].x(), pointer[1].y(), canvas.level_offset_db
    if plot in canvas.waterfalls:
        when = f"at {y:.4g} s.  Click: go there." if overview else f"{y:.2f} s ago"
        return f"Pointer  {format_hz(hz)}, {when}"
    texts = [f"Pointer  {format_hz(hz)}, {short_level(y, offset_db)}"]
    for name, curve in canvas.curves().items():
        _, power = curve.highest(*canvas.band.around(hz, canvas.columns.pixel_hz))
        level = short_level(float(dbfs(power)), offset_db)
        texts.append(f"{name} {level}" if power else f"{name}: nothing")
    return "     ".join(texts)
