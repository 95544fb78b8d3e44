"""SigMF: a file of raw samples, and a JSON file that describes them.

The metadata is read here because the sigmf package rejects a byte-order mark and UTF-16, which
Windows editors write.
"""

import json
import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from sfft_sdr.drivers.recording.layout import Layout
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.raw import read_raw
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError

__all__ = ["is_sigmf", "read_sigmf"]

_log = logging.getLogger(__name__)

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_MAX_METADATA_MIB = 16

_Fields = dict[str, Any]


def is_sigmf(path: Path) -> bool:
    """Whether `path` has a SigMF extension, or is no file but the base name of a pair."""
    if path.name.lower().endswith((_META, _DATA, *_ARCHIVES)):
        return True
    return not os.path.lexists(path) and any(map(os.path.lexists, _pair(path)))


def read_sigmf(path: Path, sample_format: SampleFormat | None = None) -> Layout:
    """Find the samples and tuning of a pair of files. `sample_format` beats the datatype."""
    if path.name.lower().endswith(_ARCHIVES):
        raise SourceError(
            f"{MappedFile(path).path} is a SigMF archive, which is not supported: "
            f"unpack it (tar xf) and open the {_META} file in it"
        )
    meta, data = _pair(path)
    if os.path.lexists(data) and not os.path.lexists(meta):
        return _read_data_alone(meta, data, sample_format)
    if not os.path.lexists(meta):
        raise SourceError(f"neither {meta} nor {data.name} exists: check the path")
    fields, captures = _read_sections(meta)
    _refuse_unsupported(meta, data, fields, captures)
    if not os.path.lexists(data):
        raise SourceError(f"{meta} has no samples beside it: put {data.name} in the same folder")
    center_hz = _common_frequency(meta, captures)
    layout = read_raw(MappedFile(data), sample_format or _datatype(meta, fields))
    if len(captures) > 1:
        _log.warning("the %d captures of %s are read as one, without gaps", len(captures), meta)
    return replace(layout, center_hz=center_hz, sample_rate=fields.get("core:sample_rate"))


def _pair(path: Path) -> tuple[Path, Path]:
    """The metadata file and the data file. A base name may have dots of its own."""
    if path.suffix.lower() not in (_META, _DATA):
        return Path(f"{path}{_META}"), Path(f"{path}{_DATA}")
    case = str.upper if path.suffix.isupper() else str.lower
    if path.suffix.lower() == _META:
        return path, path.with_suffix(case(_DATA))
    return path.with_suffix(case(_META)), path


def _read_data_alone(meta: Path, data: Path, sample_format: SampleFormat | None) -> Layout:
    if sample_format is None:
        raise SourceError(
            f"{data} has no metadata beside it: put {meta.name} in the same folder, "
            "or give the samples' --format (such as cf32_le) and -s/--rate"
        )
    return read_raw(MappedFile(data), sample_format)


def _read_json(meta: Path) -> Any:
    file = MappedFile(meta)
    if file.size > _MAX_METADATA_MIB * 2**20:
        raise SourceError(
            f"{meta} is larger than the {_MAX_METADATA_MIB} MiB allowed for metadata: "
            "remove its annotations"
        )
    content = file.data[:]
    # The fields in use are ASCII, so accents in a legacy code page can be let go.
    text = content.decode(json.detect_encoding(content), errors="replace")
    try:
        # As floats, integers of any length are safe to convert and compare.
        return json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise SourceError(f"{meta} is not valid JSON ({error}): repair it there") from None
    except RecursionError:
        raise SourceError(f"{meta} is nested too deeply: remove the nested fields") from None


def _read_sections(meta: Path) -> tuple[_Fields, list[_Fields]]:
    document = _read_json(meta)
    if isinstance(document, dict):
        fields, captures = document.get("global"), document.get("captures", [])
        if isinstance(fields, dict) and _is_list_of_objects(captures):
            return fields, captures
    raise SourceError(
        f'{meta} is not SigMF metadata: it needs a "global" object and a "captures" list of objects'
    )


def _is_list_of_objects(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _refuse_unsupported(meta: Path, data: Path, fields: _Fields, captures: list[_Fields]) -> None:
    """Stop at any field that puts the samples elsewhere than a plain data file has them."""
    plain_values = [
        (fields, "core:num_channels", 1),
        (fields, "core:dataset", data.name),
        (fields, "core:trailing_bytes", 0),
        *((capture, "core:header_bytes", 0) for capture in captures),
    ]
    for section, key, plain in plain_values:
        if section.get(key) not in (None, plain):
            raise SourceError(
                f"{meta} sets {key}, which is supported only as {plain!r}: "
                f"save one channel's samples, and nothing else, as {data.name}"
            )


def _common_frequency(meta: Path, captures: list[_Fields]) -> object:
    stated = [hz for capture in captures if (hz := capture.get("core:frequency")) is not None]
    if any(hz != stated[0] for hz in stated[1:]):
        raise SourceError(
            f"{meta} has captures at different frequencies, which is not supported: "
            "split it into one recording for each"
        )
    return stated[0] if stated else None


def _datatype(meta: Path, fields: _Fields) -> SampleFormat:
    name = fields.get("core:datatype")
    if not isinstance(name, str):
        raise SourceError(f"{meta} names no core:datatype: give --format, such as cf32_le")
    try:
        return SampleFormat.named(name)
    except ValueError as error:
        raise SourceError(
            f"{meta}: core:datatype {error}; if the field is wrong, give --format"
        ) from None
