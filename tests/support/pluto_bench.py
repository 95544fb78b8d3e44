"""The scene, fixtures and measurement that the Pluto's tests share."""

from contextlib import closing

import numpy as np
import pytest

from sfft_sdr.drivers.pluto import PlutoDevice
from sfft_sdr.drivers.simulator import Carrier, Receiver, Scene
from sfft_sdr.drivers.tuning import Tuning
from support.pluto_standin import pluto_standin

N = 4096
HERE = Tuning(center_hz=915e6, sample_rate=4.096e6)
THERE = Tuning(center_hz=2400e6, sample_rate=4.096e6)
SCENE = Scene(
    receiver=Receiver(center_hz=915e6, sample_rate=4.096e6, noise_dbfs=-60),
    emitters=(
        Carrier(frequency_hz=914.8e6, power_dbfs=-30),
        Carrier(frequency_hz=915.1e6, power_dbfs=-20),
        Carrier(frequency_hz=2400.7e6, power_dbfs=-12),
    ),
)
HEARD_HERE = {914.8e6: -30, 915.1e6: -20}
HEARD_THERE = {2400.7e6: -12}


@pytest.fixture
def standin():
    with pluto_standin(SCENE) as standin:
        yield standin


@pytest.fixture
def device(standin):
    with closing(PlutoDevice(standin.uri)) as device:
        device.tune(HERE)
        yield device


def lines(pairs, tuning):
    """The level of each bin above -50 dBFS, by frequency. A gap in a frame would add lines."""
    samples = PlutoDevice.sample_format.to_complex(pairs)
    levels = 20 * np.log10(abs(np.fft.fft(samples, norm="forward")) + 1e-12)
    hz = tuning.center_hz + np.fft.fftfreq(pairs.size) * tuning.sample_rate
    return {round(hz[k]): levels[k] for k in np.flatnonzero(levels > -50)}


def hears(device, expected, n=N):
    return lines(device.read(n).pairs, device.tuning) == pytest.approx(expected, abs=0.1)
