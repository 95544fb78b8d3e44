"""Typed news from any thread: outages, compiling, and what was assumed.

Each notice goes to the listeners, and as text to the logger ``sfft_sdr``.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sfft_sdr.common.errors import NEW_LINE, Part, worded

_log = logging.getLogger("sfft_sdr")
_listeners: list[Callable[["Notice"], None]] = []


class Notice:
    """Something that the user should know of, in the parts of an error's message."""

    level = logging.WARNING

    def __init__(self, *parts: Part) -> None:
        self.parts = parts

    def publish(self) -> None:
        for listener in _listeners.copy():
            listener(self)
        _log.log(self.level, "%s", worded(self.parts))


class News(Notice):
    """Something that went as it should, and may soon be forgotten."""

    level = logging.INFO


class Compiling(Notice):
    """A kernel of the module `subject` is being compiled, until `finished` is set.

    `outlook` says whether the next run will be spared this.
    """

    def __init__(self, subject: str, outlook: str) -> None:
        super().__init__(f"Compiling the kernels for this machine. {outlook}")
        self.subject, self.outlook, self.finished = subject, outlook, False


class PlanChanged(Notice):
    """A sensor departs from its settings. That matters only if the sensor is then used."""


class RadioLost(Notice):
    """An outage has begun. `cause` is one line on what happened."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause, NEW_LINE, "Waiting for it to return.")
        self.cause = cause


class RadioBack(News):
    """An outage has ended."""


@contextmanager
def listening(listener: Callable[[Notice], None]) -> Iterator[None]:
    """Call `listener` with each notice, on the thread that publishes it."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
