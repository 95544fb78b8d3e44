"""What the window keeps from one run to the next, in one versioned JSON file."""

import itertools
import json
import os
import reprlib
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QStandardPaths

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.notices import Notice
from sfft_sdr.common.outputs import save

VERSION = 1
MAX_BYTES = 1 << 20
MAX_SOURCES = 100
MAX_BOOKMARKS, LONGEST_NAME = 1000, 40

Values = dict[str, Any]

_NUMBER = (int, float)
_LARGEST_NUMBER = 1e15
# The bias tee is left out on purpose: the next antenna may be a short circuit.
_SOURCE_TYPES: dict[str, tuple[type, ...]] = {
    "center_hz": _NUMBER,
    "sample_rate": _NUMBER,
    "format": (str,),
    "swap_iq": (bool,),
    "gain": (*_NUMBER, str),
    "bandwidth_hz": _NUMBER,
    "ppm": _NUMBER,
    "direct_sampling": (str,),
    "frequency_offset_hz": _NUMBER,
    "level_offset_db": (*_NUMBER, str),
    "n": (int,),
    "budget": _NUMBER,
    "auto_budget": (bool,),
    "algorithm": (str,),
    "window": (str,),
    "rbw": (*_NUMBER, str),
}
_RANGES = ("levels", "colours")
_VIEW_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("reference", "overlaid", "waterfall", "overview", "max_hold"), (bool,)),
    **dict.fromkeys(("averaging", "span_seconds"), (int,)),
    **dict.fromkeys(_RANGES, (list,)),
}


class Bookmark(NamedTuple):
    name: str
    frequency_hz: float


def default_path() -> Path:
    """Under XDG_CONFIG_HOME on any system, or else in the system's folder for settings."""
    usual = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericConfigLocation)
    return Path(os.environ.get("XDG_CONFIG_HOME") or usual) / "sfft-sdr" / "gui.json"


class Preferences:
    """Settings for each source, view options and bookmarks. A bad file is only a notice.

    With no `path`, they last as long as the object.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._taken: bytes | None = None
        self.view: Values = {}
        self.sources: dict[str, Values] = {}
        """The settings of each source, with the most recently changed source last."""
        self.bookmarks: list[Bookmark] = []
        """By ascending frequency."""
        self._load()

    def keep_view(self, changes: Values) -> None:
        """A value of None forgets the option."""
        self._load()
        self.view = _checked(self.view | changes, _VIEW_TYPES)
        self._save()

    def keep_bookmark(self, bookmark: Bookmark) -> None:
        """It replaces any other at its frequency."""
        if not _is_number(bookmark.frequency_hz):
            raise BadValue(f"{bookmark.frequency_hz:g} Hz is out of range: write it like 433.92M")
        self._load()
        others = [other for other in self.bookmarks if other.frequency_hz != bookmark.frequency_hz]
        if len(others) >= MAX_BOOKMARKS:
            raise BadValue(f"there are {MAX_BOOKMARKS} bookmarks already: remove one first")
        self.bookmarks = sorted([*others, bookmark], key=lambda each: each.frequency_hz)
        self._save()

    def forget_bookmark(self, bookmark: Bookmark) -> None:
        self._load()
        self.bookmarks = [other for other in self.bookmarks if other != bookmark]
        self._save()

    def keep_source(self, source: str, changes: Values) -> None:
        """A value of None forgets the setting."""
        self._load()
        self.sources[source] = _checked(self.sources.pop(source, {}) | changes, _SOURCE_TYPES)
        self.sources = dict(list(self.sources.items())[-MAX_SOURCES:])
        self._save()

    def _load(self) -> None:
        """Read the file. It is read before each change, to keep another window's changes."""
        if self._path is None:
            return
        try:
            with self._path.open("rb") as file:
                text = file.read(MAX_BYTES + 1)
            if text != self._taken:  # A bad value is told of only once.
                self._take(text)
            self._taken = text
        except FileNotFoundError:
            pass
        except OSError as error:
            self._give_up(f"cannot be read ({error.strerror}): check its permissions")
        except (ValueError, RecursionError) as error:
            self._set_aside(self._path, error)

    def _take(self, text: bytes) -> None:
        if len(text) > MAX_BYTES:
            raise ValueError(f"it is over {MAX_BYTES} bytes")
        stored = json.loads(text)
        if not isinstance(stored, dict) or "version" not in stored:
            raise ValueError("it has no version")
        if _is_number(stored["version"]) and stored["version"] > VERSION:
            self._give_up("is from a newer sfft-sdr: upgrade, or move the file away")
            return
        stored = _checked(stored, {"view": (dict,), "sources": (dict,), "bookmarks": (list,)})
        sources = stored.get("sources", {})
        sources = _checked(sources, dict.fromkeys(sources, (dict,)))
        self.view = _checked(stored.get("view", {}), _VIEW_TYPES)
        self.sources = {name: _checked(values, _SOURCE_TYPES) for name, values in sources.items()}
        bookmarks = filter(None, map(_bookmark, stored.get("bookmarks", [])))
        self.bookmarks = sorted(bookmarks, key=lambda each: each.frequency_hz)

    def _save(self) -> None:
        if self._path is None:
            return
        self._taken = None
        stored = {"version": VERSION, "view": self.view, "sources": self.sources}
        if self.bookmarks:
            stored["bookmarks"] = [bookmark._asdict() for bookmark in self.bookmarks]
        try:
            self._path.resolve().parent.mkdir(parents=True, exist_ok=True)
            # Waiting for the disk would stall the window at every change.
            save(self._path, (json.dumps(stored, indent=2) + "\n").encode(), durable=False)
        except (OSError, ValueError) as error:
            Notice(f"Settings are not kept: {error}").publish()
            self._path = None

    def _set_aside(self, path: Path, cause: Exception) -> None:
        names = (path.with_name(f"{path.name}.damaged-{number}") for number in itertools.count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        try:
            path.rename(aside)
        except OSError:
            self._give_up(f"is damaged ({cause}): repair or remove it")
        else:
            Notice(f"The settings file was damaged ({cause}), and is now {aside}.").publish()

    def _give_up(self, why: str) -> None:
        Notice(f"Settings are not kept, because {self._path} {why}.").publish()
        self._path = None


def _checked(stored: Values, types: dict[str, tuple[type, ...]]) -> Values:
    """The known settings among `stored`, but for those that are None or unusable."""
    known = {key: value for key, value in stored.items() if key in types and value is not None}
    for key, value in list(known.items()):
        is_range = isinstance(value, list) and [*map(_is_number, value)] == [True, True]
        if not (is_range if key in _RANGES else isinstance(value, types[key])):
            _leave_out(key, known.pop(key))
    return known


def _bookmark(entry: object) -> Bookmark | None:
    match entry:
        case {"name": str(name), "frequency_hz": hz} if _is_number(hz):
            return Bookmark(name, hz)
    _leave_out("a bookmark", entry)
    return None


def _leave_out(what: str, value: object) -> None:
    Notice(f"A kept setting is left out, as {what} cannot be {reprlib.repr(value)}.").publish()


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < _LARGEST_NUMBER
