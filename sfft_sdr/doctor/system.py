"""The interpreter, the cache of compiled kernels, and Qt."""

import os
import platform
import sys

import sfft_sdr
from sfft_sdr.doctor.finding import Finding, Verdict
from sfft_sdr.doctor.probe import probe

_CACHE_FOLDER = """
from sfft_sdr.core.gather import _gather
answer = _gather.stats.cache_path or ""
"""
_START_QT = "from sfft_sdr.gui.display import require_qt; require_qt()"


def describe_system() -> Finding:
    python = f"{platform.python_implementation()} {platform.python_version()}"
    text = f"{sfft_sdr.__version__}, {python}, {platform.platform()}"
    return Finding(Verdict.OK, "sfft-sdr", text)


def check_cache() -> Finding:
    """Ask Numba where it keeps a kernel: it takes the first folder that it can write."""
    subject, outcome = "kernel cache", probe(_CACHE_FOLDER)
    if outcome.kind != "answered":
        text = f"the kernels do not load ({outcome.text}): reinstall numba and sfft-sdr"
        return Finding(Verdict.FAIL, subject, text)
    if not outcome.text:
        text = (
            "no folder is writable, so every start compiles the kernels again: "
            "set NUMBA_CACHE_DIR to a folder of your own"
        )
        return Finding(Verdict.FAIL, subject, text)
    return Finding(Verdict.OK, subject, outcome.text)


def check_qt() -> Finding:
    """With no display, Qt is tried off screen, and no fault of it counts as a failure."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    headless = sys.platform not in ("darwin", "win32") and not any(map(os.environ.get, names))
    outcome = probe(_START_QT, QT_QPA_PLATFORM="offscreen") if headless else probe(_START_QT)
    works = outcome.kind == "answered"
    if headless:
        state = "Qt starts off screen" if works else outcome.text
        text = f"there is no display, so use `sfft-sdr scan`, or start from a desktop\n{state}"
        return Finding(Verdict.NOTE, "Qt", text)
    return (
        Finding(Verdict.OK, "Qt", "starts") if works else Finding(Verdict.FAIL, "Qt", outcome.text)
    )
