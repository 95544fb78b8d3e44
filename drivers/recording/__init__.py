"""Recordings: raw samples and recorders' containers on disk, and raw standard input.

A reader for each container turns its header into a `Layout`, and `Recording` plays any layout.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sfft_sdr.common.errors import BadValue, Option
from sfft_sdr.common.notices import News
from sfft_sdr.drivers.recording.channels import check_not_audio, warn_if_real
from sfft_sdr.drivers.recording.description import RATE_ADVICE, settle_tuning
from sfft_sdr.drivers.recording.formats import read_layout
from sfft_sdr.drivers.recording.layout import Layout, Segment
from sfft_sdr.drivers.recording.names import format_called, start_in_name
from sfft_sdr.drivers.recording.npy import read_array
from sfft_sdr.drivers.recording.playback import Recording
from sfft_sdr.drivers.recording.stream import StandardInput
from sfft_sdr.drivers.retuning import retuned
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import Source, SourceError, SourceOptions, Undescribed
from sfft_sdr.drivers.tuning import Limits, Tuning

__all__ = ["open_array", "open_recording"]


def open_recording(path: str, options: SourceOptions) -> Source:
    """Map a recording into memory, without loading its samples.

    Parameters
    ----------
    path
        The file, or ``-`` for standard input. For a SigMF pair, either file or their base name.
    options
        These beat the file's metadata, which beats its name. `format` is a SigMF datatype such
        as ``cu8``, or a container such as ``wav``.

    Raises
    ------
    SourceError
        If the file cannot be read, nothing gives its format or sample rate, or `options` hold a
        radio's setting.
    """
    if path == "-":
        return _open_standard_input(options)
    return _played(read_layout(Path(path), options.format), options)


def open_array(array: np.ndarray, options: SourceOptions) -> Source:
    """Read samples from memory. Without a centre frequency, results are relative to the centre."""
    layout = read_array(array)
    if options.format is not None:
        raise SourceError("an array's type tells its format: leave out format=")
    if options.sample_rate is None:
        raise SourceError("an array cannot tell its sample rate: give it, such as rate=2.4e6")
    source = _played(layout, options)
    source.files = ()
    return source


def _played(layout: Layout, options: SourceOptions) -> Source:
    path = layout.file.path
    if layout.stereo:
        check_not_audio(layout, insisted=options.format is not None)
    else:
        warn_if_real(path, layout.storage, layout.sample_format)
    tunings = settle_tuning(path, options, layout.segments)
    if len(layout.segments) > 1:
        News(
            f"{len(layout.segments)} captures with gaps or retuning between them; "
            "times count recorded samples only"
        ).publish()
    if not layout.timestamps and (start := start_in_name(path.name)):
        layout = replace(layout, timestamps=((0, start),))
    layout = replace(layout, sample_format=_as_asked(layout.sample_format, options))
    tuning = replace(_tuning(*tunings[0], options), **layout.made_with._asdict())
    if options.center_hz is not None:  # It replaces the recorded centre, and the offset in that.
        tuning = replace(tuning, frequency_offset_hz=0.0)
    return Recording(layout, tuning, tunings)


def _open_standard_input(options: SourceOptions) -> Source:
    name = StandardInput.name
    try:
        sample_format = _as_asked(format_called(options.format or ""), options)
    except BadValue:
        cause = f"{name} takes raw samples, and cannot tell their type"
        choices = " with cu8 (rtl_sdr), ci8 (hackrf_transfer), ci16_le or cf32_le"
        raise Undescribed(cause, ": give ", Option.FORMAT, choices) from None
    if options.sample_rate is None:
        raise Undescribed(f"{name} cannot tell its sample rate", ": give it with ", *RATE_ADVICE)
    ((center_hz, rate),) = settle_tuning(Path(name), options, [Segment()])
    return StandardInput(sample_format, _tuning(center_hz, rate, options))


def _as_asked(sample_format: SampleFormat, options: SourceOptions) -> SampleFormat:
    return replace(sample_format, swapped=sample_format.swapped != bool(options.swap_iq))


def _tuning(center_hz: float, sample_rate: float, options: SourceOptions) -> Tuning:
    """Refuse the options that only a radio has."""
    tuning = Tuning(center_hz=center_hz, sample_rate=sample_rate)
    others = replace(options, center_hz=None, sample_rate=None, format=None, swap_iq=None)
    return retuned("a recording", tuning, others, lambda _: Limits())
