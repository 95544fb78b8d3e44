"""A published algorithm's traced run on a few tones, as slides with the paper's names for them."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple, cast

import numpy as np

from sfft_sdr.algorithms import PLANNERS
from sfft_sdr.algorithms.base import Sparsity
from sfft_sdr.algorithms.oneshot.published import MOST_TONES, PublishedOneShot
from sfft_sdr.algorithms.peeling.stages import Stages, stage_choices
from sfft_sdr.algorithms.published import SUFFIX, Published
from sfft_sdr.core.buckets import bucketize, divisors
from sfft_sdr.core.gather import ArraySampler
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.core.trace import MULTI_TON, UNSEEN, ZERO_TON, Step, Trace, Workings
from sfft_sdr.gui.lab.buckets import rounds_of
from sfft_sdr.gui.lab.canvas import Bucket
from sfft_sdr.gui.lab.style import WAITING
from sfft_sdr.transform.runner import way_of

ONE_SHOT, PEELING, TREE = "One-shot (sFFT-DT 1.0)", "Peeling (FFAST)", "Binary tree (DSFFT)"
ERASURE = "Peeling along edges (FFAST)"
FRAMEWORKS = {ONE_SHOT: "dt1", PEELING: "ffast", ERASURE: "ffast", TREE: "dsfft"}
_DECODERS = {PEELING: "sweep", ERASURE: "erasure"}
LENGTHS = (16, 20, 24, 30, 32, 36, 48, 60, 64, 72, 120, 128, 210, 256, 360, 504, 512)
PRESETS = {
    "Figures 3 and 4: the bipartite graph": (20, (1, 3, 5, 10, 13), PEELING),
    "Figure 5: the erasure decoder": (20, (1, 3, 5, 10, 13), ERASURE),
    "Figure 6: the binary tree": (64, (1, 6, 13, 20, 59), TREE),
    "Section 3.3: the worst case, 0 and N/2": (64, (0, 32), TREE),
    "Section 3.3: eight consecutive bins": (64, tuple(range(20, 28)), TREE),
}
"""The paper's worked examples: N, the bins and the framework."""
_WIDEST = 32


def stage_options(n: int, framework: str) -> list[Stages]:
    """The numbers of buckets that fit a blackboard, the best first."""
    counts = [count for count in divisors(n) if count <= _WIDEST]
    if framework in _DECODERS:
        coprime = sorted((s for s in stage_choices(n) if sum(s) <= 2 * _WIDEST), key=sum)
        # Along the edges, only two stages take turns. A trace does not tell the order of more.
        coprime = [stages for stages in coprime if framework == PEELING or len(stages) == 2]
        return coprime or sorted(pairwise(counts), key=lambda pair: abs(math.prod(pair) - n))
    if framework == TREE:  # An odd factor that the top layer lacks can never be split.
        return [(count,) for count in sorted(counts, key=lambda b: -math.gcd(n, b * 512))]
    return [(count,) for count in sorted(counts, key=lambda b: abs(b * b - 0.6 * n))]


def listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:.3g}" for number in numbers) or "none"


class Slide(NamedTuple):
    title: str
    text: str
    stages: list[np.ndarray]
    """The kind of each bucket in each stage or layer."""
    view: Literal["fold", "graph", "count", "roots", "tree"] = "graph"
    found: frozenset[int] = frozenset()
    peeled: frozenset[int] = frozenset()
    """Those of `found` that have been subtracted from the buckets."""


def _in_turn(trace: Trace) -> Iterator[Step]:
    """A round for each step that looked at any bucket, in which the other stages rest."""
    sizes = dict.fromkeys(step.kinds.size for step in trace)
    for number, step in enumerate(step for step in trace if step.kinds.any()):
        for size in sizes:
            idle = Step(number, np.full(size, UNSEEN), step.bins[:0])
            yield step._replace(round=number) if size == step.kinds.size else idle


