"""A reading against the simulator's truth."""

from typing import NamedTuple

import numpy as np

from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.sensing.reading import Emitter, Reading

_FOUND_BINS = 1.0
"""A tone's strongest bin is at most half a bin away from it."""
_FALSE_BINS = 4.0
"""Half of the default window's main lobe, all of which is the transmission's own."""


class Score(NamedTuple):
    found: list[Transmission]
    """Those with a reported bin in their band."""
    missed: list[Transmission]
    false: list[Emitter]
    """Reported where nothing was sent."""


def score(reading: Reading, truth: list[Transmission]) -> Score:
    bin_hz = reading.frame.bin_hz
    centres = np.array([sent.frequency_hz for sent in truth])
    halves = np.array([sent.bandwidth_hz / 2 for sent in truth])
    reported = np.sort(reading.bin_frequencies_hz)
    reach = halves + _FOUND_BINS * bin_hz
    hits = reported.searchsorted(centres + reach, "right") - reported.searchsorted(centres - reach)

    def is_false(emitter: Emitter) -> bool:
        gaps = np.abs(centres - emitter.frequency_hz) - halves - emitter.bandwidth_hz / 2
        return not (gaps <= _FALSE_BINS * bin_hz).any()

    return Score(
        found=[sent for sent, hit in zip(truth, hits, strict=True) if hit],
        missed=[sent for sent, hit in zip(truth, hits, strict=True) if not hit],
        false=list(filter(is_false, reading.emitters)),
    )
