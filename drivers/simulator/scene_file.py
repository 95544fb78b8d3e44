"""Scenes as TOML files."""

import codecs
import reprlib
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import MISSING, Field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.units import parse_hz
from sfft_sdr.drivers.simulator.random_bands import random_band
from sfft_sdr.drivers.simulator.scene import INNER_TABLES, KINDS, Checked, Emitter, Receiver, Scene
from sfft_sdr.drivers.source import SourceError

VERSION = 1
MAX_BYTES = 512 * 1024
MAX_LINE = 1000
"""In characters. The TOML parser's memory grows with the square of a dotted key's length."""

_BUILT_IN = Path(__file__).parent / "scenes"
_Built = TypeVar("_Built", bound=Checked)


def built_in_scenes() -> list[str]:
    """The names of the scenes that come with the package."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_scene(scene: str | Path) -> Scene:
    """Read a built-in scene by its name, draw ``random:FAMILY:SEED``, or else read a TOML file.

    Raises
    ------
    SourceError
        Naming the file, the key at fault and the remedy.
    """
    with _inside(f"scene {str(scene)!r}"):
        if is_random(scene):
            return _drawn(str(scene))
        return _scene(_parse(_decode(_read(scene))))


def is_random(scene: str | Path) -> bool:
    return isinstance(scene, str) and scene.startswith("random:")


def _drawn(name: str) -> Scene:
    family, colon, seed = name.removeprefix("random:").partition(":")
    if colon and not (seed.isdecimal() and len(seed) <= 18):
        raise SourceError("the seed must be a whole number of up to 18 digits, as in random:few:7")
    return random_band(family, int(seed or 0))


def scene_path(scene: str | Path) -> Path:
    """The file that `load_scene` reads."""
    if scene in built_in_scenes():
        return _BUILT_IN / f"{scene}.toml"
    # A shell does not expand the tilde in sim:~/scene.toml.
    return Path(scene).expanduser().absolute()


@contextmanager
def _inside(place: str) -> Iterator[None]:
    """Put the place in front of the message of any error in it."""
    try:
        yield
    except SourceError as error:
        raise SourceError(f"{place}: ", *error.args) from None


def _read(scene: str | Path) -> bytes:
    try:
        with scene_path(scene).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or "Not a usable path"
        raise SourceError(
            f"{reason}. Give a TOML file or a built-in scene: {', '.join(built_in_scenes())}"
        ) from None
    if len(data) > MAX_BYTES:
        raise SourceError(
            f"the file is over {MAX_BYTES // 1024} KiB, the limit for a scene. "
            "If it is a recording, leave out 'sim:'"
        )
    return data


def _decode(data: bytes) -> str:
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError:
        pass
    raise SourceError("the file is not Unicode text: save it as UTF-8")


def _parse(text: str) -> dict[str, Any]:
    for count, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE:
            raise SourceError(f"line {count} is over {MAX_LINE} characters: split it")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SourceError(
            f'not valid TOML: {error}. Text, and a frequency such as "433.92M", needs quotes'
        ) from None
    except RecursionError:
        raise SourceError("brackets are nested too deeply: a scene needs two levels") from None


def _scene(document: dict[str, Any]) -> Scene:
    _check_version(document.get("version", 1))
    _refuse_unknown(document, ("version", "seed", "receiver", "emitter"))
    if "receiver" not in document:
        raise SourceError("add a [receiver] table with center_hz and sample_rate")
    with _inside("[receiver]"):
        receiver = _build(Receiver, document["receiver"])
    emitters = tuple(_emitters(document.get("emitter", [])))
    return Scene(receiver=receiver, emitters=emitters, seed=document.get("seed", 0))


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise SourceError(f"version must be {VERSION}, not {reprlib.repr(version)}")
    if version > VERSION:
        raise SourceError(
            f"version {reprlib.repr(version)} is newer than this program reads ({VERSION}): "
            "upgrade sfft-sdr"
        )


def _emitters(tables: object) -> Iterator[Emitter]:
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise SourceError("start each emitter with [[emitter]], in double brackets")
    for count, table in enumerate(tables, 1):
        with _inside(f"emitter {count}"):
            kind = table.pop("kind", None)
            if not isinstance(kind, str) or kind.lower() not in KINDS:
                found = "and is missing" if kind is None else f"not {reprlib.repr(kind)}"
                raise SourceError(f"kind must be one of {', '.join(KINDS)}, {found}")
            yield _build(KINDS[kind.lower()], table)


def _build(dataclass: type[_Built], table: object) -> _Built:
    keys = {key.name: key for key in fields(dataclass)}
    if not isinstance(table, dict):
        raise SourceError(f"must be one table of {', '.join(keys)}, not {reprlib.repr(table)}")
    _refuse_unknown(table, keys)
    if missing := [name for name in keys if keys[name].default is MISSING and name not in table]:
        raise SourceError(f"add the missing {' and '.join(missing)}")
    return dataclass(**{name: _value(keys[name], value) for name, value in table.items()})


def _refuse_unknown(table: dict[str, Any], known: Collection[str]) -> None:
    for name in table:
        if name not in known:
            close = get_close_matches(name.lower(), known, n=1)
            remedy = f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"
            raise SourceError(f"unknown key {reprlib.repr(name)}: {remedy}")


def _value(key: Field[Any], value: object) -> object:
    if key.name in INNER_TABLES:
        with _inside(key.name):
            return _build(INNER_TABLES[key.name], value)
    limits = key.metadata.get("limits")
    if not (limits and limits.in_hz and isinstance(value, str)):
        return value
    try:
        return parse_hz(value)
    except BadValue as error:
        raise SourceError(f"{key.name}: ", *error.args) from None
