"""The JSON of a SigMF recording.

It is read here because the sigmf package rejects a byte-order mark and UTF-16, which Windows
editors write.
"""

import json
import reprlib
import unicodedata
from typing import Any, NamedTuple

from sfft_sdr.drivers.recording.mapped import Extent
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError

META, DATA = ".sigmf-meta", ".sigmf-data"

_MAX_MIB = 16
_MAX_DEPTH = 32
_MAX_BRACKETS = 500_000
"""A list or an object takes some thirty times as much memory as its text."""

Fields = dict[str, Any]


class Metadata(NamedTuple):
    """The "global" object and the captures, and what messages call their file."""

    name: str
    fields: Fields
    captures: list[Fields]
    sample_format: SampleFormat | None = None
    """Where another kind of header tells more than a datatype can."""

    def whole_number(self, section: Fields, key: str, default: int | None = 0) -> int:
        """A count or an index, which must be there if `default` is None."""
        value: Any = default if section.get(key) is None else section[key]
        if type(value) not in (int, float) or not 0 <= value < 2**64 or value % 1:
            found = "missing" if value is None else reprlib.repr(value)
            raise SourceError(f"{key} in {self.name} is {found}: make it a whole number from 0")
        return int(value)

    def dataset(self) -> list[str]:
        """The spellings of the data file's name, where it is not the usual one."""
        name = self.fields.get("core:dataset")
        if name is None:
            return []
        # A path would let a downloaded recording point at any of the user's files.
        if not isinstance(name, str) or not name.strip(".") or set(name) & set("/\\\0"):
            raise SourceError(
                f"core:dataset in {self.name} is {reprlib.repr(name)}: "
                "make it the bare name of a file in the same folder"
            )
        # macOS stores an accent apart from its letter, and other systems do not.
        return [name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)]


def check_size(name: object, size: int) -> None:
    """Refuse metadata of `size` bytes if it is past the limit."""
    if size > _MAX_MIB * 2**20:
        raise SourceError(
            f"{name} has more than the {_MAX_MIB} MiB allowed for metadata: remove its annotations"
        )


def read_metadata(extent: Extent) -> Metadata:
    """Parse UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    name = str(extent.file.path)
    check_size(name, extent.size)
    match document := _parse(name, extent.view().tobytes()):
        case {"global": dict(fields)} if _is_list_of_objects(document.get("captures", [])):
            return Metadata(name, fields, document.get("captures", []))
        case {"collection": {"core:streams": list(streams)}} if streams:
            # Early releases of SigMF have a pair of the name and the hash for each.
            pairs = ([each.get("name")] if isinstance(each, dict) else each for each in streams[:9])
            names = ", ".join(f"{pair[0]!s:.99}" for pair in pairs if pair and type(pair) is list)
            raise SourceError(f"{name} only lists {len(streams)} recordings: open one of {names}")
    raise SourceError(
        f'{name} is not SigMF metadata: it needs a "global" object and a "captures" list of objects'
    )


def _parse(name: str, content: bytes) -> Any:
    if content.count(b"[") + content.count(b"{") > _MAX_BRACKETS:
        raise SourceError(
            f"{name} has more than the {_MAX_BRACKETS} lists and objects allowed for metadata: "
            "remove its annotations"
        )
    try:
        document = json.loads(content, parse_int=_integer)
        if not _is_too_deep(document):
            return document
    except UnicodeDecodeError:
        raise SourceError(
            f"{name} is not valid JSON, as its encoding is not Unicode: save the file as UTF-8"
        ) from None
    except json.JSONDecodeError as error:
        raise SourceError(f"{name} is not valid JSON ({error}): repair it there") from None
    except RecursionError:
        pass
    raise SourceError(
        f"{name} is nested too deeply, past {_MAX_DEPTH} levels: remove the nested fields"
    )


def _integer(digits: str) -> float:
    """Exact up to 64 bits. Longer ones are safe to convert and compare only as floats."""
    return int(digits) if len(digits) <= 20 else float(digits)


def _is_too_deep(document: object) -> bool:
    level: list[Any] = [[document]]
    for _ in range(_MAX_DEPTH + 1):
        groups = (group.values() if isinstance(group, dict) else group for group in level)
        level = [item for group in groups for item in group if isinstance(item, dict | list)]
    return bool(level)


def _is_list_of_objects(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)
