"""The modulations. Each alters the envelope, or the phase in turns, at the given samples."""

import math

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.drivers.simulator.arithmetic import clock, fraction, ramp, random_bits, sine

OOK_POWER = 1 / 4 + 13 / 70
"""The mean square of `key_amplitude`: on for a quarter of the time, and on a ramp for half."""

BLOCK_ROLL_OFF = 1.21
"""A block's bandwidth over its symbol rate: where the spectrum of its pulse first reaches zero."""

_PULSE_REACH = 16
_ONE = np.uint64(1)


@kernel
def swing_amplitude(
    step: np.uint64, depth: float, indices: np.ndarray, envelope: np.ndarray
) -> None:
    """AM by one tone."""
    for i in range(indices.size):
        envelope[i] *= 1.0 + depth * sine(fraction(step * indices[i]))


@kernel
def swing_phase(step: np.uint64, turns: float, indices: np.ndarray, phase: np.ndarray) -> None:
    """FM by one tone."""
    for i in range(indices.size):
        phase[i] += turns * sine(fraction(step * indices[i]))


@kernel
def _data(key: np.uint64, symbol: np.uint64) -> tuple[float, float, float]:
    """A symbol's bit, the next bit, and the excess of ones over zeros before it.

    The excess since the start of time would take a walk through all of it. So bits come in words
    of 64 whose second half inverts the first, which brings the excess back to zero. Every word
    starts with a one, so the bit after a word is known too.
    """
    half = (random_bits(key, symbol >> 6) >> 32) | _ONE
    word = half | (~half << 32)
    place = symbol & np.uint64(63)
    bit = (word >> place) & _ONE
    following = (word >> ((place + _ONE) & np.uint64(63))) & _ONE
    # Count the ones before `place`, in ever wider groups of bits.
    ones = word & ((_ONE << place) - _ONE)
    ones -= (ones >> 1) & np.uint64(0x5555555555555555)
    ones = (ones & np.uint64(0x3333333333333333)) + ((ones >> 2) & np.uint64(0x3333333333333333))
    ones = ((ones + (ones >> 4)) & np.uint64(0x0F0F0F0F0F0F0F0F)) * np.uint64(0x0101010101010101)
    return float(bit), float(following), 2.0 * float(ones >> 56) - float(place)


@kernel
def key_amplitude(
    step: np.uint64, key: np.uint64, indices: np.ndarray, envelope: np.ndarray
) -> None:
    """OOK, with a whole symbol to ramp from each bit to the next."""
    for i in range(indices.size):
        symbol, x = clock(step, indices[i])
        bit, following, _ = _data(key, symbol)
        envelope[i] *= bit + (following - bit) * ramp(x)


@kernel
def key_frequency(
    step: np.uint64, key: np.uint64, turns: float, indices: np.ndarray, phase: np.ndarray
) -> None:
    """FSK that gains or loses `turns` a symbol: the integral of a frequency that ramps like OOK."""
    for i in range(indices.size):
        symbol, x = clock(step, indices[i])
        bit, following, excess = _data(key, symbol)
        held = (2.0 * bit - 1.0) * (x + 0.5)
        ramped = (following - bit) * x * x * x * (2.0 - x)
        phase[i] += turns * (excess + held + ramped)


@kernel
def _taper(distance: float) -> float:
    """The window on the sinc pulse of `band_noise`, close to Kaiser's but free of tables."""
    parabola = 1.0 - distance * distance * (1.0 / _PULSE_REACH**2)
    cube = parabola * parabola * parabola
    return cube * cube


@kernel
def band_noise(step: np.uint64, key: np.uint64, indices: np.ndarray, work: np.ndarray) -> None:
    """Random symbols joined by tapered sinc pulses, as I and Q in rows 0 and 1 of `work`.

    Rows 2 and 3 are overwritten. The mean power is `band_noise_power`.
    """
    real, imag, offsets, symbols = work[0], work[1], work[2], work[3].view(np.uint64)
    for i in range(indices.size):
        symbols[i], x = clock(step, indices[i])
        offsets[i] = max(x, 2.0**-40)  # The sinc is 0/0 on a symbol.
        real[i] = imag[i] = 0.0
    for tap in range(2 * _PULSE_REACH):
        # The sinc's alternating sign goes with the symbol, so that its sine is common to all taps.
        sign, lead = 1.0 - 2.0 * (tap & 1), float(_PULSE_REACH - 1 - tap)
        for i in range(indices.size):
            distance = offsets[i] + lead
            weight = sign * _taper(distance) / distance
            bits = random_bits(key, symbols[i] + np.uint64(tap))
            real[i] += weight * np.int32(bits >> 32)
            imag[i] += weight * np.int32(bits)
    for i in range(indices.size):
        scale = sine(0.5 * offsets[i]) * (2.0**-31 / math.pi)
        real[i] *= scale
        imag[i] *= scale


def band_noise_power() -> float:
    """The pulse's energy, times the power of symbols whose I and Q are uniform in -1..1."""
    distances = np.arange(-_PULSE_REACH, _PULSE_REACH, 0.25)
    pulse = np.sinc(distances) * (1 - (distances / _PULSE_REACH) ** 2) ** 6
    return float(0.25 * np.sum(pulse**2)) * 2 / 3
