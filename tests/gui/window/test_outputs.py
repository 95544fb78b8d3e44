"""What the window writes never lands on a file of its source."""

import sys
from pathlib import Path

import pytest
from PySide6.QtWidgets import QFileDialog

from sfft_sdr.common.units import parse_hz
from sfft_sdr.gui.application import Run
from support.source_kinds import KINDS, N, contents

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs links")

FIELDS = {"-f": "center_hz", "-s": "sample_rate", "--format": "format"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def choose(user, command, *paths):
    """The errors that come of answering the command's dialog with each of `paths`."""
    command.setEnabled(True)
    command.trigger()
    dialog, errors = user.window.findChildren(QFileDialog)[-1], []
    for path in paths:  # In one dialog, since making one takes longer than all the rest.
        user.window._notices.clear_error()
        dialog.fileSelected.emit(str(path))
        errors.append(user.window._notices.error)
    dialog.reject()
    return errors


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "standard input"])
def test_exports_recordings_and_screenshots_spare_the_source(show, kind):
    source, *words = KINDS[kind]()
    flags = {
        FIELDS[flag]: value if flag == "--format" else parse_hz(value)
        for flag, value in zip(words[::2], words[1::2], strict=True)
    } | ({} if kind == "sparse" else {"n": N})
    before, user = contents(), show(source, paused=True, **flags)
    window = user.window
    for victim in before:
        for make in (Path.symlink_to, Path.hardlink_to):
            links = [Path(f"link{end}") for end in (".png", ".sfft", ".sigmf-data")]
            for link in links:
                make(link, victim)
            for command in window.files.exports.values():
                for error in choose(user, command, victim, victim.absolute(), links[0]):
                    assert "the source itself" in error
            for error in choose(user, window.record.command, *links[1:], "link"):
                assert "the source itself" in error
            with pytest.raises(ValueError, match="the source itself"):
                Run(window, seconds=0.01, interrupted=bool).show(source, flags, links[0])
            for link in links:
                link.unlink()
    assert contents() == before


def test_an_export_spares_the_recording_that_is_under_way(show):
    user = show("sim:tones", n=8192)
    assert choose(user, user.window.record.command, "out.sfft") == [""]
    assert "being written" in choose(user, user.window.files.exports["trace"], "out.sfft")[0]
