"""The emitters of a whole range."""

from itertools import pairwise

from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sweep.stitch import Stitched


def list_emitters(stitched: Stitched) -> list[Emitter]:
    """Those that the newest reading of each slice has in it, by ascending frequency."""
    return [
        Emitter(*row[:3])
        for mean, (low, high) in zip(stitched.means, pairwise(stitched.cuts_hz), strict=True)
        if mean.listings
        for row in mean.listings[-1].tolist()
        if low <= row[0] < high
    ]
