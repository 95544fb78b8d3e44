"""Writing that a full disk cannot tear, and that keeps an old file until a new one holds data."""

import io
import os
import stat
import sys
import threading
import weakref
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from sfft_sdr.common.outputs.names import (
    check_names,
    descriptor_of,
    is_stream,
    spare_names,
    write_failure,
)

_claimed: "weakref.WeakSet[OutputFile]" = weakref.WeakSet()
_claiming = threading.Lock()


class OutputFile:
    """A name that has passed `claim`. Nothing on disk changes before the first write.

    The first contents go to a draft, which takes the name once it holds all of them. A write that
    fails leaves the file as it was, and raises an OSError that names it. No buffer holds anything
    for a kill to lose. A symbolic link stays, and the file that it leads to is written.
    """

    def __init__(self, path: Path, *, force: bool, durable: bool) -> None:
        self.path = path
        self.begun = False
        """Whether the name has been given new contents."""
        self._target = Path(os.path.realpath(path))
        self._draft_name, self._old_name = spare_names(path)
        self._stream, self._force, self._durable = is_stream(path), force, durable
        self._file: io.FileIO | None = None

    def append(self, contents: bytes) -> None:
        """Add all of `contents` or none of it."""
        if not (self.begun or self._stream):
            self.rewrite(contents)
            return
        with _naming(self.path):
            self._file = self._file or self._open()
            _append(self._file, contents)
        self.begun = True

    def rewrite(self, contents: bytes) -> None:
        """At any moment, the file has all of its old contents or all of the new."""
        if self._stream:
            self.append(contents)
            return
        with _naming(self.path):
            self._let_go()
            with self._draft(contents) as draft:
                self._take_name(draft)
            self._old_name.unlink(missing_ok=True)
        self.begun = True

    def patch(self, offset: int, contents: bytes) -> None:
        """Change a few of the bytes that have been written, which needs no new room."""
        with _naming(self.path), self._target.open("r+b", buffering=0) as file:
            file.seek(offset)
            file.write(contents)

    def close(self) -> None:
        """Force what was appended to the disk, and free the name. Closing twice does no harm."""
        try:
            with _naming(self.path):
                self._let_go()
        finally:
            with _claiming:
                _claimed.discard(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self) -> io.FileIO:
        # Opened anew, /dev/stdout would have its own position in a file that the shell has opened.
        if (descriptor := descriptor_of(self.path)) is not None:
            return io.FileIO(descriptor, "w", closefd=False)
        return io.FileIO(self.path if self._stream else self._target, "a")

    def _let_go(self) -> None:
        file, self._file = self._file, None
        if file:
            with file:
                if not self._stream:
                    os.fsync(file.fileno())

    @contextmanager
    def _draft(self, contents: bytes) -> Iterator[Path]:
        draft = self._draft_name
        try:
            draft.unlink(missing_ok=True)
            with io.FileIO(draft, "x") as file:
                _copy_access(self._target, draft)
                _append(file, contents)
                if self._durable:
                    os.fsync(file.fileno())
            yield draft
        finally:
            with suppress(OSError):
                draft.unlink()

    def _take_name(self, draft: Path) -> None:
        if not (self._force or self.begun):
            self._target.touch(exist_ok=False)  # It may have appeared since it was checked.
        draft.replace(self._target)


def claim(
    paths: Sequence[Path], inputs: Collection[Path], *, force: bool, durable: bool = True
) -> list[OutputFile]:
    """Check `paths`, and keep other outputs of this process off them until they are closed.

    Parameters
    ----------
    inputs
        The files that are being read. They are refused under any name, even with `force`.
    force
        Whether an existing file may be replaced. A pipe or a device needs no consent.
    durable
        Whether to wait until a draft has reached the disk before it takes its name.

    Raises
    ------
    ValueError, OSError
        If a name may not be written.
    """
    with _claiming:
        check_names(paths, inputs, [file.path for file in _claimed], force=force)
        files = [OutputFile(path, force=force, durable=durable) for path in paths]
        _claimed.update(files)
    return files


def save(
    path: Path, contents: bytes, inputs: Collection[Path] = (), *, durable: bool = True
) -> None:
    """Write a whole file whose replacement the user has agreed to. It raises as `claim` does."""
    (file,) = claim([path], inputs, force=True, durable=durable)
    with file:
        file.rewrite(contents)


def begin_together(contents: Mapping[OutputFile, bytes]) -> None:
    """Write the first contents of files that belong together: all of them, or none.

    The old files are all moved aside first, so that none is ever seen beside a new one.
    """
    with ExitStack() as drafts, ExitStack() as undo:
        ready = {}
        for file, first in contents.items():
            with _naming(file.path):
                ready[file] = drafts.enter_context(file._draft(first))
        for file in ready:
            if file._force and file._target.is_file():
                with _naming(file.path):
                    file._target.replace(file._old_name)
                undo.callback(file._old_name.replace, file._target)
        for file, draft in ready.items():
            with _naming(file.path):
                file._take_name(draft)
            undo.callback(file._target.unlink)
        undo.pop_all()
    for file in ready:
        file.begun = True
        file._old_name.unlink(missing_ok=True)


def print_whole(text: str, end: str = "\n") -> None:
    """Print at once. Where stdout is a file, a full disk leaves none of `text` in it."""
    stdout = sys.stdout
    with _naming("standard output"):
        try:
            descriptor = stdout.fileno()
        except (AttributeError, io.UnsupportedOperation):
            descriptor = None
        if descriptor is None or not stat.S_ISREG(os.fstat(descriptor).st_mode):
            print(text, end=end, flush=True)
            return
        stdout.flush()
        lines = (text + end).replace("\n", os.linesep)
        with io.FileIO(descriptor, "w", closefd=False) as file:
            _append(file, lines.encode(stdout.encoding, stdout.errors or "strict"))


def _append(file: io.FileIO, contents: bytes) -> None:
    """Write at the present position, and take it back if the disk has room for only a part."""
    rest = memoryview(contents)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        with suppress(OSError):
            written = len(contents) - len(rest)
            if written and file.tell() == os.fstat(file.fileno()).st_size:
                file.truncate(file.seek(-written, os.SEEK_CUR))
        raise


def _copy_access(old: Path, new: Path) -> None:
    """A private file stays private, and a user's file stays theirs under sudo."""
    with suppress(OSError):
        status = old.stat()
        new.chmod(stat.S_IMODE(status.st_mode))
        if sys.platform != "win32":
            os.chown(new, status.st_uid, status.st_gid)


@contextmanager
def _naming(name: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_failure(name, error) from None
