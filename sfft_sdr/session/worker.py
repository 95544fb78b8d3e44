"""What the session's slow threads share: only the newest job is done."""

import threading
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

Job = TypeVar("Job")


class Worker(ABC, Generic[Job]):
    """A job replaces the one that waits its turn."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._job: Job | None = None
        self._stopping = False

    def run(self) -> None:
        """Work until `stop`, on a thread of its own."""
        while job := self._next_job():
            rest = self._do(job)
            del job  # It may hold a frame.
            self._rest(rest)

    def stop(self) -> None:
        with self._changed:
            self._job, self._stopping = None, True
            self._changed.notify()

    @abstractmethod
    def _do(self, job: Job) -> float:
        """Return the seconds to rest for."""

    def _give(self, job: Job | None) -> None:
        with self._changed:
            self._job = None if self._stopping else job
            self._changed.notify()

    def _next_job(self) -> Job | None:
        with self._changed:
            self._changed.wait_for(self._is_called_off)
            job, self._job = self._job, None
            return job

    def _is_called_off(self) -> bool:
        return self._stopping or self._job is not None

    def _rest(self, seconds: float) -> bool:
        """Whether it may go on afterwards. Only `stop` cuts the rest short."""
        with self._changed:
            return not self._changed.wait_for(lambda: self._stopping, seconds)
