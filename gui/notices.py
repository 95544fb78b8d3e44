"""Collects the program's messages, from any thread, for the window to show."""

import logging
import time
from collections import deque
from typing import Self

from sfft_sdr.wording import printable_message

_LOGGER = logging.getLogger("sfft_sdr")
_COMPILER = "sfft_sdr.core.jit"
_OUTAGE = "sfft_sdr.drivers.radio.outage"
_NEWS_SECONDS = 8.0


class Notices(logging.Handler):
    """Within its `with` block, keeps the last few messages on the ``sfft_sdr`` logger.

    Warnings and errors stay until they are withdrawn, and mere news for a few seconds.
    """

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.error = ""
        """The newest error."""
        self._records: deque[logging.LogRecord] = deque(maxlen=3)
        self._compiling: logging.LogRecord | None = None
        self._link: logging.LogRecord | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == _COMPILER:
            self._compiling = record
        elif record.name == _OUTAGE:
            self._link = record
        elif record.levelno >= logging.ERROR:
            self.error = printable_message(record.getMessage())
        else:
            self._records.append(record)

    def end_compiling(self) -> None:
        self._compiling = None

    def clear_error(self) -> None:
        self.error = ""

    def clear_lines(self) -> None:
        self._records.clear()
        self._compiling = self._link = None

    def lines(self) -> list[str]:
        """All but the error, each once."""
        fresh = time.time() - _NEWS_SECONDS
        messages = (
            printable_message(record.getMessage())
            for record in (*self._records.copy(), self._compiling, self._link)
            if record and (record.levelno >= logging.WARNING or record.created > fresh)
        )
        return list(dict.fromkeys(messages))

    def __enter__(self) -> Self:
        _LOGGER.addHandler(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _LOGGER.removeHandler(self)
