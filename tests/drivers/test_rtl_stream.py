import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.rtl import stream as stream_module
from sfft_sdr.drivers.rtl.stream import SampleStream

NUMBERED = np.arange(60_000, dtype=np.uint16).tobytes()


def started(unsettled=0, burst=500):
    stream = SampleStream("the dongle", remedy="shake it", burst=burst)
    stream.start(1000, unsettled=unsettled)
    return stream


@given(st.lists(st.integers(0, 1000), max_size=30), st.integers(0, 301))
def test_samples_stay_whole_however_they_are_chunked(cuts, before_start):
    stream = SampleStream("the dongle", remedy="shake it", burst=500)
    stream.feed(NUMBERED[:before_start])
    stream.start(1000, unsettled=7)
    for chunk in np.split(np.frombuffer(NUMBERED[before_start:1400], np.uint8), sorted(cuts)):
        stream.feed(chunk.tobytes())
    first, second = stream.read(100), stream.read(33)
    start = before_start // 2 + 7
    assert [*first.pairs, *second.pairs] == list(range(start, start + 133))
    assert (first[1:], second[1:]) == ((start, start), (0, 0))


def test_only_the_newest_samples_wait_for_the_first_read():
    stream = started()
    stream.feed(NUMBERED)
    assert stream.read(10).pairs[0] == 59_000


def test_a_reader_that_fell_behind_loses_only_what_exceeds_the_slack():
    stream = started()
    stream.feed(NUMBERED[:20])
    stream.read(10)
    stream.feed(NUMBERED[20:4000])
    assert stream.read(10)[1:] == (0, 0)
    stream.feed(NUMBERED[4000:])
    block = stream.read(10)
    assert list(block.pairs) == list(range(57_990, 58_000))
    assert (block.skipped, block.discarded) == (57_970, 57_970)


def test_no_frame_spans_a_cut():
    stream = started()
    stream.feed(NUMBERED[:20])
    stream.cut(unsettled=3, lost=50)
    stream.feed(NUMBERED[120:200])
    block = stream.read(20)
    assert list(block.pairs) == list(range(63, 83))
    assert (block.skipped, block.discarded) == (63, 13)


def test_no_frame_spans_a_pause():
    stream = started(burst=10)
    stream.feed(NUMBERED[:20])
    time.sleep(0.3)
    stream.feed(NUMBERED[20:30])
    stream.feed(NUMBERED[30:90])
    assert list(stream.read(20).pairs) == list(range(25, 45))


def test_the_first_failure_is_the_one_reported(monkeypatch):
    monkeypatch.setattr(stream_module, "STALL_SECONDS", 0.01)
    stream = started()
    for _ in range(2):
        with pytest.raises(LinkError, match="the dongle has stopped sending samples: shake it"):
            stream.read(1)
        stream.fail("closed")
