"""Check the user's options against a source's limits, and turn them into a tuning."""

import math
import reprlib
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, get_args

from sfft_sdr.common.errors import Option, Part
from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.source import SourceError, SourceOptions
from sfft_sdr.drivers.tuning import DirectSampling, Limits, Span, Tuning

__all__ = ["FrequencyOutOfRange", "is_number", "retuned"]


class _Setting(NamedTuple):
    noun: str
    option: Option
    unit: str = ""
    choices: tuple[object, ...] = ()
    """The allowed values other than numbers."""

    def show(self, value: float) -> str:
        in_hz = self.unit in ("Hz", "S/s")
        return format_hz(value, self.unit) if in_hz else f"{value:g} {self.unit}"

    def advice(self, spans: tuple[Span, ...]) -> tuple[Part, ...]:
        ranges = (
            self.show(low) if low == high else f"from {self.show(low)} to {self.show(high)}"
            for low, high in spans
        )
        return "give ", self.option, f" {' or '.join(ranges)}"


# Each key names a field of `SourceOptions`, `Tuning` and `Limits` alike.
_SETTINGS = {
    "center_hz": _Setting("frequency", Option.FREQUENCY, "Hz"),
    "sample_rate": _Setting("sample rate", Option.RATE, "S/s"),
    "gain": _Setting("gain", Option.GAIN, "dB", ("auto",)),
    "bandwidth_hz": _Setting("bandwidth", Option.BANDWIDTH, "Hz"),
    "ppm": _Setting("clock correction", Option.PPM, "ppm"),
    "bias_tee": _Setting("bias tee", Option.BIAS_TEE, choices=(False, True)),
    "direct_sampling": _Setting(
        "direct sampling", Option.DIRECT_SAMPLING, choices=get_args(DirectSampling)
    ),
}


class FrequencyOutOfRange(SourceError):
    """A tuner cannot reach a frequency. It keeps the figures, to tell them with an offset too."""

    figures: tuple[str, float, tuple[Span, ...]]
    """The source's name, the frequency and the ranges."""

    def with_offset(self, hz: float) -> SourceError:
        name, value, spans = self.figures
        name = f"{name} with an offset of {format_hz(hz)}"
        shifted = tuple(span.shifted(hz) for span in spans)
        return SourceError(*_refusal(name, _SETTINGS["center_hz"], value + hz, shifted))


def retuned(
    name: str, present: Tuning, options: SourceOptions, limits_at: Callable[[Tuning], Limits]
) -> Tuning:
    """`present`, changed as `options` ask.

    Parameters
    ----------
    name
        What messages call the source.
    limits_at
        The source's limits at a tuning. A setting that is kept must fit the new ones too.

    Raises
    ------
    SourceError
        If the source lacks a setting that is asked for, or one would be out of range.
    """
    if options.format is not None or options.swap_iq:
        option = Option.SWAP_IQ if options.format is None else Option.FORMAT
        raise SourceError(option, f" describes a recording's bytes: leave it out for {name}")
    if (options.frequency_offset_hz, options.level_offset_db) != (None, None):
        raise SourceError(f"{name} was opened without offsets: open it with one, which may be 0")
    asked = {
        key: _well_formed(setting, value)
        for key, setting in _SETTINGS.items()
        if (value := getattr(options, key)) is not None
    }
    if asked.get("bandwidth_hz") == 0:
        asked["bandwidth_hz"] = None
    wanted = replace(present, **asked)
    limits = limits_at(wanted)
    for key, setting in _SETTINGS.items():
        value, allowed = getattr(wanted, key), getattr(limits, key)
        if key in asked and value == "auto" and limits.automatic_gain:
            continue
        if key in asked and not allowed:
            raise SourceError(f"{name} has no {setting.noun} setting: leave out ", setting.option)
        if key in asked and value == "auto":
            raise SourceError(f"{name} has no automatic gain: ", *setting.advice(allowed))
        if setting.unit and allowed and value not in (None, "auto"):
            _check_range(name, setting, value, allowed)
    return wanted


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _well_formed(setting: _Setting, value: Any) -> Any:
    if setting.unit and is_number(value) and math.isfinite(value):
        return float(value)
    if value in setting.choices:
        return value
    forms = [f"a number of {setting.unit}"] * bool(setting.unit) + [*map(repr, setting.choices)]
    raise SourceError(f"the {setting.noun} must be {' or '.join(forms)}, not {reprlib.repr(value)}")


def _check_range(name: str, setting: _Setting, value: float, spans: tuple[Span, ...]) -> None:
    if any(span.low <= value <= span.high for span in spans):
        return
    parts = _refusal(name, setting, value, spans)
    if setting.option is not Option.FREQUENCY:
        raise SourceError(*parts)
    error = FrequencyOutOfRange(*parts)
    error.figures = name, value, spans
    raise error


def _refusal(name: str, setting: _Setting, value: float, spans: tuple[Span, ...]) -> list[Part]:
    remedy = setting.advice(spans)
    if len(spans) == 1 and spans[0].low == spans[0].high:
        remedy = f"it is fixed at {setting.show(spans[0].low)}, so leave out ", setting.option
    cause = f"a {setting.noun} of {setting.show(value)} is out of range for {name}: "
    return [cause, *remedy]
