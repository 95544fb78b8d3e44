"""The switches of a `Session`, and what it tells whoever polls it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sfft_sdr.channel.zoom import Zoom
from sfft_sdr.common.errors import describe_error
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.drivers.source import Frame
from sfft_sdr.drivers.tuning import Limits, Tuning
from sfft_sdr.sensing.advice import Advice
from sfft_sdr.sensing.layers import Layers
from sfft_sdr.sensing.overview import Overview
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session.preview import Preview


class Switches(NamedTuple):
    """The settings that outlast a change of source."""

    viewing: bool
    """See `Session`."""
    paused: bool = False
    loop: bool = False
    """Whether a recording starts again when it ends."""
    tracing: bool = False
    reference: bool = True
    hurry_reference: bool = False
    """Give the full FFT of large frames a whole core, for a view that waits for each."""
    auto_budget: bool = False
    """Whether the budget follows the band. Turning this off keeps the present budget."""
    previews: bool = False
    """With this on, `Update.preview` stands in for the readings while kernels compile."""


@dataclass(frozen=True, eq=False)
class Compared:
    """A reading, and the full FFT of the same frame."""

    reading: Reading
    comparison: Comparison
    at: float
    """`time.monotonic` when the frame was read."""

    @cached_property
    def power(self) -> np.ndarray:
        """The full FFT by ascending frequency."""
        return np.fft.fftshift(self.comparison.power)

    @cached_property
    def layers(self) -> Layers:
        """The full FFT as a row of a waterfall."""
        return Layers.of_full(self.power)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A reading with its trace."""

    reading: Reading
    truth: list[Transmission] | None = None
    """What was on the air, where the source is the simulator."""
    frame: Frame | None = None
    """Set while paused or ended. It stays valid for as long as it is kept."""


class SweepProgress(NamedTuple):
    """How far a sweep has come."""

    hop: int = 0
    """How many of the `hops` of the present pass have been read."""
    hops: int = 0
    newest: Any = None
    """The `Sweep` of the last whole pass, if there has been one."""
    planner: object = None
    """What was given to `Session.sweep`, which tells this sweep from an earlier one."""
    ended: bool = False
    failure: Exception | None = None


@dataclass(frozen=True, kw_only=True)
class State:
    """The source and the settings of a session. A field is None while no source is open."""

    spec: str | None = None
    name: str | None = None
    """The source's name."""
    tuning: Tuning | None = None
    """The source's settings."""
    limits: Limits | None = None
    """The values that the source allows for them."""
    settings: Settings | None = None
    """The sensing settings, with defaults filled in. An algorithm may round the frame size."""
    length: int | None = None
    """The number of samples in the source, if it is known."""
    position: int | None = None
    """The position in the source of the newest frame's first sample."""
    live: bool = False
    paused: bool = False
    """Whether the session is paused."""
    auto_budget: bool = False
    ended: bool = False
    """Whether frames have stopped coming, at the end of a recording or on an error."""
    failed: bool = False
    """Whether it was an error."""
    busy: bool = False
    """Whether anything that has been asked for is still to be done."""
    opening: bool = False
    """Whether a source has been asked for, and has neither taken over nor failed."""
    epoch: int = 0
    """Rises whenever the source, tuning, frame size or position jumps."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Update:
    """What has happened since the last poll."""

    readings: list[Reading] = field(default_factory=list)
    """The new readings, oldest first. `start_sample` keeps rising when a recording loops.

    Those from before the last change of source, tuning, frame size or position are left out.
    """
    dropped: int = 0
    """The running total of readings that were not polled in time."""
    preview: Preview | None = None
    """The newest frame, while the sensor's kernels compile: the same object until the next."""
    comparisons: list[Compared] = field(default_factory=list)
    """Oldest first. In a session for viewing, small frames have one for each of `readings`."""
    zooms: list[Zoom | None] = field(default_factory=list)
    """Oldest first, with None for a frame that has none. Frames may be left out, or come late."""
    overview: Overview | None = None
    """Of a recording, in a session for viewing: the same object until more has been read."""
    stretch: Overview | None = None
    """Of the times that `Session.zoom` names, where `overview` has several frames in a row."""
    failures: list[Exception] = field(default_factory=list)
    state: State = field(default_factory=State)
    """The session's source and settings."""
    snapshot: Snapshot | None = None
    """The newest while tracing is on: the same object until there is another."""
    advice: Advice | None = None
    """What holds for most of the recent frames."""
    sweep: SweepProgress = field(default_factory=SweepProgress)

    @property
    def compared(self) -> Compared | None:
        """The newest frame that had a full FFT, with its `reading` and `comparison`."""
        return self.comparisons[-1] if self.comparisons else None

    @property
    def errors(self) -> list[str]:
        """The message of each command that was refused and of each failure."""
        return [
            describe_error(error) or f"sensing met a fault of the program: {error!r}"
            for error in self.failures
        ]
