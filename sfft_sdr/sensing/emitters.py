"""Grouping reported bins into emitters.

Bins that touch make a *piece*. A carrier is one piece, but a modulated signal breaks into many
where it dips below the floor. Each emitter starts from the strongest piece left and takes in
neighbours for as long as they look like its own skirts or sidebands.
"""

from typing import NamedTuple

import numpy as np

from sfft_sdr.core.jit import allocating_step, kernel, step
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.dc_spike import remove_spike
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sensing.window import Window

_TOUCHING = 2
"""Bins this far apart or less belong to one piece."""
_CLEAR = 10 ** (12 / 10)
"""A piece this far above the floor, or above its neighbour, proves a valley beside it."""
_SKIRT_LOBES = 4
"""A faint piece within this many main lobes of another is not taken for a second emitter."""
_VOICE_HZ, _UNDER_CARRIER = 5e3, 10 ** (-20 / 10)
"""A faint piece this near to a carrier, and this far below it, is the tip of its sidebands."""
_CHANNEL, _NEXT_CHANNEL, _SIDE_LOBE = 1.6, 10 ** (15 / 10), 10 ** (10 / 10)
"""The next channel lies at least so many times that far away, and rises so far from the valley
between. A side lobe is weaker than its main lobe by the last ratio."""
_SIDEBAND_LOBES = 8
"""Evenly spaced lines up to this many main lobes apart are the sidebands of one emitter."""
OUTSIDE_BANDWIDTH = 0.005
"""The share of an emitter's power that lies beyond each edge of its occupied bandwidth."""


class _Pieces(NamedTuple):
    starts: np.ndarray
    """The index of each piece's first bin, and then the number of bins."""
    peaks: np.ndarray
    centres: np.ndarray
    zones: np.ndarray


def find_emitters(
    bins: np.ndarray,
    powers: np.ndarray,
    floor: float,
    frame: FrameInfo,
    window: Window,
    zones: np.ndarray | None = None,
) -> list[Emitter]:
    """The emitters among ascending `bins`, by ascending frequency. Powers are linear.

    With a number in `zones` for each bin, pieces of different zones are different emitters,
    and within a zone they are judged by the width of a voice channel too.
    """
    if bins.size == 0:
        return []
    voice = 0.0 if zones is None else _VOICE_HZ / frame.bin_hz
    if zones is None:
        zones = np.zeros(bins.size, np.int64)
    places, powers, starts, peaks, centres, zones = _cut(bins, powers, zones, frame.n)
    pieces = starts, peaks, centres, zones
    band = frame.n, float(frame.center_hz), frame.bin_hz, frame.dc_spike
    shape = floor, window.lobe_bins, voice, window.noise_bins
    table = _tabulate(places, powers, *pieces, peaks.argsort(), *band, *shape)
    return sorted(map(Emitter._make, table.tolist()))


@kernel
def _cut(bins: np.ndarray, powers: np.ndarray, zones: np.ndarray, n: int) -> tuple[np.ndarray, ...]:
    """The bins' places and powers once unrolled, and the fields of their `_Pieces`."""
    places, powers, cut = _unroll(bins, powers, n)
    starts, peaks, centres = _split(places, powers)
    of_piece = np.empty(peaks.size, np.int64)
    for piece in range(peaks.size):
        of_piece[piece] = zones[(starts[piece] + cut) % bins.size]
    return places, powers, starts, peaks, centres, of_piece


@kernel
def _tabulate(
    places: np.ndarray,
    powers: np.ndarray,
    starts: np.ndarray,
    peaks: np.ndarray,
    centres: np.ndarray,
    zones: np.ndarray,
    weakest_first: np.ndarray,
    n: int,
    center_hz: float,
    bin_hz: float,
    dc_spike: bool,
    floor: float,
    lobe: int,
    voice: float,
    spread: float,
) -> np.ndarray:
    """A row for each emitter, with the fields of `Emitter`."""
    owners = _group(
        _Pieces(starts, peaks, centres, zones), weakest_first, places, floor, lobe, voice
    )
    if dc_spike:
        # After grouping, because a hole at the centre would split a signal that crosses it.
        _remove_dc(starts, owners, places, powers, n, floor, lobe)
    table = _measure(starts, owners, places, powers, spread)
    for row in range(table.shape[0]):
        table[row, 0] = center_hz + ((table[row, 0] + n / 2) % n - n / 2) * bin_hz
        table[row, 1] *= bin_hz
        table[row, 2] = 10 * np.log10(table[row, 2])
    return table


