"""The algorithms of a run behind one interface: both forms of the six, baselines, FFTW."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from sfft_sdr.algorithms import BASELINES, NAMES, PUBLISHED
from sfft_sdr.bench.paper.signals import Point
from sfft_sdr.bench.timing import timed
from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.request import count_distinct
from sfft_sdr.transform.plan import Plan, next_length, run_unchecked

Kind = Literal["published", "changed", "ours", "untuned baseline", "dense", "added"]

CLOCK = time.perf_counter if sys.platform == "win32" else time.thread_time
"""A thread's CPU time leaves other programs out, but Windows counts it in steps of 16 ms."""
FFTW_PLANNING_SECONDS = 3
_LONGEST = 1.25
"""A length beyond this multiple of a point's N is another problem, and an easier one in noise."""
_MOST_K = {"aafft": 100}
"""It takes seconds a run at K = 256, and would be most of the whole benchmark."""


class CannotRun(Exception):
    """An algorithm does not take a case. The message says why."""


class Answer(NamedTuple):
    bins: np.ndarray
    values: np.ndarray
    """Those of the DFT scaled by 1/N."""
    ok: bool
    samples: int
    seconds: float
    checked: Callable[[], "Answer"] | None = None
    """Where the status is not known yet: runs it again as a user would, with the check."""


class Prepared(NamedTuple):
    n: int
    run: Callable[[np.ndarray], Answer]


class Contender(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> Kind: ...

    def prepare(self, point: Point, for_timing: bool) -> Prepared:
        """Do all that needs no samples, or raise `CannotRun`."""


@dataclass(frozen=True)
class Planned:
    """An algorithm or a baseline that `Plan` runs. Its time and samples leave out our check."""

    name: str
    algorithm: str = ""
    """By default it is the one called `name`."""
    parameters: tuple[tuple[str, Any], ...] = ()

    @property
    def kind(self) -> Kind:
        if self.parameters:
            return "changed"
        if self.name in BASELINES:
            return "untuned baseline"
        return "published" if self.name in PUBLISHED else "ours"

    def prepare(self, point: Point, for_timing: bool) -> Prepared:
        if point.k > (most := _MOST_K.get(self.name, point.k)):
            raise CannotRun(f"it is too slow for this benchmark above K = {most}")
        algorithm = self.algorithm or self.name
        options: dict[str, Any] = {"algorithm": algorithm, "snr_db": point.planned_snr_db}
        try:
            n = point.n if point.fixed_length else next_length(point.n, point.k, **options)
            if n > _LONGEST * point.n:
                raise CannotRun(f"its next usable length is {n}")
            plan = Plan(n, point.k, norm="forward", **options, **dict(self.parameters))
        except BadValue as error:
            raise CannotRun(str(error)) from None

        def checked(x: np.ndarray) -> Answer:
            result = plan(x)
            return Answer(result.bins, result.values, result.status == "ok", 0, math.nan)

        def run(x: np.ndarray) -> Answer:
            (bins, values, requests), seconds = timed(partial(run_unchecked, plan, x), CLOCK)
            samples = 0 if for_timing else count_distinct(requests)
            return Answer(bins, values, False, samples, seconds, partial(checked, x))

        return Prepared(n, run)


@dataclass(frozen=True)
class FFTW:
    """The K largest bins of a full FFT. Only the transform is timed, and it never claims "ok"."""

    name: str = "fftw"
    kind: Kind = "dense"

    def prepare(self, point: Point, for_timing: bool) -> Prepared:
        try:
            import pyfftw
        except ImportError:
            raise CannotRun("it needs pyFFTW: run pip install '.[bench]' in your clone") from None
        n, k = point.n, point.k
        precision = np.complex128 if point.planned_snr_db == math.inf else np.complex64
        given, result = (pyfftw.empty_aligned(n, precision) for _ in range(2))
        effort = "FFTW_MEASURE" if for_timing else "FFTW_ESTIMATE"
        plan = pyfftw.FFTW(given, result, flags=[effort], planning_timelimit=FFTW_PLANNING_SECONDS)

        def run(x: np.ndarray) -> Answer:
            given[:] = x
            seconds = timed(plan.execute, CLOCK)[1]
            bins = np.abs(result).argpartition(-k)[-k:]
            return Answer(bins, result[bins] / n, False, n, seconds)

        return Prepared(n, run)


def built_in() -> list[Contender]:
    return [*(Planned(name) for name in PUBLISHED + NAMES + BASELINES if name != "auto"), FFTW()]
