"""The emitters of a whole range, from the stitched lines and continuum.

Each of the two is searched by itself, with the detectors that a single frame uses. One transmitter
can give several *pieces*: the lines may resolve it in only some frames, and a mean no longer shows
which parts of a spectrum come and go together. The frames' own lists tell which pieces are one.
"""

import math
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.psd import LOBE_CELLS
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.emitters import OUTSIDE_BANDWIDTH, find_emitters
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sensing.regions import BANDWIDTH, POWER, START, STOP, find_regions
from sfft_sdr.sensing.sidebands import join_sidebands
from sfft_sdr.sweep.noise import Noise
from sfft_sdr.sweep.separation import RESOLVED, owners
from sfft_sdr.sweep.spectra import Cells
from sfft_sdr.sweep.stitch import Stitched

_FAINTEST = 0.25
"""A mean under this share of the floor is dropped, or false alarms would pile up over passes."""
_NARROWER = 10
"""Only what is so many times narrower than a wide signal can be a transmitter that stands on it."""
_COMB_VOTES = 4
"""Lines that one frame took for sidebands outweigh so many that did not: chance makes no comb."""


class _Piece(NamedTuple):
    frequency_hz: float
    bandwidth_hz: float
    power: float
    resolved: bool = False
    """Whether it is made of lines alone."""

    @property
    def low_hz(self) -> float:
        return self.frequency_hz - self.bandwidth_hz / 2

    @property
    def high_hz(self) -> float:
        return self.frequency_hz + self.bandwidth_hz / 2


def list_emitters(stitched: Stitched, noise: Noise | None, window: Window) -> list[Emitter]:
    """Those whose centres lie in the range, by ascending frequency."""
    plan = stitched.plan
    pieces = _join_neighbours(_line_pieces(stitched, window), stitched)
    if noise:
        regions = _join_neighbours(_region_pieces(stitched, noise), stitched)
        pieces = _join_neighbours(_reconcile(pieces, regions, stitched), stitched)
    low, high = plan.grid.edges_hz
    # A carrier at the very end of the range may be measured a little beyond it.
    return [
        Emitter(hz, bandwidth_hz, 10 * math.log10(power))
        for hz, bandwidth_hz, power, _ in pieces
        if low <= hz <= high + plan.bin_hz
    ]


def _line_pieces(stitched: Stitched, window: Window) -> list[_Piece]:
    plan, lines = stitched.plan, stitched.lines()
    floors = np.array([mean.line_floor for mean in stitched.means])
    floors = floors[stitched.slice_at(lines.places * plan.bin_hz)]
    kept = lines.powers >= _FAINTEST * floors
    if not kept.any():
        return []
    # Stretches that lie far apart are grouped apart, each against its own floor.
    gaps = np.flatnonzero(np.diff(lines.places[kept]) > 2 * plan.overlap) + 1
    columns = (np.split(column[kept], gaps) for column in (*lines, floors))
    emitters = []
    for places, powers, floor in zip(*columns, strict=True):
        frame = _frame_around(places, plan.bin_hz)
        emitters += find_emitters(places - places[0], powers, float(floor.max()), frame, window)
    return [
        _Piece(hz, bandwidth_hz, 10 ** (level / 10), resolved=True)
        for hz, bandwidth_hz, level in join_sidebands(emitters)
    ]


def _frame_around(places: np.ndarray, bin_hz: float) -> FrameInfo:
    """A band centred on the first of `places`, so wide that nothing wraps around its ends."""
    n = 4 * int(places[-1] - places[0] + 64)
    center_hz = float(places[0] * bin_hz)
    return FrameInfo(index=0, start_sample=0, n=n, center_hz=center_hz, sample_rate=n * bin_hz)


def _region_pieces(stitched: Stitched, noise: Noise) -> list[_Piece]:
    """Each slice keeps cells of its own width, since the detector counts on how they correlate."""
    cuts_hz = stitched.cuts_hz
    edges, powers, floors = [cuts_hz[:1]], [], []
    for mean, hop, span in zip(
        stitched.means, stitched.plan.readers, pairwise(cuts_hz), strict=True
    ):
        cells = mean.continuum().between(*span)
        edges.append(cells.edges_hz[1:])
        powers.append(cells.powers)
        floors.append(noise.within(hop, cells.edges_hz).powers)
    # The detector takes a band for a circle, so noise is put between its ends.
    pad = np.full(4 * LOBE_CELLS, floors[0].max())
    power, floor = (np.concatenate([pad, *column, pad]) for column in (powers, floors))
    table = find_regions(power[None], power, floor, min(mean.averages for mean in stitched.means))
    edges_hz, excess = np.concatenate(edges), (power - floor)[pad.size : -pad.size]
    pieces = []
    for row in table:
        start, stop = (int(np.clip(row[end] - pad.size, 0, excess.size)) for end in (START, STOP))
        cells = Cells(edges_hz[start : stop + 1], np.maximum(excess[start:stop], 0))
        pieces.append(_measure(cells, row))
    return sorted(pieces)


