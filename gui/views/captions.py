"""The words over and under the plots that say what is on show."""

import time

from sfft_sdr.common.units import dbfs, format_hz
from sfft_sdr.common.wording import counted
from sfft_sdr.gui.levels import short_hz, short_level
from sfft_sdr.gui.views.canvas import Canvas
from sfft_sdr.gui.views.markers import highest_near
from sfft_sdr.sensing.hidden_bursts import hidden_bursts
from sfft_sdr.sensing.overview import Overview


def describe_frames(canvas: Canvas, *, resting: bool, has_whole_frames: bool) -> str:
    """How the frame of the full FFT is related to that of the sparse trace."""
    if (full := canvas.reference.full) is None:
        return "waiting for a frame" if has_whole_frames else "none in a sparse recording"
    if canvas.is_behind:
        which = "same frame" if canvas.is_one_frame else "an earlier frame"
        return f"{which}, {time.monotonic() - full.compared.at:.1f} s old"
    if resting and hidden_bursts(full.compared.reading, canvas.window):
        return "same frame, but the window hides a burst at its edge"
    return "same frame"


def describe_zoom(canvas: Canvas) -> list[str]:
    if not ((zoom := canvas.zoom) and (shown := canvas.shown.newest)):
        return []
    rbw = short_hz(zoom.rbw_hz)
    late = ["another frame"] * (zoom.frame != shown.frame)
    crowded = [f"{zoom.from_psd:.0%} too crowded"] * (zoom.from_psd >= 0.01)
    # The warning comes first, since a narrow heading loses its end.
    return [*crowded, f"zoom: RBW {rbw}", f"noise +{zoom.noise_db:.0f} dB", *late]


def describe_overview(overview: Overview) -> str:
    events = counted(overview.all_events, "event")
    if len(overview.events) < overview.all_events:
        events += f", of which the strongest {len(overview.events)} are boxed"
    if not overview.done:
        return f"Reading the recording: {overview.progress:.0%}, with {events}."
    if overview.progress < 1:
        return f"Only {overview.progress:.0%} of the recording could be read: {events}."
    return f"Whole recording: {events}."


def describe_spectrum_point(
    canvas: Canvas, hz: float, level_dbfs: float, offset_db: float | None
) -> str:
    """The pointer's place, and what each trace reads there."""
    texts = [f"Pointer  {format_hz(hz)}, {short_level(level_dbfs, offset_db)}"]
    for name, trace in canvas.traces().items():
        _, power = highest_near(trace, hz, canvas.columns.pixel_hz, canvas.band)
        level = short_level(float(dbfs(power)), offset_db)
        texts.append(f"{name} {level}" if power else f"{name}: nothing")
    return "     ".join(texts)


def describe_waterfall_point(hz: float, seconds: float, *, in_overview: bool) -> str:
    when = f"at {seconds:.4g} s.  Click: go there." if in_overview else f"{seconds:.2f} s ago"
    return f"Pointer  {format_hz(hz)}, {when}"
