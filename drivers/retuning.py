"""Check the user's options against a source's limits, and turn them into a tuning."""

import math
import reprlib
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, Self, get_args

from sfft_sdr.common.errors import Option, Part
from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.source import SourceError, SourceOptions
from sfft_sdr.drivers.tuning import DirectSampling, Limits, Span, Tuning

__all__ = ["OutOfRange", "is_number", "retuned"]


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


class OutOfRange(SourceError):
    """A source cannot reach a value. It keeps the figures, to tell a frequency with an offset."""

    figures: tuple[str, _Setting, float, tuple[Span, ...]]

    @classmethod
    def of(cls, name: str, setting: _Setting, value: float, spans: tuple[Span, ...]) -> Self:
        remedy = setting.advice(spans)
        if len(spans) == 1 and spans[0].low == spans[0].high:
            remedy = f"it is fixed at {setting.show(spans[0].low)}, so leave out ", setting.option
        cause = f"a {setting.noun} of {setting.show(value)} is out of range for {name}: "
        error = cls(cause, *remedy)
        error.figures = name, setting, value, spans
        return error

    def with_offset(self, hz: float) -> Self:
        name, setting, value, spans = self.figures
        if not hz or setting.option is not Option.FREQUENCY:
            return self
        shifted = tuple(span.shifted(hz) for span in spans)
        return self.of(f"{name} with an offset of {format_hz(hz)}", setting, value + hz, shifted)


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
        has_range = setting.unit and allowed and value not in (None, "auto")
        if has_range and not any(low <= value <= high for low, high in allowed):
            raise OutOfRange.of(name, setting, value, allowed)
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
