"""Which emitters switch on or off within a frame, as its segments show.

The segments tell when a given band is occupied, to within their spacing. Powers are linear.
"""

from typing import NamedTuple

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.envelope import Stretch
from sfft_sdr.sensing.occupancy import Occupancy
from sfft_sdr.sensing.psd import Segments, SegmentSpan, independent_cells
from sfft_sdr.sensing.reading import Emitter

_SKIRT_CELLS = 1.5
"""An emitter's power is summed over its bandwidth and so many cells more on each side."""
_KEYED, _KEYED_ONE_CELL = 4.0, 30.0
"""The ratio of its loudest segment to its quietest, from which a wide or a narrow one is keyed."""
_BEATS = 1 / 16
"""Others with this share of an emitter's power, in the same cells, make it rise and fall."""
_ON = 1 / 8
"""It is on in the segments that rise by this share of its peak, and by more than noise does."""
_SEEN = 10.0
"""A ratio of powers that the segments cannot mistake."""


class Activity:
    """A keyed emitter, with its `powers` in each segment above those of the quietest."""

    def __init__(
        self,
        emitter: Emitter,
        powers: list[float],
        spans: list[SegmentSpan],
        noise_rise: float,
        beside: float,
    ) -> None:
        self.emitter = emitter
        peak, self._powers, self._spans = max(powers), powers, spans
        least = max(_ON * peak, noise_rise)
        self.on = [span for span, p in zip(self._spans, self._powers, strict=True) if p > least]
        loud = [power for power in self._powers if power > peak / 2]
        self.power = sum(loud) / len(loud)
        """While it is on."""
        self.mean = sum(self._powers) / len(self._powers) - 2 * beside
        """At least, given that other emitters have the power `beside` in the same cells."""
        self.stretches: list[Stretch] = []
        """Those of the envelope that it is known to cause."""
        self.companions: list[Emitter] = []
        """Weaker emitters in its cells that switch with it, such as the other tone of FSK."""

    def is_on_during(self, stretch: Stretch) -> bool:
        return any(segment.touches(stretch[:2]) for segment in self.on)

    def is_on_only_during(self, stretch: Stretch) -> bool:
        return all(segment.touches(stretch[:2]) for segment in self.on)

    def share_of(self, stretch: Stretch) -> Stretch:
        """The stretch without its ends in which the segments show this emitter to be off."""
        inside = [segment for segment in self._spans if segment.touches(stretch[:2])]
        on = [segment for segment in inside if segment in self.on]
        if on and on[0] != inside[0]:
            stretch = stretch._replace(start=on[0].turn_start)
        if on and on[-1] != inside[-1]:
            stretch = stretch._replace(stop=on[-1].turn_stop)
        return stretch

    def times(self, longest_pause: float) -> list[list[int]]:
        """The start and stop of each of its bursts: by the envelope, or else by the segments."""
        bounds = [stretch[:2] for stretch in self.stretches]
        turns = [
            (segment.turn_start, segment.turn_stop)
            for segment in self.on
            if not (bounds and any(map(segment.touches, bounds)))
        ]
        joined: list[list[int]] = []
        for start, stop in sorted(bounds + turns):
            if not joined or start - joined[-1][1] > longest_pause:
                joined.append([start, stop])
            elif stop > joined[-1][1]:
                joined[-1][1] = stop
        return joined

    def duty(self, start: int, stop: int) -> float:
        """Its mean power in that time, as a share of its power while it is on."""
        pairs = zip(self._spans, self._powers, strict=True)
        inside = [power for span, power in pairs if start <= span.start and span.stop <= stop]
        return min(1.0, sum(inside) / len(inside) / self.power) if inside else 1.0


class Keying(NamedTuple):
    activities: list[Activity]
    """By falling power."""
    unseen: set[Emitter]
    """The lines found these, but they are in no segment."""
    fragments: set[Emitter]
    """These are what the lines made of a short burst that is listed as another emitter."""


