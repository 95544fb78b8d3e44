"""``sfft-sdr bench speed``: the transform beside dense FFTs. docs/performance.md has the method."""

import math
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

from sfft_sdr.bench.markdown import print_head, print_row
from sfft_sdr.bench.timing import Tones, machine, seconds, timed, unit_tones
from sfft_sdr.core.buckets import bucketize
from sfft_sdr.core.gather import ArraySampler
from sfft_sdr.core.request import Request
from sfft_sdr.sensing.dense import DenseFFT, aligned_zeros, fastest_fft
from sfft_sdr.transform.plan import Plan

_N = 1 << 22
_COPRIME = 161 * 162 * 163
_FFTW_PLANNING_SECONDS = 30


class Case(NamedTuple):
    n: int
    k: int
    snr_db: float
    algorithm: str = "auto"

    def plan(self) -> Plan:
        return Plan(self.n, self.k, algorithm=self.algorithm, snr_db=self.snr_db)

    def signals(self, count: int) -> list[Tones]:
        return [unit_tones(self.n, self.k, self.snr_db, seed) for seed in range(count)]

    def __str__(self) -> str:
        return f"K = {self.k}, " + ("exact" if self.snr_db == math.inf else f"{self.snr_db:g} dB")


class Race:
    """Each round runs the dense FFT, then the plan once on every signal. Times are medians."""

    def __init__(
        self, case: Case, signals: list[Tones], dense: Callable[[], object], rounds: int
    ) -> None:
        self.plan, self.planning = timed(case.plan)
        first, self.first_run = timed(partial(self.plan, signals[0].x))
        request = Request(case.n, tuple(stage for r in first._requests for stage in r.stages))
        sparse, limits, denses, right = [], [], [], 0
        for _ in range(rounds):
            denses.append(seconds(dense))
            runs = [timed(partial(self.plan, signal.x)) for signal in signals]
            sparse += [taken for _, taken in runs]
            right += sum(s.all_found(run[0]) for s, run in zip(signals, runs, strict=True))
            denses.append(seconds(dense))
            limits += [seconds(partial(_bucketize, request, signal.x)) for signal in signals]
        self.sparse, self.dense = median(sparse), median(denses)
        self.cold = median(sparse[:: len(signals)])
        """The first run of each round, when the dense FFT has emptied the caches of code too."""
        self.limit = median(limits)
        """The gather and the small FFTs alone."""
        self.samples = max(self.plan(signal.x).indices.size for signal in signals)
        self.all_found = f"{right}/{len(sparse)}"


def _bucketize(request: Request, x: np.ndarray) -> None:
    bucketize(ArraySampler(x, x.dtype.type)(request))


def _fastest_dense(n: int) -> DenseFFT:
    """The quickest complex64 FFT that leaves its input as it is, after long planning."""
    given = aligned_zeros(n)
    dense = fastest_fft(given, aligned_zeros(n), _FFTW_PLANNING_SECONDS)
    given[:] = unit_tones(n, 1, 0, seed=0).x
    return dense


def _peak_memory(case: Case, x: np.ndarray) -> int:
    """In bytes, over planning and running."""
    tracemalloc.start()
    try:
        case.plan()(x)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


HEADLINE = (
    Case(_N, 50, math.inf),
    Case(_N, 50, 20),
    Case(_N, 50, 0),
    Case(_N, 50, -10),
    Case(_N, 1000, 20),
    Case(_COPRIME, 50, math.inf, "ffast"),
    Case(_COPRIME, 50, 20, "rffast"),
)
GROWTH = (
    *(Case(1 << bits, 50, 20) for bits in (18, 20, 22, 24, 26)),
    *(Case(_N, k, 20) for k in (5, 500, 5000)),
)
CROSSOVER_LENGTHS = (1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18, 1 << 20, 65537)
_CROSSOVER_K = (1, 10, 100, 1000, 10_000)

_SIGNALS = 8
_LARGEST_SET = 1 << 28
"""Fewer signals are used where they would hold more samples than this in all."""


def run(rounds: int) -> None:
    """Print each table as it is measured."""
    print(machine())
    dense = _fastest_dense(HEADLINE[0].n)
    taken = median(seconds(dense.run) for _ in range(rounds))
    print(f"The fastest dense FFT is {dense.name}, at {taken * 1e3:.1f} ms.")
    _print_headline(dense, rounds)
    _print_growth(dense, rounds)
    _print_crossover(rounds)
    print(
        f"\nImporting takes {_import_ratio(min(rounds, 5)):.2f} times Numba and scipy.fft's time."
    )


def _print_headline(dense: DenseFFT, rounds: int) -> None:
    print_head(
        f"Beside {dense.name} at N = {HEADLINE[0].n}",
        *("Case", "Algorithm", "Samples", "Time", "Speed-up", "Limit", "Cold"),
        *("All found", "Planning", "First run"),
    )
    for case in HEADLINE:
        race = Race(case, case.signals(_SIGNALS), dense.run, rounds)
        print_row(
            *(case, race.plan.algorithm, race.samples, _microseconds(race.sparse)),
            *(f"{race.dense / t:.0f}x" for t in (race.sparse, race.limit, race.cold)),
            race.all_found,
            *(f"{t:.2f} s" for t in (race.planning, race.first_run)),
        )


def _print_growth(dense: DenseFFT, rounds: int) -> None:
    print_head("Growth with N and K", "N", "K", "Samples", "Time", "Memory", "All found")
    for case in GROWTH:
        signals = case.signals(min(_SIGNALS, _LARGEST_SET // case.n))
        race = Race(case, signals, dense.run, rounds)
        memory = f"{_peak_memory(case, signals[0].x) / 1e6:.1f} MB"
        print_row(case.n, case.k, race.samples, _microseconds(race.sparse), memory, race.all_found)


def _print_crossover(rounds: int) -> None:
    heads = (f"K = {k}" for k in _CROSSOVER_K)
    print_head("Speed-up of auto at 20 dB (* is sparse)", "N", "Dense FFT", *heads)
    for n in CROSSOVER_LENGTHS:
        dense = _fastest_dense(n)
        cells = (_against(dense, Case(n, k, 20), rounds) if k < n else "" for k in _CROSSOVER_K)
        print_row(n, dense.name, *cells)


def _against(dense: DenseFFT, case: Case, rounds: int) -> str:
    plan, signals = case.plan(), case.signals(2)
    ours, theirs = [], []
    for round_ in range(rounds * (1 + (1 << 16) // case.n)):
        ours.append(seconds(partial(plan, signals[round_ % 2].x)))
        theirs.append(seconds(dense.run))
    mark = "" if plan.algorithm == "dense" else "*"
    mark += "" if all(signal.all_found(plan(signal.x)) for signal in signals) else " (missed)"
    return f"{median(theirs) / median(ours):.1f}x{mark}"


def _import_ratio(rounds: int) -> float:
    ours, theirs = (
        partial(subprocess.run, [sys.executable, "-c", code], check=True)
        for code in ("from sfft_sdr import Plan", "import numba, scipy.fft")
    )
    return median(seconds(ours) / seconds(theirs) for _ in range(rounds))


def _microseconds(time: float) -> str:
    return f"{time * 1e6:.0f} us"
