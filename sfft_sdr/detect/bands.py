"""The bands of a spectrum that stand over its floor, parted at the valleys between them."""

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.levels import CORRELATED_CELLS, independent, partition, stands_out
from sfft_sdr.detect.options import NOISE_WALL, VALLEY

Band = tuple[int, int]
"""The cells from one up to another. They may count on past the edge, and so around the circle."""

_NARROWEST_GAP = 1 / 32
"""Of a channel's width. Television leaves a 20th between channels, and OFDM's notch is narrower."""


def cells_of(spectra: np.ndarray, band: Band) -> np.ndarray:
    """A band's part of the last axis. It is a view, unless the band lies across the edge."""
    size = spectra.shape[-1]
    low, high = band[0] % size, band[0] % size + band[1] - band[0]
    return (
        spectra[..., low:high] if high <= size else spectra.take(range(low, high), -1, mode="wrap")
    )


def free_cells(cells: int, bands: list[Band]) -> np.ndarray:
    """Whether each lies in none of the bands."""
    free = np.ones(2 * cells, bool)
    for low, high in bands:
        free[low % cells : low % cells + high - low] = False
    return free[:cells] & free[cells:]


def find_bands(ratio: np.ndarray, averages: float) -> list[Band]:
    """By ascending frequency. `ratio` is a PSD of so many `averages`, over its floor."""
    edges, means = partition(ratio.astype(np.float64), averages / CORRELATED_CELLS)
    bands: list[Band] = []
    for low, high, gap in _peaks(edges, means, float(averages)).tolist():
        if bands and gap < _NARROWEST_GAP * min(high - low, bands[-1][1] - bands[-1][0]):
            low = bands.pop()[0]
        bands.append((low, high))
    return bands


def find_bands_around(ratio: np.ndarray, averages: float) -> list[Band]:
    """As `find_bands`, for a whole spectrum. A signal on its edge shows at both ends."""
    reach = ratio.size // 8
    outer = np.concatenate([ratio[-reach:], ratio[:reach]])
    cut = int(np.convolve(outer, np.ones(reach // 4), "valid").argmin()) + reach // 8 - reach
    bands = find_bands(np.roll(ratio, -cut), averages)
    return [(low + cut, high + cut) for low, high in bands]


def with_skirts(bands: list[Band]) -> list[Band]:
    """Widen each by the cells that may hold its power below the noise, up to its neighbours."""
    widened = []
    for i, (low, high) in enumerate(bands):
        skirt = (high - low) // 8 + 2
        before = min(skirt, (low - bands[i - 1][1]) // 2) if i else skirt
        after = min(skirt, (bands[i + 1][0] - high + 1) // 2) if i + 1 < len(bands) else skirt
        widened.append((low - before, high + after))
    return widened


@kernel
def _peaks(edges: np.ndarray, means: np.ndarray, averages: float) -> np.ndarray:
    """A row for each peak of a partition: its band, and the width of the valley before it."""
    rows, count, run, last_top, last_level = np.empty((means.size, 3), np.int64), 0, 0, 0, 0.0
    for i in range(means.size):  # A wide, low shoulder may be an error of the floor.
        if means[i] < 2 and not stands_out(
            means[i], averages * independent(edges[i + 1] - edges[i])
        ):
            means[i] = 1
    while run < means.size:
        if means[run] <= NOISE_WALL:
            run += 1
            continue
        first = top = valley = run
        while run + 1 < means.size and means[run + 1] > NOISE_WALL:
            if min(means[top], means[run + 1]) - 1 > VALLEY * (means[valley] - 1):
                # A long, level valley is a wide signal, on which both peaks stand.
                tops = max(edges[top + 1] - edges[top], edges[run + 2] - edges[run + 1])
                level = 0
                for i in range(top, run + 1):
                    level += (edges[i + 1] - edges[i]) * (means[i] < 2 * means[valley])
                if means[valley] < 2 or level < 8 * max(tops, 4):
                    break
            run += 1
            if means[run] > means[top]:
                top = valley = run
            elif means[run] < means[valley]:
                valley = run
        low, high = edges[first], edges[run + 1]
        if run + 1 < means.size and means[run + 1] > NOISE_WALL:
            run, high = valley, (edges[valley] + edges[valley + 1]) // 2
            edges[valley + 1] = high
        total = 0.0
        for i in range(first, run + 1):
            total += means[i] * (edges[i + 1] - edges[i])
        if stands_out(means[top], averages * independent(edges[top + 1] - edges[top])) or (
            stands_out(total / (high - low), averages * independent(high - low))
        ):
            gap = 0
            for i in range(last_top, top):
                if 2 * (means[i] - 1) < min(means[top], last_level) - 1:
                    gap += edges[i + 1] - edges[i]
            rows[count, 0], rows[count, 1], rows[count, 2] = low, high, gap
            count, last_top, last_level = count + 1, top, means[top]
        run += 1
    return rows[:count]
