import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.detect.detection import Detection
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.track import tracker as module
from sfft_sdr.track.clock import Clock

N, PAUSE, BLUR = 1000, 500, 1e-3


def tracker_after(frames):
    """Each frame lasts a second."""
    clock = Clock()
    for i in range(frames):
        clock.add(FrameInfo(index=i, start_sample=i * N, n=N, center_hz=1e6, sample_rate=float(N)))
    return module.Tracker(clock)


def sent(start, stop, centre):
    return Detection(start * N, stop * N, centre, 0.01, 0.01, "packet")


@given(st.sets(st.tuples(st.integers(0, 9), st.sampled_from([-0.2, 0.1]))), st.integers(1, 9))
def test_each_transmission_is_one_event_however_often_it_is_surveyed(slots, interval):
    tracker, events = tracker_after(40), []
    survey = [sent(4 * slot, 4 * slot + 3, centre) for slot, centre in slots]
    for horizon in [*range(interval, 40, interval), 40]:
        events += tracker.settle(survey, horizon * N, PAUSE, BLUR)
    events += tracker.end_events()
    truth = [(1e6 + N * centre, 10, -20, 4 * slot, 4 * slot + 3, 1) for slot, centre in slots]
    assert sorted(tuple(np.round(event[1:-1], 6)) for event in events) == sorted(truth)
    pairs = {(event.id, round(event.frequency_hz)) for event in events}
    assert len(pairs) == len(dict(pairs)) == len(tracker.tracks) == len({c for _, c in slots})
    assert tracker.end_events() == []


def test_ids_follow_drifting_signals_and_are_not_used_again():
    tracker = tracker_after(20)
    for i in range(1, 20):
        survey = [sent(0, i, 0.1 + 0.002 * i), sent(0, i, 0.12 + 0.002 * i)]
        assert tracker.identify(survey, BLUR) == [1, 2]
        assert tracker.settle(survey[::-1], (i - 1) * N, PAUSE, BLUR) == []
    tracker.forget()
    assert tracker.identify(survey, BLUR) == [3, 4]


def test_what_the_next_survey_takes_back_leaves_no_event_and_no_track():
    tracker = tracker_after(20)
    assert tracker.settle([sent(8, 9, 0.1)], 5 * N, PAUSE, BLUR) == []
    assert len(tracker.tracks) == 1
    assert tracker.settle([], 20 * N, PAUSE, BLUR) == tracker.tracks == []


def test_beyond_the_limit_those_silent_for_longest_go_and_keep_their_events(monkeypatch):
    monkeypatch.setattr(module, "MOST_TRACKS", 5)
    tracker = tracker_after(20)
    events = tracker.settle([sent(i, i + 1, i / 50) for i in range(12)], 20 * N, PAUSE, BLUR)
    assert len(events) == 12
    assert sorted(track.first_seen for track in tracker.tracks) == pytest.approx(range(7, 12))
