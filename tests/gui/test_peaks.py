from types import SimpleNamespace

import numpy as np
import pytest

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.gui.peaks import Columns, dense_peaks, emitter_peaks, sparse_peaks
from sfft_sdr.sensing.reading import Emitter

PIXELS = 600


def frame_of(n):
    return FrameInfo(index=0, start_sample=0, n=n, center_hz=2.4e9, sample_rate=61.44e6)


@pytest.mark.parametrize("n", [1 << 22, 3**9])
@pytest.mark.parametrize("where", [0, 0.3, 0.4999999, 0.5001, 0.9999999])
def test_a_one_bin_carrier_shows_at_every_zoom(n, where):
    frame, carrier = frame_of(n), int(where * n)
    carrier_hz = frame.center_hz + np.fft.fftfreq(n, 1 / frame.sample_rate)[carrier]
    power = np.full(n, 1e-10, np.float32)
    power[carrier] = 1e-3
    power = np.fft.fftshift(power)
    reading = SimpleNamespace(frame=frame, bins=np.array([carrier]), bin_dbfs=np.array([-30.0]))
    for span in np.geomspace(16 * frame.bin_hz, 3 * frame.sample_rate, 20):
        columns = Columns.across(frame, carrier_hz - span / 3, carrier_hz + span * 2 / 3, PIXELS)
        for hz, levels in (dense_peaks(power, columns), sparse_peaks(reading, columns)):
            assert hz.size <= 2 * PIXELS + 3
            assert levels.max() == pytest.approx(-30)
            assert abs(hz[levels.argmax()] - carrier_hz) <= span / PIXELS


@pytest.mark.parametrize("low_hz", [0, 5e9])
def test_a_view_outside_the_band_is_empty(low_hz):
    columns = Columns.across(frame_of(1024), low_hz, low_hz + 1, PIXELS)
    assert dense_peaks(np.ones(1024), columns).hz.size == 0


def test_crowded_emitters_appear_on_zooming_in():
    frame = frame_of(1 << 20)
    levels = {-1e3: -40, 0: -30, 1e3: -41, 10e6: -60}
    emitters = [Emitter(2.4e9 + offset, 300, level) for offset, level in levels.items()]
    reading = SimpleNamespace(frame=frame, emitters=emitters)
    wide, narrow = (
        emitter_peaks(reading, Columns.across(frame, 2.4e9 - half, 2.4e9 + half, PIXELS))
        for half in (30e6, 5e3)
    )
    assert list(wide.dbfs) == [-30, -60]
    assert list(narrow.dbfs) == list(levels.values())
