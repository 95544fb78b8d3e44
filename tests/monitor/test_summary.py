import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.monitor.selection import Raster
from sfft_sdr.monitor.summary import Row
from sfft_sdr.track.tracker import Track


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 20)), min_size=1, max_size=12))
def test_airtime_counts_each_moment_once(spans):
    row, on = Row(0, 1), np.zeros(70, bool)
    for start, length in spans:
        row.add(Track(1, 0, 1, -20, start, start + length, 1), start, start + length)
        on[start : start + length] = True
    assert row.airtime_s == on.sum()
    assert (row.first_s, row.last_s) == (on.argmax(), np.flatnonzero(on)[-1] + 1)
    assert row.power == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("hz", "width_hz", "channels"),
    [(446.0188e6, 8e3, [1]), (446.0e6 - 100, 100, [-1]), (446.03125e6, 40e3, [1, 2, 3])],
)
def test_a_signal_takes_the_channels_that_it_covers(hz, width_hz, channels):
    raster = Raster.parse("12.5k@446.00625M")
    assert [*raster.channels(Track(1, hz, width_hz, -20, 0, 1, 1))] == channels
