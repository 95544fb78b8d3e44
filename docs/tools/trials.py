"""The receiver and the command line of measure_sweep.py."""

import argparse

from sfft_sdr.drivers.simulator import Receiver
from sfft_sdr.drivers.simulator.random_bands import NOISE_DBFS

RATE = 2.4e6
RECEIVER = Receiver(center_hz=0, sample_rate=RATE, noise_dbfs=NOISE_DBFS)


def trials_asked(description: str | None, default: int) -> int:
    """Read the script's only option from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=default, help=f"default: {default}")
    trials: int = parser.parse_args().trials
    if trials < 1:
        parser.error("give --trials 1 or more")
    return trials