def find_keying(
    emitters: list[Emitter],
    stretches: list[Stretch],
    occupancy: Occupancy,
    segments: Segments,
    frame: FrameInfo,
) -> Keying | None:
    """None if all emitters are steady and there are no `stretches`, as in most frames."""
    if not emitters:
        return Keying([], set(), set()) if stretches else None
    table = np.array([value for emitter in emitters for value in emitter])
    spectra = occupancy.periodograms, segments.order, occupancy.psd.noise
    powers, bands, count = _band_powers(*spectra, table, frame.center_hz, frame.sample_rate)
    if not count and not stretches:
        return None
    rows, unseen = [], set()
    for row, numbers in enumerate(bands.tolist()):
        if numbers[_IS_KEYED]:
            rows.append((_Band(emitters[row], *numbers), powers[row].tolist()))
        if numbers[_IS_UNSEEN]:
            unseen.add(emitters[row])
    rows.sort(key=lambda row: -row[0].listed)
    # The pauses around one long stretch are real, whatever shares an emitter's cells.
    may_beat = 2 * sum(stretch.stop - stretch.start for stretch in stretches) < frame.n
    keyed: list[tuple[_Band, Activity]] = []
    fragments = set()
    for band, in_time in rows:
        # The cells of a weak line beside a strong burst show that burst.
        hosts = (activity for other, activity in keyed if band.shares_cells(other))
        if band.mean > 2 * band.listed and (host := next(hosts, None)):
            if len(host.on) <= segments.count // 4:
                fragments.add(band.emitter)
            elif _SEEN * band.quietest < band.listed:
                host.companions.append(band.emitter)
            continue
        # Signals that share cells beat with each other, but seldom cancel in several segments.
        if may_beat and band.beside > _BEATS * band.listed:
            ranked = sorted(in_time)
            if ranked[-1] < _KEYED_ONE_CELL * ranked[segments.count // 4]:
                continue
        above = [power - band.quietest for power in in_time]
        activity = Activity(band.emitter, above, segments.spans, band.noise_rise, band.beside)
        keyed.append((band, activity))
    return Keying([activity for _, activity in keyed], unseen, fragments)


class _Band(NamedTuple):
    """The cells of an emitter, from `centre - reach` to `centre + reach`, and their power."""

    emitter: Emitter
    centre: float
    reach: float
    listed: float
    """The emitter's own power."""
    noise_rise: float
    """Noise alone seldom lifts a segment by more. The fewer the cells, the more it varies."""
    mean: float
    """Over the segments, without the noise."""
    quietest: float
    is_keyed: float
    is_unseen: float
    beside: float
    """The power of the other emitters that share its cells."""

    def shares_cells(self, other: "_Band") -> bool:
        return abs(self.centre - other.centre) < self.reach + other.reach


_CENTRE, _REACH, _LISTED, _, _, _, _IS_KEYED, _IS_UNSEEN, _BESIDE = range(9)
"""The columns in which `_band_powers` gives the numbers of a `_Band`."""


@kernel
def _band_powers(
    periodograms: np.ndarray,
    order: np.ndarray,
    noises: np.ndarray,
    table: np.ndarray,
    center_hz: float,
    rate: float,
) -> tuple[np.ndarray, np.ndarray, int]:
    """Each emitter's power in each segment, the numbers of its `_Band`, and how many are keyed.

    The segments are taken in that `order`. `table` holds the three fields of one emitter after
    the other.
    """
    (count, cells), emitters, keyed = periodograms.shape, table.size // 3, 0
    powers, bands = np.zeros((emitters, count), np.float64), np.empty((emitters, 9), np.float64)
    for row in range(emitters):
        centre = (table[3 * row] - center_hz) * cells / rate + cells // 2
        reach = table[3 * row + 1] * cells / rate / 2 + _SKIRT_CELLS
        first = int(np.ceil(centre - reach))
        width = min(cells, int(np.floor(centre + reach)) + 1 - first)
        noise = 0.0
        for place in range(first, first + width):
            cell = place % cells
            noise += noises[cell]
            for segment in range(count):
                powers[row, segment] += periodograms[order[segment], cell]
        lowest, highest, mean = np.inf, 0.0, -noise
        for value in powers[row]:
            lowest, highest, mean = min(lowest, value), max(highest, value), mean + value / count
        ratio = _KEYED + (_KEYED_ONE_CELL - _KEYED) / independent_cells(width) ** 2
        is_keyed = int(highest > ratio * max(lowest, noise))
        listed = 10 ** (table[3 * row + 2] / 10)
        flags = 1.0 * is_keyed, 1.0 * (listed > _SEEN * max(noise, mean))
        rise = ratio / 2 * noise
        for column, value in enumerate((centre, reach, listed, rise, mean, lowest, *flags, 0.0)):
            bands[row, column] = value
        keyed += is_keyed
    for row in range(emitters):
        for other in range(emitters if bands[row, _IS_KEYED] else 0):
            apart = abs(bands[row, _CENTRE] - bands[other, _CENTRE])
            if other != row and apart < bands[row, _REACH] + bands[other, _REACH]:
                bands[row, _BESIDE] += bands[other, _LISTED]
    return powers, bands, keyed
