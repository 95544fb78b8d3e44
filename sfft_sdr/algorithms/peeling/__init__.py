"""The peeling framework (the paper's section 3.2): `ffast`, `rffast`, and their parameters."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sfft_sdr.algorithms.base import (
    Algorithm,
    Criteria,
    Estimate,
    Parameters,
    Planner,
    Sparsity,
    UnusableLength,
)
from sfft_sdr.algorithms.load import FEWEST_BUCKETS, dividing, samples_for_noise
from sfft_sdr.algorithms.peeling.decoders import run_passes
from sfft_sdr.algorithms.peeling.graph import FFAST_SHIFTS, Clusters, Rules, Tables, kay_error
from sfft_sdr.algorithms.peeling.stages import (
    Stages,
    balanced_length,
    stage_choices,
    stall_risk,
    will_peel,
)
from sfft_sdr.common.errors import BadValue, integer
from sfft_sdr.core.atoms import plan_atoms
from sfft_sdr.core.buckets import bucketize, check_energy
from sfft_sdr.core.one_call import Decoder, compile_one_call
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import SINGLE_TON, Step, Trace
from sfft_sdr.core.whiteness import near_pairs

WIDTH = 3
_LEAST_MEASUREMENT_SNR = 10.0
"""Below this, single phase differences begin to wrap and Kay's estimator breaks down."""
_SAFE_ERRORS = 4.5
"""A step's error, times the ratio to the next, must stay this many deviations under half a turn."""
_LARGEST_RATIO = 16.0
_MOST_CANDIDATES = 1 << 22
_MOST_STAGES = 8
_OUR_RULES = Rules()
_CLASSROOM_LENGTH = 1024
"""Up to here no stages are dependable for more than a few bins, so the best will have to do."""
_NEAR = 1.1
"""A length this much longer, or this much dearer in samples, is as good as another."""

_IN_ONE_CALL = compile_one_call(run_passes)
_NOTHING_SEEN = np.empty((0, 0), np.int8)
_TRACED_ROUNDS = 64
_SAMPLE_COST, _BIN_COST = 1.5, 8
"""The time for a sample, and for a bin at one shift, over that of a sample at a binary length."""


class PeelingShape(NamedTuple):
    n: int
    stages: Stages
    clusters: Clusters | None
    """None for FFAST's three shifts."""

    @property
    def shifts(self) -> int:
        return self.clusters.steps * self.clusters.width if self.clusters else len(FFAST_SHIFTS)

    @property
    def samples(self) -> int:
        return self.shifts * sum(self.stages)


def shape_for_sparsity(signal: Sparsity, robust: bool, given: Parameters) -> PeelingShape:
    """The fewest samples among the stages that peel and, if `robust`, that beat the noise."""
    n, k = signal.n, signal.k
    if "stages" in given:
        choices = [given_stages(given["stages"], n)]
    else:
        fewest = max(FEWEST_BUCKETS, n / _MOST_CANDIDATES)
        if robust and not signal.is_exact:  # Some buckets must be empty, to show the noise.
            fewest = max(fewest, k, _LEAST_MEASUREMENT_SNR * k / signal.snr)
        possible = stage_choices(n)
        choices = [each for each in possible if min(each) >= fewest and will_peel(n, k, each)]
        if not choices and possible and n <= _CLASSROOM_LENGTH:
            choices = [min(possible, key=lambda each: (stall_risk(n, k, each), -min(each)))]
    if not choices:
        raise UnusableLength
    shapes = [
        PeelingShape(n, each, clusters_for(signal, each, given) if robust else None)
        for each in choices
    ]
    return min(shapes, key=lambda shape: (shape.samples, shape.stages))


def given_stages(stages: object, n: int) -> Stages:
    return tuple(dividing("each of stages", count, n) for count in listed_stages(stages))


def listed_stages(stages: object) -> Sequence[object]:
    if not isinstance(stages, Sequence) or not 2 <= len(stages) <= _MOST_STAGES:
        raise BadValue(f"stages must be 2 to {_MOST_STAGES} bucket counts, not {stages!r}")
    return stages


def given_clusters(steps: int, width: int, given: Parameters) -> Clusters:
    """These C and m, but for what the user fixed."""
    return Clusters(
        integer("C", given.get("C", steps), 1, 32), integer("m", given.get("m", width), 2, 64)
    )


