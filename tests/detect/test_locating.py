import numpy as np
import pytest

from sfft_sdr.detect.locating import locate
from sfft_sdr.detect.short_frames import BUCKETS, bucketize, short_frame
from support.bands import low_pass_noise
from support.looks import OFFSETS, STRIDE, rows_of, tone
from support.signals import white_noise

FRAME = short_frame(STRIDE, OFFSETS)
SIZE = 256 * STRIDE


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "blocks", [[(0.31, 0)], [(-0.2, 0.02)], [(0.1, 0.1)], [(-0.2, 0.02), (0.31, 0)]], ids=str
)
def test_each_blocks_power_is_found_in_its_own_band(blocks, seed):
    rng = np.random.default_rng(seed)
    x = white_noise(SIZE, rng)
    for centre, width in blocks:
        x = x + tone(SIZE, centre, 10) * low_pass_noise(SIZE, rng, width / 2)
    known = np.tile(FRAME.white, (BUCKETS, 1, 1))
    spectrum, _ = locate(FRAME, bucketize(rows_of(x)), known, np.ones(FRAME.bins))
    for centre, width in blocks:
        inside = abs(np.fft.fftfreq(FRAME.bins) - centre) < 0.6 * width + 3 / FRAME.bins
        assert 10 * np.log10(spectrum[inside].sum()) == pytest.approx(10, abs=2)
        spectrum[inside] = 0
    assert spectrum.sum() < 1
