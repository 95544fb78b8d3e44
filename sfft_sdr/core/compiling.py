"""What happens when a kernel is first called with some types: it is loaded, or else compiled."""

import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from sfft_sdr.common.notices import Compiling
from sfft_sdr.core import kernel_cache
from sfft_sdr.core.numba_internals import Dispatcher, Signature

_TURN_SECONDS = 2e-4
"""How long another thread waits for the GIL. The usual 5 ms would starve a radio and a window."""

_announced = False
_newest: Compiling | None = None


def under_way() -> bool:
    """Whether any thread is compiling. Until it is done, no other can even load a kernel."""
    return _newest is not None and not _newest.finished


def announce_next() -> None:
    """Log a line for the next compilation. Without this, only a process's first has one."""
    global _announced
    _announced = False


def provide(home: str, identity: object, kernel: Dispatcher, signature: Signature) -> None:
    """Give `kernel` its machine code. `identity` tells it from all others, in any process.

    It is kept only if the module `home` is the package's, as the cache notices no other's edits.
    """
    variant = identity, [*map(str, signature)], kernel.processor
    entry = kernel_cache.Entry(f"{home}.{kernel.__name__}", variant)
    if (code := entry.read()) and kernel.load(signature, code):
        return
    with _announcing(home), _interpreter_tuned():
        code = kernel.build(signature)
    if code and home.startswith("sfft_sdr."):
        entry.write(code)


@contextmanager
def _announcing(module: str) -> Iterator[None]:
    global _announced, _newest
    outlook = "Later runs start from the cache."
    if kernel_cache.folder() is None:
        outlook = f"No folder is writable, so every start does this again: {kernel_cache.REMEDY}."
    notice = _newest = Compiling(module.removeprefix("sfft_sdr."), outlook)
    notice.level, _announced = logging.DEBUG if _announced else logging.WARNING, True
    try:
        notice.publish()
        yield
    finally:
        notice.finished = True


@contextmanager
def _interpreter_tuned() -> Iterator[None]:
    """The compiler makes millions of objects, and collecting would walk them again and again."""
    was_enabled, turn = gc.isenabled(), sys.getswitchinterval()
    gc.disable()
    sys.setswitchinterval(_TURN_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(turn)
        if not gc.get_freeze_count():  # This makes them old without a walk.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
