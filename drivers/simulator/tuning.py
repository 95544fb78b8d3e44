"""A scene as its receiver hears it: hertz and seconds turned into the tables of the kernels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfft_sdr.drivers.simulator.modulation import (
    BLOCK_ROLL_OFF,
    DRIFT_RMS,
    OOK_POWER,
    SCHEDULE,
    band_noise_power,
    find_starts,
    periods_on,
)
from sfft_sdr.drivers.simulator.noise import LOW_PASS_POWER, SLOPE_RMS, SYMBOL_POWER
from sfft_sdr.drivers.simulator.scene import (
    AM,
    FM,
    FSK,
    LOWEST_LEVEL,
    OOK,
    Block,
    Emitter,
    Hopper,
    Passband,
    Receiver,
    Scene,
)
from sfft_sdr.drivers.simulator.synthesis import FLAWS, SIGNAL, Waveform, synthesize

_CREST = 2.5
"""A programme's nominal peak over its RMS value. It is beyond that for 1% of the time."""
_GRID = 4096


@dataclass(frozen=True, kw_only=True)
class Transmission:
    """The truth about one emitter, or one channel of a hopper, in one frame."""

    emitter: int
    """The emitter's index in `Scene.emitters`."""
    kind: str
    """Its kind as a scene file names it, such as ``"fm"``."""
    frequency_hz: float
    """Its centre, as an absolute frequency."""
    bandwidth_hz: float
    """The width of its modulation. The edges of bursts and the analyser's window add to that."""
    power_dbfs: float
    """The mean power while it is on, after the receiver's passband."""
    duty: float = 1.0
    """The share of the frame for which it is on, counting the edges of its bursts."""


class _Modulation(NamedTuple):
    waveform: Waveform
    bandwidth_hz: float = 0.0
    rate: float = 0.0
    depth: float = 0.0
    power: float = 1.0
    """What the kernel gives at an amplitude of 1."""
    repeats: bool = False
    drift_rate: float = 0.0


class TunedScene:
    """The part of a scene that lies inside its receiver's band."""

    def __init__(self, scene: Scene) -> None:
        heard = list(_heard(scene))
        self._transmissions = [transmission for transmission, _, _ in heard]
        self._signals = np.array([signal for _, signal, _ in heard], SIGNAL)
        self._schedules = np.array([schedule for _, _, schedule in heard], SCHEDULE)
        self._rate = scene.receiver.sample_rate
        self._flaws = np.array([_flaws(scene)], FLAWS)
        self._noise_taps = _noise_taps(scene.receiver)

    def samples(self, indices: np.ndarray) -> np.ndarray:
        """The samples at a flat uint64 array of indices."""
        samples = np.empty(indices.size, np.complex64)
        synthesize(self._signals, self._schedules, self._flaws, self._noise_taps, indices, samples)
        return samples

    def transmissions(self, start: int, n: int) -> list[Transmission]:
        """What is on during `n` samples from `start`, by ascending frequency."""
        on = [
            replace(transmission, duty=duty)
            for transmission, schedule in zip(self._transmissions, self._schedules, strict=True)
            if (duty := _duty(schedule, start, n))
        ]
        return sorted(on, key=lambda transmission: transmission.frequency_hz)

    def times_on(self, seconds: float) -> Iterator[tuple[Transmission, list[tuple[float, float]]]]:
        """Each channel, with the start and the end of its transmissions in the first `seconds`."""
        for transmission, schedule in zip(self._transmissions, self._schedules, strict=True):
            if not schedule["step"]:
                yield transmission, [(0.0, seconds)]
                continue
            period, length = 2**64 / int(schedule["step"]) / self._rate, float(schedule["length"])
            find_starts(schedule, within := np.empty(math.ceil(seconds / period)))
            starts = (np.arange(within.size) + within)[within < 1] * period
            starts = starts[starts < seconds].tolist()
            yield transmission, [(at, min(at + length * period, seconds)) for at in starts]


