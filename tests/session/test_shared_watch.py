import signal
from itertools import islice

import pytest

from sfft_sdr.common import interrupts
from sfft_sdr.drivers import open_source
from sfft_sdr.sensing.loop import FrameLoop, plan
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch


@pytest.fixture
def loop():
    with open_source("sim:ism") as source:
        yield FrameLoop(source, plan(source, Settings()))


def test_an_earlier_reading_tells_of_all_later_events(loop):
    first, *later = (reading for reading, _ in islice(loop.run(), 150))
    final = [event for reading in later for event in reading.events]
    assert final
    assert first.ongoing() == final + later[-1].ongoing()


def test_forgetting_ends_events_and_loses_none(loop):
    *_, (last, _) = islice(loop.run(), 10)
    under_way = last.ongoing()
    loop.watch.forget()
    assert last.ongoing() == under_way != []
    reading, _ = loop.result()
    assert reading.events == under_way
    assert all(track.first_seen >= reading.frame.seconds_at(0) for track in reading.tracks)


def test_ctrl_c_waits_until_a_frame_is_in_the_memory(loop, monkeypatch):
    def interrupted(self, measurement):
        interrupts.interrupt(signal.SIGINT)
        return add(self, measurement)

    *_, (last, _) = islice(loop.run(), 3)
    add = Watch.add
    monkeypatch.setattr(Watch, "add", interrupted)
    monkeypatch.setattr(interrupts, "_signal", 0)
    with pytest.raises(KeyboardInterrupt):
        loop.result()
    assert max(event.last_seen for event in last.ongoing()) == pytest.approx(4 * last.frame.seconds)
