"""Clocks, and the machine that they ran on."""

import contextlib
import platform
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")


def timed(
    work: Callable[[], _Result], clock: Callable[[], float] = time.perf_counter
) -> tuple[_Result, float]:
    started = clock()
    result = work()
    return result, clock() - started


def seconds(work: Callable[[], object]) -> float:
    return timed(work)[1]


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(": ")[2]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return f"{processor}; Python {platform.python_version()}, {libraries}"
