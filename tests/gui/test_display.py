import sys

import pytest

from sfft_sdr.gui import display

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks these libraries")


@pytest.fixture
def broken_qt(monkeypatch, tmp_path):
    """Makes Qt fail with some last words, and the linker miss some libraries."""

    def arrange(last_words, *libraries):
        lines = ["libc.so.6 => /lib/libc.so.6", *(f"{name} => not found" for name in libraries)]
        ldd = tmp_path / "ldd"
        ldd.write_text("#!/bin/sh\n" + "".join(f"echo '{line}'\n" for line in lines))
        ldd.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
        monkeypatch.setattr(display, "_probe", lambda: last_words)

    return arrange


def test_missing_libraries_are_named(broken_qt):
    broken_qt("", "libxcb-icccm.so.4", "libEGL.so.1", "libxkbcommon-x11.so.0", "libEGL.so.1")
    with pytest.raises(display.DisplayError) as raised:
        display.require_qt()
    assert raised.value.obstacle == (
        "Qt needs libEGL.so.1, libxcb-icccm.so.4, libxkbcommon-x11.so.0: "
        "install your system's packages of them"
    )


def test_a_missing_binding_is_named(broken_qt):
    broken_qt("ModuleNotFoundError: No module named 'PySide6'")
    with pytest.raises(display.DisplayError, match="reinstall PySide6"):
        display.require_qt()


def test_offscreen_runs_qt_but_is_no_screen(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    display.require_qt()
    with pytest.raises(display.DisplayError, match="offscreen"):
        display.require_screen()
