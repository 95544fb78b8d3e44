"""Inputs for single steps of detection. Frequencies are in cycles a sample."""

import numpy as np

from sfft_sdr.detect.memory import Memory
from support.bands import N, frame_at, sensor_for

RATE = 2.4e6


def tone(n, frequency, power=1.0):
    return np.sqrt(power) * np.exp(2j * np.pi * frequency * np.arange(n))


def measured(x):
    """A measurement for each frame of `N`, with the default settings."""
    return [sensor_for(N, RATE).measure(frame_at(part, RATE)) for part in x.reshape(-1, N)]


def remembered(x):
    """A memory of the frames of `x`, with its floor fitted."""
    looks = measured(x)
    memory = Memory(looks[0])
    for i, look in enumerate(looks):
        memory.add(look, i * N, (i + 1) * N)
    memory.fit_floor()
    return memory


STRIDE, OFFSETS = 64, (0, 1, 3, 7, 15, 24, 35, 53)


def rows_of(x):
    return x.reshape(-1, STRIDE).take(OFFSETS, axis=1).astype(np.complex64)
