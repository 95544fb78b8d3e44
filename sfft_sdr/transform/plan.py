"""The sparse FFT of an array: plan once and run many times, or do both in one call."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from sfft_sdr.algorithms import BASELINES, NAMES, PUBLISHED, planner_for
from sfft_sdr.algorithms.base import (
    EXACT_SNR,
    NOISE_MARGIN,
    Algorithm,
    Estimate,
    Planner,
    Sparsity,
    UnusableLength,
)
from sfft_sdr.algorithms.dense import Dense
from sfft_sdr.algorithms.published import Published
from sfft_sdr.common.errors import BadValue, integer
from sfft_sdr.core.buckets import LEAST_ENERGY
from sfft_sdr.core.gather import ArraySampler
from sfft_sdr.core.one_call import OneCall, plan_one_call
from sfft_sdr.core.request import Request, distinct_positions
from sfft_sdr.core.trace import Trace
from sfft_sdr.core.validation import FirstRequest, ValidationBlock, largest_error

Norm = Literal["backward", "ortho", "forward"]

LONGEST = 1 << 31
"""Up to here, a shift times a bin fits in 64 bits."""
_LOWEST_SNR_DB = -60.0
_SINGLE_PRECISION_SNR = 1e8
"""Up to this SNR, single-precision input is transformed in single precision."""
_SINGLE_RANGE, _DOUBLE_RANGE = 1e13, 1e15
"""A bin this far below the total power may be a rounding error of the input."""
_FLOOR_MARGIN = 3.0
_VALIDATION_PER_BIN, _SHORTEST_VALIDATION, _LONGEST_VALIDATION = 16, 256, 4096
"""The validation block's length, in samples. A result with all k bins gets the shortest."""


@dataclass(eq=False, slots=True)
class SparseSpectrum:
    """The result of `sfft` or of a `Plan`: the bins of a DFT that stand out from the noise.

    Attributes
    ----------
    n
        The length of the transform.
    bins
        The numbers of the bins that were found, from 0 to n - 1 and in ascending order. There are
        at most k of them.
    values
        The DFT at `bins`, as complex128, scaled like ``numpy.fft.fft(x, norm=norm)``.
    status
        ``"incomplete"`` if the samples hold energy above the noise that the result does not
        explain, as when there are more than k bins or more noise than was planned for.
        Otherwise ``"ok"``.
    algorithm
        The method that ran. With ``"auto"`` it is the one chosen, and ``"dense"`` means a full FFT.
    trace
        A `Step` for each round of decoding in each stage, or None unless ``trace=True`` was given.
    """

    n: int
    bins: np.ndarray
    values: np.ndarray
    status: Literal["ok", "incomplete"]
    algorithm: str
    trace: Trace | None = field(repr=False)
    _requests: list[Request] = field(repr=False)

    @property
    def indices(self) -> np.ndarray:
        """The positions in x of the samples that were read, in ascending order and each once."""
        return distinct_positions(self._requests).copy()

    def to_dense(self) -> np.ndarray:
        """Return an array of all n bins, which is zero where nothing was found."""
        dense = np.zeros(self.n, np.complex128)
        dense[self.bins] = self.values
        return dense


class _Way(NamedTuple):
    """How a plan treats arrays of one type."""

    dynamic_range: float
    precision: type


_Run = tuple[Estimate, float, float, list[Request]]
"""The estimate, its power, its largest error in the validation block, and what was read."""


