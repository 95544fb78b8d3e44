"""Compressed samples, unpacked within limits into a temporary file that has no name."""

import lzma
import multiprocessing
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar

from sfft_sdr.common.notices import News
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.source import SourceError

_MOST_GIB = 64
_MOST_RATIO, _ANY_RATIO_MIB = 100, 256
"""Received samples shrink to a twentieth at best. Only silence and test signals go further."""
_XZ_MEMORY_MIB = 256
_BLOCK_BYTES = 2**18
_NEWS_BYTES = 2**26
"""So much takes long enough to be worth a word."""
_CODECS = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bz2",
    b"\xfd7zXZ": "lzma",
    b"\x28\xb5\x2f\xfd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
}
"""The module for each signature."""
_DAMAGE = (OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_Read = TypeVar("_Read")


class Unpacker:
    """Unpacks `stream`, which comes from `file`, only as far as it is asked to.

    The stream may raise `damage`, beside the errors of Python's own.
    """

    def __init__(self, file: MappedFile, stream: Any, damage: type[Exception] = OSError) -> None:
        self._file, self._stream, self._damage = file, stream, (*_DAMAGE, damage)
        with self._needing_room():
            self._copy = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._room = shutil.disk_usage(tempfile.gettempdir()).free
        self._size, self._ended, self._announced = 0, False, False
        self.truncated = False
        """Whether the compressed stream has broken off."""

    def close(self) -> None:
        self._copy.close()

    def read_at(self, offset: int, size: int) -> bytes:
        self.reach(offset + size)
        self._copy.seek(offset)
        return self._copy.read(size)

    def reach(self, stop: int) -> None:
        """Unpack up to byte `stop`, or the end. If that is too far, refuse before any work."""
        if not self._ended:
            self._check(stop)
            self._unpack(stop)

    def finish(self, most: int = sys.maxsize) -> MappedFile:
        """Go on for `most` bytes to the end, where the checksum is, and map what there is."""
        stop = self._size + most
        while not self._ended and self._size < stop:
            self._check(self._size)
            self._unpack(self._size + 1)
        if not self._size:
            raise SourceError(f"{self._file.path} unpacks to nothing: record or copy it again")
        return MappedFile(self._file.path, self._copy)

    def _check(self, size: int) -> None:
        path = self._file.path
        if size > _MOST_GIB * 2**30:
            excess = f"the limit of {_MOST_GIB} GiB"
        elif size > max(_ANY_RATIO_MIB * 2**20, _MOST_RATIO * self._file.size):
            excess = f"the limit of {_ANY_RATIO_MIB} MiB or {_MOST_RATIO} times its size"
        elif size > self._room:
            excess = f"the room in {tempfile.gettempdir()}, which TMPDIR can replace"
        else:
            if size > _NEWS_BYTES and not self._announced:
                self._announced = True
                News(f"unpacking {path} into a temporary file").publish()
            return
        raise SourceError(
            f"{path} unpacks to more than {excess}: if you trust it, unpack it yourself and open "
            "the result"
        )

    def _unpack(self, stop: int) -> None:
        self._copy.seek(self._size)
        while self._size < stop and not self._ended:
            block = memoryview(self._next_block())
            self._size, self._ended = self._size + len(block), not block
            with self._needing_room():
                while block:
                    block = block[self._copy.write(block) :]

    def _next_block(self) -> bytes:
        try:
            return self._stream.read1(_BLOCK_BYTES)
        except EOFError:
            self.truncated = True
            return b""
        except self._damage as error:
            raise SourceError(f"{self._file.path} is damaged ({error}): copy it again") from None

    @contextmanager
    def _needing_room(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SourceError(
                f"cannot unpack {self._file.path} into a temporary file ({error.strerror}): "
                "make room, or name another folder in TMPDIR"
            ) from None


def is_compressed(file: MappedFile, offset: int = 0) -> bool:
    return file.data[offset : offset + 8].startswith(tuple(_CODECS))


@contextmanager
def unpacking(file: MappedFile, offset: int = 0) -> Iterator[Unpacker]:
    """For the stream that `is_compressed` has found at byte `offset`."""
    head = file.data[offset : offset + 1024]
    (name,) = (name for magic, name in _CODECS.items() if head.startswith(magic))
    if name == "lzma":
        _check_xz_memory(file, head)
    try:
        codec = import_module(name)
    except ImportError:
        raise SourceError(f"unpacking {file.path} needs {name}: install it") from None
    with file.path.open("rb") as packed:
        packed.seek(offset)
        damage = getattr(codec, "ZstdError", OSError)
        with codec.open(packed) as stream, closing(Unpacker(file, stream, damage)) as unpacker:
            yield unpacker


def _check_xz_memory(file: MappedFile, head: bytes) -> None:
    """The header may ask for gigabytes, and `lzma.open` takes no limit."""
    try:
        lzma.LZMADecompressor(memlimit=_XZ_MEMORY_MIB * 2**20).decompress(head, 1)
    except lzma.LZMAError:
        raise SourceError(
            f"{file.path} is damaged, or needs more than the {_XZ_MEMORY_MIB} MiB of memory "
            "allowed for unpacking: try unxz, and open the result"
        ) from None


def once_a_worker(read: Callable[[MappedFile], _Read]) -> Callable[[MappedFile], _Read]:
    """A worker process opens a file anew for each run of frames, so it keeps the last it read."""
    kept: dict[object, _Read] = {}

    @wraps(read)
    def reading(file: MappedFile) -> _Read:
        if multiprocessing.parent_process() is None:
            return read(file)
        status = file.path.stat()
        key = file.path.absolute(), status.st_ino, status.st_size, status.st_mtime_ns
        if (result := kept.get(key)) is None:
            kept.clear()
            result = kept[key] = read(file)
        return result

    return reading
