"""Separates a reading into lines and a continuum, so that no power is in both.

A signal that the lines have resolved is taken from them, and its lobe is cut out of the PSD. Any
other signal is taken from the PSD, and the lines that are its fragments are dropped. The
*continuum* is what is left of the PSD.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.measure.psd import SEGMENT_WINDOW
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sweep.spectra import PlacedLines

RESOLVED = 3
"""The last column of a listing."""
_EXPLAINED = 0.8
"""The lines have resolved an emitter if they hold this share of its power."""
_SHARPER = 0.9
"""Only they can show it to be narrower than this share of the PSD's resolution bandwidth."""
_SKIRT = 0.5
"""An emitter's skirts reach beyond each of its edges by this share of its bandwidth."""


class Separated(NamedTuple):
    lines: PlacedLines
    """Those of the resolved emitters."""
    continuum: np.ndarray | None
    """The power in each cell of the reading's PSD, if it has one."""
    listing: np.ndarray
    """A row for each emitter: the fields of `Emitter`, and then whether it is resolved."""


def owners(frequencies_hz: np.ndarray, emitters: np.ndarray, slack_hz: float) -> np.ndarray:
    """For each ascending frequency, the row of `emitters` that it belongs to, or else -1.

    The columns of `emitters` are the fields of `Emitter`. A frequency belongs to the narrowest one
    that it lies in, give or take `slack_hz`, or else to the narrowest in whose skirt it is.
    """
    rows = np.full(frequencies_hz.size, -1)
    widest_first = np.argsort(-emitters[:, 1])
    for share in (0.5 + _SKIRT, 0.5):
        reach = share * emitters[:, 1] + slack_hz
        starts, stops = frequencies_hz.searchsorted(
            [emitters[:, 0] - reach, emitters[:, 0] + reach]
        )
        for row in widest_first:
            rows[starts[row] : stops[row]] = row
    return rows


def separate(reading: Reading, window: Window) -> Separated:
    """`window` is the one that the lines were found with."""
    bin_hz = reading.frame.bin_hz
    places = np.rint(reading.bin_frequencies_hz / bin_hz).astype(np.int64)
    lines = PlacedLines(places, 10 ** (reading.bin_dbfs.astype(float) / 10)).chosen(
        places.argsort()
    )
    emitters = np.array(reading.emitters).reshape(-1, 3)
    if reading.rbw_hz is None:
        return Separated(lines, None, np.column_stack([emitters, np.ones(len(emitters))]))

    rows = owners(lines.places * bin_hz, emitters, window.lobe_bins / 2 * bin_hz)
    lines, rows = lines.chosen(rows >= 0), rows[rows >= 0]
    found = np.bincount(rows, lines.powers, len(emitters)) / window.noise_bins
    np.maximum.at(found, rows, lines.powers)  # Near the floor, only a lobe's tip is found.
    resolved = found >= _EXPLAINED * 10 ** (emitters[:, 2] / 10)
    resolved |= (found > 0) & (emitters[:, 1] < _SHARPER * reading.rbw_hz)
    lines = lines.chosen(resolved[rows])
    continuum = _continuum(reading, lines.places * bin_hz, emitters[~resolved])
    return Separated(lines, continuum, np.column_stack([emitters, resolved]))


def _continuum(reading: Reading, lines_hz: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The PSD less the lobes of the DC spike and `lines_hz`. The emitters `others` stay in it."""
    psd, centres = reading.psd, reading.psd_frequencies_hz
    assert psd is not None
    assert centres is not None
    lobe_hz = SEGMENT_WINDOW.lobe_bins * reading.frame.sample_rate / centres.size
    if reading.frame.dc_spike:
        lines_hz = np.sort(np.append(lines_hz, reading.frame.center_hz))
    narrow = others[:, 1] < lobe_hz
    distance = _distance(centres, lines_hz)
    cut = (distance < lobe_hz / 2) & (distance <= _distance(centres, others[narrow, 0]))
    if cut.all():
        return psd.power
    # Under a lobe there is noise, or the wide signal that it stands on.
    under = noise_floor(psd.power, psd.averages)
    around = np.interp(centres, centres[~cut], uniform_filter1d(psd.power[~cut], 3))
    for hz, bandwidth_hz, _ in others[~narrow]:
        inside = np.abs(centres - hz) < bandwidth_hz / 2
        under[inside] = np.minimum(around, psd.power)[inside]
    return np.where(cut, under, psd.power)


def _distance(frequencies_hz: np.ndarray, marks_hz: np.ndarray) -> np.ndarray:
    """From each frequency to the nearest of the ascending marks."""
    marks_hz = np.concatenate([[-np.inf], marks_hz, [np.inf]])
    above = marks_hz.searchsorted(frequencies_hz)
    return np.minimum(frequencies_hz - marks_hz[above - 1], marks_hz[above] - frequencies_hz)
