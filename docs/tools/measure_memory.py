"""Measure the memory of long scans (docs/archives.md) and of the largest sweep (docs/sweep.md).

It also measures how many events fit into the SigMF file that a scan holds in memory.
It needs Linux, and a temporary folder whose file system stores runs of zeros as holes.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from sfft_sdr.batch.event_files import MOST_SIGMF_BYTES
from sfft_sdr.drivers.simulator import Carrier, Receiver, Scene, Simulator

RATE = 2.4e6
SIZES_GB = 2, 20
FILLED_BYTES, PERIOD_BYTES = 16 << 20, 512 << 20
LARGEST_SWEEP = "100M:11894.382848M:1406"
"""It has 8388608 bins, and takes nearly 10000 hops at 2.4 MS/s."""
SWEEP_SECONDS = 0, 120


def peak_mb(arguments: Sequence[object]) -> float:
    """Run sfft-sdr, and return the peak of the anonymous memory of all its processes together."""
    command, peak = [sys.executable, "-m", "sfft_sdr", *map(str, arguments)], 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, sum(map(_anonymous_bytes, [process, *process.children(True)])))
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return peak / 1e6


def _anonymous_bytes(process: psutil.Process) -> int:
    """This leaves out the mapped pages of files. A process that has just ended has none."""
    with suppress(OSError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        if found := re.search(r"RssAnon:\s+(\d+) kB", status):
            return int(found[1]) * 1024
    return 0


def write_recording(path: Path, size: int) -> None:
    """Write `size` bytes of cf32 samples, which are zero but for some stretches of a tone."""
    receiver = Receiver(center_hz=0, sample_rate=RATE, noise_dbfs=-50)
    scene = Scene(receiver=receiver, emitters=(Carrier(frequency_hz=3e5, power_dbfs=-30),))
    tone = Simulator(scene).samples_at(np.arange(min(size, FILLED_BYTES) // 8))
    with path.open("wb") as file:
        for start in range(0, size, PERIOD_BYTES):
            file.seek(start)
            file.write(tone.tobytes())
        file.truncate(size)


def scan_mb(recording: Path, jobs: int) -> float:
    output = "--events", recording.with_suffix(".csv"), "--force"
    return peak_mb(["scan", recording, "-s", RATE, "-f", "100M", "--jobs", jobs, *output])


def sweep_mb(grid: str, seconds: float, output: Path) -> float:
    options = "-s", RATE, "-f", grid, "-i", seconds, "-1", "--force"
    return peak_mb(["sweep", "sim:noise", *options, output])


def sigmf_capacity(output: Path) -> int:
    """How many events fit into a SigMF file, going by the size of those of `sim:ism`."""
    peak_mb(["scan", "sim:ism", "--frames", 2000, "--events", output])
    events = len(json.loads(output.read_text())["annotations"])
    return MOST_SIGMF_BYTES * events // output.stat().st_size


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        recording, levels = Path(folder, "long.cf32"), Path(folder, "sweep.csv")
        # Compiling takes memory too, so a short run of each command fills the cache first.
        write_recording(recording, 2 * FILLED_BYTES)
        scan_mb(recording, 1)
        sweep_mb("100M:3000M:1406", 0, levels)
        print(f"A SigMF file holds {sigmf_capacity(Path(folder, 'events.sigmf-meta'))} events")
        for size in SIZES_GB:
            write_recording(recording, size * 10**9)
            for jobs in (1, 2):
                print(f"scan of {size} GB, --jobs {jobs}: {scan_mb(recording, jobs):.0f} MB")
        for seconds in SWEEP_SECONDS:
            print(f"largest sweep, -i {seconds}: {sweep_mb(LARGEST_SWEEP, seconds, levels):.0f} MB")


if __name__ == "__main__":
    main()
