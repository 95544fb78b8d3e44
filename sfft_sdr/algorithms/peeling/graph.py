"""The bipartite graph of bins and buckets: identifying a bucket, and peeling a bin.

The estimators of a single-ton's bin (the paper's section 3.2, subproblem 2) return f / N.
"""

import math
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.atoms import Atoms, nearest_bin, power, refined, root, turns
from sfft_sdr.core.jit import allocating_step, inlined_step, step
from sfft_sdr.core.noise import is_quiet, needed_gain, noise_ceiling
from sfft_sdr.core.trace import MULTI_TON, SINGLE_TON, ZERO_TON

FFAST_SHIFTS = (0, 1, 2)

BY_REFINING, BY_BITS, BY_FIXED_BITS = range(3)
"""How R-FFAST joins the estimates of its clusters: see `kay_estimate` and `binary_search`."""

_DRAWS = 50

_SURE_PLACE = 3 / (2 * np.pi)
"""Times L and the phase noise: under 1, the next candidate is six standard errors away."""


class Clusters(NamedTuple):
    """R-FFAST's shifts: C clusters (steps) of m evenly spaced shifts, each wider than the last."""

    steps: int
    """C."""
    width: int
    """m."""

    def spacings(self, candidates: int) -> np.ndarray:
        """From 1 up by a constant ratio, so that the last step tells the candidates apart."""
        return np.round(candidates ** (np.arange(self.steps) / self.steps)).astype(np.int64)

    def shifts(self, periods: list[int], seed: int) -> tuple[int, ...]:
        """Each step from a random start; where possible, no stage reads a sample set twice."""
        rng = np.random.default_rng(seed)
        shifts: list[int] = []
        for spacing in self.spacings(max(periods)).tolist():
            draws = [
                [*shifts, *range(start, start + self.width * spacing, spacing)]
                for start in rng.integers(max(periods), size=_DRAWS).tolist()
            ]
            shifts = max(draws, key=lambda ts: sum(len({t % p for t in ts}) for p in periods))
        return tuple(shifts)

    def weights(self) -> np.ndarray:
        """Kay's weights for the m - 1 phase differences (Eq. 22). They sum to 1."""
        m, t = self.width, np.arange(self.width - 1)
        return 3 * m / (2 * (m * m - 1)) * (1 - ((2 * t - m + 2) / m) ** 2)


def kay_error(width: int, snr: float) -> float:
    """The standard error, in radians, of Kay's estimate from `width` measurements."""
    return math.sqrt(6 / (snr * width * (width * width - 1)))


@step
def phase_ratio(measured: np.ndarray) -> float:
    """From the shifts 0, 1 and 2: each measurement is the one before times w^f."""
    ratio = measured[1] * measured[0].conjugate() + measured[2] * measured[1].conjugate()
    return -turns(ratio)


@inlined_step
def _advance(measured: np.ndarray, level: int, weights: np.ndarray) -> float:
    """Kay's estimator (Eq. 21): the turns from each measurement of a cluster to the next."""
    first = level * (weights.size + 1)
    # Differences are taken from their mean direction, so that none wraps near half a turn.
    mean = 0j
    for t in range(first, first + weights.size):
        mean += measured[t + 1] * measured[t].conjugate()
    advance = turns(mean)
    for t in range(first, first + weights.size):
        advance += weights[t - first] * turns(measured[t + 1] * (measured[t] * mean).conjugate())
    return advance


@step
def kay_estimate(measured: np.ndarray, spacings: np.ndarray, weights: np.ndarray) -> float:
    """Kay's estimator on each cluster, each refining the one before."""
    estimate = 0.0
    for level in range(spacings.size):
        estimate = refined(estimate, _advance(measured, level, weights), spacings[level])
    return estimate


@step
def binary_search(measured: np.ndarray, steps: int, weights: np.ndarray, fixed: bool) -> float:
    """The paper's search: the cluster with the spacing 2^j decides bit j of f / N.

    The paper asks whether the phase lies in the first or the second half of the circle. With those
    `fixed` borders, the least noise flips the bit of a phase that lies near one. Otherwise the
    finest bit is decided first, and the bits so far turn the borders away from the phase.
    """
    place = 0.5
    for level in range(steps - 1, -1, -1):
        phase = -_advance(measured, level, weights) - (0.0 if fixed else place / 2 - 0.25)
        place = (place + (phase - np.floor(phase) >= 0.5)) / 2
    return place


