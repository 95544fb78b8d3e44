"""The band of a burst, from the samples that were read while it was on.

Frequencies are in cycles a sample.
"""

from typing import NamedTuple

import numpy as np

from sfft_sdr.core.atoms import phasor, power
from sfft_sdr.core.fft import fft_columns, fft_vector
from sfft_sdr.core.jit import kernel, step
from sfft_sdr.sensing.correlogram import FEWEST_PAIRS, wide_band
from sfft_sdr.sensing.envelope import STILL_LOUD, ReadSamples, Stretch

_MOST_SPAN = 1 << 14
"""Of a longer burst, only so many samples in the middle are used."""
_FEWEST_SAMPLES = 8

_STEPS_APART = 8
"""Within a segment, `coherence` takes one phase step in so many."""
_ENOUGH_SAMPLES = 512
"""The periodogram takes about so many from the middle."""
_PADDING = 2
"""A piece's FFT has at least so many points for each position in the piece."""
_SHORTER, _SHORTEST_PIECE = 4, 24
"""Each try cuts the pieces so many times shorter, down to this length."""
_COHERENT, _ALIAS = 0.6, 0.75
"""A peak holds this share of the power, and no other has so much of its own."""


class Band(NamedTuple):
    centre: float
    width: float


class BurstSamples:
    """The samples of a stretch, among all that were `read` of its frame."""

    def __init__(self, read: ReadSamples, stretch: Stretch) -> None:
        start = max(stretch.start, (stretch.start + stretch.stop - _MOST_SPAN) // 2)
        self._read = read.within(start, min(stretch.stop, start + _MOST_SPAN))
        self._stretch = stretch

    def wide_band(self, widest_gap: float) -> Band | None:
        """The band of a signal that is clearly wider than a carrier, or else None.

        Parts that are up to `widest_gap` apart are one signal if the envelope is constant, as for
        the tones of FSK.
        """
        centre, width = wide_band(*self._read, widest_gap)
        return Band(_wrapped(centre), width) if width else None

    def narrow_band(self) -> Band | None:
        """The band around the peak of the periodogram of the loud samples.

        A wider signal stays coherent for a shorter time, so the samples are cut into ever shorter
        pieces until one peak holds most of their power. None means that no peak does, or that it
        has an alias.
        """
        start, stop, _, background = self._stretch
        longest = _ENOUGH_SAMPLES * (stop - start) // max(self._read.samples.size, 1)
        positions, samples, energy = _loud_middle(*self._read, STILL_LOUD * background, longest)
        if positions.size < _FEWEST_SAMPLES:
            return None
        length = positions.item(-1) + 1
        while length >= _SHORTEST_PIECE:
            pieces, pairs = _in_pieces(positions, samples, length, _padded(length))
            if pairs < FEWEST_PAIRS:
                return None
            if pieces.shape[1] == 1:
                pieces = fft_vector(pieces.ravel()).reshape(-1, 1)
            else:
                fft_columns(pieces)
            least = _COHERENT * pairs * energy / samples.size
            peak, is_coherent, has_alias = _coherent_peak(pieces, energy, least)
            if is_coherent:
                return None if has_alias else Band(_wrapped(peak), 2 / length)
            length //= _SHORTER
        return None


def _padded(length: int) -> int:
    """A power of two, or three quarters of one. So few sizes need few FFT plans."""
    size = 1 << (_PADDING * length - 1).bit_length()
    return size // 4 * 3 if size // 4 * 3 >= _PADDING * length else size


@kernel
def _loud_middle(
    positions: np.ndarray, samples: np.ndarray, threshold: float, longest: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """The loud samples within so long a time, their positions from the first, and their energy."""
    first, last = -1, -1
    for i in range(positions.size):
        if power(samples[i]) > threshold:
            first, last = positions[i] if first < 0 else first, positions[i]
    times, loud = np.empty(positions.size, np.int64), np.empty(positions.size, samples.dtype)
    count, origin, energy = 0, 0, 0.0
    for i in range(positions.size):
        is_central = abs(positions[i] - (first + last) // 2) <= longest // 2
        if is_central and power(samples[i]) > threshold:
            origin = origin if count else positions[i]
            times[count], loud[count] = positions[i] - origin, samples[i]
            count, energy = count + 1, energy + power(samples[i])
    return times[:count], loud[:count], energy


@kernel
def _in_pieces(
    positions: np.ndarray, samples: np.ndarray, length: int, padded: int
) -> tuple[np.ndarray, int]:
    """A column for each piece, with zeros where nothing was read, and the pairs within pieces."""
    pieces = np.zeros((padded, positions[-1] // length + 1), samples.dtype)
    piece = earlier = pairs = 0
    for i in range(positions.size):
        while positions[i] >= (piece + 1) * length:
            piece, earlier = piece + 1, 0
        pieces[positions[i] - piece * length, piece] = samples[i]
        pairs, earlier = pairs + 2 * earlier, earlier + 1
    return pieces, pairs


@kernel
def _coherent_peak(spectra: np.ndarray, energy: float, least: float) -> tuple[float, bool, bool]:
    """The frequency of the pieces' joint peak, whether it passes `least`, and if it has an alias.

    Each sample's product with itself adds the same to every frequency. Their sum, the
    `energy`, is subtracted, which leaves only what is coherent.
    """
    size, count = spectra.shape
    powers, peak, highest = np.empty(size, np.float64), 0, -np.inf
    for f in range(size):
        summed = np.float32(0)
        for piece in range(count):
            summed += power(spectra[f, piece])
        powers[f] = size * size * float(summed) - energy
        if powers[f] > highest:
            peak, highest = f, powers[f]
    if highest <= least:
        return 0.0, False, False
    lobe, has_alias = 1, False
    while lobe < size and powers[peak + lobe - size] >= highest / 2:
        lobe += 1
    for distance in range(2 * lobe + 1, size - 2 * lobe):
        has_alias |= powers[peak + distance - size] > _ALIAS * highest
    return peak / size, True, has_alias


@kernel
def coherence(
    positions: np.ndarray,
    samples: np.ndarray,
    start: int,
    stop: int,
    frequency: float,
    longest: float,
) -> tuple[float, int]:
    """How well the phase steps between samples fit a frequency, from -1 to 1, and their number.

    Only steps between the positions `start` and `stop` count, if they are shorter than `longest`.
    """
    in_step = total = 0.0
    pairs, since = 0, -_STEPS_APART
    first, end = _count_before(positions, start), _count_before(positions, stop)
    for i in range(first, end - 1, 1 + (end - first) // _ENOUGH_SAMPLES):
        lag = positions[i + 1] - positions[i]
        # A segment has hundreds of steps, and must not outweigh the rest of the burst.
        if lag < longest and (lag > 1 or positions[i] - since >= _STEPS_APART):
            advance = np.complex128(samples[i + 1] * samples[i].conjugate())
            in_step += (advance * phasor(-frequency * lag)).real
            total += np.sqrt(power(advance))
            pairs, since = pairs + 1, positions[i]
    return in_step / (total + 1e-300), pairs


@step
def _count_before(positions: np.ndarray, position: int) -> int:
    """By bisection. `np.searchsorted` takes much longer to compile."""
    low, high = 0, positions.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if positions[middle] < position else (low, middle)
    return low


def _wrapped(frequency: float) -> float:
    return (frequency + 0.5) % 1 - 0.5
