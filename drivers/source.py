"""The interface between sensing and anything that yields samples."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Literal, Self

import numpy as np

from sfft_sdr.common.errors import Part, UserError
from sfft_sdr.core.request import Capture, Request, Stage, count_distinct
from sfft_sdr.drivers.tuning import DirectSampling, Gain, Limits, Span, Tuning

UNBOUNDED = Span(-math.inf, math.inf)
"""The clipping levels of a format that cannot clip."""


class SourceError(UserError):
    """A source cannot be opened or read. The message names the cause and the remedy."""


class Undescribed(SourceError):
    """A recording's format or sample rate is unknown or unusable, and the user can give it.

    Its arguments are the cause, and then the parts of the remedy, which begin with punctuation.
    """

    def __init__(self, cause: str, *remedy: Part) -> None:
        super().__init__(cause, *remedy)
        self.cause = cause


class TooShort(SourceError):
    """A source has fewer samples than one frame."""


class FrameLost(SourceError):
    """A device no longer has a frame that was held on it. The source goes on with the next."""


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """The settings that the user asked for. None leaves a setting to the source, or unchanged."""

    center_hz: float | None = None
    """The centre frequency."""
    sample_rate: float | None = None
    """The sample rate, in samples a second."""
    format: str | None = None
    """The type of a raw recording's samples, by SigMF's names, such as ``"cu8"``."""
    gain: Gain | None = None
    """The gain in dB, or ``"auto"``."""
    bandwidth_hz: float | None = None
    """The width of the analogue filter. 0 lets it follow the sample rate."""
    ppm: float | None = None
    """By how many parts per million the receiver's clock runs fast."""
    bias_tee: bool | None = None
    """Whether to put power on the antenna socket."""
    direct_sampling: DirectSampling | None = None
    """``"i"`` or ``"q"`` bypasses an RTL-SDR's tuner through that input, and ``"off"`` does not."""
    swap_iq: bool | None = None
    """Whether a recording has Q before I, which mirrors its spectrum."""
    frequency_offset_hz: float | None = None
    """The frequency at the antenna minus that at the tuner. `center_hz` is at the antenna."""
    level_offset_db: float | Literal["off"] | None = None
    """What to add to a level in dBFS to calibrate it. "off" takes a calibration away."""


@dataclass(frozen=True, kw_only=True, slots=True)
class FrameInfo:
    """Where a frame of `n` samples lies in time and frequency."""

    index: int
    """The frame's number, counted from 0."""
    start_sample: int
    """The position of its first sample in the source."""
    n: int
    """The number of samples in the frame."""
    center_hz: float
    """The centre frequency at which it was received."""
    sample_rate: float
    """The sample rate, in samples a second."""
    dc_spike: bool = False
    """Whether the receiver puts a line of its own at the centre."""
    observed: float = 1.0
    """The share of recent time that lies in the frames delivered, this one included."""
    samples_discarded: int = 0
    """Samples thrown away since the previous frame: incomplete, unsettled, or in a full queue."""
    repeated: int = 0
    """How many of its leading samples the previous frame already held.

    The last frame of a recording, or of a run in it, steps back to end on the last sample. After a
    `seek`, these are the samples before the one that was sought.
    """
    after_outage: bool = False
    """Whether the radio has been lost since the previous frame."""
    clock_offset: float = 0.0
    """The seconds that earlier samples at other rates add to ``start_sample / sample_rate``."""
    frequency_offset_hz: float = 0.0
    """The frequency at the antenna minus that at the tuner. `center_hz` includes it."""
    level_offset_db: float | None = None
    """What to add to a level in dBFS to calibrate it, or None without a calibration."""
    time: datetime | None = None
    """When its first sample was received, in UTC. None if the source has no clock."""

    @property
    def bin_hz(self) -> float:
        return self.sample_rate / self.n

    @property
    def seconds(self) -> float:
        return self.n / self.sample_rate

    @property
    def first_new_sample(self) -> int:
        """The position in the source of the first sample that is not `repeated`."""
        return self.start_sample + self.repeated

    def seconds_at(self, position: float) -> float:
        """The time from the source's sample 0 to a position in the frame, counted in samples."""
        return self.clock_offset + (self.start_sample + position) / self.sample_rate

    def sample_at(self, seconds: float) -> int:
        """The sample of the source that lies nearest to a time, at this frame's rate."""
        return round((seconds - self.clock_offset) * self.sample_rate)

    def counted_from(self, other: "FrameInfo") -> Self:
        """This frame as it lies if its source begins where `other` ends."""
        samples = other.start_sample + other.n
        offset = self.clock_offset + other.seconds_at(other.n) - samples / self.sample_rate
        return replace(self, start_sample=samples + self.start_sample, clock_offset=offset)


