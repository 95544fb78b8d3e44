from dataclasses import replace

import numpy as np
import pytest

from sfft_sdr.cli.text_spectrum import spectrum_rows
from sfft_sdr.measure.window import BLACKMAN_HARRIS
from support.known_band import (
    BLOCK_DBFS,
    BLOCK_WIDTH_HZ,
    CARRIER_HZ,
    NOISE_DBFS,
    RATE,
    bin_level,
    sense_band,
)

ROWS, COLUMNS = 8, 72
CARRIER_COLUMN = int((CARRIER_HZ - 98.8e6) / RATE * COLUMNS)


def tops(reading):
    """The level that each column reaches, by the picture's own labels, and the dB of one row."""
    rows = spectrum_rows(reading, BLACKMAN_HARRIS, COLUMNS + 5, ROWS, ascii_only=False)
    rows = [row.plain for row in rows[:-1]]
    high, low = float(rows[0][COLUMNS:]), float(rows[-1][COLUMNS:])
    eighths = [[min(" ▁▂▃▄▅▆▇█│".index(char), 8) for char in row[:COLUMNS]] for row in rows]
    return low + np.sum(eighths, axis=0) / 8 * (high - low) / ROWS, (high - low) / ROWS


def test_the_bars_read_a_wide_signal_and_the_noise_at_their_true_level(tmp_path):
    # A column of one frame's PSD has some 20 independent values at the default budget, 80 at this.
    reading, _ = sense_band(tmp_path, budget=0.5)
    levels, _ = tops(replace(reading, bins=reading.bins[:0], bin_dbfs=reading.bin_dbfs[:0]))
    assert levels[16:26] == pytest.approx(bin_level(BLOCK_DBFS, BLOCK_WIDTH_HZ), abs=2.5)
    assert np.median(levels[30:]) == pytest.approx(bin_level(NOISE_DBFS, RATE), abs=1)
    assert 30 + levels[30:].argmax() == CARRIER_COLUMN


@pytest.mark.parametrize("rbw", ["auto", "off"])
def test_a_line_reaches_the_row_of_its_power(tmp_path, rbw):
    levels, row_db = tops(sense_band(tmp_path, block=False, rbw=rbw)[0])
    assert levels.argmax() == CARRIER_COLUMN
    assert -45.5 < levels.max() < -44.5 + row_db


@pytest.mark.parametrize(("width", "rows"), [(80, 1), (3, 2), (300, 10)])
def test_any_terminal_gets_its_rows_in_plain_characters(tmp_path, width, rows):
    reading, _ = sense_band(tmp_path, block=False)
    drawn = spectrum_rows(reading, BLACKMAN_HARRIS, width, rows, ascii_only=True)
    assert [len(row) for row in drawn[:-1]] == [max(width, 6)] * rows
    assert all(row.plain.isascii() for row in drawn)
