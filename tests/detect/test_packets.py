import numpy as np
import pytest

from sfft_sdr.detect.joining import chain
from sfft_sdr.detect.options import PAUSE_FRAMES
from sfft_sdr.detect.packets import PacketFinder
from support.bands import N, Sender, low_pass_noise, on_air
from support.looks import RATE, measured, tone

STEADY = [Sender("carrier", 3e5, 0, -20)]
CASES = {
    "none": [],
    "narrow": [(2.2, 2.3, 0.31, 0)],
    "wide": [(2.6, 2.8, -0.1, 0.1)],
    "two at once": [(2.1, 2.4, -0.1, 0.02), (2.2, 2.5, 0.31, 0)],
    "across a border": [(1.9, 2.1, 0.31, 0.02)],
}
"""Start and stop in frames, centre and width."""


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("senders", [[], STEADY], ids=["alone", "beside a carrier"])
@pytest.mark.parametrize("name", CASES)
def test_each_packet_is_placed_in_time_and_frequency(name, senders, seed):
    rng = np.random.default_rng(seed)
    x = on_air(senders, RATE, rng, 4 * N)
    for start, stop, centre, width in CASES[name]:
        size = int((stop - start) * N)
        x[int(start * N) :][:size] += tone(size, centre, 1e-3) * low_pass_noise(
            size, rng, width / 2
        )
    looks, found = measured(x), []
    stride = N // len(looks[0].rows)
    finder = PacketFinder(stride, looks[0].offsets)
    for i, look in enumerate(looks):
        packets, unplaced = finder.add(look.rows, i * N, (i + 1) * N, 0.0, adjoins=i > 0)
        assert not unplaced
        chain(found, packets, PAUSE_FRAMES * N)
    assert len(found) == len(CASES[name])
    for packet, (start, stop, centre, width) in zip(sorted(found), CASES[name], strict=True):
        assert packet[:2] == pytest.approx((start * N, stop * N), abs=4 * stride)
        assert packet.centre == pytest.approx(centre, abs=width / 4 + 1 / (8 * stride))
        assert packet.width == pytest.approx(width, abs=width / 2 + 1 / stride)
        assert 10 * np.log10(packet.power) == pytest.approx(-30, abs=1.5)
        assert packet.duty > 0.9