@dataclass(frozen=True, kw_only=True)
class SplitSampling:
    """One way to share the budget between the lines and the segments of the PSD."""

    segments: Stage
    segment_length: int
    lines: Request | None
    """The algorithm's first request. Its last stage is the validation block."""
    design: Mapping[str, float]
    """The algorithm's own parameters."""


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How frames are sampled and decoded, in enough detail to do it again without planning."""

    request: Request
    """The first request for each frame. Its last stage is the PSD's segments, or without `splits`
    the validation block."""
    algorithm: str
    design: Mapping[str, float]
    """The algorithm's own parameters, where there are no `splits`."""
    window: str
    budget: float
    rbw: float | Literal["auto", "off"] = "off"
    splits: Mapping[str, SplitSampling] = field(default_factory=dict)
    """One if there is a PSD. Release 0.1 had several, and chose one for each frame."""


class Frame(ABC):
    """N consecutive samples, which the source holds until `release`.

    Samples come out as complex64, scaled so that a full-scale tone has magnitude 1. Several
    frames may be held at once. `release` may be called from any thread, also after the source has
    been closed. Where the frame stays on a device, reading it raises a `SourceError` (namely
    `FrameLost`) if the device has lost it.

    Attributes
    ----------
    info
        A `FrameInfo`, which says where the frame lies in time and frequency.
    """

    def __init__(self, info: FrameInfo, rails: Span = UNBOUNDED) -> None:
        self.info = info
        self.rails = rails
        """The values at which I and Q clip."""
        self.samples_transferred = 0
        """How many samples have crossed from the device or file for sparse sensing."""
        self._read: dict[Request, None] = {}

    @abstractmethod
    def capture(self, request: Request) -> Capture:
        """Return the requested samples in a new array. The cost depends on their number, not N."""

    @abstractmethod
    def whole(self) -> np.ndarray:
        """Return all N samples for a full FFT, on any thread. The caller must not write to them."""

    def holds(self, request: Request) -> bool:
        """Whether `capture` can answer it. A sparse recording has only what was once asked for."""
        return True

    def release(self) -> None:  # noqa: B027
        """Tell the source that nothing more will be asked of this frame."""

    def _count_in_place(self, request: Request) -> None:
        """Count a capture that crosses no link, so that samples which are read twice count once."""
        self._read[request] = None
        self.samples_transferred = count_distinct(list(self._read))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()


