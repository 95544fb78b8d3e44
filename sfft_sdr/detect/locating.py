"""The most likely spectrum of what some steps hold beyond a known covariance.

It begins as white noise, the *misfit*. Each round moves every level towards its most likely value,
and adds the flat block of bins that has the most evidence, in parts whose levels are then free.
"""

import math

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, EDGE_EVIDENCE
from sfft_sdr.detect.short_frames import WINDOW_STEPS, ShortFrame, scatter
from sfft_sdr.detect.whitening import inverse_of

_MOST_ROUNDS = 12
_PARTS = np.array([0.005, 0.07, 0.99, 1.0, 1.01, 0.98, 0.071, 0.0051]) / 4.3
"""A block is cut into four, with two more on each side for its skirts. No neighbours are equal."""
_MOST_CELLS = 48
"""A *cell* is a run of bins that share a level. Each round halves them, until there are so many."""


def locate(
    frame: ShortFrame, buckets: np.ndarray, known: np.ndarray, leeway: np.ndarray
) -> tuple[np.ndarray, float]:
    """The power of each bin and the misfit's. A bin may hold `leeway` times what is expected."""
    steps, size = buckets.shape[1], buckets[:, 0].size * frame.bins
    sample = scatter(buckets) / steps
    spectrum, misfit, own = np.zeros(frame.bins), 0.0, np.zeros_like(known)
    for _ in range(_MOST_ROUNDS):
        inverse = inverse_of(known + own + misfit * frame.white)
        # Both spectra are real, so one transform gives what is heard and what is expected.
        both = frame.spectrum(inverse @ sample @ inverse + 1j * inverse)
        both.imag *= leeway
        if not misfit:
            total = both.sum()
            misfit = max(total.real / total.imag - 1, 1 / DYNAMIC_RANGE) * size / total.imag
            continue
        misfit, moved = _move_levels(spectrum, misfit, both)
        power, added = spectrum.sum(), 0.0
        if CONTRAST * misfit > power:
            least = EDGE_EVIDENCE if power else -1.0  # Each band is judged again when it is timed.
            added = _add_block(spectrum, both, frame.freedoms, steps / WINDOW_STEPS, least)
            misfit = max(misfit - added, misfit / CONTRAST)
        if not added and CONTRAST * moved < power:
            break
        misfit, own = max(misfit, power / DYNAMIC_RANGE**2), frame.covariance(spectrum)
    return spectrum, misfit


@kernel
def _move_levels(spectrum: np.ndarray, misfit: float, both: np.ndarray) -> tuple[float, float]:
    """Scale each cell by heard over expected, and take that out of `both`.

    Returns the new misfit, and the power that has moved.
    """
    total, own, filled = 0j, 0j, 0
    for i in range(spectrum.size):
        total, own, filled = (
            total + both[i],
            own + spectrum[i] * both[i],
            filled + (spectrum[i] > 0),
        )
    scale, common = total.real / total.imag, own.real / own.imag if filled else 1.0
    moved, first, was_halved = misfit * abs(scale - 1), 0, False
    while first < spectrum.size:
        stop, level, cell = first + 1, spectrum[first], 0j
        while stop < spectrum.size and spectrum[stop] == level:
            stop += 1
        was_halved = level > 0 and not was_halved and stop - first > filled // _MOST_CELLS * 2 + 1
        stop = (first + stop) // 2 if was_halved else stop
        for i in range(first, stop):
            cell += both[i]
        ratio = max(cell.real / cell.imag, 1 / DYNAMIC_RANGE) if level else scale
        # Where a bin weighs little among its aliases, the shape needs a longer step than the power.
        length = min(3.0, max(1.0, (stop - first) / (level * cell.imag)))
        gain = common * (ratio / common) ** length
        for i in range(first, stop):
            spectrum[i], both[i] = gain * level, complex(both[i].real / ratio, both[i].imag)
        first, moved = stop, moved + (stop - first) * level * abs(gain - 1)
    return misfit * scale, moved


@kernel
def _add_block(
    spectrum: np.ndarray, both: np.ndarray, freedoms: np.ndarray, snapshots: float, least: float
) -> float:
    """Add the one that stands out most, if it has the `least` evidence, and return its power."""
    bins, sums = spectrum.size, np.zeros(2 * spectrum.size + 1, np.complex128)
    for i in range(2 * bins):
        sums[i + 1] = sums[i] + both[i - bins]
    best, evidence, middle, chosen, power = -np.inf, 0.0, 0, 0, 0.0
    for rung in range(freedoms.size):
        width, ratio, at, expected = 1 << rung, 1.0, 0, np.inf
        for first in range(0, bins, width // 8 + 1):
            block = sums[first + width] - sums[first]
            if block.real > ratio * block.imag:
                ratio, at, expected = block.real / block.imag, first, block.imag
        count = snapshots * freedoms[rung]
        luck = math.log(bins / width) / count  # The best of many narrow ones is loud by chance.
        score = (ratio / (1 + math.sqrt(2 * luck) + luck) - 1) * math.sqrt(count)
        if score > best:
            best, middle, chosen = score, at + width // 2, width
            evidence = count * (ratio - 1 - math.log(ratio))
            power = (ratio - 1) * freedoms[rung] * width / expected
    if evidence < least:
        return 0.0
    part, half = max(1, chosen // 4), _PARTS.size // 2
    for i in range(-half * part, half * part):  # A single bin lies in the middle of its skirts.
        share = _PARTS[half + i // part if chosen > 1 else half - abs(i)]
        spectrum[(middle + i) % bins] += power / part * share
    return power
