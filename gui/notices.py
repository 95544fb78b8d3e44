"""Collects the program's messages, from any thread, for the window to show."""

import logging
import time
from collections import deque
from typing import Self

from sfft_sdr.wording import printable_message

_LOGGER = logging.getLogger("sfft_sdr")
_COMPILER = "sfft_sdr.core.jit"
_OUTAGE = "sfft_sdr.drivers.radio.outage"
_RETURN_SECONDS = 5.0


class Notices(logging.Handler):
    """Within its `with` block, keeps the last few messages on the ``sfft_sdr`` logger."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._records: deque[logging.LogRecord] = deque(maxlen=5)
        self._compiling: logging.LogRecord | None = None
        self._link: logging.LogRecord | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == _COMPILER:
            self._compiling = record
        elif record.name == _OUTAGE:
            self._link = record
        else:
            self._records.append(record)

    def end_compiling(self) -> None:
        """Withdraw the notice of a compilation. The others stay true, so they stay."""
        self._compiling = None

    def lines(self) -> list[str]:
        return [
            ("Error: " if record.levelno >= logging.ERROR else "")
            + printable_message(record.getMessage())
            for record in (*self._records.copy(), self._compiling, self._link_news())
            if record
        ]

    def _link_news(self) -> logging.LogRecord | None:
        """An outage for as long as it lasts, and the radio's return for a few seconds."""
        link = self._link
        if link and link.levelno < logging.WARNING and time.time() > link.created + _RETURN_SECONDS:
            return None
        return link

    def __enter__(self) -> Self:
        _LOGGER.addHandler(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _LOGGER.removeHandler(self)
