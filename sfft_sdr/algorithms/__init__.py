"""The algorithms, by name."""

from sfft_sdr.algorithms.auto import AutoPlanner
from sfft_sdr.algorithms.base import Planner
from sfft_sdr.algorithms.oneshot import OneShotPlanner
from sfft_sdr.algorithms.peeling import PeelingPlanner
from sfft_sdr.algorithms.pursuit import PursuitPlanner
from sfft_sdr.algorithms.tree import TreePlanner

_PLANNERS: dict[str, Planner] = {
    "dt1": OneShotPlanner("dt1"),
    "dt2": OneShotPlanner("dt2"),
    "dt3": OneShotPlanner("dt3"),
    "ffast": PeelingPlanner(robust=False),
    "rffast": PeelingPlanner(robust=True),
    "dsfft": TreePlanner(),
    "pursuit": PursuitPlanner(),
    "auto": AutoPlanner(),
}

NAMES = tuple(_PLANNERS)


def planner_for(name: str) -> Planner:
    if name not in NAMES:
        raise ValueError(f"there is no algorithm {name!r}: choose from {', '.join(NAMES)}")
    return _PLANNERS[name]
