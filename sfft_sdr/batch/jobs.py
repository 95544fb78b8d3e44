"""An ordered map in bounded memory: in this process, on local processes, or on a Dask cluster."""

import multiprocessing
import re
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.garbage import collect_seldom
from sfft_sdr.common.notices import Notice

__all__ = ["MOST_JOBS", "ordered_map"]

MOST_JOBS = 256

_AHEAD = 2
"""Items under way for each worker, so that none waits for its next."""
_ATTEMPTS = 3
_CONNECT_SECONDS = 5
_DYING = "the workers keep dying: they may lack memory, so run fewer at once"

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def ordered_map(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Generator[_Result, None, None]:
    """Yield ``function(item)`` for each item, in order, taking only two items a worker ahead.

    The function, the items and the results must pickle. The item of a worker that dies is run
    again, so the function must bear that. What it raises is raised here, in its turn. Closing the
    generator ends the work.

    Parameters
    ----------
    jobs
        How many local processes to use. With 1, the function runs in this one.
    scheduler
        The address of a Dask scheduler, whose workers are used instead.

    Raises
    ------
    OSError
        If the scheduler cannot be reached, or an item kills each worker that it is given to.
    ValueError
        If `jobs` or `scheduler` is impossible, or Dask is missing.
    """
    if not 1 <= jobs <= MOST_JOBS:
        raise BadValue(f"{jobs} jobs are impossible: give 1 to {MOST_JOBS}")
    if scheduler is not None:
        return _on_cluster(function, items, scheduler)
    if jobs > 1:
        return _on_processes(function, items, jobs)
    return (function(item) for item in items)


def _in_order(futures: Iterator[Any], workers: Callable[[], int]) -> Iterator[Any]:
    """The results of `futures`, each of which is submitted only as it is taken."""
    pending: deque[Any] = deque()
    for future in futures:
        pending.append(future)
        while len(pending) >= _AHEAD * workers():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _on_processes(
    function: Callable[[_Item], _Result], items: Iterable[_Item], jobs: int
) -> Generator[_Result, None, None]:
    children = _Children()
    threads = ThreadPoolExecutor(jobs, "job", initializer=_block_ctrl_c)
    try:
        futures = (threads.submit(children.call, function, item) for item in items)
        yield from _in_order(futures, lambda: jobs)
    finally:
        children.kill()
        threads.shutdown(cancel_futures=True)


class _Children:
    """A process for each thread that calls.

    A `ProcessPoolExecutor` has one pipe for all results, and waits for ever if a worker is killed
    while it writes there.
    """

    def __init__(self) -> None:
        self._own = threading.local()
        self._processes: list[Any] = []
        self._lock = threading.Lock()
        self._killed = False

    def call(self, function: Callable[[_Item], _Result], item: _Item) -> _Result:
        for _ in range(_ATTEMPTS):
            pipe = self._own.pipe = getattr(self._own, "pipe", None) or self._start()
            try:
                pipe.send((function, item))
                result, error = pipe.recv()
            except (EOFError, OSError):
                self._own.pipe = None
                continue
            if error is not None:
                raise error
            return result
        raise ChildProcessError(_DYING)

    def kill(self) -> None:
        with self._lock:
            self._killed = True
        for process in self._processes:
            process.kill()
            process.join()

    def _start(self) -> Any:
        # A fork would copy locks that other threads hold.
        context = multiprocessing.get_context("spawn")
        with self._lock:
            if self._killed:
                raise CancelledError
            ours, theirs = context.Pipe()
            with theirs:
                process = context.Process(target=_serve, args=(theirs,), daemon=True)
                process.start()
            self._processes.append(process)
        return ours


def _block_ctrl_c() -> None:
    """A child inherits this, and so prints no traceback if Ctrl-C comes while it starts."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # Starting it later would lift the block.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    try:
        while True:
            pipe.send(_outcome(*pipe.recv()))
    except (EOFError, OSError):
        pass  # The parent is gone.


def _outcome(function: Callable[[Any], Any], item: Any) -> tuple[Any, Exception | None]:
    try:
        return function(item), None
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return None, error


def _on_cluster(
    function: Callable[[_Item], _Result], items: Iterable[_Item], address: str
) -> Generator[_Result, None, None]:
    with _connect(address) as client:
        from distributed import KilledWorker

        def threads() -> int:
            # Asked again and again, since workers come and go.
            if client.status != "running":
                raise CancelledError
            return sum(client.nthreads().values())

        try:
            if not threads():
                Notice(f"{address} has no workers yet. Waiting; Ctrl-C gives up.").publish()
            futures = (client.submit(function, item, pure=False) for item in items)
            yield from _in_order(futures, lambda: max(1, threads()))
        except KilledWorker:
            raise ChildProcessError(_DYING) from None
        except CancelledError:
            raise ConnectionError(
                f"the scheduler at {address} dropped the work: check that it runs, and try again"
            ) from None


def _connect(address: str) -> Any:
    # Given no host, Dask would look for this machine's outside address, or start a cluster.
    if not re.fullmatch(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:.]+\]):\d{1,5}", address):
        raise BadValue(f"{address!r} is no scheduler's address: write it like tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        raise BadValue(
            "a scheduler needs Dask: run pip install '.[cluster]' in your clone"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise ConnectionError(
            f"no Dask scheduler answers at {address}: check the address, and that it runs"
        ) from None