class Plan:
    """A sparse FFT of length `n`, ready to run on many arrays: ``spectrum = plan(x)``.

    Making a plan chooses the algorithm and the samples that it will read. Threads may share a plan.

    Parameters
    ----------
    n
        The length of the arrays. `next_length` gives one that suits the algorithm.
    k
        An upper bound on the number of bins that hold signal. A real tone counts as two.
    algorithm
        One of those in docs/algorithms.md. ``"auto"`` takes the quickest that suits the other
        arguments, or a full FFT where that is quicker. A name such as ``"dt3-published"`` runs one
        of the paper's six with the paper's own parameters and rules.
    snr_db
        The worst SNR to plan for, as total signal power over noise power; `math.inf` for exactly
        sparse input. The noise level itself is estimated from the samples.
    norm
        The scaling of the values, as for `numpy.fft.fft`.
    seed
        Seeds the random choice of the samples that are read.
    **parameters
        Fix the algorithm's own parameters, under the paper's names: `B`, `a_m`, `P`, `stages`,
        `m`, `C` and others. docs/algorithms.md lists them.

    Raises
    ------
    ValueError
        If an argument is out of range, or the algorithm cannot work at this length.
    TypeError
        If the algorithm has no such parameter.
    """

    def __init__(
        self,
        n: int,
        k: int,
        *,
        algorithm: str = "auto",
        snr_db: float = 20.0,
        norm: Norm = "backward",
        seed: int = 0,
        **parameters: Any,
    ) -> None:
        self._signal = signal = _sparsity(integer("n", n, 1, LONGEST), k, snr_db)
        if signal.k > signal.n:
            raise BadValue(f"k={k} is more than the n={n} bins there are: give at most {n}")
        self._scale = _scale(signal.n, norm)
        planner = _planner(algorithm)
        for name in parameters.keys() - planner.parameters:
            known = ", ".join(planner.parameters) or "none, so name an algorithm"
            raise TypeError(f"{algorithm} has no parameter {name!r}: it takes {known}")
        seed = integer("seed", seed, 0, 2**64 - 1)
        try:
            self._algorithm = planner.for_sparsity(signal, seed, parameters)
        except UnusableLength:
            fixed = "".join(f", {name}={value}" for name, value in parameters.items())
            raise BadValue(
                f"{algorithm} cannot work at n={n} with k={k}, snr_db={snr_db:g}{fixed}: with its "
                f"default parameters the next usable length is {planner.next_length(signal)}, and "
                'algorithm="auto" takes any'
            ) from None
        length = max(_SHORTEST_VALIDATION, min(_VALIDATION_PER_BIN * signal.k, _LONGEST_VALIDATION))
        self._long_validation = ValidationBlock(signal.n, min(signal.n, length))
        self._first = FirstRequest(self._algorithm.request, min(signal.n, _SHORTEST_VALIDATION))
        self._may_be_starved = (bool(parameters) or algorithm in PUBLISHED) and not signal.is_exact
        self._ways: dict[np.dtype, _Way] = {}
        self._calls: dict[np.dtype, list[OneCall]] = {}
        """Empty for a type whose runs must go step by step."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_calls": {}}

    @property
    def n(self) -> int:
        """The length of the arrays that the plan transforms."""
        return self._signal.n

    @property
    def k(self) -> int:
        """The largest number of bins that a result may have."""
        return self._signal.k

    @property
    def algorithm(self) -> str:
        """The method that runs: the one that ``"auto"`` chose, or ``"dense"`` for a full FFT."""
        return self._algorithm.name

    def __call__(self, x: npt.ArrayLike, *, trace: bool = False) -> SparseSpectrum:
        """Transform `x`, a real or complex array of length n. It is neither copied nor changed.

        With `trace`, the result also records what each round of decoding found in each bucket.
        """
        x = _vector(x)
        if x.size != self._signal.n:
            raise BadValue(f"x has {x.size} samples, but the plan is for {self.n}: make another")
        dynamic_range, precision = self._ways.get(x.dtype) or self._plan_way(x.dtype)
        steps: Trace | None = [] if trace else None
        algorithm, k = self._algorithm, self._signal.k
        if isinstance(algorithm, Dense):
            requests = [algorithm.request]
            estimate = algorithm.transform(x, dynamic_range, steps)
            complete = self._unexplained_noise(estimate, _power_of(estimate)) is not None
        else:
            outcome = None
            if not trace and x.flags.carray:  # The call does not check, and would misread others.
                if (calls := self._calls.get(x.dtype)) is None:
                    calls = self._plan_calls(algorithm, x.dtype, precision)
                outcome = _run_in_one_call(calls, x, dynamic_range) if calls else None
            if outcome is None:
                outcome = self._run_in_steps(algorithm, x, precision, dynamic_range, steps)
            estimate, _, _, requests = outcome
            complete = self._is_complete(outcome, x, precision)
        bins, values = estimate.bins, estimate.values
        if bins.size > k:
            bins, values = _largest(bins, values, k)
        values *= self._scale
        status: Literal["ok", "incomplete"] = "ok" if complete else "incomplete"
        return SparseSpectrum(x.size, bins, values, status, algorithm.name, steps, requests)

    def _is_complete(self, run: _Run, x: np.ndarray, precision: type) -> bool:
        """Whether the run leaves only noise. Any further request is added to those of the run."""
        estimate, found, error, requests = run
        if (noise := self._unexplained_noise(estimate, found)) is None:
            return False
        if estimate.bins.size == self._signal.k:
            agrees = self._first.validation.allows(error, noise)
        else:  # The bins that are missing may be a comb, which only a longer block is sure to show.
            requests.append(self._long_validation.request)
            block = ArraySampler(x, precision)(requests[-1]).samples
            agrees = self._long_validation.agrees(block, estimate.bins, estimate.values, noise)
        if not (agrees and self._may_be_starved):
            return agrees
        # With fewer shifts than the planner would take, wrong bins can fit a noisy bucket.
        block = ArraySampler(x, precision)(self._first.validation.request).samples
        return not self._first.validation.denies(block, estimate.bins, estimate.values)

    def _unexplained_noise(self, estimate: Estimate, found: float) -> float | None:
        """The power that it leaves beside that `found`, or None if noise cannot account for it."""
        signal, count = self._signal, estimate.bins.size
        if not (estimate.resolved and estimate.white) or count > signal.k:
            return None
        # Unresolved tones look like noise, so more noise than planned for counts as a failure.
        if estimate.unexplained > NOISE_MARGIN * found / min(signal.snr, EXACT_SNR):
            return None
        if count < signal.k and _FLOOR_MARGIN * estimate.floor > found / signal.k:
            return None  # The frame is too short to tell whether some of k bins went unseen.
        return max(estimate.unexplained, found / EXACT_SNR)

    def _plan_way(self, dtype: np.dtype) -> _Way:
        single = dtype.itemsize <= _SINGLE_BYTES[dtype.kind]
        quick = single and self._signal.snr <= _SINGLE_PRECISION_SNR
        precision = np.complex64 if quick else np.complex128
        self._ways[dtype] = _Way(_SINGLE_RANGE if single else _DOUBLE_RANGE, precision)
        return self._ways[dtype]

    def _plan_calls(self, algorithm: Algorithm, dtype: np.dtype, precision: type) -> list[OneCall]:
        length = self._first.validation.request.positions.size
        decoders = algorithm.decoders if dtype == precision else ()
        calls = [plan_one_call(decoder, length, dtype) for decoder in decoders]
        self._calls[dtype] = [call for call in calls if call] if all(calls) else []
        return self._calls[dtype]

    def _run_in_steps(
        self,
        algorithm: Algorithm,
        x: np.ndarray,
        precision: type,
        dynamic_range: float,
        steps: Trace | None,
    ) -> _Run:
        source = ArraySampler(x, precision)
        sampler, block = self._first.capture(source)
        estimate = algorithm.decode(sampler, dynamic_range, steps)
        phases = self._first.validation.phases
        error = largest_error(block, phases, estimate.bins, estimate.values)
        return estimate, _power_of(estimate), error, source.requests


def _run_in_one_call(calls: list[OneCall], x: np.ndarray, dynamic_range: float) -> _Run | None:
    """Try each call until one resolves all buckets. Each reads all that those before it read.

    Returns None for samples that are all zero, or unfit, which the run in steps tells apart.
    """
    for request, run, tables in calls:
        total, found, error, *fields = run(x, dynamic_range, *tables)
        if not LEAST_ENERGY <= total < 1 / LEAST_ENERGY:
            return None
        if (estimate := Estimate._make(fields)).resolved:
            return estimate, found, error, [request]
    return estimate, found, error, [calls[-1].request]


def run_unchecked(plan: Plan, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[Request]]:
    """The algorithm's own bins, values (scaled by 1/N) and requests, for a benchmark to compare.

    No validation block is read, and a published form runs without our check of its answer. Every
    algorithm runs step by step, so that all pay the interpreter alike.
    """
    algorithm = plan._algorithm
    if isinstance(algorithm, Dense):
        raise BadValue("a full FFT has no check to leave out: name an algorithm")
    dynamic_range, precision = plan._ways.get(x.dtype) or plan._plan_way(x.dtype)
    source = ArraySampler(x, precision)
    run = algorithm.solve if isinstance(algorithm, Published) else algorithm.decode
    outcome = run(source, dynamic_range, None)
    bins, values = outcome.bins, outcome.values
    if bins.size > plan.k:
        bins, values = _largest(bins, values, plan.k)
    return bins, values, source.requests


def _largest(bins: np.ndarray, values: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    kept = np.sort(np.abs(values).argpartition(-k)[-k:])
    return bins[kept], values[kept]


def _power_of(estimate: Estimate) -> float:
    return float(np.vdot(estimate.values, estimate.values).real)


def sfft(
    x: npt.ArrayLike,
    k: int,
    *,
    algorithm: str = "auto",
    snr_db: float = 20.0,
    norm: Norm = "backward",
    seed: int = 0,
    trace: bool = False,
    **parameters: Any,
) -> SparseSpectrum:
    """Find the few strong bins in the DFT of `x`, while reading only a part of its samples.

    This makes a `Plan` and runs it. The latest plans are kept, so repeated calls are cheap.

    Parameters
    ----------
    x
        A one-dimensional array of real or complex samples.
    k
        An upper bound on the number of bins that stand above the noise.
    algorithm, snr_db, norm, seed, **parameters
        As for `Plan`.
    trace
        Whether the result also records what each round of decoding found.

    Examples
    --------
    >>> x = np.exp(2j * np.pi * 1234 * np.arange(2**20) / 2**20)
    >>> spectrum = sfft(x, 5)
    >>> spectrum.bins, spectrum.status
    (array([1234]), 'ok')
    """
    x = _vector(x)
    options = {"algorithm": algorithm, "snr_db": snr_db, "norm": norm, "seed": seed, **parameters}
    keepable = all(isinstance(option, str | int | float) for option in (k, *options.values()))
    make: Callable[..., Plan] = _recent_plan if keepable else Plan
    return make(x.size, k, **options)(x, trace=trace)


def next_length(at_least: int, k: int, *, algorithm: str = "auto", snr_db: float = 20.0) -> int:
    """Return a length of `at_least` or more at which the algorithm works well.

    A sparse FFT needs a length with suitable factors. Give the same `k`, `algorithm` and `snr_db`
    as you will give to `Plan`.
    """
    signal = _sparsity(integer("at_least", at_least, 1, LONGEST), k, snr_db)
    n = _planner(algorithm).next_length(Sparsity(max(signal.n, signal.k), signal.k, signal.snr))
    if n > LONGEST:
        raise BadValue(
            f"{algorithm} has no usable length up to {LONGEST}: "
            "lower at_least or k, or raise snr_db"
        )
    return n


_recent_plan = lru_cache(maxsize=8, typed=True)(Plan)

_SINGLE_BYTES = {"c": 8, "f": 4, "i": 2, "u": 2}
"""For each kind of number, the widest that single precision holds without loss."""


def _planner(name: str) -> Planner:
    """The planner of an algorithm or a baseline."""
    if name in BASELINES:
        from sfft_sdr.baselines import PLANNERS  # Its imports would slow every start.

        return PLANNERS[name]
    if name not in NAMES + PUBLISHED:
        known = ", ".join(NAMES + PUBLISHED + BASELINES)
        raise BadValue(f"there is no algorithm {name!r}: choose from {known}")
    return planner_for(name)


def _vector(x: npt.ArrayLike) -> np.ndarray:
    array = np.asarray(x)
    if array.dtype.kind not in _SINGLE_BYTES:
        raise TypeError(f"x must hold real or complex numbers, not {array.dtype}")
    if array.ndim != 1 or array.size == 0:
        raise BadValue(f"x must be one row of samples, not an array of shape {array.shape}")
    return array


def _sparsity(n: int, k: int, snr_db: float) -> Sparsity:
    if not isinstance(snr_db, Real):
        raise TypeError(f"snr_db must be a number, or math.inf for exact input, not {snr_db!r}")
    if not snr_db >= _LOWEST_SNR_DB:
        raise BadValue(f"snr_db must be from {_LOWEST_SNR_DB:g} to math.inf, not {snr_db}")
    snr = math.inf if snr_db > 300 else 10 ** (float(snr_db) / 10)
    return Sparsity(n, integer("k", k, 1, LONGEST), snr)


def _scale(n: int, norm: Norm | None) -> float:
    """The factor from the paper's DFT, which has the 1/N."""
    if norm not in ("backward", "ortho", "forward", None):
        raise BadValue(f'norm must be "backward", "ortho" or "forward", not {norm!r}')
    return {"ortho": math.sqrt(n), "forward": 1.0}.get(norm or "backward", float(n))
