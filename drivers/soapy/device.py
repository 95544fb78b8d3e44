"""The settings and limits of a radio behind SoapySDR."""

import math
from contextlib import suppress
from dataclasses import replace

from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.radio.device import Block, Device, LinkError
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.soapy.handle import Handle
from sfft_sdr.drivers.soapy.library import CallFailed, load_library, logged_errors_raised
from sfft_sdr.drivers.soapy.modules import module_of, parse_arguments
from sfft_sdr.drivers.soapy.stream import Stream
from sfft_sdr.drivers.source import SourceError
from sfft_sdr.drivers.tuning import Gain, Limits, Span, Tuning

_LARGEST_FRAME = 2**24
_USUAL_CENTER_HZ, _USUAL_RATE = 100e6, 2e6
_INTEGER_FORMATS = ("CS8", "CU8", "CS16", "CU16")
_BIAS_TEE_KEYS = ("biastee", "bias_tx", "biasT_ctrl")
"""Of the RTL-SDR and the Airspy, of the HackRF, and of the SDRplay."""
_MOST_CHOICES = 12
"""A module that lists more single values than this takes one between them too, or rounds it."""
_TUNING_ERROR = 0.01
"""As a share of the rate. A centre that reads back further off than this has been ignored."""


class SoapyDevice(Device):
    """The first receive channel of the radio that ``driver=NAME,KEY=VALUE,...`` names.

    The key ``antenna`` chooses the input, and all others go to the module. Few modules correct a
    clock error, so `ppm` is applied here to the frequency and the rate.
    """

    named_in_errors = True
    chooses_filter = True

    def __init__(self, address: str) -> None:
        self.name = f"soapy:{address}"
        arguments = parse_arguments(address)
        antenna, self._module = arguments.pop("antenna", None), module_of(arguments["driver"])
        self._applied: Tuning | None = None
        self._powered = self._filter_set = False
        self._handle = handle = self._open(arguments)
        try:
            self._choose_antenna(antenna)
            self._survey()
            format_name, self.sample_format = _stream_format(handle)
        except SourceError as error:
            handle.close()
            if isinstance(error, CallFailed):
                raise LinkError(
                    f"{self.name} does not answer ({error}): plug it in again"
                ) from None
            raise
        form = format_name, self.sample_format.pair
        self._stream = Stream(self.name, handle, self._module, *form, self._restore_power)

    def limits(self, tuning: Tuning) -> Limits:
        return self._limits

    def tune(self, tuning: Tuning) -> Tuning:
        before, self._applied = self._applied, None
        try:
            actual = self._apply(tuning, before)
        except CallFailed as refusal:
            # Modules word a refusal and an unplugged radio alike, so try what must work.
            try:
                self._set_center((before or self.default_tuning).center_hz)
            except CallFailed:
                raise LinkError(
                    f"{self.name} does not answer ({refusal}): plug it in again"
                ) from None
            raise SourceError(
                f"{self.name} refuses these settings ({refusal}): choose others"
            ) from None
        self._applied = tuning
        self._stream.flush(retuned=not before or before.center_hz != tuning.center_hz)
        return actual

    def read(self, n: int) -> Block:
        return self._stream.read(n)

    def interrupt(self) -> None:
        self._stream.interrupted = True

    def close(self) -> None:
        with suppress(CallFailed):
            self._set_power(False)
        self._handle.close()

    def _open(self, arguments: dict[str, str]) -> Handle:
        library, driver = load_library(), arguments["driver"]
        try:
            return Handle(library, arguments)
        except CallFailed as error:
            if "make() no match" in str(error):
                raise SourceError(
                    f"SoapySDR has no module called {driver}: {self._module.install}"
                ) from None
            raise LinkError(
                f"{self.name} does not open ({error}): plug it in, close other SDR programs, "
                "and check that you may use it"
            ) from None

    def _choose_antenna(self, antenna: str | None) -> None:
        if antenna is None:
            return
        if antenna not in (antennas := self._handle.texts("listAntennas")):
            raise SourceError(f"{self.name} has no such antenna: give one of {', '.join(antennas)}")
        self._handle.call("setAntenna", antenna)

    def _survey(self) -> None:
        """Ask the device for its limits, and choose a default tuning within them."""
        handle = self._handle
        # The plain functions add CORR to the frequency and to its range, though it is in ppm.
        self._rf_only = set(handle.texts("listFrequencies")) - {"CORR"} == {"RF"}
        if self._rf_only:
            centers = handle.spans("getFrequencyRangeComponent", "RF")
        else:
            centers = handle.spans("getFrequencyRange")
        rates, gains = handle.spans("getSampleRateRange"), handle.gain_span()
        if not (centers and rates):
            raise SourceError(f"{self.name} is no tunable receiver: name another driver")
        if self._module.top_rate > max(rates).high:
            rates = [Span(min(rates).low, self._module.top_rate)]
        self._filters = handle.spans("getBandwidthRange")
        # An SDRplay's stages count the reduction of gain.
        self._gain_is_reduction = "IFGR" in handle.texts("listGains")
        keys = handle.setting_keys()
        self._bias_tee_key = next((key for key in _BIAS_TEE_KEYS if key in keys), None)
        self._limits = limits = Limits(
            center_hz=tuple(sorted(centers)),
            sample_rate=_condensed(rates),
            gain=(gains,) if gains.high > gains.low else (),
            automatic_gain=handle.call("hasGainMode"),
            bandwidth_hz=_condensed(self._filters),
            ppm=(Span(-1000, 1000),),
            bias_tee=self._bias_tee_key is not None,
            largest_frame=_LARGEST_FRAME,
        )
        is_fixed = limits.gain and not limits.automatic_gain
        self.default_tuning = Tuning(
            center_hz=_nearest(_USUAL_CENTER_HZ, limits.center_hz),
            sample_rate=_nearest(_USUAL_RATE, limits.sample_rate),
            gain=_nearest(self._gain(), limits.gain) if is_fixed else "auto",
        )

    def _apply(self, tuning: Tuning, before: Tuning | None) -> Tuning:
        """Write only what has changed, so that a hop of a sweep is one call."""
        handle, clock = self._handle, 1 + tuning.ppm / 1e6

        def changes(*keys: str) -> bool:
            return not before or any(getattr(before, key) != getattr(tuning, key) for key in keys)

        if changes("sample_rate"):
            self._stream.stop()  # Some modules take a rate only then.
            handle.call("setSampleRate", tuning.sample_rate)
            self._stream.rate = handle.call("getSampleRate")
            if not self._stream.rate > 0:
                raise CallFailed("it reports no sample rate")
        if changes("center_hz", "ppm", "sample_rate"):
            self._set_center(tuning.center_hz / clock)
        if changes("bandwidth_hz", "sample_rate"):
            self._set_filter(tuning)
        if changes("gain"):
            self._set_gain(tuning.gain)
        self._set_power(tuning.bias_tee)

        center_hz, rate = self._center() * clock, self._stream.rate * clock
        if abs(center_hz - tuning.center_hz) > _TUNING_ERROR * rate:
            raise CallFailed(f"its tuner is at {format_hz(center_hz)}")
        width = max(0, handle.call("getBandwidth")) or None  # A Lime's is -1 until it is set.
        return replace(
            tuning,
            center_hz=center_hz,
            sample_rate=rate,
            gain=tuning.gain if tuning.gain == "auto" else self._gain(),
            bandwidth_hz=tuning.bandwidth_hz and width,
            passband_hz=width and width * clock,
        )

    def _set_center(self, hz: float) -> None:
        if not self._rf_only:
            return self._handle.call("setFrequency", hz, None)
        # After a failure, a HackRF's module still reads back the frequency that it was given.
        with logged_errors_raised():
            self._handle.call("setFrequencyComponent", "RF", round(hz), None)

    def _center(self) -> float:
        if self._rf_only:
            return float(self._handle.call("getFrequencyComponent", "RF"))
        return float(self._handle.call("getFrequency"))

    def _set_filter(self, tuning: Tuning) -> None:
        """A module chooses a filter for the rate, but most do so only until one has been set."""
        if self._filters and (tuning.bandwidth_hz or self._filter_set or self._module.filter_share):
            self._filter_set = True
            most = tuning.sample_rate * (self._module.filter_share or 1)
            fitting = (min(high, most) for low, high in self._filters if low <= most)
            width = tuning.bandwidth_hz or max(fitting, default=min(self._filters).low)
            self._handle.call("setBandwidth", width)

    def _set_gain(self, gain: Gain) -> None:
        if self._limits.automatic_gain:
            self._handle.call("setGainMode", gain == "auto")
        if gain != "auto" and self._module.gain_stages:
            for stage, share in self._module.gain_stages(2 * round(gain / 2)).items():
                self._handle.call("setGainElement", stage, share)
        elif gain != "auto":
            self._handle.call("setGain", self._mirrored(gain))

    def _gain(self) -> float:
        return round(self._mirrored(self._handle.call("getGain")), 2)

    def _mirrored(self, gain: float) -> float:
        """From a gain to the module's figure for it, or back."""
        return sum(self._limits.gain[0]) - gain if self._gain_is_reduction else gain

    def _set_power(self, on: bool) -> None:
        if self._bias_tee_key and on != self._powered:
            self._powered = on
            self._handle.write_setting(self._bias_tee_key, "true" if on else "false")

    def _restore_power(self) -> None:
        """A HackRF switches its bias tee off whenever it stops receiving."""
        if self._bias_tee_key and self._powered:
            self._handle.write_setting(self._bias_tee_key, "true")


def _stream_format(handle: Handle) -> tuple[str, SampleFormat]:
    """The device's own integers where they fill whole bytes, and otherwise floats."""
    name, full_scale = handle.native_format()
    if name not in _INTEGER_FORMATS or name not in handle.texts("getStreamFormats"):
        return "CF32", SampleFormat.named("cf32")
    usual = SampleFormat.named(name)
    # Modules give 32767 for 32768, and older ones for the Airspy give twice what the type holds.
    if usual.zero or not 1 <= full_scale < usual.full_scale:
        return name, usual
    return name, replace(usual, full_scale=2.0 ** round(math.log2(full_scale)))


def _condensed(spans: list[Span]) -> tuple[Span, ...]:
    if len(spans) > _MOST_CHOICES:
        return (Span(min(span.low for span in spans), max(span.high for span in spans)),)
    return tuple(sorted(spans))


def _nearest(value: float, spans: tuple[Span, ...]) -> float:
    allowed = (min(max(value, low), high) for low, high in spans)
    return min(allowed, key=lambda each: abs(each - value))
