"""An algorithm with some of its parameters fixed for sensing, written as ``dt3:B=256,a_m=3``."""

import re
from typing import Any, NamedTuple

from sfft_sdr.algorithms.base import Algorithm, Parameters, Planner, Sparsity
from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.request import Request

_SETTING = re.compile(r"\s*(\w+)\s*=\s*(\S+)\s*")


class Choice(NamedTuple):
    """An algorithm's name and parameters. Its `str` is what sensing takes for an algorithm.

    A list has slashes between its items, as in ``ffast:stages=49/50/51``.
    """

    name: str
    parameters: Parameters

    @classmethod
    def parse(cls, text: str) -> "Choice":
        name, colon, settings = str(text).partition(":")
        parameters: dict[str, Any] = {}
        for setting in settings.split(",") if colon else ():
            if not (match := _SETTING.fullmatch(setting)):
                raise BadValue(f"{setting!r} sets no parameter: write it like dt3:B=256,a_m=3")
            if match[1] in parameters:
                raise BadValue(f"{text!r} sets {match[1]} twice: give it once")
            items = tuple(map(_value, match[2].split("/")))
            parameters[match[1]] = items if len(items) > 1 else items[0]
        return cls(name, parameters)

    def __str__(self) -> str:
        settings = ",".join(f"{name}={_text(value)}" for name, value in self.parameters.items())
        return f"{self.name}:{settings}" if settings else self.name


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def _text(value: object) -> str:
    return "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value)


class FixedPlanner(Planner):
    """Plans as another planner does, with the parameters of a `Choice` fixed."""

    def __init__(self, planner: Planner, choice: Choice) -> None:
        for name in choice.parameters:
            if name not in planner.live_parameters:
                known = ", ".join(planner.live_parameters) or "none, so name an algorithm"
                raise BadValue(f"{choice.name} has no parameter {name!r}: it takes {known}")
        self._planner, self._given = planner, choice.parameters

    def for_budget(self, n: int, budget: float, seed: int) -> Algorithm:
        try:
            return self._planner.for_budget_with(n, budget, self._given)
        except TypeError as error:  # The value was typed, so its type is the user's to mend.
            raise BadValue(str(error)) from None

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> Algorithm:
        return self._planner.for_sparsity(signal, seed, {**self._given, **given})

    def next_length(self, signal: Sparsity) -> int:
        return self._planner.next_length(signal)

    def restore(self, request: Request, design: Parameters) -> Algorithm:
        return self._planner.restore(request, design)
