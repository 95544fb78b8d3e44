"""A user's algorithm. It sees the signal only through a function that notes what it reads."""

import sys
import tokenize
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from types import ModuleType
from typing import Any, Self

import numpy as np
import numpy.typing as npt

from sfft_sdr.bench.paper.contenders import CLOCK, Answer, CannotRun, Kind, Prepared
from sfft_sdr.bench.paper.signals import Point
from sfft_sdr.bench.timing import timed
from sfft_sdr.common.errors import NEW_LINE, BadValue


@dataclass(frozen=True)
class Added:
    """It carries its source, so that a worker on another machine needs no copy of the file."""

    name: str
    path: str
    source: str
    kind: Kind = "added"

    @classmethod
    def load(cls, argument: str) -> Self:
        """From ``FILE.py:NAME``. The file is run at once, so that its faults show early."""
        path, _, name = argument.rpartition(":")
        if not path or not name.isidentifier():
            raise BadValue(f"{argument!r} names no function: write it like mine.py:my_sfft")
        try:
            with tokenize.open(path) as file:
                added = cls(name, path, file.read())
        except (SyntaxError, UnicodeError):
            raise BadValue(f"{path} is not Python source: name a .py file") from None
        _function(added)
        return added

    def prepare(self, point: Point, for_timing: bool) -> Prepared:
        return Prepared(point.n, partial(self._run, point))

    def _run(self, point: Point, x: np.ndarray) -> Answer:
        reads: list[np.ndarray] = []

        def read(positions: npt.ArrayLike) -> np.ndarray:
            reads.append(_integers(positions, "positions") % x.size)
            return x[reads[-1]]

        call = partial(_function(self), read, point.n, point.k, point.planned_snr_db)
        try:
            returned, seconds = timed(call, CLOCK)
            bins, values, ok = _checked(returned, point.n)
        except NotImplementedError as error:
            raise CannotRun(str(error) or "it declines the case") from None
        except Exception as error:
            case = f"n={point.n}, k={point.k}, snr_db={point.planned_snr_db:g}"
            raise BadValue(
                f"{self.name} failed at {case}", NEW_LINE, _fault(error, self.path)
            ) from None
        seen = np.zeros(point.n, bool)
        for positions in reads:
            seen[positions] = True
        return Answer(bins, values / point.n, ok, int(seen.sum()), seconds)


@cache
def _function(added: Added) -> Callable[..., Any]:
    module = ModuleType(f"_added_{added.name}")
    module.__file__ = added.path
    sys.modules[module.__name__] = module  # A dataclass looks its module up there.
    try:
        exec(compile(added.source, added.path, "exec"), vars(module))
    except Exception as error:
        raise BadValue(f"{added.path} does not load", NEW_LINE, _fault(error, added.path)) from None
    if not callable(function := vars(module).get(added.name)):
        raise BadValue(f"{added.path} has no function {added.name}: check the name")
    return function


def _fault(error: Exception, path: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    places = [f"{path}, line {frame.lineno}: " for frame in frames if frame.filename == path]
    return f"{''.join(places[-1:])}{type(error).__name__}: {error}"


def _integers(given: npt.ArrayLike, name: str) -> np.ndarray:
    array = np.asarray(given)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must be integers, not {array.dtype}")
    return array.astype(np.int64, copy=False)


def _checked(returned: Any, n: int) -> tuple[np.ndarray, np.ndarray, bool]:
    if not isinstance(returned, tuple) or len(returned) not in (2, 3):
        raise TypeError("return (bins, values) or (bins, values, status)")
    bins, values = _integers(returned[0], "bins"), np.asarray(returned[1], np.complex128)
    status = returned[2] if len(returned) == 3 else "ok"
    if bins.ndim != 1 or values.shape != bins.shape or not np.isfinite(values).all():
        raise ValueError("return one row of bins, and a finite value for each")
    if np.unique(bins).size < bins.size or np.any((bins < 0) | (bins >= n)):
        raise ValueError(f"bins must be distinct, and from 0 to {n - 1}")
    if status not in ("ok", "incomplete"):
        raise ValueError(f'the status must be "ok" or "incomplete", not {status!r}')
    return bins, values, status == "ok"
