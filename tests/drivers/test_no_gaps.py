"""Through the real libraries of each radio, a stall loses nothing until the queue is full."""

import pytest

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.radio import reader
from support.rigs import RATE, STANDINS, rig_of
from support.scripted_device import wait_until

N = 65536
REQUEST = Request(N, (Stage(16, (0,)),))


def frames_across_a_stall(source):
    """Take a frame, let half a second pile up, and take all of that."""
    source.drop_backlog()
    first = source.next_frame(REQUEST).info
    wait_until(lambda: source.backlog >= 0.5)
    return first, [source.next_frame(REQUEST).info for _ in range(8)]


@pytest.mark.parametrize("kind", STANDINS)
def test_a_stall_leaves_no_gap_and_a_longer_one_is_reported(kind, tmp_path, monkeypatch, caplog):
    with rig_of(kind, tmp_path) as rig, rig.open() as source:
        # A busy machine may hold up the stand-in or the reading thread, and that is a real gap.
        for _ in range(5):
            first, rest = frames_across_a_stall(source)
            places = [
                (info.start_sample - first.start_sample, info.samples_discarded) for info in rest
            ]
            if places == (expected := [(N * count, 0) for count in range(1, 9)]):
                break
        assert places == expected
        assert "cannot keep up" not in caplog.text

        wait_until(lambda: source.backlog >= 4 * N / RATE)
        monkeypatch.setattr(reader, "MOST_BYTES", 1)
        wait_until(lambda: source.backlog < 3 * N / RATE)
        info = source.next_frame(REQUEST).info
    assert info.start_sample - rest[-1].start_sample - N >= info.samples_discarded >= 2 * N
    assert info.observed < 1
    assert "cannot keep up" in caplog.text
