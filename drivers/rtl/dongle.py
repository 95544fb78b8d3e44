"""An RTL-SDR, on USB or on a server: its tuner chips, and the librtlsdr calls that tune it."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from enum import Enum

from sfft_sdr.common.errors import Option, Part
from sfft_sdr.drivers.radio.device import Block, Device, LinkError
from sfft_sdr.drivers.rtl.stream import SampleStream
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.tuning import Limits, Span, Tuning

CRYSTAL_HZ = 28_800_000
_LARGEST_FRAME = 2**24
_DIRECT_INPUTS = {"off": 0, "i": 1, "q": 2}
_RATES = (Span(225_001, 300_000), Span(900_001, 3_200_000))
_PPM = (Span(-488, 488),)
"""What fits the RTL2832's 14-bit register, which counts in units of 2**-24."""
_SETTLING_SECONDS = 0.025
"""For the tuner's oscillator and the chip's own buffer. rtl_power allows about 6 ms."""


@dataclass(frozen=True)
class Tuner:
    """A tuner's ranges. Single chips reach a little further than `center_hz`."""

    name: str
    center_hz: tuple[Span, ...]
    gains: tuple[float, ...] = ()
    bandwidth_hz: tuple[Span, ...] = ()


def _megahertz(*ranges: tuple[float, float]) -> tuple[Span, ...]:
    return tuple(Span(round(low * 1e6), round(high * 1e6)) for low, high in ranges)


# fmt: off
_E4000_GAINS = (-1.0, 1.5, 4.0, 6.5, 9.0, 11.5, 14.0, 16.5, 19.0, 21.5, 24.0, 29.0, 34.0, 42.0)
_FC0012_GAINS = (-9.9, -4.0, 7.1, 17.9, 19.2)
_FC0013_GAINS = (
    -9.9, -7.3, -6.5, -6.3, -6.0, -5.8, -5.4, 5.8, 6.1, 6.3, 6.5, 6.7, 6.8, 7.0, 7.1,
    17.9, 18.1, 18.2, 18.4, 18.6, 18.8, 19.1, 19.7,
)
_R82XX_GAINS = (
    0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4,
    28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6,
)
# fmt: on

_R820T = Tuner("R820T", _megahertz((24, 1764)), _R82XX_GAINS, _megahertz((0.35, 8)))
R828D = replace(_R820T, name="R828D")
UPCONVERTED_R828D = replace(R828D, center_hz=_megahertz((0.5, 1764)))
"""The RTL-SDR Blog V4, which shifts the short waves up by itself."""
DEAF_V4: tuple[Part, ...] = (
    "hears nothing with direct sampling, and tunes the short waves without it: leave out ",
    Option.DIRECT_SAMPLING,
)

_BY_NUMBER = {
    1: Tuner("E4000", _megahertz((52, 1100), (1250, 2200)), _E4000_GAINS, _megahertz((2.15, 5.5))),
    2: Tuner("FC0012", _megahertz((22, 948)), _FC0012_GAINS),
    3: Tuner("FC0013", _megahertz((22, 1100)), _FC0013_GAINS),
    4: Tuner("FC2580", _megahertz((146, 308), (438, 924))),
    5: _R820T,
    6: R828D,
}


def tuner_numbered(number: int, owner: str) -> Tuner:
    """The tuner that librtlsdr and rtl_tcp call `number`, in the device named `owner`."""
    if number not in _BY_NUMBER:
        # A dongle whose tuner failed to answer reports 0, so opening it again can help.
        raise LinkError(
            f"{owner} reports no known tuner (type {number}): unplug the dongle and plug it in "
            f"again; supported are {', '.join(tuner.name for tuner in _BY_NUMBER.values())}"
        )
    return _BY_NUMBER[number]


class Setting(Enum):
    """One call that takes one integer: librtlsdr's `function`, or rtl_tcp's `command` if any."""

    FREQUENCY = "rtlsdr_set_center_freq", 1
    SAMPLE_RATE = "rtlsdr_set_sample_rate", 2
    GAIN_MODE = "rtlsdr_set_tuner_gain_mode", 3
    GAIN = "rtlsdr_set_tuner_gain", 4
    BANDWIDTH = "rtlsdr_set_tuner_bandwidth", None
    PPM = "rtlsdr_set_freq_correction", 5
    BIAS_TEE = "rtlsdr_set_bias_tee", 14
    DIRECT_SAMPLING = "rtlsdr_set_direct_sampling", 9

    def __init__(self, function: str, command: int | None) -> None:
        self.function, self.command = function, command


