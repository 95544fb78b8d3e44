"""What a radio's driver provides. Threading, validation and reconnecting are done for it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError
from sfft_sdr.drivers.tuning import Limits, Tuning


class LinkError(SourceError):
    """The device is absent, busy, stalled or gone. Opening it again may help."""


class Block(NamedTuple):
    """What `Device.read` returns: consecutive samples, all from the current tuning."""

    pairs: np.ndarray
    """The raw samples, of type `SampleFormat.pair`. The device must not reuse this memory."""
    skipped: int
    """How many samples went by since the previous block: counted, or else judged by the clock."""
    discarded: int
    """How many of those did arrive, but were dropped as incomplete, stale or taken in retuning."""


class Device(ABC):
    """The base class of a radio's driver. An instance is one open connection to the radio.

    Your constructor opens the connection. If that fails it raises `LinkError`, or `SourceError`
    where trying again cannot help, as with a missing library. One thread makes all calls but
    `interrupt`. No call may block for more than a few seconds beyond the time that its samples
    take.
    """

    name: str
    """What to call the radio in titles and messages."""
    sample_format: SampleFormat
    """How to read the raw samples that `read` returns."""
    default_tuning: Tuning
    """The settings to use where the user gives none."""
    named_in_errors = False
    """Whether its errors say which device it is, so that a report of an outage need not."""
    chooses_filter = False
    """Whether it picks a filter narrower than the rate on purpose, which is then no warning."""
    is_pluto = False
    """A stock Pluto cuts its bandwidth to 20 MHz without an error, whatever range it publishes."""

    @abstractmethod
    def limits(self, tuning: Tuning) -> Limits:
        """Return what the device allows at `tuning`. The range of gain may depend on frequency."""

    @abstractmethod
    def tune(self, tuning: Tuning) -> Tuning:
        """Apply settings that lie within the limits, and return those that the hardware took.

        No later block may hold a sample from before this call. If the device refuses a setting,
        raise a `SourceError` that names it. The caller then restores the previous settings.
        """

    @abstractmethod
    def read(self, n: int) -> Block:
        """Return the next `n` samples. `Radio` calls it without a pause, and queues the blocks.

        Raise `LinkError` if the radio is lost. `Radio` then opens a new `Device`.
        """

    def interrupt(self) -> None:  # noqa: B027
        """From another thread: make a waiting `read`, and all later ones, raise `LinkError`."""

    @abstractmethod
    def close(self) -> None:
        """Turn off what was turned on, such as a bias tee, and close the connection.

        It must not raise, and may be called twice.
        """
