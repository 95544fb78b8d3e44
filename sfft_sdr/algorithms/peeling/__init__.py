"""The peeling framework (the paper's section 3.2): `ffast` and `rffast`."""

import numpy as np

from sfft_sdr.algorithms.base import (
    LIVE,
    Algorithm,
    Estimate,
    Outlook,
    Parameters,
    Planner,
    Sparsity,
)
from sfft_sdr.algorithms.peeling import sizing
from sfft_sdr.algorithms.peeling.decoders import erasure_decoder, sweep_decoder
from sfft_sdr.algorithms.peeling.graph import (
    BINS,
    ROUNDS,
    SINGLE_TON,
    Graph,
    Peeled,
    Tests,
    cross_check,
    nothing_peeled,
)
from sfft_sdr.algorithms.peeling.singleton import FFAST_SHIFTS
from sfft_sdr.core.atoms import plan_atoms
from sfft_sdr.core.buckets import bucket_energies, bucketize
from sfft_sdr.core.colour import is_coloured, near_pairs
from sfft_sdr.core.noise import estimate_noise, has_settled, noise_among_signal, noise_ceiling
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import Step, Trace

_DECODERS = {"erasure": erasure_decoder, "sweep": sweep_decoder}
_MOST_PASSES = 6
_TRACED_ROUNDS = 64
_SAMPLE_COST, _BIN_COST = 2, 15
"""The time for a sample, and for a bin at one shift, over that of a sample at a binary length."""


class Peeling(Algorithm):
    """A bin that is alone in its bucket is subtracted from all stages, which frees others."""

    def __init__(self, shape: sizing.Shape, decoder: str, seed: int, outlook: Outlook) -> None:
        n, stages, ladder = shape
        if not isinstance(decoder, str) or decoder not in _DECODERS:
            raise ValueError(f"decoder must be one of {', '.join(_DECODERS)}, not {decoder!r}")
        periods = [n // buckets for buckets in stages]
        shifts = ladder.shifts(periods, seed) if ladder else FFAST_SHIFTS
        self.name = "rffast" if ladder else "ffast"
        self.request = Request(n, tuple(Stage(buckets, shifts) for buckets in stages))
        self._stages = stages
        self._decoder = _DECODERS[decoder]
        self._outlook = outlook
        self._atoms = plan_atoms(n, shifts)
        self._pairs = near_pairs(shifts)
        self._starts = np.cumsum([0, *stages])
        # Times a node's energy, this gives it in the terms of one sample.
        self._gains = np.repeat(stages, stages).astype(float)
        self._threshold = outlook.threshold(n)
        self._ceiling = noise_ceiling(len(shifts), self._threshold)
        self._spacings = ladder.spacings(max(periods)) if ladder else np.empty(0, np.int64)
        self._weights = ladder.weights() if ladder else np.empty(0)

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        measured = np.concatenate(bucketize(sampler(self.request)), dtype=np.complex128)
        energies, total = bucket_energies(measured)
        graph = Graph(self._atoms, self._starts, measured, energies)
        nodes, shifts = measured.shape
        peeled = nothing_peeled(2 * nodes, self._stages[0])
        seen = np.zeros((0 if trace is None else _TRACED_ROUNDS, nodes), np.int8)

        power = total / (shifts * len(self._stages))
        floor_per_noise = self._threshold / (shifts * min(self._stages))
        least_noise = power / (dynamic_range * floor_per_noise)
        noise = self._peel_all(graph, peeled, seen, power, least_noise)
        cross_check(graph, peeled, noise * floor_per_noise)
        quiet = self._is_quiet(graph, noise)
        if quiet and noise > least_noise:
            first = measured[: self._stages[0]]
            quiet = not is_coloured(first, np.zeros(len(first), np.int64), self._pairs)

        kept = np.flatnonzero(peeled.values[: peeled.tally[BINS]])
        if trace is not None:
            trace += self._steps(
                seen[: peeled.tally[ROUNDS]], peeled.bins[kept], peeled.rounds[kept]
            )
        return Estimate.of(
            peeled.bins[kept],
            peeled.values[kept],
            floor=noise * floor_per_noise,
            unexplained=float(energies.sum()) / (shifts * len(self._stages)),
            resolved=quiet,
        )

    def _peel_all(
        self, graph: Graph, peeled: Peeled, seen: np.ndarray, power: float, least_noise: float
    ) -> float:
        """Peel, measure the noise in what is left, and repeat until the two agree. Returns it."""
        shifts = graph.measured.shape[1]
        noise = noise_among_signal(graph.energies * self._gains, shifts)
        if self._outlook.snr is not None:
            noise = min(noise, self._outlook.most_noise(power))
        noise, dominant = max(noise, least_noise), False
        for _ in range(_MOST_PASSES):
            tests = Tests(
                self._spacings, self._weights, noise, least_noise, self._threshold, dominant
            )
            self._decoder(graph, tests, peeled, seen)
            measured = max(least_noise, estimate_noise(graph.energies * self._gains, shifts))
            if not has_settled(noise, measured):
                noise = measured
            elif dominant or self._is_quiet(graph, noise):
                break
            else:
                # Peeling has stalled. On real signals that is because no bucket is ever quite pure.
                dominant = True
        return noise

    def _is_quiet(self, graph: Graph, noise: float) -> bool:
        return bool((graph.energies * self._gains).max() <= noise * self._ceiling)

    def _steps(self, seen: np.ndarray, bins: np.ndarray, rounds: np.ndarray) -> Trace:
        steps = []
        for round_, row in enumerate(seen):
            found = np.sort(bins[rounds == round_])
            for kinds in np.split(row, self._starts[1:-1]) if row.any() else ():
                steps.append(Step(round_, kinds, found[kinds[found % kinds.size] == SINGLE_TON]))
        return steps


class PeelingPlanner(Planner):
    def __init__(self, robust: bool) -> None:
        self._robust = robust
        self.parameters = ("stages", "decoder", *(("m", "C") if robust else ()))

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> Peeling:
        shape = sizing.shape_for_sparsity(signal, self._robust, given)
        return Peeling(shape, given.get("decoder", "erasure"), seed, signal.outlook)

    def cost(self, signal: Sparsity) -> float:
        shape = sizing.shape_for_sparsity(signal, self._robust)
        return _SAMPLE_COST * shape.samples + _BIN_COST * shape.shifts * signal.k

    def next_length(self, signal: Sparsity) -> int:
        return sizing.next_length(signal, self._robust)

    def for_budget(self, n: int, budget: float, seed: int) -> Peeling:
        return Peeling(sizing.shape_for_budget(n, budget, self._robust), "erasure", seed, LIVE)
