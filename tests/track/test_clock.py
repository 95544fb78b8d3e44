import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.detect.options import MEMORY_FRAMES
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.track.clock import Clock


@given(st.integers(1, 9 * MEMORY_FRAMES), st.integers(0, 500))
def test_times_within_the_memory_are_the_sources_whatever_it_skipped(frames, skipped):
    clock, period = Clock(), 100 + skipped
    for i in range(frames):
        clock.add(FrameInfo(index=i, start_sample=i * period, n=100, center_hz=0, sample_rate=1e3))
    assert clock.now == 100 * frames
    for i in range(frames)[-MEMORY_FRAMES:]:
        times = clock.seconds(100 * i), clock.seconds(100 * (i + 1), is_end=True)
        assert times == pytest.approx((i * period / 1e3, (i * period + 100) / 1e3))
