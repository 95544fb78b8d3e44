"""Threads for slow work. They are daemons, since nothing can cut a compilation or a fetch short."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def in_background(work: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
    """Start `work` on a thread of its own, which unlike an executor's does not hold up the exit."""
    future = Future[_Result]()

    def run() -> None:
        try:
            future.set_result(work(*arguments))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name=work.__name__, daemon=True).start()
    return future


class Worker(threading.Thread):
    """Does only the newest job: each replaces the one that waits its turn."""

    def __init__(self) -> None:
        super().__init__(name=type(self).__name__, daemon=True)
        self._changed = threading.Condition()
        self._working = threading.Lock()
        """Held during a job. Whoever takes it may work in this thread's place."""
        self._job: Callable[[], None] | None = None
        self._rested_at = 0.0
        self._stopping = False

    def run(self) -> None:
        while self._wait(lambda: self._job) and self._wait(seconds=self._rest_left()):
            with self._working:
                if job := self._exchange(None):
                    job()
                del job  # It may hold a frame.

    def stop(self) -> None:
        with self._changed:
            self._job, self._stopping = None, True
            self._changed.notify()

    def _exchange(self, job: Callable[[], None] | None) -> Callable[[], None] | None:
        """Put `job` in place of the one that waits, and return that."""
        with self._changed:
            waiting, self._job = self._job, None if self._stopping else job
            self._changed.notify()
        return waiting

    def _rest(self, seconds: float) -> None:
        """Start no job for so long."""
        self._rested_at = time.monotonic() + seconds

    def _rest_left(self) -> float:
        return self._rested_at - time.monotonic()

    def _wait(self, until: Callable[[], object] = bool, seconds: float | None = None) -> bool:
        """Whether it may go on afterwards, as it has not been stopped."""
        with self._changed:
            self._changed.wait_for(lambda: self._stopping or until(), seconds)
        return not self._stopping