class Lesson:
    """Runs a framework on `tones`, the values of some of `n` bins, with no noise and no window."""

    def __init__(self, n: int, tones: dict[int, float], framework: str, stages: Stages) -> None:
        self.n, self.tones, self.trace = n, tones, Workings()
        self.bins = np.array(sorted(tones), int)
        x = np.exp(2j * np.pi / n * np.outer(range(n), list(tones))) @ list(tones.values())
        dynamic_range, precision = way_of(x.dtype, math.inf)
        self._sampler = ArraySampler(x, precision)
        decoder = _DECODERS.get(framework)
        given = {"stages": stages, "decoder": decoder} if decoder else {"B": stages[0]}
        signal = Sparsity(n, max(1, len(tones)), math.inf)
        method = PLANNERS[FRAMEWORKS[framework] + SUFFIX].for_sparsity(signal, 0, given)
        if isinstance(method, PublishedOneShot):
            # It measures the noise in empty buckets, which a blackboard may lack, and is told of 0.
            (buckets,), every = bucketize(self._sampler(method.request)), np.arange(stages[0])
            solution = method.solve_buckets(buckets, every, 0.0, dynamic_range, self.trace)
        else:
            solution = cast(Published, method).solve(self._sampler, dynamic_range, self.trace)
        self.values = dict(zip(solution.bins.tolist(), solution.values.tolist(), strict=True))
        """The algorithm's answer."""
        self.shifts = range(2 * MOST_TONES) if framework == ONE_SHOT else solution.shifts
        if framework == TREE:
            stages = (max(step.kinds.size for step in self.trace if step.kinds.size <= _WIDEST),)
        unseen = [np.full(size, UNSEEN) for size in stages]
        steps = {ONE_SHOT: self._one_shot(), TREE: self._tree()}.get(framework)
        fold = "Reading every (N/B)th sample folds the spectrum: bin f falls into bucket f mod B."
        if decoder and math.lcm(*stages) < n:
            fold += f" FFAST wants co-prime factors of N as its stages, and {n} has none."
        shift = "Each shift τ turns tone f back by a further f/N of a turn. Move the slider."
        self.slides = [
            Slide("Frequency bucketization", fold, unseen, "fold"),
            Slide("The shift operation", shift, unseen),
            *(steps or self._peeling(in_turn=framework == ERASURE)),
        ]

    def atoms(self, bins: Iterable[int]) -> np.ndarray:
        """w^(t f), with a row for each bin f and a column for each shift t."""
        return np.exp(-2j * np.pi / self.n * np.outer(list(bins), self.shifts))

    def measured(self, bucket: Bucket, peeled: frozenset[int]) -> np.ndarray:
        """The bucket at each shift, from the samples, less what the algorithm has `peeled`."""
        request = Request(self.n, (Stage(bucket.size, tuple(self.shifts)),))
        gone = bucket.among(np.array(list(peeled), int))
        row = bucketize(self._sampler(request))[0][bucket.rest]
        return row - [self.values[f] for f in gone] @ self.atoms(gone)

    def _verdict(self) -> str:
        found, placed = self.values.keys(), self.tones.keys()
        parts = {"Found": found & placed, "Missed": placed - found, "False": found - placed}
        return " ".join(f"{word}: {listed(sorted(bins))}." for word, bins in parts.items())

    def _one_shot(self) -> Iterator[Slide]:
        kinds, found = [ZERO_TON + np.minimum(self.trace.counts, 2)], frozenset(self.values)
        text = (
            f"A bucket holds as many as its moments have large singular values, up to {MOST_TONES}."
        )
        yield Slide("Step 1: obtain the number of significant frequencies", text, kinds, "count")
        text = "The moments give a polynomial, and each of its roots is z = ω^f for a tone f."
        yield Slide("Step 2: obtain the frequency positions", text, kinds, "roots")
        text, kinds = f"Subspace pursuit fits them. {self._verdict()}", [self.trace[0].kinds]
        yield Slide("Step 3: obtain the frequency values", text, kinds, found=found)

    def _peeling(self, *, in_turn: bool) -> Iterator[Slide]:
        """`in_turn`, a stage's single-tons are subtracted before the next stage is looked at."""
        peeled, left = frozenset[int](), []
        trace = list(_in_turn(self.trace)) if in_turn else self.trace
        for number, (stages, *_) in enumerate(rounds_of(trace)):
            new = {f for step in trace if step.round == number for f in step.bins.tolist()} - peeled
            found, title, bins = peeled | new, f"Peeling {number + 1}, step", listed(sorted(new))
            text = f"A single-ton turns evenly, and its turn gives its bin. Located: {bins}."
            yield Slide(f"{title} 1: identify the buckets", text, stages, "graph", found, peeled)
            peeled, left = found, [np.where(k >= MULTI_TON, WAITING, UNSEEN) for k in stages]
            if new:
                text = f"Subtracting {bins} from every stage takes their edges out of the graph."
                yield Slide(
                    f"{title} 2: remove the contributions", text, left, "graph", found, found
                )
        end = (
            "no single-ton is left" if np.concatenate(left).any() else "all buckets are identified"
        )
        yield Slide(f"Step 3: {end}", self._verdict(), left, "graph", peeled, peeled)

    def _tree(self) -> Iterator[Slide]:
        layers = [np.where(step.kinds > ZERO_TON, MULTI_TON, step.kinds) for step in self.trace]
        for d, kinds in enumerate(layers, 1):
            live = f"{np.sum(kinds == MULTI_TON)}, for K = {len(self.tones)}"
            text = f"Efficient nodes, which hold something: {live}. Only those are split."
            yield Slide(f"Step {d}: calculate the nodes of layer {d}", text, layers[:d], "tree")
        title, layers = "Frequency recovery of each single-ton", [step.kinds for step in self.trace]
        text = f"Each efficient node is taken to hold one tone. {self._verdict()}"
        yield Slide(title, text, layers, "tree", frozenset(self.values))
