"""What a closed pipe means to a command that writes to more than one place."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sfft_sdr.common.notices import Notice
from sfft_sdr.common.outputs import is_stdout

STDOUT = "standard output"


class Outlets:
    """Standard output, and a `file` if the user has named one. Either may be a pipe.

    When the reader of one leaves, `finite` work goes on for the other. Endless work stops, and says
    so. With no output left, the command ends in silence.
    """

    def __init__(self, file: Path | None, *, finite: bool = False) -> None:
        self.finite = finite
        self.file = STDOUT if file is None or is_stdout(file) else str(file)
        self._open = {STDOUT, self.file}

    @contextmanager
    def writing(self, name: str) -> Iterator[None]:
        """Around a write to `STDOUT` or to `file`. `BrokenPipeError` passes if work must stop."""
        try:
            yield
        except BrokenPipeError:
            self._open.discard(name)
            if self._open and self.finite:
                return
            while self._open:
                Notice(
                    f"{name} was closed by its reader, so {self._open.pop()} ends here as well"
                ).publish()
            raise