def _heard(scene: Scene) -> Iterator[tuple[Transmission, tuple, tuple]]:
    """The truth, the `SIGNAL` and the `SCHEDULE` of each channel in the band."""
    receiver = scene.receiver
    low, high = (receiver.center_hz + side * receiver.sample_rate / 2 for side in (-1, 1))
    for place, whole in enumerate(scene.emitters):
        emitter = _cropped(whole, low, high) if isinstance(whole, Block) else whole
        if emitter is None:
            continue
        modulation = _modulation(emitter)
        data_key, burst_key = _keys(scene.seed, place + 1)
        reach = modulation.bandwidth_hz / 2
        for channel, frequency in enumerate(emitter.channels_hz):
            if isinstance(emitter, Block) or (
                low <= frequency - reach and frequency + reach < high
            ):
                transmission = Transmission(
                    emitter=place,
                    kind=emitter.kind,
                    frequency_hz=frequency,
                    bandwidth_hz=modulation.bandwidth_hz,
                    power_dbfs=emitter.power_dbfs + _gain_db(receiver, frequency),
                )
                signal = _signal(transmission, modulation, receiver, data_key)
                yield transmission, signal, _schedule(emitter, channel, receiver, burst_key)


def _cropped(block: Block, low: float, high: float) -> Block | None:
    """The part of a block between two frequencies, at the same power density."""
    bottom, top = (block.frequency_hz + side * block.bandwidth_hz / 2 for side in (-1, 1))
    if low <= bottom and top <= high:
        return block
    bottom, top = max(bottom, low), min(top, high)
    if top - bottom < 1:
        return None
    power = block.power_dbfs + 10 * math.log10((top - bottom) / block.bandwidth_hz)
    if power < LOWEST_LEVEL:
        return None
    return replace(
        block, frequency_hz=(bottom + top) / 2, bandwidth_hz=top - bottom, power_dbfs=power
    )


def _modulation(emitter: Emitter) -> _Modulation:
    """The kernel's parameters for an emitter. FM and FSK get their bandwidth by Carson's rule."""
    match emitter:
        case AM(audio_hz=float(audio), depth=depth):
            rms = depth / _CREST
            return _Modulation(Waveform.PROGRAMME_AM, 2 * audio, 2 * audio, rms, power=1 + rms**2)
        case FM(audio_hz=float(audio), deviation_hz=deviation):
            return _programme_fm(audio, deviation)
        case AM(tone_hz=float(tone), depth=depth):
            return _Modulation(Waveform.AM, 2 * tone, tone, depth, power=1 + depth**2 / 2)
        case FM(tone_hz=float(tone), deviation_hz=deviation):
            return _Modulation(
                Waveform.FM, 2 * (deviation + tone), tone, deviation / tone / math.tau
            )
        case OOK(symbol_rate=rate):
            return _Modulation(
                Waveform.OOK, 2 * rate, rate, power=OOK_POWER, repeats=emitter.repeats
            )
        case FSK() | Hopper() if emitter.deviation_hz:
            rate, deviation = emitter.symbol_rate, emitter.deviation_hz
            return _Modulation(
                Waveform.FSK, 2 * deviation + rate, rate, deviation / rate, repeats=emitter.repeats
            )
        case Block(bandwidth_hz=width, gaussian=gaussian):
            waveform = Waveform.GAUSSIAN_NOISE if gaussian else Waveform.NOISE
            power = LOW_PASS_POWER if gaussian else band_noise_power()
            return _Modulation(waveform, width, width / BLOCK_ROLL_OFF, power=power)
    return _Modulation(Waveform.TONE)


def _programme_fm(audio_hz: float, deviation_hz: float) -> _Modulation:
    """The phase is low-pass noise plus a slower drift, and the programme is its slope.

    The noise alone would keep returning to one phase, and so leave a line. The drift stays inside
    the audio band, and has less than a quarter of the programme's power.
    """
    rms_hz, rate = deviation_hz / _CREST, 2 * audio_hz
    drift_rate = min(audio_hz / 2, 1.5 * rms_hz)
    noise_rms_hz = math.sqrt(rms_hz**2 - (DRIFT_RMS * drift_rate) ** 2)
    return _Modulation(
        Waveform.PROGRAMME_FM,
        bandwidth_hz=2 * (deviation_hz + audio_hz),
        rate=rate,
        depth=noise_rms_hz / (rate * SLOPE_RMS),
        drift_rate=drift_rate,
    )


