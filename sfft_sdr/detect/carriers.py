"""Carriers, from the lines of the sparse FFT, whose bins are far finer than the PSD's cells."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from sfft_sdr.detect.bands import Band
from sfft_sdr.detect.detection import Detection, measure, wrapped
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE
from sfft_sdr.detect.sidebands import is_constant
from sfft_sdr.measure.lines import Lines
from sfft_sdr.measure.psd import SEGMENT_WINDOW

_FRAMES = 4
"""The lines of so many frames are averaged, so that a peak of noisy modulation is no carrier."""
_PURE = 2.75
"""A steady tone is no wider than this many times its window's noise bandwidth."""
_LOBE = SEGMENT_WINDOW.lobe_bins


def sharpened(found: Detection, memory: Memory, band: Band, looks: slice) -> list[Detection]:
    """What the lines make of a detection, if they explain it: its carriers, or its exact centre."""
    newest = islice(memory.lines, max(looks.start, looks.stop - _FRAMES), looks.stop)
    frames, cells = [*filter(None, newest)], found.width * memory.cells
    if not frames or CONTRAST * frames[-1].found < found.power:
        return [found]
    first, stop = ((cell - memory.cells // 2) * memory.n // memory.cells for cell in band)
    places, power = _mean_power(frames, first, stop, memory.n)
    total, floor = float(power.sum()), frames[-1].floor
    if len(frames) == looks.stop - looks.start and all(lines.resolved for lines in frames):
        # A few short looks can misjudge a slow modulation, and the lines span their whole frames.
        most = total + floor * (stop - first - places.size)
        found = found._replace(power=min(found.power, most))
    if total < found.power / 2:
        return [found]
    pieces = list(_pieces(places, power, found, memory.n))
    least = max(min(total / DYNAMIC_RANGE, DYNAMIC_RANGE * floor), CONTRAST * floor)
    tones = [
        p for p in pieces if p.power > least and p.width * memory.n < _PURE * frames[-1].noise_bins
    ]
    # The newest frames may fall into a pause of the modulation, which then leaves only tones.
    is_all = len(tones) > 1 and 2 * np.ptp([p.centre for p in tones]) * memory.cells + _LOBE > cells
    if is_all and _are_independent(tones, total, floor, memory, band, looks):
        return tones
    if cells > 3 * _LOBE / 2:
        return [found]
    dense = np.bincount(places - first, power)
    centre, width, _ = measure(dense, first / memory.n, 1 / memory.n)
    if cells > 2 * _LOBE / 3:  # Its sidebands lie under the lines' threshold.
        return [found._replace(centre=centre)]
    return [found._replace(centre=centre, width=width, origin="lines")]


def from_lines_alone(lines: Lines, n: int, start: int, stop: int) -> list[Detection]:
    """Without a PSD: the runs of bins, each with the faint ones near it."""
    if not lines.bins.size:
        return []
    cut = int(np.diff(lines.bins, prepend=lines.bins[-1] - n).argmax())  # At the widest gap.
    places = np.concatenate([lines.bins[cut:] - n, lines.bins[:cut]])
    power = np.roll(lines.powers, -cut) / lines.noise_bins
    frame = Detection(start, stop, 0.0, 0.0, 0.0, "lines")
    groups: list[Detection] = []
    pieces, faint = _pieces(places, power, frame, n), CONTRAST**2 * lines.floor
    for piece in pieces:
        last = groups[-1] if groups else None
        is_faint = last and min(last.power, piece.power) < faint
        if last and piece.meets(last, 4 * _LOBE / n if is_faint else 0):
            apart, total = wrapped(piece.centre - last.centre), last.power + piece.power
            centre = wrapped(last.centre + apart * piece.power / total)
            width = apart + (last.width + piece.width) / 2
            groups[-1] = last._replace(centre=centre, width=width, power=total)
        else:
            groups.append(piece)
    return groups


def _mean_power(
    frames: list[Lines], first: int, stop: int, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """The lines from bin `first` up to `stop`, scaled so that they add up to their power."""
    places = (np.concatenate([lines.bins for lines in frames]) - first) % n
    powers = np.concatenate([lines.powers for lines in frames])[places < stop - first]
    places, owners = np.unique(places[places < stop - first], return_inverse=True)
    return places + first, np.bincount(owners, powers) / (frames[0].noise_bins * len(frames))


def _pieces(places: np.ndarray, power: np.ndarray, like: Detection, n: int) -> Iterable[Detection]:
    """A detection for each run of adjacent bins."""
    starts = np.flatnonzero(np.diff(places, prepend=-2 * n) > 1)
    for start, run in zip(starts, np.split(power, starts[1:]), strict=False):
        centre, width, total = measure(run, int(places[start]) / n, 1 / n)
        yield like._replace(centre=centre, width=width, power=total, origin="lines")


def _are_independent(
    tones: list[Detection], total: float, floor: float, memory: Memory, band: Band, looks: slice
) -> bool:
    """Whether they are all that there is, beat against each other, and are not mirrored."""
    powers = np.array([tone.power for tone in tones])
    if powers.sum() < 0.9 * total:
        return False
    if len(tones) == 2:  # No modulation makes just two.
        return True
    carrier, centroid = tones[powers.argmax()], np.average([t.centre for t in tones], None, powers)
    span = np.ptp([tone.centre for tone in tones])
    doubt = 1 / memory.n + span / 2 * np.sqrt(floor / total)  # Noise makes twins unequal.
    if len(tones) % 2 and abs(centroid - carrier.centre) < doubt and powers.max() > 0.4 * total:
        return False
    is_blurred = span * memory.cells < 2  # No beat fits a look.
    return bool(is_blurred) or not is_constant(memory, looks, band, powers)
