"""The JSON of a SigMF recording.

It is read here because the sigmf package rejects a byte-order mark and UTF-16, which Windows
editors write.
"""

import json
import reprlib
from typing import Any, NamedTuple

from sfft_sdr.drivers.recording.mapped import Extent
from sfft_sdr.drivers.source import SourceError

__all__ = ["Fields", "Metadata", "read_metadata"]

_MAX_MIB = 16
_MAX_DEPTH = 32

Fields = dict[str, Any]


class Metadata(NamedTuple):
    """The "global" object and the captures, and what messages call their file."""

    name: str
    fields: Fields
    captures: list[Fields]

    def whole_number(self, section: Fields, key: str, default: int | None = 0) -> int:
        """A count or an index, which must be there if `default` is None."""
        value: Any = default if section.get(key) is None else section[key]
        if type(value) not in (int, float) or not 0 <= value < 2**64 or value % 1:
            found = "missing" if value is None else reprlib.repr(value)
            raise SourceError(f"{key} in {self.name} is {found}: make it a whole number from 0")
        return int(value)


def read_metadata(extent: Extent) -> Metadata:
    """Parse UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    name = str(extent.file.path)
    if extent.size > _MAX_MIB * 2**20:
        raise SourceError(
            f"{name} has more than the {_MAX_MIB} MiB allowed for metadata: remove its annotations"
        )
    document = _parse(name, extent.view().tobytes())
    if isinstance(document, dict):
        fields, captures = document.get("global"), document.get("captures", [])
        if isinstance(fields, dict) and _is_list_of_objects(captures):
            return Metadata(name, fields, captures)
    raise SourceError(
        f'{name} is not SigMF metadata: it needs a "global" object and a "captures" list of objects'
    )


def _parse(name: str, content: bytes) -> Any:
    # Accents in a legacy code page can be let go: they matter only in core:dataset, which checks.
    text = content.decode(json.detect_encoding(content), errors="replace")
    try:
        document = json.loads(text, parse_int=_integer)
        if not _is_too_deep(document):
            return document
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
