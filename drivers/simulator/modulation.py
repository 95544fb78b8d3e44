"""Modulation by noise or by random bits, and the gating of bursts.

Each step alters the envelope, or the phase in turns, at the given samples. Bits come in words of
64. If `repeats`, the second half of a word inverts the first, so that every word has as many ones
as zeros. Otherwise all bits are independent.
"""

import math

import numpy as np

from sfft_sdr.core.jit import kernel, step
from sfft_sdr.drivers.simulator.arithmetic import clock, drift, fraction, ramp, random_bits, sine

BLOCK_ROLL_OFF = 1.21
"""A block's bandwidth over its symbol rate: where the spectrum of its pulse first reaches zero."""

DRIFT_RMS = math.sqrt(0.1)
"""The RMS frequency of `drift_phase`, as a share of the rate of its clock."""

_PULSE_REACH = 16
OOK_POWER = 1 / 4 + 13 / 70
"""The mean square of `key_amplitude`: on for a quarter of the time, and on a ramp for half."""

_ONE = np.uint64(1)
_LAST = np.uint64(63)
SCHEDULE = np.dtype(
    [
        ("key", np.uint64),
        ("step", np.uint64),  # Of the clock that counts periods. Zero means always on.
        ("draw_from", np.float64),
        ("draw_below", np.float64),
        ("length", np.float64),  # Of a burst, in periods.
        ("steepness", np.float64),  # One over the length of an edge.
    ]
)

_NEVER = 2.0
"""A start beyond the period's end."""


@step
def drift_phase(step: np.uint64, key: np.uint64, indices: np.ndarray, phase: np.ndarray) -> None:
    """FM by the bass of a programme, which leaves no line at the carrier's frequency."""
    for i in range(indices.size):
        tick, x = clock(step, indices[i])
        phase[i] += drift(key, tick, x, 0.0)


@step
def _taper(distance: float) -> float:
    """The window on the sinc pulse of `band_noise`, close to Kaiser's but free of tables."""
    parabola = 1.0 - distance * distance * (1.0 / _PULSE_REACH**2)
    cube = parabola * parabola * parabola
    return cube * cube


@step
def band_noise(
    step: np.uint64, key: np.uint64, indices: np.ndarray, symbols: np.ndarray, work: np.ndarray
) -> None:
    """Random symbols joined by tapered sinc pulses, as I and Q in rows 0 and 1 of `work`.

    Row 2 and the uint64 `symbols` are overwritten. The mean power is `band_noise_power`.
    """
    real, imag, offsets = work[0], work[1], work[2]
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


@step
def _data(key: np.uint64, repeats: bool, symbol: np.uint64) -> tuple[np.uint64, float, float]:
    """The word that holds a symbol, the symbol's bit, and the next bit."""
    word = random_bits(key, symbol >> 6)
    if repeats:
        half = (word >> 32) | _ONE
        word = half | (~half << 32)
        next_word = _ONE  # Only its first bit is needed, and that is always a one.
    else:
        next_word = random_bits(key, (symbol >> 6) + _ONE)
    place = symbol & _LAST
    following = (word >> 1) | (next_word << 63)
    return word, float((word >> place) & _ONE), float((following >> place) & _ONE)


@step
def _count_ones(bits: np.uint64) -> float:
    """The number of ones, summed in ever wider groups of bits."""
    bits -= (bits >> 1) & np.uint64(0x5555555555555555)
    bits = (bits & np.uint64(0x3333333333333333)) + ((bits >> 2) & np.uint64(0x3333333333333333))
    bits = ((bits + (bits >> 4)) & np.uint64(0x0F0F0F0F0F0F0F0F)) * np.uint64(0x0101010101010101)
    return float(bits >> 56)


@step
def key_amplitude(
    step: np.uint64, key: np.uint64, repeats: bool, indices: np.ndarray, envelope: np.ndarray
) -> None:
    """OOK, with a whole symbol to ramp from each bit to the next."""
    for i in range(indices.size):
        symbol, x = clock(step, indices[i])
        _, bit, following = _data(key, repeats, symbol)
        envelope[i] *= bit + (following - bit) * ramp(x)


@step
def key_frequency(
    step: np.uint64,
    key: np.uint64,
    repeats: bool,
    turns: float,
    indices: np.ndarray,
    phase: np.ndarray,
) -> None:
    """FSK that gains or loses `turns` a symbol: the integral of a frequency that ramps like OOK.

    The integral starts again with each word. One that repeats ends on the phase that it began
    with, and `drift` joins the others.
    """
    for i in range(indices.size):
        symbol, x = clock(step, indices[i])
        word, bit, following = _data(key, repeats, symbol)
        place = symbol & _LAST
        excess = 2.0 * _count_ones(word & ((_ONE << place) - _ONE)) - float(place)
        held = (2.0 * bit - 1.0) * (x + 0.5)
        ramped = (following - bit) * x * x * x * (2.0 - x)
        phase[i] += turns * (excess + held + ramped)
    if not repeats:
        for i in range(indices.size):
            symbol, x = clock(step, indices[i])
            gained = turns * (2.0 * _count_ones(random_bits(key, symbol >> 6)) - 64.0)
            phase[i] += drift(~key, symbol >> 6, (float(symbol & _LAST) + x) / 64.0, gained)


@step
def _start(schedule: np.void, period: np.uint64) -> float:
    """How far into the period its burst begins.

    Each period draws two random numbers: whether the signal transmits in it, and when it starts.
    A hopper's channels share the draws and divide the range of the first, so one is on at a time.
    """
    bits = random_bits(schedule["key"], period)
    draw = fraction(bits)
    start = fraction(bits << 32) * (1.0 - schedule["length"])
    return start if (schedule["draw_from"] <= draw) & (draw < schedule["draw_below"]) else _NEVER


@kernel
def periods_on(schedule: np.void, first: np.uint64, end: np.uint64) -> float:
    """How long the signal is on from sample `first` to `end`, in periods. Edges count as on."""
    period, since = clock(schedule["step"], first)
    last, until = clock(schedule["step"], end)
    total = 0.0
    while period <= last:
        start = _start(schedule, period)
        stop = min(start + schedule["length"], until if period == last else 1.0)
        total += max(stop - max(start, since), 0.0)
        period += np.uint64(1)
        since = 0.0
    return total


@kernel
def find_starts(schedule: np.void, starts: np.ndarray) -> None:
    """Fill `starts` with how far into each period its burst begins, or over 1 if it has none."""
    for period in range(starts.size):
        starts[period] = _start(schedule, np.uint64(period))


@step
def gate(schedule: np.void, indices: np.ndarray, envelope: np.ndarray) -> None:
    """Shape `envelope` into bursts. Between them it becomes exactly zero."""
    for i in range(indices.size):
        period, now = clock(schedule["step"], indices[i])
        age = now - _start(schedule, period)
        envelope[i] *= ramp(min(age, schedule["length"] - age) * schedule["steepness"])
