"""The picture, the trace and the emitters, as files."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QSaveFile
from PySide6.QtWidgets import QWidget

from sfft_sdr.sensing.tracking import Track

_TRACK_FIELDS = {
    "frequency_hz": "frequency_hz",
    "bandwidth_hz": "bandwidth_hz",
    "power_dbfs": "power_dbfs",
    "first_seen_s": "first_seen",
    "last_seen_s": "last_seen",
    "duty": "duty",
}


def picture(widget: QWidget) -> bytes:
    """As PNG."""
    buffer = QBuffer()
    widget.grab().save(buffer, "PNG")
    return bytes(buffer.data().data())


def emitters(tracks: list[Track]) -> bytes:
    """As CSV, by ascending frequency."""
    rows = ([getattr(track, field) for field in _TRACK_FIELDS.values()] for track in tracks)
    return table([list(_TRACK_FIELDS), *sorted(rows)])


def save(path: Path, contents: bytes) -> None:
    """Write all of `contents`, or raise OSError and leave an older file as it was."""
    file = QSaveFile(str(path))
    file.setDirectWriteFallback(True)
    if not (file.open(QIODevice.OpenModeFlag.WriteOnly) and file.write(contents) >= 0):
        file.cancelWriting()
    elif file.commit():
        return
    raise OSError(
        f"{path} could not be written ({file.errorString()}): check the folder and its free space"
    )


def table(rows: Iterable[Sequence[object]]) -> bytes:
    """As CSV."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
