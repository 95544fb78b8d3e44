from types import SimpleNamespace

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.gui.heard import Heard
from sfft_sdr.track.tracker import Track


def reading(second, on, last_seen):
    """A frame of one second. `last_seen` is by id, and a higher id has a lower frequency."""
    return SimpleNamespace(
        frame=FrameInfo(index=second, start_sample=8 * second, n=8, center_hz=0, sample_rate=8),
        emitter_ids=on,
        tracks=[Track(id_, -id_, 1, -20, 0, last, 1) for id_, last in last_seen.items()],
    )


def rows(heard):
    return [(track.id, track.last_seen) for track in heard.tracks]


def test_the_rows_are_the_newest_tracks_and_one_that_is_on_lasts_to_the_frames_end():
    heard = Heard()
    heard.add([reading(0, [3], {3: 1}), reading(5, [1], {1: 4, 2: 3})])
    assert rows(heard) == [(2, 3), (1, 6)]


def test_a_cleared_row_returns_when_it_is_heard_even_in_a_dropped_reading():
    heard = Heard()
    heard.add([reading(5, [1], {1: 4, 2: 3, 3: 2})])
    heard.clear()
    assert rows(heard) == []
    heard.add([reading(6, [], {1: 6, 2: 3, 3: 2})])
    assert rows(heard) == []
    heard.add([reading(9, [3], {1: 6, 2: 8, 3: 2})])
    assert rows(heard) == [(3, 10), (2, 8)]


def test_a_packet_between_two_looks_at_the_table_is_on_unless_a_frame_stays_on_show():
    heard, readings = Heard(), [reading(0, [1], {1: 1}), reading(1, [2], {1: 1, 2: 2})]
    heard.add(readings)
    assert [heard.take_on(resting=False) for _ in range(2)] == [{1, 2}, {2}]
    heard.add(readings)
    assert heard.take_on(resting=True) == {2}
