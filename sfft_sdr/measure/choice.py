"""The setting `algorithm`: a name, and perhaps parameters, as in ``dt3:B=256,a_m=3``."""

import contextlib
import re
from typing import Any

from sfft_sdr.algorithms import BASELINES, PLANNERS
from sfft_sdr.algorithms.base import Parameters
from sfft_sdr.common.errors import BadValue

_SETTING = re.compile(r"\s*(\w+)\s*=\s*(\S+)\s*")


def parameters_of(name: str) -> tuple[str, ...]:
    """Those that the user may fix. A published form takes K in place of our `changes`."""
    if name not in PLANNERS:
        fault = f"there is no algorithm {name!r}"
        if name in BASELINES:
            fault = f"{name} is a baseline for arrays"
        raise BadValue(f"{fault}: choose from {', '.join(PLANNERS)}")
    return tuple("K" if each == "changes" else each for each in PLANNERS[name].parameters)


def parse_choice(text: str) -> tuple[str, Parameters]:
    """The name and the parameters. A list has slashes, as in ``ffast:stages=49/50/51``."""
    name, colon, settings = str(text).partition(":")
    known = parameters_of(name)
    given: dict[str, Any] = {}
    for setting in settings.split(",") if colon else ():
        if not (match := _SETTING.fullmatch(setting)):
            raise BadValue(f"{setting!r} sets no parameter: write it like dt3:B=256,a_m=3")
        if match[1] in given:
            raise BadValue(f"{text!r} sets {match[1]} twice: give it once")
        if match[1] not in known:
            takes = ", ".join(known) or "none, so name an algorithm"
            raise BadValue(f"{name} has no parameter {match[1]!r}: it takes {takes}")
        items = tuple(map(_value, match[2].split("/")))
        given[match[1]] = items if len(items) > 1 else items[0]
    return name, given


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text
