"""Tells what the receiver made from what was on the air. Each artefact has a test of its own."""

from functools import cache
from itertools import pairwise

import numpy as np
import scipy.fft

from sfft_sdr.detect.bands import Band, cells_of
from sfft_sdr.detect.detection import Detection, Kind, measure
from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, EVIDENCE
from sfft_sdr.detect.sidebands import is_no_noise
from sfft_sdr.measure.psd import SEGMENT_WINDOW

_LAGS = 32
"""A filter's own correlation is over within so many samples."""
_TONE = np.abs(scipy.fft.fftshift(scipy.fft.fft(SEGMENT_WINDOW.at(np.arange(7), 7))) / 7) ** 2
"""The cells of a constant, relative to the middle one."""
_SHORTEST_PREFIX = 1 / 64
"""Half the least share of an OFDM symbol that its cyclic prefix repeats."""


def kind_of(found: Detection, memory: Memory, looks: slice) -> Kind:
    return (
        "dc"
        if _is_dc(found, memory, looks)
        else "image"
        if _is_image(found, memory, looks)
        else "signal"
    )


def is_at_centre(found: Detection, n: int, cells: int) -> bool:
    """Whether it is one tone at 0 Hz, as nearly as its origin can tell."""
    resolution = 1 / n if found.origin == "lines" else 1 / cells
    return (
        abs(found.centre) < resolution / 2 and found.width <= SEGMENT_WINDOW.lobe_bins * resolution
    )


