"""Stages made of co-prime factors, and lengths that have them."""

import bisect
import itertools
import math
from collections.abc import Iterator

Stages = tuple[int, ...]

_BALANCE = 1.25
"""The factors of a length that we propose lie within this ratio of their geometric mean."""
_LARGEST_PRIME = 47
"""An FFT slows down with its largest prime factor."""
_PEELABLE_LOAD = {2: 0.5, 3: 2.44, 4: 3.08}
"""Bins to a bucket up to which a large random graph of so many stages peels."""
_STALL_RISK = 2e-4


def stage_choices(n: int) -> set[Stages]:
    """Two to four co-prime factors of n, or their products in pairs or threes around a ring.

    The products are the larger stages that take K beyond the cube root of N.
    """
    groupings: set[Stages] = {()}
    for part in _prime_powers(n):
        groupings = {
            tuple(sorted((*groups[:i], part * math.prod(groups[i : i + 1]), *groups[i + 1 :])))
            for groups in groupings
            for i in range(min(len(groups) + 1, 4))
        }
    return {
        tuple(sorted(math.prod((groups * 2)[i : i + size]) for i in range(len(groups))))
        for groups in groupings
        for size in range(1, len(groups))
    }


def will_peel(n: int, k: int, stages: Stages) -> bool:
    """Whether peeling gets through k bins placed at random, in all but about 2 runs of 10000."""
    enough = 1.2 * k / _PEELABLE_LOAD[len(stages)] + 3 * math.sqrt(k)
    return min(stages) >= enough and stall_risk(n, k, stages) <= _STALL_RISK


def stall_risk(n: int, k: int, stages: Stages) -> float:
    """The chance of the smallest set of bins that has no single-ton.

    That is f, f+u, f+v and f+u+v, where u is a multiple of some stages and v of all the others.
    """
    sets = 0.0
    for size in range(1, len(stages)):
        for some in itertools.combinations(range(len(stages)), size):
            u = math.lcm(*(stages[i] for i in some))
            v = math.lcm(*(count for i, count in enumerate(stages) if i not in some))
            sets += n * (n // u - 1) * (n // v - 1) / 8
    # Half as much again allows for the rarer shapes.
    return 1.5 * sets * math.perm(k, 4) / n**4


def balanced_length(at_least: int, factors: int) -> int | None:
    """The first length from `at_least` up with so many co-prime factors of like size, if any."""
    middle = at_least ** (1 / factors)
    sizes = [
        size
        for size in range(max(2, int(middle / _BALANCE)), int(middle * _BALANCE) + 2 * factors)
        if max(_primes(size)) <= _LARGEST_PRIME
    ]
    lengths = []
    for first in itertools.combinations(sizes, factors - 1):
        if (product := math.prod(first)) == math.lcm(*first):
            start = bisect.bisect_left(sizes, max(first[-1] + 1, at_least / product))
            last = next((size for size in sizes[start:] if math.gcd(size, product) == 1), 0)
            lengths += [product * last] if last else []
    return min(lengths, default=None)


def _primes(n: int) -> Iterator[int]:
    """The prime factors of n, ascending and with repeats."""
    trial = 2
    while trial * trial <= n:
        if n % trial:
            trial += 1
        else:
            n //= trial
            yield trial
    if n > 1:
        yield n


def _prime_powers(n: int) -> list[int]:
    return [math.prod(repeats) for _, repeats in itertools.groupby(_primes(n))]
