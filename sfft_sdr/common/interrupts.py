"""Holding a command's Ctrl-C back from work that must not be left half done."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_signal = 0
_deferring = False


def interrupted() -> bool:
    return _signal != 0


def signal_number() -> int:
    """That of the interrupt, or 0 before any."""
    return _signal


def interrupt(number: int) -> None:
    """For a signal's handler: raise KeyboardInterrupt, now or after `interrupts_deferred`."""
    global _signal
    _signal = number
    if not _deferring:
        raise KeyboardInterrupt


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Raise an interrupt only after the outermost such block. Only the main thread gets any."""
    global _deferring
    if _deferring or threading.current_thread() is not threading.main_thread():
        yield
        return
    _deferring = True
    try:
        yield
    finally:
        _deferring = False
    if _signal:
        raise KeyboardInterrupt
