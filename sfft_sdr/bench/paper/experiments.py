"""What is measured: each experiment varies one property of the signal."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sfft_sdr.algorithms.oneshot import published as oneshot
from sfft_sdr.algorithms.peeling import published as peeling
from sfft_sdr.algorithms.published import SUFFIX
from sfft_sdr.algorithms.tree import published as tree
from sfft_sdr.bench.paper.contenders import Planned
from sfft_sdr.bench.paper.signals import Point, adc_snr_db

NOISE_FRAMES, THRESHOLD_RANK = 99, 5
FALSE_ALARM_RATE = THRESHOLD_RANK / (NOISE_FRAMES + 1)
"""The chance that another frame of noise beats the fifth largest. The largest varies too much."""
DETECTION, GAINS = "detection", "gains"

_NOISY = 20.0


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    axis: str
    points: dict[float, Point]
    """By their place on the axis."""
    timed: bool = False
    repeats: int = 1
    """Short signals are cheap, so they get this multiple of the trials."""
    variants: tuple[Planned, ...] = ()
    """If there are any, these take part, in place of the algorithms of the run."""


def catalogue(*, quick: bool) -> list[Experiment]:
    """Those of the paper's Figures 7 to 12 come first."""
    return [*_published(quick), _cube_root(quick), _gains(quick), *_further(quick)]


def label(axis: str, x: float) -> str:
    if x == math.inf:
        return "exact"
    return f"2^{math.log2(x):g}" if axis == "N" else f"{x:g}"


def _over(values: Iterable[float], point: Callable[..., Point]) -> dict[float, Point]:
    return {value: point(value) for value in values}


def _published(quick: bool) -> list[Experiment]:
    n, k = (2**16, 16) if quick else (2**20, 50)
    lengths = [2**power for power in range(14, 19 if quick else 23, 2)]
    counts = (4, 16, 64) if quick else (4, 16, 64, 256, 1024)
    experiments = []
    for kind, snr, words in (("noisy", _NOISY, f"{_NOISY:g} dB"), ("exact", math.inf, "exact")):
        by_n = {float(length): Point(length, k, snr, snr) for length in lengths}
        by_k = {float(count): Point(n, count, snr, snr) for count in counts}
        experiments += [
            Experiment(f"n-{kind}", f"Against N: K = {k}, {words}", "N", by_n, timed=True),
            Experiment(
                f"k-{kind}", f"Against K: N = {label('N', n)}, {words}", "K", by_k, timed=True
            ),
        ]
    n = min(n, 2**18)
    size = f"N = {label('N', n)}, K = {k}"
    snrs = range(-10, 31, 20 if quick else 10)
    return [
        *experiments,
        Experiment(
            "snr",
            f"Against SNR, each planned for it: {size}",
            "SNR (dB)",
            _over(snrs, lambda snr: Point(n, k, snr, snr)),
            timed=True,
        ),
        Experiment(
            "snr-fixed-plan",
            f"Against SNR, each planned for {_NOISY:g} dB: {size}",
            "SNR (dB)",
            _over(range(-10, 21, 15 if quick else 5), lambda snr: Point(n, k, snr, _NOISY)),
        ),
    ]


def _cube_root(quick: bool) -> Experiment:
    """The paper says that R-FFAST fails above K = N^(1/3)."""
    middle = 32 if quick else 64
    factors = (middle - 1, middle, middle + 1)
    n, name = math.prod(factors), "rffast" + SUFFIX
    counts = [middle * halves // 2 for halves in (1, 2, 3, 4, 6)]
    return Experiment(
        "cube-root",
        f"K beyond the cube root of N = {' x '.join(map(str, factors))}, {_NOISY:g} dB",
        "K",
        _over(counts, lambda k: Point(n, k, _NOISY, _NOISY, fixed_length=True)),
        variants=(
            Planned(f"{name}, held to the factors", name, (("stages", factors),)),
            Planned(name),
        ),
    )


def _gains(quick: bool) -> Experiment:
    """Each of the six goes from its published form to ours, one change at a time."""
    n, k = (2**16, 16) if quick else (2**20, 50)
    without_dips = [change for change in oneshot.CHANGES if change != "dips"]
    three_quarters = (("stop", 0.75),)
    variants = [
        *_ladder("dt1", without_dips),
        *_ladder("dt2", oneshot.CHANGES),
        *_ladder("dt3", without_dips),
        *_ladder("ffast", [change for change in peeling.CHANGES if change != "refining"]),
        Planned("rffast, fixed borders", "rffast" + SUFFIX, (("borders", "fixed"),)),
        *_ladder("rffast", peeling.CHANGES),
        *_ladder("dsfft", tree.CHANGES, three_quarters),
    ]
    return Experiment(
        GAINS,
        f"What each change gains: N = {label('N', n)}, K = {k}",
        "SNR (dB)",
        _over((0, 10, _NOISY, math.inf), lambda snr: Point(n, k, snr, snr)),
        timed=True,
        variants=tuple(variants),
    )


def _ladder(
    name: str, changes: Sequence[str], first: tuple[tuple[str, Any], ...] = ()
) -> Iterator[Planned]:
    """The published form, then the parameters `first`, then each change added, then our form."""
    yield Planned(name + SUFFIX)
    for key, value in first:
        yield Planned(f"{name} + {key}={value}", name + SUFFIX, first)
    for count, change in enumerate(changes, 1):
        parameters = (*first, ("changes", tuple(changes[:count])))
        yield Planned(f"{name} + {change}", name + SUFFIX, parameters)
    yield Planned(name)


def _further(quick: bool) -> list[Experiment]:
    n, k = (2**14, 8) if quick else (2**16, 16)
    size, stride = f"N = {label('N', n)}, K = {k}", 1 + quick
    offsets = (0, 0.1, 0.2, 0.3, 0.4)[::stride]
    spreads = (0, 10, 20, 30, 40)[::stride]
    widths = (2, 4, 6, 8, 10)[::stride]
    levels = (-math.inf, *range(-40, 5, 4 * stride))
    experiment = partial(Experiment, repeats=1 if quick else 2)
    return [
        experiment(
            "off-grid",
            f"Tones off the bins, no window: {size}, {_NOISY:g} dB",
            "Offset (bins)",
            _over(offsets, lambda offset: Point(n, k, _NOISY, _NOISY, offset=offset)),
        ),
        experiment(
            "amplitudes",
            f"Unequal amplitudes: {size}, {_NOISY:g} dB",
            "Strongest over weakest tone (dB)",
            _over(spreads, lambda spread: Point(n, k, _NOISY, _NOISY, spread_db=spread)),
        ),
        experiment(
            "adc",
            f"Quantised, with no other noise: {size}",
            "ADC bits",
            _over(widths, lambda bits: Point(n, k, math.inf, adc_snr_db(bits), bits=bits)),
        ),
        experiment(
            DETECTION,
            f"Detecting one tone at {FALSE_ALARM_RATE:.0%} false alarms a frame: "
            f"N = {label('N', n)}, planned for 0 dB",
            "SNR (dB)",
            _over(levels, lambda snr: Point(n, 1, snr, 0.0)),
        ),
    ]