def _measure(cells: Cells, region: np.ndarray) -> _Piece:
    """Turn a row of the detector's table into hertz. `cells` holds its power above the noise."""
    below = np.concatenate([[0], cells.powers.cumsum()]) / cells.powers.sum()
    shares, places = (OUTSIDE_BANDWIDTH, 1 - OUTSIDE_BANDWIDTH), np.arange(below.size)
    span_hz, span = (np.ptp(np.interp(shares, below, axis)) for axis in (cells.edges_hz, places))
    centre = np.average(cells.centres_hz, weights=cells.powers)
    return _Piece(float(centre), float(region[BANDWIDTH] * span_hz / span), float(region[POWER]))


def _reconcile(lines: list[_Piece], regions: list[_Piece], stitched: Stitched) -> list[_Piece]:
    """One list from two, where the same transmitter may be in both."""
    lines = list(lines)
    centres, widths = np.array([line[:2] for line in lines]).reshape(-1, 2).T
    free, pieces = np.ones(len(lines), bool), []
    for region in regions:
        apart = np.abs(centres - region.frequency_hz)
        inside = np.flatnonzero(free & (apart < (widths + region.bandwidth_hz) / 2))
        lobe_hz = LOBE_CELLS * stitched.mean_at(region.frequency_hz).coarsest_cell_hz
        found = sum(lines[row].power for row in inside)
        if region.bandwidth_hz <= lobe_hz and _NARROWER * found > region.power:
            # It is what the PSD saw of these lines in the frames that did not resolve them.
            for row in inside:
                lines[row] = lines[row]._replace(
                    power=lines[row].power * (1 + region.power / found)
                )
            continue
        own = [row for row in inside if not _stands_on(lines[row], region, stitched)]
        free[own] = False
        pieces.append(_as_one([region, *(lines[row] for row in own)]))
    return sorted([*pieces, *compress(lines, free)])


def _stands_on(piece: _Piece, region: _Piece, stitched: Stitched) -> bool:
    """Whether most frames listed `piece` as a narrow emitter of its own."""
    votes = []
    for listing in stitched.mean_at(piece.frequency_hz).listings:
        (row,) = owners(np.array([piece.frequency_hz]), listing, stitched.plan.bin_hz)
        votes.append(row >= 0 and _NARROWER * listing[row, 1] < region.bandwidth_hz)
    return 2 * sum(votes) > len(votes)


def _join_neighbours(pieces: list[_Piece], stitched: Stitched) -> list[_Piece]:
    groups = [pieces[:1]] if pieces else []
    for lower, upper in pairwise(pieces):
        if _are_one(lower, upper, stitched):
            groups[-1].append(upper)
        else:
            groups.append([upper])
    return sorted(map(_as_one, groups))


def _are_one(lower: _Piece, upper: _Piece, stitched: Stitched) -> bool:
    """Whether the frames listed two neighbours as one emitter, often enough."""
    # The centre of a very wide piece may lie outside the band of the hop that hears its edge.
    near_hz = stitched.plan.overlap * stitched.plan.bin_hz
    below = max(lower.frequency_hz, min(lower.high_hz - near_hz, upper.frequency_hz))
    above = min(upper.frequency_hz, max(upper.low_hz + near_hz, below))
    # Lines are not joined merely because a PSD has blurred them together.
    resolved = lower.resolved and upper.resolved
    one = two = 0
    for listing in stitched.listings_near((lower.high_hz + upper.low_hz) / 2):
        rows = owners(np.array([below, above]), listing, stitched.plan.bin_hz)
        if rows[0] != rows[1]:
            two += 1
        elif rows[0] >= 0 and (listing[rows[0], RESOLVED] or not resolved):
            one += 1
    return one > 0 and one * (_COMB_VOTES if resolved else 1) >= two


def _as_one(pieces: list[_Piece]) -> _Piece:
    if len(pieces) == 1:
        return pieces[0]
    centres, widths, powers, resolved = np.array(pieces).T
    total = powers.sum()

    def edge(ends: np.ndarray) -> float:
        """The lowest of `ends`, leaving out pieces that are too weak to count."""
        order = ends.argsort()
        return float(ends[order][powers[order].cumsum() > OUTSIDE_BANDWIDTH * total][0])

    bandwidth_hz = -edge(-centres - widths / 2) - edge(centres - widths / 2)
    return _Piece(float(centres @ powers / total), bandwidth_hz, float(total), bool(resolved.all()))