class Rules(NamedTuple):
    """How a graph is peeled. The defaults are ours."""

    sweeps: bool = False
    """Whether the decoder is the paper's method 1, and not its method 2."""
    most_peels: int = 1 << 62
    """The paper stops at K."""
    search: int = BY_REFINING
    wary: bool = True
    """Whether a single-ton must stand out from its residual, and each pass measures the noise anew.

    The paper has only the thresholds T0 and T1.
    """
    refit: bool = True
    """Whether `cross_check` runs."""


class Tables(NamedTuple):
    """All that planning has fixed."""

    atoms: Atoms
    starts: np.ndarray
    """The first node of each stage, and then the number of nodes."""
    spacings: np.ndarray
    """The spacings of R-FFAST's clusters, or none for FFAST's phase ratio."""
    weights: np.ndarray
    pairs: np.ndarray
    threshold: float
    floor_per_noise: float
    noise_share: float
    """The largest share of the power that the first pass takes for noise."""
    rules: Rules


class Graph(NamedTuple):
    """The check nodes: the buckets of all stages in one row, less what has been peeled."""

    tables: Tables
    measured: np.ndarray
    energies: np.ndarray
    atom: np.ndarray
    """Work space."""


class Noise(NamedTuple):
    """What one pass takes for noise."""

    power: float
    """In one sample. A bucket has 1/B of it."""
    rounding: float
    """The part of that which is only an allowance for rounding errors."""
    impure: bool
    """Whether it also takes what is left beside a bin that clearly dominates its bucket."""


class Peeled(NamedTuple):
    """The variable nodes that have been found. A bin found again has its value corrected."""

    tally: np.ndarray
    """The number of bins, of peels, and of rounds."""
    bins: np.ndarray
    values: np.ndarray
    rounds: np.ndarray
    latest: np.ndarray
    """For each bucket of the first stage, 1 + the index of its latest bin; 0 if it has none."""
    earlier: np.ndarray
    """For each bin, the same for the one before it in that bucket."""


BINS, PEELS, ROUNDS = range(3)


@allocating_step
def nothing_peeled(capacity: int, first_buckets: int) -> Peeled:
    return Peeled(
        np.zeros(3, np.int64),
        np.empty(capacity, np.int64),
        np.empty(capacity, np.complex128),
        np.empty(capacity, np.int64),
        np.zeros(first_buckets, np.int64),
        np.empty(capacity, np.int64),
    )


@step
def node_of(graph: Graph, stage: int, f: int) -> int:
    start, stop = graph.tables.starts[np.uintp(stage)], graph.tables.starts[np.uintp(stage + 1)]
    # Bins fit 32 bits, in which a division is much quicker.
    return start + int(np.uint32(f) % np.uint32(stop - start))


@inlined_step
def _load_atom(graph: Graph, f: int) -> None:
    atoms = graph.tables.atoms
    for r in range(graph.atom.size):
        graph.atom[r] = root(atoms, atoms.shifts[r] * f)


@step
def _value_in(graph: Graph, node: int) -> complex:
    """How much of the loaded atom a bucket holds, by least squares."""
    total = 0j
    for r in range(graph.atom.size):
        total += graph.measured[node, r] * graph.atom[r].conjugate()
    return total * (1 / graph.atom.size)


