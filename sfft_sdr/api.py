"""Sensing from Python: open a source, and iterate over its spectra."""

import os
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from sfft_sdr.drivers import schemes
from sfft_sdr.drivers.excerpt import TimeRange
from sfft_sdr.drivers.offsets import open_with_offsets
from sfft_sdr.drivers.recording import open_array
from sfft_sdr.drivers.source import Source, SourceError, SourceOptions
from sfft_sdr.drivers.tuning import DirectSampling, Gain
from sfft_sdr.sensing import loop
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.track.tracker import Track

if TYPE_CHECKING:
    from sfft_sdr.channel.extraction import Piece

__all__ = ["SourceError", "events", "extract", "open_source", "sense"]


class Event(NamedTuple):
    """One transmission, with the fields of the events CSV."""

    start_s: float
    """When it began, in seconds of the source's time."""
    end_s: float
    """When it ended."""
    frequency_hz: float
    """Its centre, as an absolute frequency."""
    bandwidth_hz: float
    """Its occupied bandwidth."""
    power_dbfs: float
    """Its power while it was on."""
    id: int
    """The same for all events of one transmitter."""
    start_time: datetime | None
    """When it began by the clock, or None if the source has none."""


def open_source(
    spec: str | os.PathLike[str] | np.ndarray,
    *,
    frequency: float | None = None,
    rate: float | None = None,
    gain: Gain | None = None,
    ppm: float | None = None,
    bandwidth: float | None = None,
    bias_tee: bool = False,
    direct_sampling: DirectSampling | None = None,
    format: str | None = None,
    swap_iq: bool = False,
    frequency_offset: float | None = None,
    level_offset: float | None = None,
) -> Source:
    """Open a radio, a recording, an array or the simulator. Close it, as a ``with`` block does.

    Parameters
    ----------
    spec
        A SOURCE of the command line, such as ``"rtlsdr"`` or ``"sim:ism"``. A path object always
        means a recording. An array holds complex samples, or I and Q in two columns. It needs
        `rate`, and is neither copied nor changed.
    frequency, rate, bandwidth
        In Hz. These and the other keywords are the command line's flags of the same names, and
        None leaves the choice to the source.
    frequency_offset
        For a converter: the frequency at the antenna minus that at the radio, such as -125e6 for
        an upconverter. `frequency`, the limits and all results are then those at the antenna.
    level_offset
        The dB to add to dBFS for a reading's calibrated levels, such as `floor_db`. Either offset
        replaces the one that a recording was made with.

    Raises
    ------
    SourceError
        If the source cannot be opened, or does not allow a setting.
    """
    _refuse_text(frequency=frequency, rate=rate, bandwidth=bandwidth)
    options = SourceOptions(
        center_hz=frequency,
        sample_rate=rate,
        gain=gain,
        ppm=ppm,
        bandwidth_hz=bandwidth,
        bias_tee=bias_tee or None,
        direct_sampling=direct_sampling,
        format=format,
        swap_iq=swap_iq or None,
        frequency_offset_hz=frequency_offset,
        level_offset_db=level_offset,
    )
    if isinstance(spec, np.ndarray):
        return open_with_offsets(partial(open_array, np.asarray(spec)), options)
    if not isinstance(spec, str | os.PathLike):
        raise TypeError(f"a {type(spec).__name__} is no source: give a name or a NumPy array")
    return schemes.open_spec(spec if isinstance(spec, str) else str(Path(spec).absolute()), options)


def sense(
    source: Source,
    *,
    n: int | None = None,
    budget: float | None = None,
    algorithm: str = Settings.algorithm,
    window: str = Settings.window,
    rbw: float | Literal["auto", "off"] = Settings.rbw,
) -> Iterator[Reading]:
    """Iterate over the sparse spectra of `source`, a frame at a time, until it ends.

    Parameters
    ----------
    n
        Samples in a frame: by default 1048576 from 30 MS/s up, else 65536, and fewer for a
        recording that is shorter than that.
    budget
        The largest share of a frame to sample: by default 16384 / n, within 0.02 to 0.125.
    algorithm, window
        As on the command line. The algorithm may carry parameters, as ``"dt3:B=256,a_m=3"``.
    rbw
        The resolution bandwidth of the PSD in Hz. With "auto" it follows the band, and with "off"
        there is no PSD and the whole budget goes to the lines.

    Raises
    ------
    ValueError
        If a setting is impossible, or every frame holds NaN or infinity. Single ones are skipped.
    SourceError
        If the source fails, or is shorter than a frame.
    """
    _check_source(source)
    settings = Settings(n=n, budget=budget, algorithm=algorithm, window=window, rbw=rbw)
    return (reading for reading, _ in loop.sense(source, settings))


def events(
    source: Source,
    *,
    n: int | None = None,
    budget: float | None = None,
    algorithm: str = Settings.algorithm,
    window: str = Settings.window,
    rbw: float | Literal["auto", "off"] = Settings.rbw,
) -> Iterator[Event]:
    """Iterate over the transmissions of `source`, each once, soon after it has ended.

    Those that are under way when the source ends or fails come last. The settings and the errors
    are those of `sense`.
    """
    readings = sense(source, n=n, budget=budget, algorithm=algorithm, window=window, rbw=rbw)
    return map(_event, _transmissions(readings))


def _transmissions(readings: Iterator[Reading]) -> Iterator[Track]:
    reading, failure = None, None
    try:
        for reading in readings:
            yield from reading.events
    except SourceError as error:
        failure = error
    if reading:
        yield from reading.ongoing()
    if failure:
        raise failure


def _event(track: Track) -> Event:
    band = track.frequency_hz, track.bandwidth_hz, track.power_dbfs
    return Event(track.first_seen, track.last_seen, *band, track.id, track.start_time)


def extract(
    source: Source,
    *,
    at: float,
    width: float,
    start: float | None = None,
    seconds: float | None = None,
    budget: float | None = None,
) -> Iterator["Piece"]:
    """Iterate over the pieces of one channel's waveform. ``np.concatenate([*pieces])`` joins them.

    Parameters
    ----------
    at, width
        The channel's absolute frequency and its width, in Hz. The width is also its sample rate.
    start, seconds
        The time to begin at, and how long to go on. By default, all of the source.
    budget
        The share of the samples to ask of a gathering device.

    Raises
    ------
    ValueError
        If the channel lies outside the band, or none of it can be rebuilt from the samples.
    """
    from sfft_sdr.channel.extraction import Extraction  # SciPy's filters take long to load.

    _check_source(source)
    _refuse_text(at=at, width=width)
    return iter(Extraction(source, at, width, Settings(budget=budget), TimeRange(start, seconds)))


def _refuse_text(**values: object) -> None:
    for name, value in values.items():
        if isinstance(value, str):
            raise TypeError(f"{name}={value!r} is text: give a number of Hz, such as 2.4e6")


def _check_source(source: object) -> None:
    if not isinstance(source, Source):
        raise TypeError(f"a {type(source).__name__} is no source: pass what open_source returns")
