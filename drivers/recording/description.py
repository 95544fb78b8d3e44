"""A recording's centre and rate, where its file name may have to tell them.

Options beat the metadata, which beats the name.
"""

import math
import reprlib
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from sfft_sdr.common.errors import Example, Option
from sfft_sdr.common.notices import News, Notice
from sfft_sdr.common.units import format_hz, parse_hz
from sfft_sdr.drivers.recording.layout import Segment
from sfft_sdr.drivers.recording.names import tuning_in_name
from sfft_sdr.drivers.source import SourceError, SourceOptions, Undescribed

RATE_ADVICE = (Option.RATE, ", such as ", Example(Option.RATE, "2.4M"))


class _Kind(NamedTuple):
    noun: str
    unit: str
    option: Option
    example: str


_RATE = _Kind("sample rate", "S/s", Option.RATE, "2.4M")
_CENTER = _Kind("centre frequency", "Hz", Option.FREQUENCY, "433.92M")


def stated_hz(text: str) -> object:
    """What is no quantity stays text, which is refused only if no flag stands in for it."""
    try:
        return parse_hz(text)
    except ValueError:
        return text


def settle_tuning(
    path: Path, options: SourceOptions, segments: Sequence[Segment]
) -> list[tuple[float, float]]:
    """Each segment's centre frequency and sample rate in Hz, with a notice of any guess."""
    rates = _settle(path, _RATE, options.sample_rate, [each.sample_rate for each in segments])
    stated = [each.center_hz for each in segments]
    return list(
        zip(_settle(path, _CENTER, options.center_hz, stated, rates[0]), rates, strict=True)
    )


def _settle(
    path: Path, kind: _Kind, given: float | None, stated: list[object], rate: float | None = None
) -> list[float]:
    if given is not None:
        if any(value != stated[0] for value in stated[1:]):
            noun = kind.noun.removeprefix("centre ")
            doubt = f"{path} changes {noun}, but all of it is shown at the one given"
            Notice(doubt, ": leave out ", kind.option, " to follow the changes").publish()
        return [_checked(kind, given, "given")] * len(stated)
    named = _from_name(path, kind, rate) if None in stated else math.nan
    origin = f"in the metadata of {path}"
    return [named if value is None else _checked(kind, value, origin) for value in stated]


def _from_name(path: Path, kind: _Kind, rate: float | None) -> float:
    tuning = tuning_in_name(path.name, rate)
    if (named := tuning.sample_rate if kind is _RATE else tuning.center_hz) is not None:
        named = _checked(kind, named, f"in the name of {path}")
        News(f"{kind.noun} {format_hz(named, kind.unit)}, from the file name").publish()
        return named
    if kind is _RATE:
        cause = f"the sample rate of {path} is not clear from the file or its name"
        raise Undescribed(cause, ": give it with ", *RATE_ADVICE)
    doubt = f"the centre frequency of {path} is unknown, so 0 Hz is assumed"
    Notice(doubt, ": give it with ", Option.FREQUENCY).publish()
    return 0.0


def _checked(kind: _Kind, value: object, origin: str) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if math.isfinite(number) and (number > 0 or kind is _CENTER):
        return number
    error, wanted = (Undescribed, "positive finite") if kind is _RATE else (SourceError, "finite")
    cause = f"the {kind.noun} {origin} is {reprlib.repr(value)}, not a {wanted} number"
    example = Example(kind.option, kind.example)
    raise error(cause, ": give one with ", kind.option, ", such as ", example)
