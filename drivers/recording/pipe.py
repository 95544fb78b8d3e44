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
        # Linux resolves this to the name of a file behind a shell's <, and macOS lets it stand in.
        redirected = Path(f"/dev/fd/{self._file.fileno()}").resolve()
        self.files = (redirected,) if stat.S_ISREG(os.fstat(self._file.fileno()).st_mode) else ()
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
                    part = self._chunks[0][: len(buffer) - filled]
                    buffer[filled : filled + len(part)] = part
                    if rest := self._chunks.popleft()[len(part) :]:
                        self._chunks.appendleft(rest)
                    filled, self.waiting = filled + len(part), self.waiting - len(part)
                    self._changed.notify_all()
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
