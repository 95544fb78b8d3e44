"""Compiled kernels on disk, in a file for each signature. Any number of processes may share it.

Machine code holds copies of the steps and constants of other modules. So each version of the whole
package has a folder of its own.
"""

import functools
import hashlib
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numba

from sfft_sdr.common.notices import Notice

REMEDY = "set NUMBA_CACHE_DIR to a folder of your own"

_PACKAGE = Path(__file__).parent.parent
_MOST_VERSIONS = 3
"""Several installations may share the cache, and should not drive each other out of it."""


def _hash_of_source() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    # In a checkout, drivers/ lies beside the package. The window has no kernels.
    beside = [] if (_PACKAGE / "drivers").is_dir() else [_PACKAGE.parent / "drivers"]
    for root in (_PACKAGE, *beside):
        for path in sorted(root.rglob("[!.]*.py")):
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


_VERSION = f"kernels-{_hash_of_source()}"
"""Taken on import, because a later edit is not in the code that this process runs."""


@functools.cache
def folder() -> Path | None:
    """The first that is writable: under NUMBA_CACHE_DIR, in the installation, or the user's."""
    for candidate in _candidates():
        with suppress(OSError):
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
            return candidate
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "sfft-sdr"
    yield _PACKAGE / "__pycache__" / "kernels"
    variable, usual = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", ".cache"))
    if (caches := Path(os.environ.get(variable, ""))).is_absolute():
        yield caches / "sfft-sdr"
    with suppress(RuntimeError):  # The user has no home.
        yield Path.home() / usual / "sfft-sdr"


class Entry:
    """The file of the kernel `name` in one `variant`."""

    def __init__(self, name: str, variant: object) -> None:
        key, place = hashlib.sha256(repr(variant).encode()).hexdigest()[:16], folder()
        self._path = place and place / _VERSION / f"{name}-{key}.nbc"

    def read(self) -> bytes | None:
        """The code, unless it is missing or damaged."""
        with suppress(OSError):
            if self._path:
                seal, _, code = self._path.read_bytes().partition(b"\n")
                return code if seal == _seal(code) else None
        return None

    def write(self, code: bytes) -> None:
        """A full disk costs only the next start its time, so it gives a warning."""
        if not self._path:
            return
        partial, version = self._path.with_suffix(f".{uuid.uuid4().hex}"), self._path.parent
        try:
            version.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_seal(code) + b"\n" + code)
            partial.replace(self._path)
        except OSError as error:
            _warn_of_loss(version.parent, error.strerror)
        finally:
            with suppress(OSError):
                partial.unlink()
        with suppress(OSError):  # Another process may be clearing them too.
            _clear_old_versions(version.parent)


def _seal(code: bytes) -> bytes:
    return hashlib.sha256(code).hexdigest().encode()


def _clear_old_versions(place: Path) -> None:
    versions = sorted(place.glob("kernels-*"), key=lambda version: version.stat().st_mtime_ns)
    for version in versions[:-_MOST_VERSIONS]:
        shutil.rmtree(version)


@functools.cache
def _warn_of_loss(place: Path, cause: str | None) -> None:
    Notice(
        f"the kernels cannot be kept in {place} ({cause}), so the next start compiles them again: "
        f"make room there, or {REMEDY}"
    ).publish()
