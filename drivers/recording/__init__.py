"""Recordings on disk: raw samples, SigMF, stereo WAV and .npy.

A reader for each container turns its header into a `Layout`, and `Recording` plays any layout.
"""

from dataclasses import replace
from pathlib import Path

from sfft_sdr.drivers.recording.containers import read_layout
from sfft_sdr.drivers.recording.playback import Recording
from sfft_sdr.drivers.recording.tuning import settle_tuning
from sfft_sdr.drivers.retuning import retuned
from sfft_sdr.drivers.source import Source, SourceOptions
from sfft_sdr.drivers.tuning import Limits, Tuning

__all__ = ["open_recording"]


def open_recording(path: str, options: SourceOptions) -> Source:
    """Map a recording into memory, without reading its samples.

    Parameters
    ----------
    path
        The file. For SigMF, either file of the pair or their base name.
    options
        These beat the file's metadata, which beats its name. `format` is a SigMF datatype such
        as ``cu8``, or ``wav``, ``sigmf`` or ``npy``.

    Raises
    ------
    SourceError
        If the file cannot be read, nothing gives its format or sample rate, or `options` hold a
        radio's setting.
    """
    layout = read_layout(Path(path), options.format)
    center_hz, sample_rate = settle_tuning(layout, options)
    tuning = Tuning(center_hz=center_hz, sample_rate=sample_rate)
    others = replace(options, center_hz=None, sample_rate=None, format=None)
    return Recording(layout, retuned("a recording", tuning, others, lambda _: Limits()))
