import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from sfft_sdr.cli.runner import run


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def call(*arguments):
        return Finished(run(list(map(str, arguments))), *capsys.readouterr())

    return call


@pytest.fixture
def spawn():
    """Starts the real command, with no display unless `env` gives it one."""
    started = []

    def start(*arguments, env=None, python=("-m", "sfft_sdr"), **streams):
        unwanted = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "COLUMNS", "LINES")
        base = {name: value for name, value in os.environ.items() if name not in unwanted}
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, *python, *map(str, arguments)]
        # Unbuffered, so that communicate() loses nothing after a readline().
        process = subprocess.Popen(command, env=base | (env or {}), bufsize=0, **pipes | streams)
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def finish():
    """Waits for a process. Its notices of compiling depend on the cache, so they are left out."""

    def wait(process):
        out, err = process.communicate(timeout=300)
        lines = err.decode().splitlines(keepends=True)
        messages = "".join(line for line in lines if "Compiling the kernels" not in line)
        return Finished(process.returncode, (out or b"").decode(), messages)

    return wait


@pytest.fixture
def tone(tmp_path):
    """Arguments for three frames of a tone of -20 dBFS at 100.125 MHz, in weak noise."""
    rng = np.random.default_rng(0)
    size = 3 * 65536
    noise = 1e-3 * (rng.standard_normal(size) + 1j * rng.standard_normal(size))
    path = tmp_path / "tone.cf32"
    (0.1 * np.exp(2j * np.pi * np.arange(size) / 8) + noise).astype(np.complex64).tofile(path)
    return [path, "-f", "100M", "-s", "1M"]