Step = tuple[Setting, int]


def steps(old: Tuning | None, new: Tuning) -> list[Step]:
    """The calls that lead from `old`, or from an unknown state, to `new`, in order."""
    wanted = _values(new)
    if old is not None and old.direct_sampling == new.direct_sampling:
        present = _values(old)
        if old.sample_rate != new.sample_rate:
            # Some versions of the library set the filter anew with the rate.
            present.pop(Setting.BANDWIDTH, None)
        return [step for step in wanted.items() if step not in present.items()]
    # Switching the input restarts the tuner, which forgets its settings, and tunes it to the
    # frequency in force. That must be one that it can reach.
    switch = Setting.DIRECT_SAMPLING, _DIRECT_INPUTS[new.direct_sampling]
    first = [(Setting.FREQUENCY, wanted[Setting.FREQUENCY])] if new.direct_sampling == "off" else []
    return [*first, switch, *wanted.items()]


def _values(tuning: Tuning) -> dict[Setting, int]:
    values = {
        Setting.PPM: round(tuning.ppm),
        Setting.SAMPLE_RATE: round(tuning.sample_rate),
        Setting.FREQUENCY: round(tuning.center_hz),
    }
    if tuning.direct_sampling == "off":
        values[Setting.BANDWIDTH] = round(tuning.bandwidth_hz or 0)
        values[Setting.GAIN_MODE] = int(tuning.gain != "auto")
        if tuning.gain != "auto":
            values[Setting.GAIN] = round(10 * tuning.gain)
    values[Setting.BIAS_TEE] = int(tuning.bias_tee)
    return values


class Dongle(Device):
    """An RTL2832 with its tuner. A subclass carries the settings there and feeds the stream."""

    sample_format = SampleFormat.named("cu8")
    named_in_errors = True

    def __init__(self, name: str, tuner: Tuner, stream: SampleStream) -> None:
        self.name = f"{name} ({tuner.name})"
        self.default_tuning = Tuning(
            center_hz=max(100e6, tuner.center_hz[0].low), sample_rate=2.048e6
        )
        self._tuner = tuner
        self._stream = stream
        self._in_force: Tuning | None = None

    def limits(self, tuning: Tuning) -> Limits:
        tuner, direct = self._tuner, tuning.direct_sampling != "off"
        return Limits(
            center_hz=(Span(0, CRYSTAL_HZ),) if direct else tuner.center_hz,
            sample_rate=_RATES,
            gain=(Span(tuner.gains[0], tuner.gains[-1]),) if tuner.gains else (),
            gain_steps=tuner.gains,
            automatic_gain=True,
            bandwidth_hz=tuner.bandwidth_hz,
            ppm=_PPM,
            bias_tee=True,
            direct_sampling=True,
            largest_frame=_LARGEST_FRAME,
        )

    def tune(self, tuning: Tuning) -> Tuning:
        self._stream.check()
        actual = self._attainable(tuning)
        # A failure halfway leaves the state unknown, and the next call then sets everything.
        before, self._in_force = self._in_force, None
        self._stream.stop()
        calls = steps(before, actual)
        has_filter = bool(self._tuner.bandwidth_hz)
        self._apply([call for call in calls if has_filter or call[0] is not Setting.BANDWIDTH])
        rate = actual.sample_rate
        self._stream.start(rate, unsettled=round(_SETTLING_SECONDS * rate))
        self._resume(rate)
        self._in_force = actual
        return actual

    def read(self, n: int) -> Block:
        return self._stream.read(n)

    def interrupt(self) -> None:
        self._stream.fail(f"reading from {self.name} was stopped")

    def _attainable(self, tuning: Tuning) -> Tuning:
        """What becomes of `tuning` on a dongle, worked out because rtl_tcp cannot be asked."""
        gain = tuning.gain
        if gain != "auto":
            wanted = float(gain)
            gain = min(self._tuner.gains, key=lambda step: abs(step - wanted))
        # The resampler divides by a multiple of 4, in units of 2**-22.
        divisor = CRYSTAL_HZ * 2**22 // round(tuning.sample_rate) // 4 * 4
        return replace(
            tuning,
            center_hz=float(round(tuning.center_hz)),
            sample_rate=CRYSTAL_HZ * 2**22 / divisor,
            gain=gain,
            ppm=float(round(tuning.ppm)),
        )

    @abstractmethod
    def _apply(self, steps: list[Step]) -> None:
        """Make the calls, and return once nothing older can reach the stream."""

    def _resume(self, rate: float) -> None:
        """Set the samples flowing again, if `_apply` stopped them."""
