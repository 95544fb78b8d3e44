"""Finds out whether a window can open, without loading Qt.

Qt aborts a process in which it cannot start, so it is tried in another.
"""

import functools
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from sfft_sdr.common.errors import NEW_LINE, UserError

_PROBE_SECONDS = 30
# The handler leaves before Qt can abort and dump core.
_PROBE = """
import os
from PySide6 import QtCore, QtWidgets
fatal = QtCore.QtMsgType.QtFatalMsg
QtCore.qInstallMessageHandler(lambda kind, *_: os._exit(1) if kind == fatal else None)
application = QtWidgets.QApplication([])
os._exit(0)
"""


class DisplayError(UserError):
    """No window can open. `obstacle` says why, in one line."""

    def __init__(self, obstacle: str) -> None:
        super().__init__(
            obstacle, NEW_LINE, "'sfft-sdr scan SOURCE' shows a spectrum in the terminal."
        )
        self.obstacle = obstacle


def require_screen() -> None:
    """Raise DisplayError unless a window can open where someone sees it."""
    if _platform().startswith("offscreen"):
        raise DisplayError("there is no display (QT_QPA_PLATFORM is offscreen)")
    require_qt()


def require_qt() -> None:
    """Raise DisplayError unless Qt can start, on a screen or off it."""
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform not in ("darwin", "win32") and not (display or _platform()):
        raise DisplayError("there is no display (DISPLAY and WAYLAND_DISPLAY are not set)")
    failure = _probe()
    if failure is None:
        return
    if missing := _missing_libraries():
        raise DisplayError(f"Qt needs {', '.join(missing)}: install your system's packages of them")
    if "PySide6" in failure or "ImportError" in failure:
        raise DisplayError(f"Qt does not load ({failure}): reinstall PySide6-Essentials")
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    asked = ", ".join(f"{name}={os.environ[name]}" for name in names if os.environ.get(name))
    raise DisplayError(f"Qt cannot open the display: check {asked or 'that a desktop is running'}")


def _platform() -> str:
    return os.environ.get("QT_QPA_PLATFORM", "")


@functools.cache
def _probe() -> str | None:
    """None if Qt starts. Otherwise the last line that it printed, which may be empty."""
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return ""
    return probe.stderr.strip().rpartition("\n")[2] if probe.returncode else None


def _missing_libraries() -> list[str]:
    """Ask the linker, because Qt blames libxcb-cursor whichever library is absent."""
    ldd, pyside = shutil.which("ldd"), importlib.util.find_spec("PySide6")
    if not (ldd and pyside and pyside.origin):
        return []
    qt = Path(pyside.origin).parent / "Qt"
    platform = re.match(r"\w*", _platform())
    plugin = (platform and platform[0]) or ("xcb" if os.environ.get("DISPLAY") else "wayland")
    files = [qt / "lib/libQt6Widgets.so.6", *qt.glob(f"plugins/platforms/libq{plugin}*.so")]
    listing = subprocess.run([ldd, *files], capture_output=True, text=True, errors="replace")
    return sorted(set(re.findall(r"(\S+) => not found", listing.stdout)))
