"""Wide signals and receivers, made with NumPy and SciPy. Frequencies are in Hz."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.signal

from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch
from support.signals import frame_of, white_noise

N = 2**16


class Sender(NamedTuple):
    kind: str
    hz: float
    width: float
    dbfs: float


def low_pass_noise(n, rng, cutoff):
    """Complex noise of unit power, within `cutoff` cycles a sample of 0."""
    spectrum = white_noise(n, rng)
    spectrum[np.abs(np.fft.fftfreq(n)) > cutoff] = 0
    return np.fft.ifft(spectrum) * n / np.linalg.norm(spectrum)


def baseband(kind, width, n, rate, rng):
    if kind == "carrier":
        return np.ones(n)
    if kind == "dab":
        return ofdm(n, rng, 2048, 1536, 504)
    if kind == "block":
        return low_pass_noise(n, rng, width / 2 / rate)
    audio, rms_deviation = {"wfm": (15e3, 30e3), "nfm": (3e3, 1e3), "am": (3e3, 0)}[kind]
    voice = np.sqrt(2) * low_pass_noise(n, rng, audio / rate).real
    if kind == "am":
        return (1 + 0.2 * voice) / np.sqrt(1.04)
    return np.exp(2j * np.pi * rms_deviation / rate * voice.cumsum())


def on_air(senders, rate, rng, n=N, noise_dbfs=-50):
    x = white_noise(n, rng, 10 ** (noise_dbfs / 10))
    for kind, hz, width, dbfs in senders:
        carrier = 10 ** (dbfs / 20) * np.exp(2j * np.pi * hz / rate * np.arange(n))
        x += carrier * baseband(kind, width, n, rate, rng)
    return x


def through_passband(x, edge=0.42, droop_db=6, tilt_db=3):
    place = np.fft.fftfreq(x.size) / edge
    gain_db = tilt_db / 2 * place - droop_db * place**2 - np.clip(600 * (abs(place) - 1), 0, 40)
    return np.fft.ifft(np.fft.fft(x) * 10 ** (gain_db / 20))


@cache
def sensor_for(n, rate, **settings):
    return Sensor(Settings(n=n, **settings).completed(rate), rate)


def frame_at(x, rate, **info):
    frame = frame_of(x)
    frame.info = replace(frame.info, sample_rate=rate, **info)
    return frame


def read(x, rate, **settings):
    return sensor_for(x.size, rate, **settings).read(frame_at(x, rate))


def watched(x, rate, frames, *, dc_spike=False, **settings):
    """The readings of so many consecutive frames, each with the memory of those before."""
    watch, sensor = Watch(), sensor_for(x.size // frames, rate, **settings)
    return [
        watch.add(
            sensor.measure(frame_at(part, rate, start_sample=i * part.size, dc_spike=dc_spike))
        )
        for i, part in enumerate(x.reshape(frames, -1))
    ]


def ofdm(n, rng, size, used, prefix):
    """Of unit power: symbols of `size` samples and a cyclic prefix, with no carrier at 0 Hz."""
    symbols = np.zeros((n // size + 1, size), complex)
    carriers = np.r_[1 : used // 2 + 1, -used // 2 : 0]
    symbols[:, carriers] = 1j ** rng.integers(4, size=(len(symbols), used))
    waves = np.fft.ifft(symbols) * size / np.sqrt(used)
    return np.hstack([waves[:, -prefix:], waves]).ravel()[:n]


def tally(reading, senders):
    """How many are listed once and measured well, and how many emitters belong to none."""
    finest, right, claimed = reading.frame.sample_rate / 2048, 0, set()
    for _, hz, width, dbfs in senders:
        near = [e for e in reading.emitters if abs(e.frequency_hz - hz) <= max(width / 2, finest)]
        claimed.update(near[:1])
        right += (
            len(near) == 1
            and abs(near[0].power_dbfs - dbfs) <= 2
            and abs(near[0].frequency_hz - hz) <= max(width / 5, finest)
            and (width < 50e3 or 0.5 <= near[0].bandwidth_hz / width <= 1.5)
        )
    return right, len(reading.emitters) - len(claimed)


def welch_db(x, rate, cells):
    options = {"nperseg": cells, "detrend": False, "return_onesided": False}
    return 10 * np.log10(
        np.fft.fftshift(scipy.signal.welch(x, rate, "blackmanharris", **options)[1])
    )
