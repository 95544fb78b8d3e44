"""The buckets, stages and layers that fit a budget, and the frame sizes that they need."""

import itertools
import math

from sfft_sdr.algorithms.base import Parameters
from sfft_sdr.algorithms.load import FEWEST_BUCKETS
from sfft_sdr.algorithms.peeling import listed_stages
from sfft_sdr.algorithms.peeling.stages import Stages
from sfft_sdr.common.errors import BadValue, integer
from sfft_sdr.core.buckets import most_buckets

_LAYERS = 3


class BudgetTooSmall(ValueError):
    """The algorithm needs more samples than the budget leaves."""


def split_budget(n: int, budget: float, shifts: float, fewest_shifts: int) -> tuple[int, int, int]:
    """The length, the most buckets that leave `shifts` shifts, and the shifts that they leave.

    The length is `n` if it has a divisor that suits, and else the nearest that has.
    """
    most = max(FEWEST_BUCKETS, int(budget * n / shifts))
    buckets = most_buckets(n, most)
    if buckets < max(FEWEST_BUCKETS, most // 3):
        buckets = 1 << (most.bit_length() - 1)
        n = buckets * round(n / buckets)
    if int(budget * n) < buckets * fewest_shifts:
        raise BudgetTooSmall
    return n, buckets, int(budget * n) // buckets


def buckets_within(n: int, budget: float, shifts: int, given: Parameters) -> tuple[int, int]:
    """The length and B: the B that the user fixed, or the most that the budget allows.

    The length moves to the nearest multiple of B.
    """
    if "B" not in given:
        return split_budget(n, budget, shifts, shifts)[:2]
    buckets = integer("B", given["B"], FEWEST_BUCKETS, n)
    n = buckets * round(n / buckets)
    if buckets * shifts > budget * n:
        raise BudgetTooSmall
    return n, buckets


def stages_within(n: int, budget: float, shifts: int, given: Parameters) -> tuple[int, Stages]:
    """The length and the stages. The length moves to the nearest that they divide."""
    if "stages" not in given:
        found = _coprime_stages(n, budget, shifts)
        if found is None or min(found[1]) < FEWEST_BUCKETS:
            raise BudgetTooSmall
        return found
    stages = tuple(
        integer("each of stages", count, FEWEST_BUCKETS, n)
        for count in listed_stages(given["stages"])
    )
    common = math.lcm(*stages)
    if common > 2 * n:
        raise BadValue(
            f"these stages need a frame size that is a multiple of {common}: "
            "give that size, or smaller stages"
        )
    n = common * max(1, round(n / common))
    if shifts * sum(stages) > budget * n:
        raise BudgetTooSmall
    return n, stages


def _coprime_stages(n: int, budget: float, shifts: int) -> tuple[int, Stages] | None:
    """The nearest length with three stages that use most of the budget, and those stages.

    They are g a, g b and g c at the length g a b c, for co-prime a, b and c. The common factor g
    lets their size follow the budget.
    """
    middle = math.sqrt(3 * shifts / budget)
    choices = []
    for a in range(max(2, int(0.8 * middle) - 4), int(1.2 * middle) + 2):
        for b, c in itertools.combinations(range(a + 1, a + 8), 2):
            share = shifts * (a + b + c) / (a * b * c)
            common = round(n / (a * b * c))
            if a * b * c == math.lcm(a, b, c) and share <= budget and common:
                length = common * a * b * c
                miss = abs(length - n) / n + max(0, 0.85 - share / budget) / 4
                choices.append((miss, length, (common * a, common * b, common * c)))
    return min(choices)[1:] if choices and abs(min(choices)[1] - n) <= n / 8 else None


def layers_within(
    n: int, budget: float, shifts: int, given: Parameters
) -> tuple[int, tuple[int, ...]]:
    """The length and the layers. The deepest layer uses up the budget."""
    most = int(budget * n / shifts)
    if "B" in given:
        layers = [buckets_within(n, budget, shifts, given)[1]]
        while 2 * layers[-1] <= most:
            layers.append(2 * layers[-1])
    elif most < 2 * FEWEST_BUCKETS:
        raise BudgetTooSmall
    else:
        deepest = 1 << (most.bit_length() - 1)
        counts = (deepest >> up for up in reversed(range(_LAYERS)))
        layers = [count for count in counts if count >= FEWEST_BUCKETS]
    return layers[-1] * round(n / layers[-1]), tuple(layers)