def _gain_db(receiver: Receiver, frequency_hz: float) -> float:
    if receiver.passband is None:
        return 0.0
    offset = (frequency_hz - receiver.center_hz) / receiver.sample_rate
    return 20 * math.log10(_passband_gain(receiver.passband, offset))


def _signal(heard: Transmission, how: _Modulation, receiver: Receiver, key: int) -> tuple:
    amplitude = _amplitude(heard.power_dbfs) / math.sqrt(how.power)
    carrier = _step(Fraction(heard.frequency_hz) - Fraction(receiver.center_hz), receiver)
    symbols, drift = (_step(Fraction(hz), receiver) for hz in (how.rate, how.drift_rate))
    return how.waveform, amplitude, carrier, symbols, how.depth, key, how.repeats, drift


def _schedule(emitter: Emitter, channel: int, receiver: Receiver, key: int) -> tuple:
    if (bursts := emitter.bursts) is None:
        return 0, 0, 0.0, 0.0, 0.0, 0.0
    share = bursts.chance / (emitter.channels if isinstance(emitter, Hopper) else 1)
    length = bursts.duration_s / bursts.period_s
    step = _step(1 / Fraction(bursts.period_s), receiver)
    return key, step, channel * share, (channel + 1) * share, length, 1 / (bursts.edge * length)


def _flaws(scene: Scene) -> tuple:
    receiver = scene.receiver
    key, _ = _keys(scene.seed, 0)
    noise, dc, image = map(_amplitude, (receiver.noise_dbfs, receiver.dc_dbfs, receiver.image_db))
    white_power = noise**2 if receiver.passband is None else 0.0
    return key, white_power, dc, image, 2 ** (receiver.bits - 1) if receiver.bits else 0


def _noise_taps(receiver: Receiver) -> np.ndarray:
    """The filter that makes the receiver's noise from white symbols, if it has a passband."""
    if receiver.passband is None:
        return np.empty(0, np.complex64)
    scale = _amplitude(receiver.noise_dbfs) / math.sqrt(SYMBOL_POWER)
    return (scale * _impulse_response(receiver.passband)).astype(np.complex64)


def _duty(schedule: np.void, start: int, n: int) -> float:
    if not schedule["step"]:
        return 1.0
    periods = n * int(schedule["step"]) / 2**64
    return min(periods_on(schedule, np.uint64(start), np.uint64(start + n)) / periods, 1.0)


def _step(hz: Fraction, receiver: Receiver) -> int:
    """Cycles a sample in units of 2**-64. A float would lose the last 11 bits."""
    return round(hz / Fraction(receiver.sample_rate) * 2**64) % 2**64


def _amplitude(db: float | None) -> float:
    return 0.0 if db is None else 10 ** (db / 20)


def _keys(seed: int, stream: int) -> list[int]:
    """Two keys that no other stream shares, so that adding an emitter disturbs no earlier one."""
    return np.random.SeedSequence(seed, spawn_key=(stream,)).generate_state(2, np.uint64).tolist()


def _passband_gain(passband: Passband, offset: ArrayLike) -> np.ndarray:
    """The gain in amplitude at `offset` from the centre, in cycles a sample from -0.5 to 0.5."""
    shoulder = 0.5 - passband.edge
    across = np.asarray(offset) / shoulder
    decibels = passband.tilt_db * across / 2 - passband.droop_db * across**2
    into_edge = np.clip((np.abs(offset) - shoulder) / passband.edge, 0, 1)
    return 10 ** (decibels / 20) * np.cos(np.pi / 2 * into_edge) ** 2


def _impulse_response(passband: Passband) -> np.ndarray:
    """The taps of a filter that follows `_passband_gain`. A steeper edge takes more of them."""
    reach = math.ceil(2 / min(passband.edge, 0.1))
    response = np.fft.ifft(_passband_gain(passband, np.fft.fftfreq(_GRID)))
    return response[np.arange(-reach, reach + 1)]
