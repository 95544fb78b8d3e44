"""What is on the air, and the receiver that hears it.

The fields are the keys of a scene file, which docs/simulator.md explains. A value out of range
raises `SourceError` when the object is built.
"""

import reprlib
from dataclasses import MISSING, dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, ClassVar, Self

from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.source import SourceError

MAX_EMITTERS = 1024
"""Each channel of a hopper counts as one."""

LOWEST_LEVEL = -200
_HIGHEST_HZ = 1e12


@dataclass(frozen=True)
class Bounds:
    """A closed range of numbers."""

    low: float
    high: float
    whole: bool = False
    in_hz: bool = False

    def allow(self, value: Any) -> bool:
        is_number = isinstance(value, Integral if self.whole else Real)
        return is_number and not isinstance(value, bool) and self.low <= value <= self.high

    def __str__(self) -> str:
        if self.in_hz:
            return f"a frequency from {format_hz(self.low)} to {format_hz(self.high)}"
        return f"a {'whole number' if self.whole else 'number'} from {self.low} to {self.high}"


def number(low: float, high: float, default: Any = MISSING, **kind: bool) -> Any:
    """A field that `Checked` holds to `Bounds`. A default of None makes it optional."""
    return field(default=default, metadata={"limits": Bounds(low, high, **kind)})


@dataclass(frozen=True)
class Checked:
    """Refuses to be built with a `number` outside its limits, or a bad flag or inner table."""

    def __post_init__(self) -> None:
        for key in fields(self):
            limits, value = key.metadata.get("limits"), getattr(self, key.name)
            if key.type is bool and not isinstance(value, bool):
                raise SourceError(f"{key.name} must be true or false, not {reprlib.repr(value)}")
            if (table := INNER_TABLES.get(key.name)) and not isinstance(value, table | None):
                wanted = f"a {table.__name__} or None"
                raise SourceError(f"{key.name} must be {wanted}, not {reprlib.repr(value)}")
            if limits is None or (value is None and key.default is None):
                continue
            if not limits.allow(value):
                raise SourceError(f"{key.name} must be {limits}, not {reprlib.repr(value)}")
            # NumPy's narrow types would carry their rounding into the oscillators.
            object.__setattr__(self, key.name, int(value) if limits.whole else float(value))


def _hertz(low: float, high: float, default: Any = MISSING) -> Any:
    return number(low, high, default, in_hz=True)


def _level(default: Any = MISSING) -> Any:
    return number(LOWEST_LEVEL, 40, default)


@dataclass(frozen=True, kw_only=True)
class Passband(Checked):
    """A receiver's gain across its band, which is 0 dB at the centre."""

    droop_db: float = number(0, 20, 0.0)
    """How far the gain has fallen, on average, where the two edges begin."""
    tilt_db: float = number(-20, 20, 0.0)
    """How much higher the gain is where the upper edge begins than where the lower one does."""
    edge: float = number(0.02, 0.25, 0.1)
    """The share of the band that each edge takes to fall to nothing."""


@dataclass(frozen=True, kw_only=True)
class Receiver(Checked):
    """The simulated receiver's tuning and its flaws. A flaw that is left at None is absent."""

    center_hz: float = _hertz(0, _HIGHEST_HZ)
    """The centre frequency."""
    # The lowest rate keeps the shortest period of bursts longer than a sample.
    sample_rate: float = _hertz(20e3, 100e9)
    """The sample rate, in samples a second."""
    noise_dbfs: float | None = _level(None)
    """The total power of white Gaussian noise over the band, before the passband."""
    dc_dbfs: float | None = _level(None)
    """The power of a spike at the centre."""
    image_db: float | None = number(LOWEST_LEVEL, 0, None)
    """The level of each emitter's mirror image, relative to the emitter."""
    bits: int | None = number(2, 24, None, whole=True)
    """The ADC's resolution. I and Q are rounded to it, and clip at full scale."""
    passband: Passband | None = None
    """The gain across the band."""


@dataclass(frozen=True, kw_only=True)
class Bursts(Checked):
    """When an emitter is on: for at most one burst in each period, at a random place in it."""

    period_s: float = number(0.0001, 86400)
    """The length of a period, in seconds."""
    duration_s: float = number(0.000001, 86400)
    """The length of a burst with both of its edges, in seconds."""
    edge: float = number(0.0001, 0.5, 0.1)
    """The share of the burst that each edge takes."""
    chance: float = number(0, 1, 1.0)
    """The probability that a period has a burst."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.duration_s > self.period_s:
            raise SourceError(
                f"duration_s must be at most period_s ({self.period_s}), not {self.duration_s}"
            )


@dataclass(frozen=True, kw_only=True)
class Emitter(Checked):
    """What all kinds share: an absolute frequency, and the mean power while it is on."""

    kind: ClassVar[str]
    frequency_hz: float = _hertz(-_HIGHEST_HZ, _HIGHEST_HZ)
    """The emitter's centre, as an absolute frequency."""
    power_dbfs: float = _level()
    """Its mean power while it is on."""
    bursts: Bursts | None = None
    """When it is on. None means always."""

    @property
    def channels_hz(self) -> list[float]:
        """Every frequency that it can be found on."""
        return [self.frequency_hz]


