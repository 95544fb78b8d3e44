"""From a table of signals and a receiver's flaws to samples.

A signal is one emitter on one frequency, in units of samples. All the work is one call to one
kernel, so a thread that captures waits for the GIL once.
"""

import math
from enum import IntEnum

import numpy as np

from sfft_sdr.core.jit import kernel, step
from sfft_sdr.drivers.simulator.arithmetic import clock, fraction, random_bits, sine
from sfft_sdr.drivers.simulator.modulation import (
    band_noise,
    drift_phase,
    gate,
    key_amplitude,
    key_frequency,
    periods_on,
)
from sfft_sdr.drivers.simulator.noise import filtered_noise, low_pass_noise, programme


class Waveform(IntEnum):
    """The kind of modulation that the kernel gives a signal."""

    TONE = 0
    AM = 1
    FM = 2
    OOK = 3
    FSK = 4
    NOISE = 5
    GAUSSIAN_NOISE = 6
    PROGRAMME_AM = 7
    PROGRAMME_FM = 8


SIGNAL = np.dtype(
    [
        ("waveform", np.int64),
        ("amplitude", np.float64),
        ("carrier_step", np.uint64),  # Steps are in 2**-64 of a turn or a symbol, per sample.
        ("modulation_step", np.uint64),
        ("depth", np.float64),  # A share of the amplitude for AM, and turns for FM and FSK.
        ("key", np.uint64),  # Seeds the data, and is the carrier's phase at sample 0.
        ("repeats", np.bool_),  # Whether the data of OOK and FSK does.
        ("drift_step", np.uint64),  # Of the clock of `drift_phase`, for FM by a programme.
    ],
    align=True,
)

FLAWS = np.dtype(
    [
        ("key", np.uint64),
        ("noise_power", np.float64),
        ("dc", np.float64),
        ("image", np.float64),
        ("levels", np.float64),  # From zero to full scale. Zero means no quantiser.
    ]
)

# Every loop runs over a full chunk, padded if need be. A shorter one would end in scalar code,
# which may round differently from the vector code and make a sample depend on its neighbours.
_CHUNK = 256


@step
def _is_silent(schedule: np.void, lowest: np.uint64, highest: np.uint64) -> bool:
    """Whether a signal is surely off over a span, where that is quick to tell."""
    if schedule["step"] == 0 or clock(schedule["step"], highest - lowest)[0] > _CHUNK // 8:
        return False
    return periods_on(schedule, lowest, highest + np.uint64(1)) == 0.0


@step
def _modulate(signal: np.void, indices: np.ndarray, symbols: np.ndarray, work: np.ndarray) -> None:
    """Leave the envelope in row 3 of `work`, and the phase in row 4."""
    audio, envelope, phase = work[0], work[3], work[4]
    amplitude, carrier_step, key = signal["amplitude"], signal["carrier_step"], signal["key"]
    for i in range(indices.size):
        envelope[i] = amplitude
        phase[i] = fraction(carrier_step * indices[i] + key)
    waveform, step, depth = signal["waveform"], signal["modulation_step"], signal["depth"]
    if waveform == Waveform.AM:
        for i in range(indices.size):
            envelope[i] *= 1.0 + depth * sine(fraction(step * indices[i]))
    elif waveform == Waveform.FM:
        for i in range(indices.size):
            phase[i] += depth * sine(fraction(step * indices[i]))
    elif waveform == Waveform.OOK:
        key_amplitude(step, key, signal["repeats"], indices, envelope)
    elif waveform == Waveform.FSK:
        key_frequency(step, key, signal["repeats"], depth, indices, phase)
    elif waveform == Waveform.PROGRAMME_AM:
        programme(step, key, indices, symbols, work)
        for i in range(indices.size):
            envelope[i] *= 1.0 + depth * audio[i]
    elif waveform == Waveform.PROGRAMME_FM:
        programme(step, key, indices, symbols, work)
        for i in range(indices.size):
            phase[i] += depth * audio[i]
        drift_phase(signal["drift_step"], ~key, indices, phase)


