"""The two units of work: one signal put to every algorithm, and the timing of one point."""

import random
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from sfft_sdr.bench.paper.contenders import Answer, CannotRun, Contender, Prepared
from sfft_sdr.bench.paper.signals import Point, make_signal
from sfft_sdr.bench.timing import Tones

BASELINE_STRIDE = 4
"""The baselines are some fifty times slower, so they join every fourth trial and round."""
ROUNDS = 9
_REHEARSING = ("published", "changed", "ours")
"""The kinds of algorithm that may plan a request when a signal first calls for it."""

Record = dict[str, Any]
"""What one run of one algorithm gave, or under "cannot_run" why there was none."""


class PointTrial(NamedTuple):
    """One random signal of a point, and who is run on it."""

    point: Point
    seed: int
    contenders: tuple[Contender, ...]


def taking_part(contenders: tuple[Contender, ...], turn: int) -> tuple[Contender, ...]:
    everyone = turn % BASELINE_STRIDE == 0
    return tuple(c for c in contenders if everyone or c.kind != "untuned baseline")


def run_trial(trial: PointTrial) -> list[Record]:
    signal = cache(partial(make_signal, trial.point, seed=trial.seed))
    return [_record(c, trial.point, signal, for_timing=False) for c in trial.contenders]


def time_point(point: Point, contenders: tuple[Contender, ...]) -> list[Record]:
    """The algorithms take turns, so that a change in the machine's load meets them all.

    Each round has a signal of its own, because a tree search's time depends on where the tones are.
    """

    def run(turn: int, signal: Callable[[int], Tones], who: Sequence[Contender]) -> list[Record]:
        # In a fixed order, the first would always load the code that others share with it.
        order = random.Random(turn).sample(who, len(who))
        return [_record(contender, point, signal, for_timing=True) for contender in order]

    def rehearsed(turn: int) -> Callable[[int], Tones]:
        """An untimed run compiles, and plans the requests that this signal leads to."""
        signal = cache(partial(make_signal, point, seed=turn))
        run(turn, signal, [c for c in contenders if turn == 0 or c.kind in _REHEARSING])
        return signal

    # Each signal is rehearsed a round ahead, so that its samples have left the caches again.
    records, following = [], rehearsed(0)
    for turn in range(ROUNDS):
        signal, following = following, rehearsed(turn + 1)
        records += run(turn, signal, taking_part(contenders, turn))
    return records


def score(answer: Answer, truth: Tones) -> Record:
    """The errors over all bins. `l0` counts those that are off by over half their true value."""
    bins = np.union1d(answer.bins, truth.bins)
    found, true = np.zeros((2, bins.size), np.complex128)
    found[np.searchsorted(bins, answer.bins)] = answer.values
    true[np.searchsorted(bins, truth.bins)] = truth.values
    error, size = np.abs(found - true), np.abs(true)
    scores = {"peak": float(np.abs(found).max()), "hit": float(np.abs(found[size > 0]).sum())}
    if not size.any():
        return scores
    return scores | {
        "l0": int(np.count_nonzero(error > size / 2)),
        "l1": float(error.sum() / size.sum()),
        "l2": float(np.linalg.norm(error) / np.linalg.norm(size)),
    }


def _record(
    contender: Contender, point: Point, signal: Callable[[int], Tones], *, for_timing: bool
) -> Record:
    try:
        prepared = _prepare(point, for_timing)(contender)
        tones = signal(prepared.n)
        answer = prepared.run(tones.x)
    except CannotRun as reason:
        return {"algorithm": contender.name, "cannot_run": str(reason)}
    if for_timing:
        return {"algorithm": contender.name, "seconds": answer.seconds}
    scores = score(answer, tones)
    final = answer
    # The check of a published form may also withdraw bins. Elsewhere it only gives the status.
    if answer.checked and (scores.get("l0") or contender.kind in ("published", "changed")):
        final = answer.checked()
    wrong_ok = final.ok and score(final, tones).get("l0", 0) > 0
    facts = {"n": prepared.n, "samples": answer.samples, "wrong_ok": wrong_ok}
    return {"algorithm": contender.name, **facts, **scores}


@lru_cache(maxsize=1)
def _prepare(point: Point, for_timing: bool) -> Callable[..., Prepared]:
    """Trials come point by point, so the plans of the latest point are kept."""
    return cache(lambda contender: contender.prepare(point, for_timing))
