import itertools
import math
import multiprocessing
import os
import socket
import sys

import pytest

from sfft_sdr.batch import jobs
from sfft_sdr.batch.jobs import ordered_map


@pytest.mark.parametrize("count", [1, 2])
def test_results_are_in_order_and_few_items_are_taken_ahead(count):
    items = itertools.count()
    results = ordered_map(math.factorial, items, jobs=count)
    assert list(itertools.islice(results, 6)) == [1, 1, 2, 6, 24, 120]
    assert next(items) <= 6 + 2 * count
    results.close()
    assert multiprocessing.active_children() == []


def test_an_error_is_raised_in_its_turn():
    results = ordered_map(math.sqrt, [4, -1, 9], jobs=2)
    assert next(results) == 2
    with pytest.raises(ValueError, match=r"domain|nonnegative"):
        next(results)


def test_the_items_of_killed_workers_are_run_again():
    # Results this large are mostly on their way through the pipe when the worker dies.
    sizes = range(4_000_000, 4_000_012)
    results = ordered_map(bytes, sizes, jobs=2)
    first = next(results)
    assert multiprocessing.active_children()
    for child in multiprocessing.active_children():
        child.kill()
    assert [len(first), *map(len, results)] == list(sizes)


def test_an_item_that_kills_every_worker_is_an_error():
    with pytest.raises(ChildProcessError, match="keep dying"):
        list(ordered_map(os._exit, [1], jobs=2))


@pytest.mark.parametrize("count", [0, jobs.MOST_JOBS + 1])
def test_impossible_jobs_are_refused(count):
    with pytest.raises(ValueError, match="give 1 to 256"):
        ordered_map(abs, [], jobs=count)


@pytest.mark.parametrize(
    ("address", "message"),
    [("", "like tcp://HOST"), ("127.0.0.1", "like tcp://HOST"), ("127.0.0.1:1", r"\[cluster\]")],
)
def test_a_bad_address_or_missing_dask_is_named(monkeypatch, address, message):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=message):
        next(ordered_map(abs, [1], scheduler=address))


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(jobs, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ConnectionError, match="no Dask scheduler answers"):
            next(ordered_map(abs, [1], scheduler=address))