@step
def _add_signal(
    signal: np.void,
    schedule: np.void,
    indices: np.ndarray,
    symbols: np.ndarray,
    work: np.ndarray,
    seeds: np.ndarray,
    noise: np.ndarray,
    total: np.ndarray,
) -> None:
    real, imag, envelope, phase = total[0], total[1], work[3], work[4]
    _modulate(signal, indices, symbols, work)
    if schedule["step"] != 0:
        gate(schedule, indices, envelope)
    if signal["waveform"] == Waveform.NOISE:
        band_noise(signal["modulation_step"], signal["key"], indices, symbols, work)
    elif signal["waveform"] == Waveform.GAUSSIAN_NOISE:
        low_pass_noise(signal["modulation_step"], signal["key"], indices, seeds, noise)
        for i in range(indices.size):
            work[0, i], work[1, i] = noise[0, i], noise[1, i]
    else:
        for i in range(indices.size):
            real[i] += envelope[i] * sine(phase[i] + 0.25)
            imag[i] += envelope[i] * sine(phase[i])
        return
    for i in range(indices.size):
        x, y = envelope[i] * sine(phase[i] + 0.25), envelope[i] * sine(phase[i])
        real[i] += x * work[0, i] - y * work[1, i]
        imag[i] += x * work[1, i] + y * work[0, i]


@step
def _receive(flaws: np.void, indices: np.ndarray, work: np.ndarray, total: np.ndarray) -> None:
    """Add the image, the DC spike and white noise by Box and Muller's method, then quantise."""
    real, imag, radius, angle = total[0], total[1], work[0], work[1]
    key, power, image, dc = flaws["key"], flaws["noise_power"], flaws["image"], flaws["dc"]
    # The logarithm does not vectorise, so it has a loop of its own.
    for i in range(indices.size):
        bits = random_bits(key, indices[i])
        radius[i], angle[i] = 1.0 - fraction(bits), fraction(bits << 32)
    for i in range(indices.size):
        radius[i] = math.log(radius[i])
    for i in range(indices.size):
        noise = math.sqrt(-power * radius[i])
        real[i] = (1.0 + image) * real[i] + noise * sine(angle[i] + 0.25) + dc
        imag[i] = (1.0 - image) * imag[i] + noise * sine(angle[i])
    levels = flaws["levels"]
    if levels:
        for i in range(indices.size):
            real[i] = min(max(np.rint(real[i] * levels), -levels), levels - 1.0) / levels
            imag[i] = min(max(np.rint(imag[i] * levels), -levels), levels - 1.0) / levels


@kernel
def synthesize(
    signals: np.ndarray,
    schedules: np.ndarray,
    flaws: np.ndarray,
    noise_taps: np.ndarray,
    wanted: np.ndarray,
    samples: np.ndarray,
) -> None:
    """Fill the complex64 `samples` with those at `wanted`, a flat uint64 array in any order.

    Each `SIGNAL` has its `SCHEDULE`, and `flaws` is an array of one `FLAWS`. `noise_taps` is the
    complex64 filter of noise that is not white, and is empty if there is none. Nothing is shared
    between calls, so threads may call at once.
    """
    indices, symbols = np.empty(_CHUNK, np.uint64), np.empty(2 * _CHUNK, np.uint64)
    work, total = np.empty((5, _CHUNK)), np.empty((2, _CHUNK))
    seeds, noise = np.empty((3, _CHUNK), np.uint32), np.empty((3, _CHUNK), np.float32)
    for first in range(0, wanted.size, _CHUNK):
        count = min(_CHUNK, wanted.size - first)
        lowest = highest = wanted[first]
        for i in range(_CHUNK):
            indices[i] = wanted[first + min(i, count - 1)]
            lowest, highest = min(lowest, indices[i]), max(highest, indices[i])
            total[0, i] = total[1, i] = 0.0
        for v in range(signals.size):
            if not _is_silent(schedules[v], lowest, highest):
                _add_signal(signals[v], schedules[v], indices, symbols, work, seeds, noise, total)
        if noise_taps.size:
            filtered_noise(noise_taps, flaws[0]["key"], indices, seeds, noise)
            for i in range(_CHUNK):
                total[0, i] += noise[0, i]
                total[1, i] += noise[1, i]
        _receive(flaws[0], indices, work, total)
        for i in range(count):
            samples[first + i] = complex(total[0, i], total[1, i])
