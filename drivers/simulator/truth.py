"""What a scene really sends over a span of time, to hold a list of events against."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sfft_sdr.drivers.simulator.scene import FSK, Block, Emitter, Hopper, Receiver, Scene
from sfft_sdr.drivers.simulator.tuning import TunedScene

_PIECES, _CELLS = 32, 1024
_OUTSIDE = 0.005


class Spell(NamedTuple):
    """One transmission, from switching on to switching off."""

    start_s: float
    """In seconds from the scene's first sample. The edges of a burst count as on."""
    end_s: float
    """Likewise."""
    frequency_hz: float
    """Its centre, as an absolute frequency."""
    bandwidth_hz: float
    """The width that holds 99% of its power, without what the edges of a burst add."""
    power_dbfs: float
    """Its mean power while it is on, after the receiver's passband."""


def spells(scene: Scene, seconds: float) -> list[Spell]:
    """The transmissions that the receiver hears in its first `seconds`, by their start."""
    found = []
    for heard, times in TunedScene(scene).times_on(seconds):
        width_hz = heard.bandwidth_hz
        if width_hz:
            width_hz = _occupied_hz(_plain(scene.emitters[heard.emitter], width_hz), width_hz)
        found += [Spell(*each, heard.frequency_hz, width_hz, heard.power_dbfs) for each in times]
    return sorted(found)


def _plain(emitter: Emitter, width_hz: float) -> Emitter:
    """Its modulation alone, always on at 0 Hz. A block may have been cut to `width_hz`."""
    if isinstance(emitter, Hopper):
        keys = {key: getattr(emitter, key) for key in ("symbol_rate", "deviation_hz", "repeats")}
        return FSK(frequency_hz=0, power_dbfs=0, **keys)
    if isinstance(emitter, Block):
        emitter = replace(emitter, bandwidth_hz=width_hz)
    return replace(emitter, frequency_hz=0, power_dbfs=0, bursts=None)


@lru_cache(256)
def _occupied_hz(emitter: Emitter, width_hz: float) -> float:
    """Measured on the emitter's own samples, with no noise, at a few times its nominal width."""
    rate = min(max(4 * width_hz, 20e3), 100e9)
    alone = Scene(receiver=Receiver(center_hz=0, sample_rate=rate), emitters=(emitter,))
    samples = TunedScene(alone).samples(np.arange(_PIECES * _CELLS, dtype=np.uint64))
    spectra = np.fft.fft(samples.reshape(_PIECES, _CELLS) * np.hanning(_CELLS))
    below = np.fft.fftshift(np.square(np.abs(spectra)).sum(axis=0)).cumsum()
    low, high = below.searchsorted([_OUTSIDE * below[-1], (1 - _OUTSIDE) * below[-1]])
    return float(high - low) * rate / _CELLS
