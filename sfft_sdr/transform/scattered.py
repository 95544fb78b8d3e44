"""Samples scattered over the whole frame, and the strongest bin that can hide from them.

They lie a stride apart that shares no factor with N. To such samples a tone is still a tone, on
another bin. So their FFT shows any bin that a result lacks, wherever it lies and whichever
algorithm missed it.
"""

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from sfft_sdr.core.buckets import divisors
from sfft_sdr.core.validation import ValidationBlock, largest_error

_TRIALS = 1 << 14
"""The pairs of a stride and a period that are tried."""
_SCALLOPING = 0.9
"""The least share of a tone's amplitude that an FFT shows, when padded to twice the length."""
_MASKING = 3.4
"""Noise takes this many times its own amplitude off a tone's once in a million."""
_ENERGY = 80.0
"""In units of noise: above `strongest_left` of noise alone, but for once in a million."""


@lru_cache(maxsize=16)
def scattered_block(n: int, length: int, seed: int) -> ValidationBlock:
    """A block whose samples leave no wide gap in any period that a train of pulses can have."""
    rng, periods = np.random.default_rng(seed), np.array(divisors(n))
    strides = np.append(1, rng.integers(1, n + 1, _TRIALS // periods.size))
    strides = strides[np.gcd(strides, n) == 1]
    gaps = widest_gaps(periods, strides[:, None], length) / np.maximum(1, periods / length)
    return ValidationBlock(n, length, int(rng.integers(n)), int(strides[gaps.max(axis=1).argmin()]))


def widest_gaps(periods: np.ndarray, strides: np.ndarray, length: int) -> np.ndarray:
    """The widest gap between the first `length` multiples of a stride, modulo a period.

    Euclid's algorithm gives it. The first `many` + `few` multiples leave `many` wide gaps and `few`
    narrow ones, and each further `many` take a narrow gap off every wide one.
    """
    wide, narrow = np.broadcast_arrays(periods, strides % periods)
    many, few = np.ones_like(wide), np.zeros_like(wide)
    while True:
        cuts = np.minimum(wide // np.maximum(narrow, 1), (length - many - few) // many)
        cuts[narrow == 0] = 0
        if not cuts.any():
            return np.maximum(wide, narrow)
        wide, few = wide - cuts * narrow, few + cuts * many
        swap = wide < narrow
        wide, narrow = np.maximum(wide, narrow), np.minimum(wide, narrow)
        many, few = np.where(swap, few, many), np.where(swap, many, few)


def length_to_show(power: float, noise: float) -> float:
    """The samples that `strongest_left` needs to rule out a bin of that power in that noise."""
    return _ENERGY * noise / power if noise else 0.0


def strongest_left(
    check: ValidationBlock, block: np.ndarray, bins: np.ndarray, values: np.ndarray
) -> tuple[float, float]:
    """The tones' `largest_error` in the block, and the most power of a bin in what they leave."""
    left = np.zeros(2 * block.size, np.complex128)
    error = largest_error(block, check.phases, bins, values, left)
    noise = math.sqrt(np.vdot(left, left).real)
    peak = float(np.abs(scipy.fft.fft(left, overwrite_x=True)).max())
    return error, ((peak + _MASKING * noise) / (_SCALLOPING * block.size)) ** 2
