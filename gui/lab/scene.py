"""The scene behind the sliders: equal carriers in white noise."""

import numpy as np

from sfft_sdr.drivers.simulator import Carrier, Receiver, Scene

EMITTER_COUNTS = (0, 1, 2, 3, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 150, 200, 300, 500, 1000)
LOWEST_SNR_DB, HIGHEST_SNR_DB = -40, 40

_CENTER_HZ, _SAMPLE_RATE = 100e6, 2.4e6
_POWER_DBFS = -40.0
_SLOTS, _SPAN, _JITTER = 1500, 0.9, 0.3


def lab_scene(emitters: int, snr_db: float) -> Scene:
    """Carriers off the grid, each `snr_db` above the noise of the whole band.

    A larger count keeps the carriers of a smaller one, so that a slider changes one thing only.
    """
    rng = np.random.default_rng(0)
    # Each has a slot of its own, so that no two are too close for even a full FFT to part.
    slots = rng.permutation(_SLOTS) + rng.uniform(-_JITTER, _JITTER, _SLOTS)
    frequencies = _CENTER_HZ + (slots[:emitters] / _SLOTS - 0.5) * _SPAN * _SAMPLE_RATE
    return Scene(
        receiver=Receiver(
            center_hz=_CENTER_HZ, sample_rate=_SAMPLE_RATE, noise_dbfs=_POWER_DBFS - snr_db
        ),
        emitters=tuple(Carrier(frequency_hz=hz, power_dbfs=_POWER_DBFS) for hz in frequencies),
    )
