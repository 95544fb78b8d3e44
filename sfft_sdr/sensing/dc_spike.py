"""Keeps a receiver's own line at the centre out of the emitters."""

import numpy as np

from sfft_sdr.core.jit import kernel

_SKIRT_SHARE = 0.1
"""A spike wanders, which gives it skirts. They hold less than this share of its power."""
_OVER_SHOULDERS = 4.0
"""A lobe that stands less than this over the bins beside it is part of a wider signal."""


@kernel
def remove_spike(places: np.ndarray, powers: np.ndarray, n: int, lobe: int, clear: float) -> None:
    """Take the spike out of `powers`, the bins of one emitter, if it is there.

    A lone spike is left with no power. Where a signal crosses the centre, the spike's lobe is cut
    down to the level of the bins beside it. `clear` is the power from which a lobe's centroid is
    no longer moved by noise.
    """
    total = peak = moment = rest = below = above = 0.0
    reach = 0
    for i in range(places.size):
        offset = (places[i] + n // 2) % n - n // 2
        reach = max(reach, abs(offset))
        if abs(offset) < lobe // 2:
            total += powers[i]
            peak = max(peak, powers[i])
            moment += powers[i] * offset
        else:
            rest += powers[i]
            below += powers[i] * (-lobe - lobe // 2 < offset < 0)
            above += powers[i] * (0 < offset < lobe + lobe // 2)
    if abs(moment) >= (0.5 if peak >= clear else 1.5) * total:
        return  # A transmitter beside the centre outweighs the spike.
    shoulders = min(below, above) / lobe
    if reach <= 2 * lobe and rest < _SKIRT_SHARE * total:
        powers[:] = 0.0
    elif peak > _OVER_SHOULDERS * shoulders:
        for i in range(places.size):
            if abs((places[i] + n // 2) % n - n // 2) < lobe // 2:
                powers[i] = min(powers[i], shoulders)
