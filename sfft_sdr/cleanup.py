"""What must be undone before the process ends, however it ends: a bias tee, for one."""

import atexit
from collections.abc import Callable

pending: set[Callable[[], None]] = set()
"""Each may be called twice and from any thread. Its owner removes it once it is not needed."""


@atexit.register
def run() -> None:
    """Call what is pending. `os._exit` skips `atexit`, so its caller runs this first."""
    for undo in pending.copy():
        undo()
