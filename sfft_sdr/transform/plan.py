"""The sparse FFT of an array: plan once and run many times, or do both in one call."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import lru_cache
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import numpy.typing as npt

from sfft_sdr.algorithms import BASELINES, NAMES, PLANNERS, PUBLISHED
from sfft_sdr.algorithms.base import Algorithm, Planner, Sparsity, UnusableLength, strongest
from sfft_sdr.algorithms.dense import Dense
from sfft_sdr.algorithms.published import Published
from sfft_sdr.common.errors import BadValue, integer
from sfft_sdr.common.units import dbfs
from sfft_sdr.core.gather import ArraySampler
from sfft_sdr.core.request import Request, distinct_positions
from sfft_sdr.core.trace import Trace
from sfft_sdr.core.validation import ValidationBlock
from sfft_sdr.transform.runner import SINGLE_BYTES, VALIDATION_LENGTH, Run, Runner, way_of
from sfft_sdr.transform.scattered import length_to_show, scattered_block, strongest_left

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Norm = Literal["backward", "ortho", "forward"]

LONGEST = 1 << 31
"""Up to here, a shift times a bin fits in 64 bits."""
_LOWEST_SNR_DB = -60.0
_RANGE = 1000.0
"""With fewer than k bins, "ok" means that none within this ratio of the strongest is missing."""
_CERTAIN = 6.0
"""Times an algorithm's floor: noise does not hide a stronger bin from it."""
_ROUGH = 3.0
"""The errors in a run's values are some 1/30 of its floor, and the largest about 1/6."""
_SHORTEST_CHECK = 4096
"""So many scattered samples hit pulses that are on for 1/`_RANGE` of the time, if their period
divides n. Of other such trains they miss about one in 50."""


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
        ``"ok"`` if the bins leave only noise, and either there are k of them or no bin within
        30 dB of the strongest is missing. Otherwise ``"incomplete"``, as when there are more than
        k bins or more noise than was planned for.
    threshold
        A magnitude, on the scale of `values`. With ``"ok"``, no bin above it is missing, unless
        it belongs to pulses so rare that no sample met one.
    algorithm
        The method that ran. With ``"auto"`` it is the one chosen, and ``"dense"`` means a full FFT.
    trace
        A `Step` for each round of decoding in each stage, or None unless ``trace=True`` was given.
    """

    n: int
    bins: np.ndarray
    values: np.ndarray
    status: Literal["ok", "incomplete"]
    threshold: float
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

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bins as stems of ``20 log10 |value|``, with the threshold, and return the axes.

        Without `ax`, it makes a new Matplotlib figure. Bins from n / 2 up are drawn as negative.
        """
        from sfft_sdr.common import plots

        ax, half = plots.axes_or_new(ax), self.n // 2
        levels, threshold = dbfs(np.abs(self.values) ** 2), float(dbfs(self.threshold**2))
        foot = levels.min(initial=threshold) - 10
        promised = threshold if self.status == "ok" else None
        plots.draw_lines(ax, (self.bins + half) % self.n - half, levels, foot, promised)
        plots.label(ax, (-0.505 * self.n, 0.505 * self.n), "Bin", "dB")
        ax.set_title(f"{self.algorithm}: {self.status}", loc="left")
        return ax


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
        self._seed = seed = integer("seed", seed, 0, 2**64 - 1)
        try:
            self._algorithm = planner.for_sparsity(signal, seed, parameters)
        except UnusableLength:
            fixed = "".join(f", {name}={value}" for name, value in parameters.items())
            raise BadValue(
                f"{algorithm} cannot work at n={n} with k={k}, snr_db={snr_db:g}{fixed}: with its "
                f"default parameters the next usable length is {planner.next_length(signal)}, and "
                'algorithm="auto" takes any'
            ) from None
        self._runner = Runner(self._algorithm, signal, seed)
        self._name, self._is_fixed = algorithm, bool(parameters)
        self._may_be_starved = (self._is_fixed or algorithm in PUBLISHED) and not signal.is_exact
        self._longest_check = max(1, signal.n // (4 if algorithm == "auto" else 2))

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

    def __call__(self, x: npt.ArrayLike, *, trace: bool = False, workers: int | None = None) -> Any:
        """Transform `x`, a real or complex array of length n. It is neither copied nor changed.

        The result is a `SparseSpectrum`. A 2-D array has a signal in each row, and gives a list of
        them. Its rows are shared among `workers` threads, by default one for each core.

        With `trace`, a result also records what each round of decoding found in each bucket.
        """
        x, n = _numbers(x), self._signal.n
        if x.ndim not in (1, 2):
            raise BadValue(f"x must be one row of samples or several, not of shape {x.shape}")
        if x.shape[-1] != n:
            raise BadValue(
                f"x has {x.shape[-1]} samples in a row, but the plan is for {n}: make another"
            )
        if workers is not None:
            workers = integer("workers", workers, 1, LONGEST)
        if x.ndim == 1:
            return self._transform(x, trace)

        def each(rows: np.ndarray) -> list[SparseSpectrum]:
            spectra = []
            for row in rows:
                try:
                    spectra.append(self._transform(x[row], trace))
                except BadValue as error:
                    raise BadValue(f"row {row}: ", *error.args) from None
            return spectra

        rows, threads = np.arange(len(x)), min(len(x), workers or os.cpu_count() or 1)
        if threads <= 1:
            return each(rows)
        with ThreadPoolExecutor(threads) as pool:
            return [one for part in pool.map(each, np.array_split(rows, threads)) for one in part]

    def _transform(self, x: np.ndarray, trace: bool) -> SparseSpectrum:
        requests: list[Request] = []
        run = self._runner(x, trace, requests)
        deeper = self._deeper(run) if self._is_rough(run) else None
        if not deeper:
            complete, unseen = self._judge(run, x, requests)
            deeper = None if complete else self._deeper(run)
        if deeper:
            run = deeper(x, trace, requests)
            complete, unseen = self._judge(run, x, requests)
        bins, values = strongest(run.estimate.bins, run.estimate.values, self._signal.k)
        values *= self._scale
        status: Literal["ok", "incomplete"] = "ok" if complete else "incomplete"
        threshold, name = math.sqrt(unseen) * self._scale, run.algorithm.name
        return SparseSpectrum(x.size, bins, values, status, threshold, name, run.trace, requests)

    def _is_rough(self, run: Run) -> bool:
        """Whether a check for missing bins would fail on the errors in the values alone."""
        values = run.estimate.values
        return values.size < self._signal.k and run.estimate.floor > _ROUGH * _faintest(values)

    def _judge(self, run: Run, x: np.ndarray, requests: list[Request]) -> tuple[bool, float]:
        """Whether the run is complete, and the most power that a missing bin can have.

        What it reads to know that is added to `requests`.
        """
        (bins, values, floor, *_), noise = run.estimate, run.noise
        has_all = bins.size == self._signal.k
        if type(run.algorithm) is Dense:
            return noise is not None and (has_all or floor <= _faintest(values)), floor
        unseen, doubtful = _CERTAIN * floor, run.doubtful
        if noise is None or (has_all and not doubtful and not self._may_be_starved):
            return noise is not None, unseen

        length, faintest = VALIDATION_LENGTH, _faintest(values)
        if doubtful or not has_all:
            needed = 0.0 if has_all else length_to_show(faintest, noise)
            if needed > self._longest_check:
                return False, unseen
            shortest = length if has_all else _SHORTEST_CHECK
            needed = max(needed, length_to_show(run.weakest, noise), shortest)
            length = min(self._longest_check, 1 << math.ceil(math.log2(needed)))
        check, block = self._scattered(x, length, requests)
        # With fewer shifts than the planner would take, wrong bins can fit any noisy bucket.
        if (doubtful or self._may_be_starved) and check.denies(block, bins, values):
            return False, unseen
        if has_all:
            return True, unseen
        error, unseen = strongest_left(check, block, bins, values)
        if faintest < unseen < 2 * faintest and length < self._longest_check:
            # Errors in the values count too. Four times the samples halve what the noise adds.
            check, block = self._scattered(x, min(self._longest_check, 4 * length), requests)
            error, unseen = strongest_left(check, block, bins, values)
        return check.allows(error, noise) and unseen <= faintest, unseen

    def _scattered(
        self, x: np.ndarray, length: int, requests: list[Request]
    ) -> tuple[ValidationBlock, np.ndarray]:
        check = scattered_block(x.size, min(x.size, length), self._seed)
        requests.append(check.request)
        return check, ArraySampler(x, np.complex128)(check.request).samples

    def _deeper(self, run: Run) -> Runner | None:
        """What reads enough to find the weakest bins that count, if anything may and can."""
        if (noise := run.noise) is None or self._is_fixed or type(run.algorithm) is Dense:
            return None
        signal, values = self._signal, run.estimate.values
        power = run.weakest if values.size == signal.k else _faintest(values)
        if power * signal.n <= noise * math.log(signal.n):
            return None  # Even in a full FFT, the peaks of the noise would be stronger.
        if self._name == "auto" and length_to_show(power, noise) > self._longest_check:
            return Runner(Dense(signal), signal, self._seed)
        # At this SNR, k equal bins would be as weak. It is rounded so that its plan serves again.
        snr = min(signal.snr, 2.0 ** math.floor(math.log2(signal.k * power / noise)))
        return _runner_for(self._name, signal, snr, self._seed)


def _faintest(values: np.ndarray) -> float:
    """The power of the weakest bin that may not be missing beside these."""
    return float(np.abs(values).max(initial=0)) ** 2 / _RANGE


@lru_cache(maxsize=8)
def _runner_for(name: str, signal: Sparsity, snr: float, seed: int) -> Runner | None:
    """It reads as for that `snr`, and at other shifts than the plan with this `seed`."""
    try:
        algorithm = _planner(name).for_sparsity(replace(signal, snr=snr), seed + 1, {})
    except UnusableLength:
        return None
    return Runner(algorithm, signal, seed)


def run_unchecked(plan: Plan, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[Request]]:
    """The algorithm's own bins, values (scaled by 1/N) and requests, for a benchmark to compare.

    No validation block is read, and a published form runs without our check of its answer. Every
    algorithm runs step by step, so that all pay the interpreter alike.
    """
    algorithm: Algorithm = plan._algorithm
    dynamic_range, precision = way_of(x.dtype, plan._signal.snr)
    source = ArraySampler(x, precision)
    if isinstance(algorithm, Published):
        bins, values, *_ = algorithm.solve(source, dynamic_range, None)
    else:
        estimate = algorithm.decode(source, dynamic_range, None)
        while not estimate.resolved and algorithm.fallback:
            algorithm = algorithm.fallback
            estimate = algorithm.decode(source, dynamic_range, None)
        bins, values = estimate.bins, estimate.values
    return *strongest(bins, values, plan.k), source.requests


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
    x = _numbers(x)
    if x.ndim != 1 or x.size == 0:
        raise BadValue(
            f"x must be one row of samples, not an array of shape {x.shape}: a Plan takes several"
        )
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


def _planner(name: str) -> Planner:
    """The planner of an algorithm or a baseline."""
    if name in BASELINES:
        from sfft_sdr import baselines  # Its imports would slow every start.

        return baselines.PLANNERS[name]
    if name not in NAMES + PUBLISHED:
        known = ", ".join(NAMES + PUBLISHED + BASELINES)
        raise BadValue(f"there is no algorithm {name!r}: choose from {known}")
    return PLANNERS[name]


def _numbers(x: npt.ArrayLike) -> np.ndarray:
    array = np.asarray(x)
    if array.dtype.kind not in SINGLE_BYTES:
        raise TypeError(f"x must hold real or complex numbers, not {array.dtype}")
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
