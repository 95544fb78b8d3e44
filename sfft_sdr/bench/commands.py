"""``sfft-sdr bench commands``: each interface as a whole process, beside the dense analyser."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from sfft_sdr.bench.live import dense_seconds
from sfft_sdr.bench.markdown import print_head, print_row
from sfft_sdr.bench.timing import machine, timed
from sfft_sdr.drivers.simulator.random_bands import FAMILIES
from sfft_sdr.measure.window import BLACKMAN_HARRIS
from sfft_sdr.sensing.dense import DenseAnalyser

_N, _FRAMES, _FAMILY = 1 << 16, 1024, "few"
_SCAN = "scan band.sigmf-meta"
_ON_RECORDING = (
    _SCAN,
    *(f"{_SCAN} {flags}" for flags in ("--json", "--json --psd", "--events e.csv --force")),
    f"{_SCAN} --jobs 2",
    *(f"{_SCAN} --algorithm {name}" for name in ("dt1", "dt2", "dt3", "ffast", "rffast", "dsfft")),
    "record band.sigmf-meta copy --force",
    "record band.sigmf-meta copy --force --sparse",
)
_SWEEP, _SWEPT = "sweep sim s.csv --force --json -1 -i 0 -s 2.4M -f", ("100M:101M:1k", "100M:1G:1k")
_WINDOW, _WINDOW_SECONDS = "gui band.sigmf-meta -s 61.44M --stats --seconds", (0.01, 1.0)


def run() -> None:
    """Print a row for each interface."""
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _command(folder, f"record sim:random:{_FAMILY} band --frames {_FRAMES}")
        frames = np.fromfile(folder / "band.sigmf-data", np.int16).reshape(_FRAMES, 2 * _N)
        dense = DenseAnalyser(_N, BLACKMAN_HARRIS)
        taken = statistics.median(dense_seconds(dense, frames) for _ in range(3))
        dense_rate = _FRAMES * _N / taken / 1e6
        print_head(
            f"A short and a long run of each, at N = {_N}. *Sustained* is the rate of what the "
            f"long one adds. The dense analyser on {dense.name} does {dense_rate:.0f} MS/s.",
            *("Command", "Short", "Long", "MS/s", "Sustained MS/s", f"Over {dense.name}"),
        )
        row = partial(_row, folder, dense_rate)
        frame = _N / FAMILIES[_FAMILY].rate  # Some algorithms take another N, so seconds count.
        for command in _ON_RECORDING:
            row(f"{command} --seconds", (frame, _FRAMES * frame), lambda s, _: float(s) / frame)
        row(_SWEEP, _SWEPT, lambda _, out: json.loads(out)["hops"])
        # The window plans while it plays, so its short run lasts longer than it was asked to.
        played = _WINDOW_SECONDS[1] - _WINDOW_SECONDS[0]
        row(_WINDOW, _WINDOW_SECONDS, lambda _, out: _frames_analysed(**json.loads(out)), played)


def _frames_analysed(frames: int, dropped: int, **_: float) -> int:
    return frames + dropped


def _row(
    folder: Path,
    dense_rate: float,
    command: str,
    sizes: tuple[object, object],
    count_frames: Callable[[str, bytes], float],
    least_added: float = 0.0,
) -> None:
    """`command` ends with the flag that takes the `sizes`. `least_added` is in seconds."""
    runs = []
    for size in sizes[0], *sizes:  # The first keeps compiling out of the times.
        _, taken = timed(partial(_command, folder, f"{command} {size}"))
        runs.append((count_frames(str(size), (folder / "out").read_bytes()) * _N / 1e6, taken))
    _, (few, short), (many, long) = runs
    sustained = (many - few) / (max(long - short, least_added) or np.nan)
    print_row(
        f"`{command.rpartition(' ')[0].replace(' band.sigmf-meta', '')}`",
        *(f"{short:.2f} s", f"{long:.2f} s", f"{many / long:.0f}", f"{sustained:.0f}"),
        f"{sustained / dense_rate:.2f}x",
    )


def _command(folder: Path, command: str) -> None:
    """Run it in `folder`, which also stands in for the screen and the user's settings."""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    words = [sys.executable, "-m", "sfft_sdr", *command.split(), "-n", str(_N)]
    with (folder / "out").open("wb") as out:
        done = subprocess.run(
            words, cwd=folder, env=environment, stdout=out, stderr=subprocess.PIPE
        )
    if done.returncode:
        raise ChildProcessError(f"'{command}' failed: {done.stderr.decode().strip()}")