@dataclass(frozen=True, kw_only=True)
class Carrier(Emitter):
    """A pure tone."""

    kind = "carrier"


@dataclass(frozen=True, kw_only=True)
class _Analogue(Emitter):
    """An emitter that is modulated by either one tone or a noise-like programme."""

    tone_hz: float | None = _hertz(0.01, 1e9, None)
    """The frequency of a modulating tone. Give either this or `audio_hz`."""
    audio_hz: float | None = _hertz(1, 1e9, None)
    """The frequency up to which a noise-like programme reaches."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.tone_hz is None) == (self.audio_hz is None):
            raise SourceError(
                "give either tone_hz, for one tone, or audio_hz, for a noise-like programme"
            )


@dataclass(frozen=True, kw_only=True)
class AM(_Analogue):
    """A carrier whose amplitude follows a tone or a programme."""

    kind = "am"
    depth: float = number(0, 1, 0.8)
    """The depth of modulation at the peaks, from 0 to 1."""


@dataclass(frozen=True, kw_only=True)
class FM(_Analogue):
    """A carrier whose frequency follows a tone or a programme."""

    kind = "fm"
    deviation_hz: float = _hertz(0, 1e9)
    """The peak deviation."""


@dataclass(frozen=True, kw_only=True)
class _Digital(Emitter):
    """An emitter that sends random bits."""

    symbol_rate: float = _hertz(1, 1e9)
    """The number of bits sent in a second."""
    repeats: bool = True
    """Whether each run of 32 bits is sent again, inverted. Otherwise all bits are independent."""


@dataclass(frozen=True, kw_only=True)
class OOK(_Digital):
    """A carrier keyed on and off by random bits."""

    kind = "ook"


@dataclass(frozen=True, kw_only=True)
class FSK(_Digital):
    """A carrier that is moved up or down in frequency by random bits, with continuous phase."""

    kind = "fsk"
    deviation_hz: float = _hertz(1, 1e9)
    """The distance from the centre to either tone."""


@dataclass(frozen=True, kw_only=True)
class Hopper(_Digital):
    """An emitter that sends each burst on a random channel. It must be given `bursts`."""

    kind = "hopper"
    channels: int = number(2, MAX_EMITTERS, whole=True)
    """The number of channels. They are centred on `frequency_hz`."""
    spacing_hz: float = _hertz(1, 1e9)
    """The distance between neighbouring channels."""
    symbol_rate: float = _hertz(1, 1e9, 1000.0)
    """The number of bits sent in a second, if the bursts are FSK."""
    deviation_hz: float = _hertz(0, 1e9, 0.0)
    """The deviation of FSK. With 0, each burst is a plain tone."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bursts is None:
            raise SourceError(
                "a hopper needs bursts, with period_s and duration_s, to time its hops"
            )

    @property
    def channels_hz(self) -> list[float]:
        middle = (self.channels - 1) / 2
        return [self.frequency_hz + (c - middle) * self.spacing_hz for c in range(self.channels)]


@dataclass(frozen=True, kw_only=True)
class Block(Emitter):
    """Noise confined to a band, which is how WiFi or LTE looks to a spectrum analyser."""

    kind = "block"
    bandwidth_hz: float = _hertz(1, 100e9)
    """The width of the band."""
    gaussian: bool = False
    """Whether it has the peaks of Gaussian noise, like OFDM, or lower ones, like QAM."""


KINDS = {kind.kind: kind for kind in (Carrier, AM, FM, OOK, FSK, Hopper, Block)}
INNER_TABLES: dict[str, type[Checked]] = {"bursts": Bursts, "passband": Passband}


@dataclass(frozen=True, kw_only=True)
class Scene(Checked):
    """What the simulator receives: a receiver and the emitters around it."""

    receiver: Receiver
    """The tuning and the flaws of the receiver."""
    emitters: tuple[Emitter, ...] = ()
    """The signals on the air."""
    seed: int = number(0, 2**63 - 1, 0, whole=True)
    """The seed of the noise, the bits and the times of bursts."""

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "emitters", tuple(self.emitters))
        count = sum(len(emitter.channels_hz) for emitter in self.emitters)
        if count > MAX_EMITTERS:
            raise SourceError(
                f"a scene holds at most {MAX_EMITTERS} emitters, counting each channel of a "
                f"hopper, and this one has {count}: remove some"
            )

    def tuned(self, *, center_hz: float | None = None, sample_rate: float | None = None) -> Self:
        """Return this scene with another centre frequency or rate. None keeps the present one."""
        receiver = replace(
            self.receiver,
            center_hz=self.receiver.center_hz if center_hz is None else center_hz,
            sample_rate=self.receiver.sample_rate if sample_rate is None else sample_rate,
        )
        return replace(self, receiver=receiver)
