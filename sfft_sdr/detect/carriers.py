"""Carriers, from the lines of the sparse FFT, whose bins are far finer than the PSD's cells."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from sfft_sdr.detect.bands import Band
from sfft_sdr.detect.detection import Detection, measure
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE
from sfft_sdr.detect.sidebands import is_constant
from sfft_sdr.measure.lines import Lines
from sfft_sdr.measure.psd import SEGMENT_WINDOW

_FRAMES = 4
"""The lines of so many frames are averaged, so that a peak of noisy modulation is no carrier."""
_LOBE = SEGMENT_WINDOW.lobe_bins


def sharpened(found: Detection, memory: Memory, band: Band, looks: slice) -> list[Detection]:
    """What the lines make of a detection that is too narrow for the PSD, if they explain it."""
    if found.width * memory.cells > 3 * _LOBE / 2:
        return [found]
    frames = [
        *filter(None, islice(memory.lines, max(looks.start, looks.stop - _FRAMES), looks.stop))
    ]
    first, stop = ((cell - memory.cells // 2) * memory.n // memory.cells for cell in band)
    power = _mean_power(frames, first, stop, memory.n)
    centre, width, total = measure(power, first / memory.n, 1 / memory.n)
    if total < found.power / 2:
        return [found]
    least = max(total / DYNAMIC_RANGE, CONTRAST * frames[-1].floor)
    places = np.flatnonzero(power)
    pieces = _pieces(places + first, power[places], found, memory.n)
    tones = [p for p in pieces if p.power > least and p.width * memory.n <= _LOBE]
    if len(tones) > 1 and _are_independent(tones, total, memory, band, looks):
        return tones
    if found.width * memory.cells > 2 * _LOBE / 3:  # Its sidebands lie under the lines' threshold.
        return [found._replace(centre=centre)]
    power_found = total if total > 0.9 * found.power and total < found.power / 0.9 else found.power
    return [found._replace(centre=centre, width=width, power=power_found, origin="lines")]


def from_lines_alone(lines: Lines, n: int, start: int, stop: int) -> list[Detection]:
    """Without a PSD: the runs of bins, each with the faint ones near it."""
    places = (lines.bins + n // 2) % n - n // 2
    order = places.argsort()
    places, power = places[order], lines.powers[order] / lines.noise_bins
    frame = Detection(start, stop, 0.0, 0.0, 0.0, "lines")
    groups: list[Detection] = []
    pieces, faint = _pieces(places, power, frame, n), CONTRAST**2 * lines.floor
    for piece in pieces:
        last = groups[-1] if groups else None
        is_faint = last and min(last.power, piece.power) < faint
        if last and piece.meets(last, 4 * _LOBE / n if is_faint else 0):
            low, high = last.centre - last.width / 2, piece.centre + piece.width / 2
            total = last.power + piece.power
            centre = (last.centre * last.power + piece.centre * piece.power) / total
            groups[-1] = last._replace(centre=centre, width=high - low, power=total)
        else:
            groups.append(piece)
    return groups


def _mean_power(frames: list[Lines], first: int, stop: int, n: int) -> np.ndarray:
    """In the bins from `first` up to `stop`, scaled so that a signal's bins add up to its power."""
    power = np.zeros(stop - first)
    for lines in frames:
        places = (lines.bins - first) % n
        inside = places < power.size
        power[places[inside]] += lines.powers[inside] / (lines.noise_bins * len(frames))
    return power


def _pieces(places: np.ndarray, power: np.ndarray, like: Detection, n: int) -> Iterable[Detection]:
    """A detection for each run of adjacent bins."""
    starts = np.flatnonzero(np.diff(places, prepend=-2 * n) > 1)
    for start, run in zip(starts, np.split(power, starts[1:]), strict=False):
        centre, width, total = measure(run, int(places[start]) / n, 1 / n)
        yield like._replace(centre=centre, width=width, power=total, origin="lines")


def _are_independent(
    tones: list[Detection], total: float, memory: Memory, band: Band, looks: slice
) -> bool:
    """Whether they are all that there is, beat against each other, and are not mirrored."""
    powers = np.array([tone.power for tone in tones])
    if powers.sum() < 0.9 * total:
        return False
    if len(tones) == 2:  # No modulation makes just two.
        return True
    carrier, centroid = tones[powers.argmax()], np.average([t.centre for t in tones], None, powers)
    if (
        len(tones) % 2
        and abs(centroid - carrier.centre) * memory.n < 1
        and powers.max() > total / 2
    ):
        return False
    return not is_constant(memory, looks, band, powers)
