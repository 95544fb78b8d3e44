"""PortaPack's captures: raw samples in a .C16 or .C8, and their tuning in a .TXT beside it."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path

from sfft_sdr.common.notices import News, Notice
from sfft_sdr.drivers.recording.description import stated_hz
from sfft_sdr.drivers.recording.layout import Layout, Segment
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.source import SourceError

_SAMPLES, _TEXT = (".C16", ".C8"), (".TXT",)
_MAX_KIB = 64
_LINE = re.compile(r"^[ \t]*(center_frequency|sample_rate)[ \t]*=(.*)$", re.MULTILINE | re.I)


def samples_beside(path: Path) -> Path | None:
    """The capture that `path` describes, if it is the text file of one."""
    return _partner(path, _SAMPLES) if path.suffix.upper() in _TEXT else None


def with_text_file(layout: Layout) -> Layout:
    """Add the tuning from the text file, if the samples are named as a PortaPack's."""
    path = layout.file.path
    if path.suffix.upper() not in _SAMPLES:
        return layout
    if (text_file := _partner(path, _TEXT)) is None:
        News(f"there is no {path.stem}.TXT, where a PortaPack would state the tuning").publish()
        return layout
    try:
        values = _read_values(MappedFile(text_file))
    except SourceError as error:
        Notice(f"the text file beside {path} is not used: ", *error.args).publish()
        values = {}
    segment = Segment(0, values.get("center_frequency"), 0, values.get("sample_rate"))
    return replace(layout, segments=(segment,), other_files=(text_file,))


def _partner(path: Path, suffixes: tuple[str, ...]) -> Path | None:
    paths = (path.with_suffix(case(end)) for end in suffixes for case in (str.upper, str.lower))
    return next(filter(os.path.lexists, paths), None)


def _read_values(file: MappedFile) -> dict[str, object]:
    if file.size > _MAX_KIB * 1024:
        raise SourceError(f"{file.path} has more than the {_MAX_KIB} KiB allowed: shorten it")
    content = file.data[:]
    text = content.decode(json.detect_encoding(content), errors="replace").replace("\r", "\n")
    return {key.lower(): stated_hz(value.strip()) for key, value in _LINE.findall(text)}
