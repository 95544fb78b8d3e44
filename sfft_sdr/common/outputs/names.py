"""Which names may be written to. Files are compared by identity, so no link can hide one."""

import errno
import os
import re
import stat
import tempfile
import zlib
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from sfft_sdr.common.errors import BadValue, Option

_STDOUT, _STDERR = 1, 2
_MOST_LINKS = 40
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def check_names(
    paths: Sequence[Path], inputs: Collection[Path], busy: Iterable[Path], *, force: bool
) -> None:
    """Raise ValueError or OSError unless all of `paths` may be written.

    `inputs` are being read, and `busy` are being written already.
    """
    others = list(busy)
    for path in paths:
        if any(_same(name, each) for name in (path, *spare_names(path)) for each in inputs):
            raise BadValue(f"{path} belongs to the source itself: give another name")
        if not is_stream(path):
            _check_unshared(path, others)
            _check_writable(path)
        elif len(paths) > 1:
            raise BadValue(f"{path} is not a regular file: give another name")
        others.append(path)
    # This comes last, so that the flag is advised only where it would help.
    for path in paths:
        if not force and _status(path) and not is_stream(path):
            raise BadValue(f"{path} exists: give another name, or add ", Option.FORCE)


def check_name(path: Path, inputs: Collection[Path] = (), *, busy: Iterable[Path] = ()) -> None:
    """Raise at once what `save` would, where the contents are yet to be worked out."""
    check_names([path], inputs, busy, force=True)


def spare_names(path: Path) -> tuple[Path, Path]:
    """Where its draft is written, and where the old file waits while a pair is replaced.

    They are not hidden and never change, so what a kill leaves is seen, and goes at the next write.
    """
    target = Path(os.path.realpath(path))
    base = f"{target.name[:50]}.{zlib.crc32(os.fsencode(target.name)):08x}"
    return target.parent / f"{base}.draft", target.parent / f"{base}.old"


def stdout_holds_data() -> bool:
    """Whether stdout is a file with something in it, which writing could spoil."""
    status = _status(_STDOUT)
    return bool(status and stat.S_ISREG(status.st_mode) and status.st_size)


def check_stdout(inputs: Iterable[Path]) -> None:
    """Raise ValueError if the shell has pointed stdout at one of `inputs`, as ``>>`` can."""
    for path in inputs:
        if _is_open_as(path, _STDOUT):
            raise BadValue(
                f"standard output goes to {path}, which belongs to the source itself: "
                "redirect it to another file"
            )


def is_stream(path: Path) -> bool:
    """Whether it is a pipe, a terminal or the like, where writing replaces nothing."""
    mode = status.st_mode if (status := _status(path)) else 0
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode) or descriptor_of(path) is not None


def is_stdout(path: Path) -> bool:
    return descriptor_of(path) == _STDOUT


def descriptor_of(path: Path) -> int | None:
    """The open descriptor that a name such as /dev/stdout or /dev/fd/3 stands for."""
    if not _status(path):
        return None
    for _ in range(_MOST_LINKS):
        place = Path(os.path.realpath(path.parent), path.name).as_posix()
        if match := re.fullmatch(rf"/(?:dev|proc/{os.getpid()})/fd/(\d+)", place):
            return int(match[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def write_failure(name: object, error: OSError) -> OSError:
    """`error` as a message that names the file. A closed pipe is no failure, and stays as it is."""
    if isinstance(error, BrokenPipeError):
        return error
    if isinstance(error, FileExistsError):
        return OSError(f"{name} exists, made by another program meanwhile: give another name")
    remedy = "make room" if error.errno in _NO_ROOM else "check the folder and its permissions"
    cause = error.strerror or error
    return OSError(f"{name} could not be written ({cause}): {remedy}, or write to another place")


def _check_unshared(path: Path, others: Iterable[Path]) -> None:
    for other in others:
        if _same(path, other):
            alias = "" if other == path else f" as {other}"
            raise BadValue(f"{path} is being written already{alias}: give another name")
    for name, descriptor in (("output", _STDOUT), ("error", _STDERR)):
        if _is_open_as(path, descriptor):
            raise BadValue(f"standard {name} goes to {path} as well: give another name")


def _check_writable(path: Path) -> None:
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        mode = None
    except OSError as error:
        raise write_failure(path, error) from None
    if mode is not None:
        if stat.S_ISDIR(mode):
            raise BadValue(f"{path} is a folder: name a file in it")
        if not stat.S_ISREG(mode):
            raise BadValue(f"{path} is not a regular file: give another name")
        if not os.access(path, os.W_OK):
            raise BadValue(f"{path} is read-only: give another name, or change its permissions")
    folder = Path(os.path.realpath(path)).parent if path.is_symlink() else path.parent
    if not folder.is_dir():
        raise BadValue(
            f"{path} could not be written, as there is no folder {folder}: "
            "create it, or name another"
        )
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise write_failure(path, error) from None


def _same(path: Path, other: Path) -> bool:
    """Files that do not exist yet are the same if their names lead to the same place."""
    first, second = _status(path), _status(other)
    if first and second:
        return os.path.samestat(first, second)
    return os.path.normcase(os.path.realpath(path)) == os.path.normcase(os.path.realpath(other))


def _is_open_as(path: Path, descriptor: int) -> bool:
    named, opened = _status(path), _status(descriptor)
    if not (named and opened):
        return False
    return stat.S_ISREG(opened.st_mode) and os.path.samestat(named, opened)


def _status(file: Path | int) -> os.stat_result | None:
    try:
        return os.fstat(file) if isinstance(file, int) else file.stat()
    except OSError:
        return None