@inlined_step
def identify(graph: Graph, node: int, assumed: Noise) -> tuple[int, int, complex]:
    """The kind of a bucket (subproblem 1), and a single-ton's bin and value."""
    tables, stage = graph.tables, 0
    while node >= tables.starts[stage + 1]:
        stage += 1
    buckets, shifts = tables.starts[stage + 1] - tables.starts[stage], graph.atom.size
    if is_quiet(graph.energies[node] * buckets, shifts, assumed.power, tables.threshold):
        return ZERO_TON, 0, 0j

    measured, noise, threshold = graph.measured[node], assumed.power / buckets, tables.threshold
    if tables.spacings.size == 0:
        place = phase_ratio(measured)
    elif tables.rules.search == BY_REFINING:
        place = kay_estimate(measured, tables.spacings, tables.weights)
    else:
        fixed = tables.rules.search == BY_FIXED_BITS
        place = binary_search(measured, tables.spacings.size, tables.weights, fixed)
    f = nearest_bin(place, node - tables.starts[stage], buckets, tables.atoms.n)
    _load_atom(graph, f)
    value, residual = _value_in(graph, node), 0.0
    for r in range(shifts):
        residual += power(measured[r] - value * graph.atom[r])

    ceiling = noise * noise_ceiling(shifts, threshold)
    if not tables.rules.wary:
        occupied = SINGLE_TON if residual <= ceiling else MULTI_TON
        return ZERO_TON if graph.energies[node] <= ceiling else occupied, f, value
    significant = shifts * power(value) >= needed_gain(residual, shifts - 1, noise, threshold)
    if tables.spacings.size == 0:
        # A wrong neighbour fits three adjacent shifts as well, so the noise itself must be low.
        blur = max(noise - assumed.rounding / buckets, residual / 2)
        significant &= power(value) >= blur * (_SURE_PLACE * tables.atoms.n / buckets) ** 2
    if significant and (residual <= ceiling or assumed.impure):
        return SINGLE_TON, f, value
    return ZERO_TON if graph.energies[node] <= ceiling else MULTI_TON, 0, 0j


@inlined_step
def _subtract(graph: Graph, f: int, value: complex) -> None:
    """Remove a tone, whose atom is loaded, from its bucket in every stage."""
    for stage in range(graph.tables.starts.size - 1):
        node, energy = node_of(graph, stage, f), 0.0
        for r in range(graph.atom.size):
            graph.measured[node, r] -= value * graph.atom[r]
            energy += power(graph.measured[node, r])
        graph.energies[node] = energy


@step
def index_of(peeled: Peeled, f: int) -> int:
    """Where bin f stands among those found, or -1."""
    index = peeled.latest[f % peeled.latest.size] - 1
    while index >= 0 and peeled.bins[index] != f:
        index = peeled.earlier[index] - 1
    return index


@inlined_step
def peel(graph: Graph, peeled: Peeled, f: int, value: complex) -> bool:
    """Record and subtract a tone. Returns False, and does neither, once `peeled` is full."""
    if peeled.tally[PEELS] == peeled.bins.size:
        return False
    peeled.tally[PEELS] += 1
    index = index_of(peeled, f)
    if index < 0:
        index, bucket = peeled.tally[BINS], f % peeled.latest.size
        peeled.bins[index], peeled.values[index] = f, 0
        peeled.rounds[index] = peeled.tally[ROUNDS]
        peeled.earlier[index], peeled.latest[bucket] = peeled.latest[bucket], index + 1
        peeled.tally[BINS] += 1
    peeled.values[index] += value
    _load_atom(graph, f)
    _subtract(graph, f, value)
    return True


@step
def cross_check(graph: Graph, peeled: Peeled, floor: float) -> None:
    """Refit each value to all stages, and withdraw a bin that one of them denies.

    A bin that is not really there leaves its own negative in the other stages.
    """
    starts, kept = graph.tables.starts, 0
    for index in range(peeled.tally[BINS]):
        f, value = peeled.bins[index], peeled.values[index]
        _load_atom(graph, f)
        correction, denied = 0j, False
        for stage in range(starts.size - 1):
            left = _value_in(graph, node_of(graph, stage, f))
            correction += (starts[stage + 1] - starts[stage]) / starts[-1] * left
            denied |= power(value + left) < power(left)
        if denied or power(value + correction) < floor:
            _subtract(graph, f, -value)
        else:
            _subtract(graph, f, correction)
            peeled.bins[kept], peeled.values[kept] = f, value + correction
            peeled.rounds[kept] = peeled.rounds[index]
            kept += 1
    peeled.tally[BINS] = kept
