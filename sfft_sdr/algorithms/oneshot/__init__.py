"""The one-shot framework (the paper's section 3.1): `dt1`, `dt2` and `dt3`."""

from sfft_sdr.algorithms.base import LIVE, Outlook, Parameters, Planner, Sparsity
from sfft_sdr.algorithms.load import next_usable_length
from sfft_sdr.algorithms.oneshot.moments import BY_ENUMERATION, BY_PENCIL, BY_ROOTS
from sfft_sdr.algorithms.oneshot.sizing import Shape, Shifts, shape_for_budget, shape_for_sparsity
from sfft_sdr.algorithms.oneshot.subspace import resolve_buckets
from sfft_sdr.algorithms.single_stage import SingleStage, compile_rounds
from sfft_sdr.core.request import Request, Stage

_LOCATORS = {"dt1": BY_ROOTS, "dt2": BY_ENUMERATION, "dt3": BY_PENCIL}
_BIN_COST = 6
"""The time to decode one bin at one shift, over that to gather and transform one sample."""


class OneShot(SingleStage):
    """Moments count and locate a bucket's bins, and subspace pursuit settles them."""

    _run_rounds = staticmethod(compile_rounds(resolve_buckets))

    def __init__(
        self, name: str, shape: Shape, seed: int, outlook: Outlook, shifts: tuple[int, ...] = ()
    ) -> None:
        n, buckets, counts = shape
        stage = Stage(buckets, shifts or counts.choose(n // buckets, seed))
        super().__init__(n, stage, counts.most_tones, outlook)
        self.name = name
        self.design = {"a_m": counts.most_tones}
        self._tables = _LOCATORS[name]


class OneShotPlanner(Planner):
    parameters = ("B", "a_m", "P")

    def __init__(self, name: str) -> None:
        self._name = name

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> OneShot:
        return OneShot(self._name, shape_for_sparsity(signal, given), seed, signal.outlook)

    def cost(self, signal: Sparsity) -> float:
        _, buckets, shifts = shape_for_sparsity(signal)
        return shifts.total * (buckets + _BIN_COST * signal.k)

    def next_length(self, signal: Sparsity) -> int:
        return next_usable_length(signal, shape_for_sparsity)

    def for_budget(self, n: int, budget: float, seed: int) -> OneShot:
        return OneShot(self._name, shape_for_budget(n, budget), seed, LIVE)

    def restore(self, request: Request, design: Parameters) -> OneShot:
        (stage,) = request.stages
        shape = Shape(request.n, stage.buckets, Shifts.of(stage.shifts, design))
        return OneShot(self._name, shape, 0, LIVE, stage.shifts)
