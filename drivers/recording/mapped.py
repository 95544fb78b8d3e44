"""A regular file, mapped into memory for reading."""

import errno
import mmap
import stat
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.source import SourceError


class MappedFile:
    """The bytes of a file that is not empty.

    The map is never closed by hand, since that would crash a thread that still reads a frame.
    It goes when the last reference to it does. With `unpacked`, that file stands in for `path`.
    """

    def __init__(self, path: Path, unpacked: BinaryIO | None = None) -> None:
        self.path = path
        try:
            _check_mappable(path)
            with unpacked or path.open("rb") as file:
                self.data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except (FileNotFoundError, NotADirectoryError):
            raise SourceError(f"{path} does not exist: check the path") from None
        except PermissionError:
            raise SourceError(f"no permission to read {path}: ask its owner for access") from None
        except OSError as error:
            remedy = "check the path, or try a local copy"
            if error.errno == errno.ENOMEM:
                remedy = "it does not fit the address space, so raise 'ulimit -v' or pipe it into -"
            raise SourceError(f"cannot open {path} ({error.strerror}): {remedy}") from None
        except ValueError as error:  # A name that the system cannot take, such as one with a NUL.
            raise SourceError(f"cannot open {str(path)!r} ({error}): check the path") from None
        self.size = len(self.data)

    def whole(self) -> "Extent":
        return Extent(self, 0, self.size)

    def warn_truncated(self) -> None:
        Notice(f"{self.path} is truncated; reading the samples that are there").publish()

    def without_samples(self) -> SourceError:
        return SourceError(
            f"{self.path} holds no samples, so it is empty or truncated: record or copy it again"
        )

    def check_intact(self) -> None:
        """Raise if the file has shrunk, as touching a page that is gone kills the process."""
        try:
            size = self.data.size()
        except OSError as error:
            raise SourceError(
                f"cannot read {self.path} any more ({error.strerror}): check its disk"
            ) from None
        if size < self.size:
            raise SourceError(
                f"{self.path} shrank from {self.size} to {size} bytes while it was open: "
                "open it again when nothing is rewriting it"
            )


class Extent(NamedTuple):
    """Some consecutive bytes of a file."""

    file: MappedFile
    offset: int
    size: int

    def trimmed(self, head: int = 0, tail: int = 0) -> "Extent":
        """Without so many bytes at each end, and without any that the file lacks."""
        stop = min(self.offset + self.size - tail, self.file.size)
        return Extent(self.file, self.offset + head, max(0, stop - self.offset - head))

    def view(self) -> np.ndarray:
        return np.frombuffer(self.file.data, np.uint8)[self.offset : self.offset + self.size]


def _check_mappable(path: Path) -> None:
    # This comes before opening, which on a pipe would wait for a writer.
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise SourceError(f"{path} is a directory: name a recording in it")
    if not stat.S_ISREG(status.st_mode):
        raise SourceError(f"{path} is a pipe or a device: give - as the source, and add '< {path}'")
    if status.st_size == 0:
        raise SourceError(f"{path} is empty: record or copy it again")
