"""Measure the detection threshold, and the bandwidth that a carrier reads (docs/sensing.md)."""

import numpy as np
from trials import BIN_HZ, anywhere, first_reading, scene_of, threshold_dbfs, trials_asked

from sfft_sdr.bench.sensing.bands import NOISE_DBFS
from sfft_sdr.common.units import dbfs
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.simulator import Carrier
from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.sensing.settings import Settings

SETTINGS = (
    Settings(n=1 << 14, budget=0.125),
    Settings(n=1 << 16, budget=0.125),
    Settings(n=1 << 16, budget=0.03),
    Settings(n=1 << 16, budget=0.5),
    Settings(n=1 << 20, budget=0.02),
)
LEVELS_DB = -3, 0, 3, 6, 10, 20, 40


def threshold_height(settings: Settings, trials: int) -> float:
    """The median height of the threshold above the noise in a bin, in an empty band."""
    rng, heights = np.random.default_rng(0), []
    for _ in range(trials):
        reading = first_reading(scene_of([], rng), settings)
        stages = tuple(stage for use, stage in reading.uses if use == "lines")
        samples = Request(reading.frame.n, stages).distinct.size
        noise_dbfs = NOISE_DBFS + dbfs(WINDOWS[settings.window].noise_bins / samples)
        heights.append(reading.floor_dbfs - noise_dbfs)
    return float(np.median(heights))


def carrier_widths(over_threshold_db: float, trials: int) -> list[float]:
    """The bandwidth in bins of a lone carrier, in each trial in which it is listed."""
    rng, widths = np.random.default_rng(0), []
    level_dbfs = threshold_dbfs() + over_threshold_db
    for _ in range(trials):
        carrier = Carrier(frequency_hz=anywhere(rng), power_dbfs=level_dbfs)
        widths += [
            emitter.bandwidth_hz / BIN_HZ
            for emitter in first_reading(scene_of([carrier], rng)).emitters
            if abs(emitter.frequency_hz - carrier.frequency_hz) < 2 * BIN_HZ
        ]
    return widths


def main(trials: int) -> None:
    print("The threshold above the noise in a bin")
    for settings in SETTINGS:
        height = threshold_height(settings, trials)
        print(f"  -n {settings.n} --budget {settings.budget}: {height:.1f} dB")
    print("A carrier, by its level above the threshold")
    for level in LEVELS_DB:
        widths = carrier_widths(level, trials)
        line = f"  {level:3} dB: listed in {len(widths)} of {trials} frames"
        if widths:
            low, median, high = np.percentile(widths, (0, 50, 100))
            line += f", {median:.1f} bins wide ({low:.1f} to {high:.1f})"
        print(line)


if __name__ == "__main__":
    main(trials_asked(__doc__, 500))
