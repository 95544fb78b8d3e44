"""Tells the parts of a reading that come from its spectral lines from those only the PSD shows."""

import numpy as np

from sfft_sdr.sensing.reading import Emitter, Reading


def line_floor(reading: Reading) -> float | None:
    """The level in dBFS from which a line is reported, or None if no samples went to the lines."""
    return reading.floor_dbfs if any(use == "lines" for use, _ in reading.uses) else None


def emitters_without_lines(reading: Reading) -> list[Emitter]:
    """The emitters with no reported bin in their band, or within a bin of it."""
    if reading.psd is None:
        return []
    hz, widths, _ = np.reshape(reading.emitters, (-1, 3)).T
    lines, reach = np.sort(reading.bin_frequencies_hz), widths / 2 + reading.frame.bin_hz
    bare = lines.searchsorted(hz - reach) == lines.searchsorted(hz + reach, "right")
    return [reading.emitters[index] for index in np.flatnonzero(bare)]


def in_emitters(reading: Reading, bins: np.ndarray) -> np.ndarray:
    """Which of `bins` lie in the band of an emitter, a DC spike or an image, or within the RBW.

    The bins are numbered as by `numpy.fft.fft`.
    """
    frame, n = reading.frame, reading.frame.n
    artefacts = [each[1:] for each in reading.artefacts if each.kind != "passband"]
    hz, widths, _ = np.reshape([*reading.emitters, *artefacts], (-1, 3)).T
    reach = widths / 2 + (reading.rbw_hz or 0.0)
    wanted = frame.center_hz + ((bins + n // 2) % n - n // 2) * frame.bin_hz
    begun = np.sort(hz - reach).searchsorted(wanted, "right")
    return begun > np.sort(hz + reach).searchsorted(wanted)