@allocating_step
def _unroll(bins: np.ndarray, powers: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Cut the circle of bins at its widest gap, so that no emitter is split at DC or the edge.

    The last value is the index of the bin that now comes first.
    """
    cut, widest = 0, bins[0] + n - bins[-1]
    for i in range(1, bins.size):
        if bins[i] - bins[i - 1] > widest:
            cut, widest = i, bins[i] - bins[i - 1]
    places, rolled = np.empty(bins.size, np.int64), np.empty(bins.size, np.float64)
    for i in range(bins.size):
        places[i - cut] = bins[i] + (n if i < cut else 0)
        rolled[i - cut] = powers[i]
    return places, rolled, cut


@allocating_step
def _split(places: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    starts = np.empty(places.size + 1, np.int64)
    peaks, centres = np.empty(places.size, np.float64), np.empty(places.size, np.float64)
    starts[0] = count = 0
    for stop in range(1, places.size + 1):
        if stop == places.size or places[stop] - places[stop - 1] > _TOUCHING:
            _, peaks[count], centres[count] = _moments(places, powers, starts[count], stop)
            count += 1
            starts[count] = stop
    return starts[: count + 1], peaks[:count], centres[:count]


@step
def _moments(
    places: np.ndarray, powers: np.ndarray, start: int, stop: int
) -> tuple[float, float, float]:
    """Total power, peak power and centroid. A symmetric lobe's centroid is its tone's frequency."""
    total = peak = moment = 0.0
    for i in range(start, stop):
        total += powers[i]
        peak = max(peak, powers[i])
        moment += powers[i] * (places[i] - places[start])
    return total, peak, places[start] + moment / total


@allocating_step
def _group(
    pieces: _Pieces,
    weakest_first: np.ndarray,
    places: np.ndarray,
    floor: float,
    lobe: int,
    voice: float,
) -> np.ndarray:
    """For each piece, the strongest piece of its emitter."""
    count = pieces.peaks.size
    owners = np.empty(count, np.int64)
    for piece in range(count):
        owners[piece] = -1
    for rank in range(count - 1, -1, -1):
        low = high = seed = weakest_first[rank]
        grew = owners[seed] < 0
        while grew:
            owners[low] = owners[high] = seed
            width = places[pieces.starts[high + 1] - 1] - places[pieces.starts[low]] + 1
            grew = False
            for edge, other in ((low, low - 1), (high, high + 1)):
                if not (0 <= other < count and owners[other] < 0):
                    continue
                if pieces.zones[other] != pieces.zones[edge]:
                    continue
                if _belongs(pieces, places, edge, other, width, floor, lobe) and (
                    not _is_next_channel(pieces, places, seed, other, floor, lobe, voice)
                ):
                    low, high, grew = min(low, other), max(high, other), True
        # These come last, or the width that they add would draw in the next station.
        for other, outwards in ((low - 1, -1), (high + 1, 1)):
            while owners[seed] == seed and 0 <= other < count and owners[other] < 0:
                if not _is_sideband(pieces, seed, other, floor, voice):
                    break
                owners[other], other = seed, other + outwards
    return owners


@step
def _belongs(
    pieces: _Pieces, places: np.ndarray, edge: int, other: int, width: int, floor: float, lobe: int
) -> bool:
    """Whether `other` is part of the emitter, so far `width` bins wide, that ends at `edge`."""
    border = pieces.starts[max(edge, other)]
    gap = places[border] - places[border - 1]
    if pieces.peaks[other] < _CLEAR * floor:
        return gap <= max(_SKIRT_LOBES * lobe, 2 * width)
    if gap <= lobe and width > _SIDEBAND_LOBES * lobe:
        return True  # A ragged skirt can dip to the floor and rise clear of it within a lobe.
    width = max(width, places[pieces.starts[other + 1] - 1] - places[pieces.starts[other]] + 1)
    modulated = width > lobe + 1
    if (
        modulated
        and gap <= max(2 * lobe, width // 2)
        and pieces.peaks[other] < _CLEAR * pieces.peaks[edge]
    ):
        return True
    return _evenly_spaced(pieces.centres, edge, lobe) or _evenly_spaced(pieces.centres, other, lobe)


@step
def _is_sideband(pieces: _Pieces, carrier: int, other: int, floor: float, voice: float) -> bool:
    faint = pieces.peaks[other] < min(_CLEAR * floor, _UNDER_CARRIER * pieces.peaks[carrier])
    near = abs(pieces.centres[other] - pieces.centres[carrier]) <= voice
    return faint and near and pieces.zones[other] == pieces.zones[carrier]


@step
def _is_next_channel(
    pieces: _Pieces,
    places: np.ndarray,
    seed: int,
    other: int,
    floor: float,
    lobe: int,
    voice: float,
) -> bool:
    """Whether a piece rises high beyond a valley, with no twin that would make it a side lobe."""
    peak, offset = pieces.peaks[other], pieces.centres[other] - pieces.centres[seed]
    if not (0 < _CHANNEL * voice < abs(offset) and peak > _NEXT_CHANNEL * floor):
        return False
    if places[pieces.starts[other + 1] - 1] - places[pieces.starts[other]] <= lobe:
        return False  # A plain line may be a sideband of a tone.
    valley = False
    for piece in range(min(seed, other) + 1, max(seed, other) + 1):
        gap = places[pieces.starts[piece]] - places[pieces.starts[piece] - 1]
        valley |= gap > _SKIRT_LOBES * lobe or _NEXT_CHANNEL * pieces.peaks[piece] < peak
    if not valley or _SIDE_LOBE * peak > pieces.peaks[seed]:
        return valley
    for piece in range(pieces.peaks.size):
        mirrored = abs(pieces.centres[piece] - pieces.centres[seed] + offset) < abs(offset) / 8
        if mirrored and peak / 3 < pieces.peaks[piece] < 3 * peak:
            return False
    return True


@step
def _evenly_spaced(centres: np.ndarray, middle: int, lobe: int) -> bool:
    """Whether a piece lies halfway between two close neighbours, as in AM or FM by a tone."""
    if not 0 < middle < centres.size - 1:
        return False
    below, above = centres[middle] - centres[middle - 1], centres[middle + 1] - centres[middle]
    return abs(above - below) < 0.5 and above <= _SIDEBAND_LOBES * lobe


@allocating_step
def _remove_dc(
    starts: np.ndarray,
    owners: np.ndarray,
    places: np.ndarray,
    powers: np.ndarray,
    n: int,
    floor: float,
    lobe: int,
) -> None:
    """Offer each emitter that comes within a bin of the centre, place 0 or n, to `remove_spike`."""
    start = 0
    for piece in range(owners.size):
        if piece + 1 < owners.size and owners[piece + 1] == owners[piece]:
            continue
        stop = starts[piece + 1]
        if places[start] <= 1 or (places[start] <= n + 1 and places[stop - 1] >= n - 1):
            remove_spike(places[start:stop], powers[start:stop], n, lobe, _CLEAR * floor)
        start = stop


@allocating_step
def _measure(
    starts: np.ndarray, owners: np.ndarray, places: np.ndarray, powers: np.ndarray, spread: float
) -> np.ndarray:
    """Centre, occupied bandwidth and power of each emitter. `spread` is the noise bandwidth."""
    table = np.empty((owners.size, 3), np.float64)
    start = count = 0
    for piece in range(owners.size):
        if piece + 1 < owners.size and owners[piece + 1] == owners[piece]:
            continue
        stop = starts[piece + 1]
        total, peak, centre = _moments(places, powers, start, stop)
        if total == 0:  # It was the DC spike.
            start = stop
            continue
        low, high, below = start, start, 0.0
        for i in range(start, stop):
            if below <= OUTSIDE_BANDWIDTH * total:
                low = i
            if below < (1 - OUTSIDE_BANDWIDTH) * total:
                high = i
            below += powers[i]
        table[count, 0] = centre
        table[count, 1] = places[high] - places[low] + 1
        table[count, 2] = max(total / spread, peak)  # Near the floor, only a lobe's tip is found.
        start, count = stop, count + 1
    return table[:count]
