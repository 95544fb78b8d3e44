"""The bytes on standard input, read ahead so that the program that writes them need not wait."""

import io
import os
import select
import stat
import sys
import threading
from collections import deque
from pathlib import Path

from sfft_sdr.drivers.source import SourceError

NAME = "standard input"
MOST_BYTES = 256 << 20
"""Nearly a minute of an RTL-SDR, which outlasts the compiling at a first start."""

_CHUNK_BYTES = 1 << 18
_POLL_SECONDS = 0.1


class Pipe:
    """A thread reads into a queue from now on. While that is full, the writer waits."""

    def __init__(self) -> None:
        self._file = _unbuffered_stdin()
        self.files = _redirected(self._file)
        self.waiting = 0
        """How many bytes are in the queue."""
        self._room = _CHUNK_BYTES if self.files else MOST_BYTES  # A file loses nothing by waiting.
        self._chunks: deque[memoryview] = deque()
        self._changed = threading.Condition()
        self._ended = self._closed = False
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._run, name="stdin", daemon=True)
        self._thread.start()

    def fill(self, buffer: memoryview) -> int:
        """Take bytes until `buffer` is full or the stream ends, and count them."""
        filled = 0
        with self._changed:
            while filled < len(buffer):
                if self._closed:
                    raise SourceError(f"{NAME} has been closed: open it again")
                if self._chunks:
                    filled += self._move(buffer[filled:])
                elif self._failure:
                    cause = self._failure.strerror
                    raise SourceError(f"cannot read {NAME} ({cause}): pipe samples into it")
                elif self._ended:
                    break
                else:
                    self._changed.wait(_POLL_SECONDS)  # Windows delivers Ctrl-C between waits.
        return filled

    def close(self) -> None:
        with self._changed:
            self._closed, self.waiting = True, 0
            self._chunks.clear()
            self._changed.notify_all()
        self._thread.join(2 * _POLL_SECONDS)

    def _move(self, buffer: memoryview) -> int:
        chunk = self._chunks.popleft()
        count = min(len(chunk), len(buffer))
        buffer[:count] = chunk[:count]
        if count < len(chunk):
            self._chunks.appendleft(chunk[count:])
        self.waiting -= count
        self._changed.notify_all()
        return count

    def _run(self) -> None:
        try:
            while not self._closed and (chunk := self._read()) != b"":
                with self._changed:
                    if chunk and not self._closed:
                        self._chunks.append(memoryview(chunk))
                        self.waiting += len(chunk)
                        self._changed.notify_all()
                    self._changed.wait_for(lambda: self.waiting < self._room)
        except OSError as error:
            self._failure = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def _read(self) -> bytes | None:
        """None after a brief wait, so that `close` is noticed. Windows cannot poll a pipe."""
        ready = sys.platform == "win32" or any(select.select([self._file], [], [], _POLL_SECONDS))
        return self._file.read(_CHUNK_BYTES) if ready else None


def _redirected(file: io.FileIO) -> tuple[Path, ...]:
    """A path to the file that a shell's ``<`` has put behind `file`, if there is one."""
    if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return ()
    # Linux resolves this to the file's name, and macOS lets it stand for the file.
    return (Path(f"/dev/fd/{file.fileno()}").resolve(),)


def _unbuffered_stdin() -> io.FileIO:
    # A thread that waits in sys.stdin holds its lock, which aborts the interpreter at exit.
    try:
        file = io.FileIO(sys.stdin.fileno(), closefd=False)
        if not file.isatty():
            return file
    except (AttributeError, OSError, ValueError):
        pass
    raise SourceError(
        "nothing is piped into standard input: put a program in front, such as 'rtl_sdr - |'"
    )
