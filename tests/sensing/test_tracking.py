from types import SimpleNamespace

import pytest

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.track.tracker import Tracker


def reading(second, *frequencies, width=5.0):
    frame = FrameInfo(index=0, start_sample=1000 * second, n=1000, center_hz=0, sample_rate=1000)
    return SimpleNamespace(frame=frame, emitters=[Emitter(f, width, -20.0) for f in frequencies])


def test_a_drifting_carrier_and_a_burst_keep_their_tracks():
    tracker = Tracker()
    for second in range(10):
        tracker.update(reading(second, *[-300] * (second in (2, 3, 7)), 100 + 2 * second))
    assert tracker.tracks == [(2, -300, 5, -20, 2, 8, 3 / 8), (1, 118, 5, -20, 0, 10, 1)]


def test_of_two_claimants_the_nearer_continues_a_track():
    tracker = Tracker()
    tracker.update(reading(0, 100, width=80))
    tracker.update(reading(1, 80, 105))
    assert [(track.id, track.frequency_hz) for track in tracker.tracks] == [(2, 80), (1, 105)]


def test_a_frame_read_again_counts_once_and_going_back_ends_all():
    tracker = Tracker()
    for again in (reading(4, 100), reading(4, 100), reading(5), reading(5)):
        assert tracker.update(again) == []
    assert [track.duty for track in tracker.tracks] == [pytest.approx(0.5)]
    assert [track.id for track in tracker.update(reading(0))] == [1]
    assert tracker.tracks == []


def test_passing_ghosts_do_not_push_out_a_real_emitter():
    tracker, ended = Tracker(limit=4), []
    for second in range(50):
        ended += tracker.update(reading(second, 0 if second < 2 else 20 * second))
    assert [track.frequency_hz for track in tracker.tracks] == [0, 940, 960, 980]
    assert len(ended) == 45


def test_silence_ends_a_track():
    tracker = Tracker(silence=2)
    ends = [tracker.update(reading(second, *[7] * (second == 0))) for second in range(5)]
    assert [len(ended) for ended in ends] == [0, 0, 0, 1, 0]