def _is_dc(found: Detection, memory: Memory, looks: slice) -> bool:
    """An offset keeps its phase from frame to frame, and a real carrier drifts."""
    if not is_at_centre(found, memory.n, memory.cells):
        return False
    values = memory.spectra[looks, memory.cells // 2] * np.sqrt(memory.levels[looks])
    return memory.dc_spike or 2 * abs(values.mean()) ** 2 * SEGMENT_WINDOW.noise_bins > found.power


def without_dc(
    found: Detection, excess: np.ndarray, first: int, memory: Memory, looks: slice
) -> list[Detection]:
    """Part a radio's offset from the signal that it lies in, whose `excess` begins at that cell."""
    cells = (memory.cells // 2 - first) % memory.cells + np.arange(_TONE.size) - _TONE.size // 2
    if cells[0] < 0 or cells[-1] >= excess.size:
        return [found]
    values = memory.spectra[looks, memory.cells // 2] * np.sqrt(memory.levels[looks])
    peak, rest = float(abs(values.mean()) ** 2), excess.copy()
    if (values.size - 1) * peak <= EVIDENCE * values.var():
        return [found]
    rest[cells] -= peak * _TONE
    centre, width, power = measure(rest, first / memory.cells - 0.5, 1 / memory.cells)
    offset = found._replace(centre=0.0, width=2 / memory.cells, power=peak * _TONE.sum(), kind="dc")
    if DYNAMIC_RANGE * power < offset.power:
        return [offset]
    return [found._replace(centre=centre, width=width, power=power, origin="psd"), offset]


def _is_image(found: Detection, memory: Memory, looks: slice) -> bool:
    """An image is coherent with its source: the mean of X(f) X(-f) does not fall."""
    middle, reach = (found.centre + 0.5) * memory.cells, found.width * memory.cells / 2 + 1
    low, high = round(middle - reach), round(middle + reach) + 1
    mirror, levels = (1 - high, 1 - low), memory.levels[looks]
    source = cells_of(memory.power[looks], mirror).sum(axis=1)
    if source @ levels < DYNAMIC_RANGE * found.power * levels.size:
        return False
    own = cells_of(memory.spectra[looks], (low, high))
    mirrored = cells_of(memory.spectra[looks], mirror)[:, ::-1]
    product = np.sum(own * mirrored, axis=1) @ levels
    source_power = np.sum(np.abs(mirrored) ** 2, axis=1) @ levels
    return bool(CONTRAST * abs(product) ** 2 > found.power * source_power * levels.size)


def is_splatter(memory: Memory, band: Band, looks: slice, power: float) -> bool:
    """Whether clipping can have made it in some looks, and it is absent from the others."""
    clean = memory.splatter[looks] < power
    if clean.all():
        return False
    excess = cells_of(memory.power[looks], band).sum(axis=1) - cells_of(memory.floor, band).sum()
    return bool(2 * (excess * memory.levels[looks])[clean].sum() <= power * clean.sum())


def fills_band(memory: Memory, bands: list[Band]) -> bool:
    """Whether a signal is so wide that it has passed for the floor, as OFDM or FM may."""
    if _height(memory.floor) < CONTRAST or memory.levels.max() > CONTRAST * memory.levels.min():
        return False
    if DYNAMIC_RANGE**2 * memory.floor.sum() < memory.mean.sum():  # It is the window's leakage.
        return False
    averages = memory.averages * len(memory)
    return is_no_noise(memory) or _repeats(memory.mean / memory.floor, averages, bands)


def humps(memory: Memory, bands: list[Band]) -> list[Detection]:
    """The receiver's passband, and the bursts that are so wide that they pass for its noise.

    A hump is a signal if it comes and goes, or repeats itself as OFDM does.
    """
    raised = memory.levels > CONTRAST * memory.levels.min()
    changes = [0, *(np.flatnonzero(np.diff(raised)) + 1).tolist(), len(memory)]
    found, usual = [], np.inf
    for state in (False, True) if raised.any() else (False,):
        floor, is_ofdm = memory.floor * memory.levels.mean(), False
        if raised.any():
            chosen = raised == state
            psd = (memory.levels * chosen) @ memory.power / chosen.sum()
            floor = noise_floor(psd, averages := memory.averages * chosen.sum())
            is_ofdm = _repeats(psd / floor, averages, bands)
        if (height := _height(floor)) > CONTRAST:
            hump = measure(floor - floor.min(), -0.5, 1 / memory.cells)
            for start, stop in list(pairwise(changes))[int(raised[0] != state) :: 2]:
                passes = len(changes) > 3 and height > CONTRAST * usual
                kind: Kind = (
                    "signal"
                    if (is_ofdm or passes) and DYNAMIC_RANGE * hump[2] > psd.sum()
                    else "passband"
                )
                found.append(Detection(*memory.span(slice(start, stop)), *hump, "psd", kind))
        usual = height
    return found


def _height(floor: np.ndarray) -> float:
    return float(np.sort(floor[:: floor.size // 32])[16] / floor.min())


def _repeats(ratio: np.ndarray, averages: float, bands: list[Band]) -> bool:
    """Whether the autocorrelation peaks at a long lag. Narrow signals are taken out first."""
    for low, high in bands:
        if high - low < ratio.size / _LAGS:  # Channels on a raster repeat too.
            ratio.put(np.arange(low, high), 1, mode="wrap")
    ripple = np.minimum(ratio - 1, 1 + 2 / averages)
    lags, least = _long_lags(ratio.size)
    power = np.abs(scipy.fft.rfft(ripple, norm="forward")[lags]) ** 2
    usual = np.median(power, axis=1)
    return bool(np.any(power.max(axis=1) > np.maximum(2 * EVIDENCE * usual, least)))


@cache
def _long_lags(cells: int) -> tuple[np.ndarray, np.ndarray]:
    """In groups, each with the power that the shortest prefix leaves there under the window."""
    lags = (cells // 2 - np.arange((cells // 2 // _LAGS - 1) * _LAGS)).reshape(-1, _LAGS)
    taper = scipy.fft.irfft(np.abs(scipy.fft.rfft(SEGMENT_WINDOW.at(np.arange(cells), cells))) ** 2)
    return lags, (_SHORTEST_PREFIX * taper[lags[:, 0]] / taper[0]) ** 2
