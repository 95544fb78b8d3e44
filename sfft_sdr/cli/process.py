"""How the process ends: at Ctrl-C, on a closed pipe, or with a thread that cannot be stopped."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from sfft_sdr.common import cleanup
from sfft_sdr.common.interrupts import interrupt, interrupted, signal_number

_grace_seconds = 2.0


def trap_interrupts() -> None:
    """Make Ctrl-C, SIGTERM and SIGHUP raise KeyboardInterrupt, and end the process in any case."""
    signal.signal(signal.SIGINT, _on_signal)
    signal.signal(signal.SIGTERM, _on_signal)
    # Windows has no such signal, and nohup asks for it to be ignored.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _on_signal)
    # LLVM's callbacks and finalizers cannot pass an exception on, and would print it.
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if interrupted() else report(lost)


def allow_for_ending(seconds: float) -> None:
    """Let the command take so long to finish its outputs after an interrupt."""
    global _grace_seconds
    _grace_seconds = seconds


def replace_missing_streams() -> None:
    """Discard what is written to a stream that was closed at the start, as by ``2>&-``."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115


def leave(status: int) -> NoReturn:
    """Exit with `status`, or after an interrupt with the status that a shell would give."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    cleanup.run()
    gc.freeze()  # The interpreter's last collections would take a tenth of a short run.
    if interrupted():
        status = 128 + signal_number()
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
        if not any(thread.daemon for thread in threading.enumerate()):
            sys.exit(status)
    # An orderly shutdown would complain about output that nobody reads, or unload LLVM under a
    # thread that is still compiling.
    os._exit(status)


def _on_signal(number: int, _frame: object) -> None:
    if interrupted():
        return
    # The exception may be swallowed, or a write may wait for a reader that never reads.
    _after_grace(_force_exit, 128 + number)
    interrupt(number)


def _force_exit(status: int) -> None:
    _after_grace(os._exit, status)  # A stalled radio may not let itself be closed.
    cleanup.run()
    os._exit(status)


def _after_grace(end: Callable[[int], object], status: int) -> None:
    deadline = threading.Timer(_grace_seconds, end, [status])
    deadline.daemon = True
    deadline.start()