def clusters_for(signal: Sparsity, stages: Stages, given: Parameters) -> Clusters:
    """As few steps as the noise in the smallest stage allows."""
    buckets = min(stages)
    width = integer("m", given.get("m", WIDTH), 2, 64)
    error = kay_error(width, min(buckets * signal.snr / signal.k, 1e6))
    ratio = max(2, min(_LARGEST_RATIO, math.pi / (_SAFE_ERRORS * error)))
    steps = max(2, math.ceil(math.log(signal.n / buckets, ratio)))
    steps = integer("C", given.get("C", steps), 1, 32)
    if "m" not in given:
        width = max(width, min(64, math.ceil(samples_for_noise(signal) / (buckets * steps))))
    return Clusters(steps, width)


class Peeling(Algorithm):
    """A bin that is alone in its bucket is subtracted from all stages, which frees others."""

    def __init__(
        self,
        shape: PeelingShape,
        given: Parameters,
        seed: int,
        criteria: Criteria,
        shifts: tuple[int, ...] = (),
        rules: Rules = _OUR_RULES,
    ) -> None:
        n, stages, clusters = shape
        if (decoder := given.get("decoder", "erasure")) not in ("erasure", "sweep"):
            raise BadValue(f"decoder must be one of erasure, sweep, not {decoder!r}")
        periods = [n // buckets for buckets in stages]
        shifts = (shifts or clusters.shifts(periods, seed)) if clusters else FFAST_SHIFTS
        self.design = {"m": clusters.width} if clusters else {}
        if decoder != "erasure":
            self.design = {**self.design, "decoder": decoder}
        self.name = "rffast" if clusters else "ffast"
        self.request = Request(n, tuple(Stage(buckets, shifts) for buckets in stages))
        threshold = criteria.threshold(n)
        self._tables = Tables(
            atoms=plan_atoms(n, shifts),
            starts=np.cumsum([0, *stages]),
            spacings=clusters.spacings(max(periods)) if clusters else np.empty(0, np.int64),
            weights=clusters.weights() if clusters else np.empty(0),
            pairs=near_pairs(shifts),
            threshold=threshold,
            floor_per_noise=threshold / (len(shifts) * min(stages)),
            noise_share=criteria.most_noise(1.0) or 1.0,
            rules=rules._replace(sweeps=decoder == "sweep"),
        )
        self.decoder = Decoder(self.request, _IN_ONE_CALL, (self._tables, _NOTHING_SEEN))

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        capture = sampler(self.request)
        shifts = bucketize(capture)[0].shape[1]
        measured, seen = capture.samples.reshape(-1, shifts), _NOTHING_SEEN
        if trace is not None:
            seen = np.zeros((_TRACED_ROUNDS, len(measured)), np.int8)
        outcome: list[Any]
        total, rounds, *outcome = run_passes(measured, dynamic_range, self._tables, seen)
        check_energy(total, measured)
        if trace is not None:
            trace += self._steps(seen, outcome[0], rounds)
        return Estimate(*outcome)

    def _steps(self, seen: np.ndarray, bins: np.ndarray, rounds: np.ndarray) -> Trace:
        steps = []
        for round_, row in enumerate(seen):
            found = np.sort(bins[rounds == round_])
            for kinds in np.split(row, self._tables.starts[1:-1]) if row.any() else ():
                steps.append(Step(round_, kinds, found[kinds[found % kinds.size] == SINGLE_TON]))
        return steps


class PeelingPlanner(Planner):
    def __init__(self, robust: bool) -> None:
        self._robust = robust
        self.parameters = ("stages", "decoder", *(("m", "C") if robust else ()))

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> Peeling:
        return Peeling(
            shape_for_sparsity(signal, self._robust, given), given, seed, signal.criteria
        )

    def cost(self, signal: Sparsity) -> float:
        shape = shape_for_sparsity(signal, self._robust, {})
        return _SAMPLE_COST * shape.samples + _BIN_COST * shape.shifts * signal.k

    def next_length(self, signal: Sparsity) -> int:
        """Of the nearby lengths with two to four factors, the one that takes fewest samples."""
        at_least = signal.n
        while at_least <= 1 << 32:
            lengths = signal.n, *(balanced_length(at_least, factors) for factors in (2, 3, 4))
            samples = {}
            for longer in (replace(signal, n=n) for n in lengths if n and n <= _NEAR * at_least):
                with contextlib.suppress(UnusableLength):
                    samples[longer.n] = shape_for_sparsity(longer, self._robust, {}).samples
            if samples:
                return min(n for n in samples if samples[n] <= _NEAR * min(samples.values()))
            at_least = math.ceil(_NEAR * at_least)
        return at_least