class Source(ABC):
    """A radio, a recording or the simulator. A ``with`` block closes it."""

    name: str
    """What to call the source in a title. It may hold any text of the user's."""
    length: int | None = None
    """The number of samples, or None if the source has no end or its length is unknown."""
    run_lengths: tuple[int, ...] = ()
    """For a recording, the number of samples in each stretch without a gap or a retune."""
    live: bool = False
    """Whether samples come at their own pace, and may be lost if nobody takes them in time."""
    seekable: bool = False
    """Whether `seek` works on this source."""
    sampling: Sampling | None = None
    """Set where only the samples that this asks for exist, and so no whole frames."""
    files: tuple[Path, ...] = ()
    """Every file that it reads or that describes it, which no output may replace."""
    offset: int = 0
    """SigMF's ``core:offset``: the number that its metadata gives to sample 0."""
    datatype: str = "cf32_le"
    """SigMF's name for the type in which a recording holds its samples."""

    def time_at(self, sample: int) -> datetime | None:
        """When `sample` was received, in UTC, if a recording tells or a radio has begun."""
        return None

    def seconds_at(self, sample: int) -> float:
        """The time from sample 0 to `sample`, on the clock of `FrameInfo.seconds_at`."""
        return sample / self.sample_rate

    def sample_at(self, seconds: float) -> int:
        """The inverse of `seconds_at`, to the nearest sample."""
        return round(seconds * self.sample_rate)

    @property
    @abstractmethod
    def tuning(self) -> Tuning:
        """The settings in force."""

    @property
    def limits(self) -> Limits:
        """The values that `retune` allows for each setting, while the others stay as they are."""
        return Limits()

    @property
    def center_hz(self) -> float:
        """The centre frequency in force."""
        return self.tuning.center_hz

    @property
    def sample_rate(self) -> float:
        """The sample rate in force, in samples a second."""
        return self.tuning.sample_rate

    @property
    def backlog(self) -> float:
        """The seconds of samples that a live source has received, and no frame has taken yet."""
        return 0.0

    def drop_backlog(self) -> None:  # noqa: B027
        """Let a radio go on from the present, as after a pause. The next frame tells of the gap."""

    def short_run(self, sample: int, n: int) -> Frame | None:
        """All of the run that begins at `sample`, if one does and it is too short for `n`."""
        return None

    def retune(self, options: SourceOptions) -> None:
        """Change the settings that `options` name. No later frame holds a sample from before.

        It may be called while another thread waits in `next_frame`.

        Raises
        ------
        SourceError
            If the source lacks a setting or it is out of range. The old ones then stay in force.
        """
        raise SourceError(f"{self.name} cannot be retuned: open it again with other settings")

    def seek(self, sample: int) -> None:
        """Start the next frame at `sample`, counted from 0.

        Raises
        ------
        SourceError
            If the source is not `seekable`.
        """
        raise SourceError(f"{self.name} cannot go to another time: record it, and open the file")

    @abstractmethod
    def next_frame(self, request: Request) -> Frame | None:
        """Return the next frame of `request.n` samples, or None after the last one.

        A recording's last frame ends on its last sample: see `FrameInfo.repeated`.

        `request` is the first request that the caller will capture from the frame, so a device
        that picks out the samples itself can send them ahead. Other sources need only its `n`,
        which may change between calls.
        """

    def interrupt(self) -> None:  # noqa: B027
        """From another thread, make a `next_frame` that waits for a device raise `FrameLost`.

        If none is waiting, the next one may raise it. Sources that never wait long ignore this.
        """

    def close(self) -> None:  # noqa: B027
        """Let go of the device or file. Closing twice does no harm.

        A live source may be closed from another thread, which ends a waiting `next_frame`.
        """

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class SourceView(Source):
    """A source that shows the samples of its `original`, on the same clock."""

    def __init__(self, original: Source) -> None:
        self.original = original
        self.name, self.length, self.live = original.name, original.length, original.live
        self.sampling, self.files, self.offset = original.sampling, original.files, original.offset
        self.run_lengths, self.datatype = original.run_lengths, original.datatype

    @property
    def tuning(self) -> Tuning:
        return self.original.tuning

    @property
    def backlog(self) -> float:
        return self.original.backlog

    def time_at(self, sample: int) -> datetime | None:
        return self.original.time_at(sample)

    def seconds_at(self, sample: int) -> float:
        return self.original.seconds_at(sample)

    def sample_at(self, seconds: float) -> int:
        return self.original.sample_at(seconds)
