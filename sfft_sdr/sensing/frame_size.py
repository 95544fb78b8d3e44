"""The default frame size for a recording, which follows its rate and its length."""

from dataclasses import replace
from itertools import accumulate

from sfft_sdr.common.errors import BadValue
from sfft_sdr.drivers.source import Source
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings

_LONGEST_SECONDS = 0.05
"""About one dot of Morse code. A longer frame hides keying, and moves the display in jerks."""
_SMALLEST = 2048
_STUBS = 0.02
"""Captures that together hold a smaller share of a recording cost the rest no resolution."""
_FEWEST_FRAMES = 32
"""A short recording is cut into so many."""
_FINE_SIZE, _FINE_SECONDS = 8192, 0.25
"""A frame keeps the size that gives the PSD a cell for each pixel, if it lasts no longer."""
_ENOUGH_SAMPLES = 1024
"""A budget below the default gets a larger frame, until it leaves this many or the default's."""


def viewing_size(sample_rate: float, length: int, usual: int) -> int:
    """A power of two, no larger than `usual`, at which a recording's changes in time show.

    Examples
    --------
    >>> viewing_size(48e3, 600_000, 65536), viewing_size(1e6, 544_570, 65536)
    (8192, 16384)
    """
    brief = min(int(_LONGEST_SECONDS * sample_rate), length // _FEWEST_FRAMES)
    fine = min(_FINE_SIZE, int(_FINE_SECONDS * sample_rate))
    most = max(_SMALLEST, min(usual, max(brief, fine), length))
    return 1 << (most.bit_length() - 1)


def with_viewing_size(source: Source, settings: Settings) -> Settings:
    """Fill in a recording's frame size, if that is left open.

    It is `viewing_size`, doubled until the budget, the algorithm and the PSD can work with it.
    """
    if settings.n is not None or source.length is None or source.sampling:
        return settings
    rate, length = source.sample_rate, source.length
    usual = settings.completed(rate).n
    assert usual is not None
    n = viewing_size(rate, length, usual)
    room = _room(source) or length
    n = min(n, max(_SMALLEST, 1 << (room.bit_length() - 1)))
    samples = min(_ENOUGH_SAMPLES, Settings.default_budget(n) * n)
    while n < usual and 2 * n <= room and not _can_sense(replace(settings, n=n), rate, samples):
        n *= 2
    return replace(settings, n=n)


def with_fitting_size(source: Source, settings: Settings) -> Settings:
    """`with_viewing_size` if the usual frame would leave out some of a recording, or all of it."""
    usual, room = settings.completed(source.sample_rate).n, _room(source)
    assert usual is not None
    return with_viewing_size(source, settings) if room and room < usual else settings


def _room(source: Source) -> int | None:
    """The length of the shortest run of samples that is worth a frame of its size."""
    runs = sorted(run for run in source.run_lengths or (source.length or 0,) if run >= _SMALLEST)
    least, totals = _STUBS * sum(runs), accumulate(runs)
    return next((run for run, total in zip(runs, totals, strict=True) if total > least), None)


def _can_sense(settings: Settings, sample_rate: float, samples: float) -> bool:
    assert settings.n is not None
    if settings.budget is not None and settings.budget * settings.n < samples:
        return False
    try:
        sensor = Sensor(settings.completed(sample_rate), sample_rate)
    except BadValue:
        return False
    return settings.rbw == "off" or sensor.layout.welch is not None
