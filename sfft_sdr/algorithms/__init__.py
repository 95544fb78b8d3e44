"""The algorithms, by name."""

from sfft_sdr.algorithms.auto import AutoPlanner
from sfft_sdr.algorithms.base import Planner
from sfft_sdr.algorithms.pursuit import PursuitPlanner

_PLANNERS: dict[str, Planner] = {"pursuit": PursuitPlanner(), "auto": AutoPlanner()}

NAMES = tuple(_PLANNERS)


def planner_for(name: str) -> Planner:
    if name not in NAMES:
        raise ValueError(f"there is no algorithm {name!r}: choose from {', '.join(NAMES)}")
    return _PLANNERS[name]
