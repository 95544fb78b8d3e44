"""Print the scores of one recording, as docs/sensing.md defines them.

Usage: python docs/tools/score_recording.py FILE [RATE [FORMAT]]
"""

import sys
from typing import Literal

import numpy as np
import scipy.signal

import sfft_sdr
from sfft_sdr.drivers.source import Frame
from sfft_sdr.sensing.loop import sense
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.settings import Settings

N, BUDGET = 65536, 0.125


def score(path: str, rate: float | None, format: str | None, rbw: Literal["auto", "off"]) -> str:
    readings, comparisons, frames = [], [], []

    def keep(frame: Frame, *_: object) -> None:
        frames.append(frame.whole()[frame.info.repeated :].copy())

    with sfft_sdr.open_source(path, rate=rate, format=format) as source:
        settings = Settings(n=N, budget=BUDGET, rbw=rbw)
        for reading, comparison in sense(source, settings, compare=True, sink=keep):
            readings.append(reading)
            comparisons.append(comparison)

    signal, covered = sum(c.signal for c in comparisons), sum(c.covered for c in comparisons)
    strong, missed = sum(c.strong for c in comparisons), sum(c.missed.size for c in comparisons)
    ghosts, reported = sum(c.ghosts.size for c in comparisons), sum(r.bins.size for r in readings)
    parts = [
        f"coverage {covered / signal:.0%}" if signal else "only noise",
        f"{strong - missed} of {strong} strong bins",
        f"{ghosts} ghosts in {reported} bins",
    ]
    if rbw == "auto":
        error = psd_error(readings, np.concatenate(frames))
        return ", ".join([*parts, f"PSD error {error:.1f} dB"])
    pairs = list(zip(readings, comparisons, strict=True))
    if errors := [error for r, c in pairs for error in level_errors(r, c.power)]:
        parts.append(f"level error {np.median(errors):.2f} dB")
    worst = max(abs(r.explained - c.explained) for r, c in pairs)
    return ", ".join([*parts, f"error of explained {worst:.3f}"])


def level_errors(reading: Reading, power: np.ndarray) -> np.ndarray:
    """How far each reported strong bin is from the full FFT's `power`, in dB."""
    aliased_noise = np.sort(power)[: int(0.99 * N)].mean() / BUDGET
    true = power[reading.bins]
    strong = true > max(100 * aliased_noise, power.max() / 1000)
    return abs(reading.bin_dbfs[strong] - 10 * np.log10(true[strong]))


def psd_error(readings: list[Reading], samples: np.ndarray) -> float:
    """The median difference in dB between the mean PSD and Welch's method on all `samples`."""
    ours = np.mean([reading.psd.power for reading in readings], axis=0)
    _, truth = scipy.signal.welch(
        samples, ours.size, "blackmanharris", ours.size, detrend=False, return_onesided=False
    )
    return float(np.median(abs(10 * np.log10(ours / np.fft.fftshift(truth)))))


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 4:
        sys.exit(__doc__)
    path, rate, format = [*sys.argv[1:], None, None][:3]
    for rbw in ("auto", "off"):
        print(f"--rbw {rbw}: {score(path, float(rate) if rate else None, format, rbw)}")
