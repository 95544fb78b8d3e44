import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sfft_sdr.common import cleanup
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers import LinkError, SourceError, SourceOptions
from sfft_sdr.drivers.radio import reader
from sfft_sdr.drivers.radio.timeline import Coverage, Timeline
from support.scripted_device import REFUSED_HZ, Bench, wait_until

N = 256


def request(n=N):
    return Request(n, (Stage(16, (0,)),))


def next_frame(radio, n=N):
    return radio.next_frame(request(n))


def after_the_outage(radio):
    """The first frame that says so. Those that were queued before the outage come first."""
    return next(frame for frame in iter(lambda: next_frame(radio), None) if frame.info.after_outage)


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr("sfft_sdr.drivers.radio.reader.RETRY_SECONDS", 0.005)
    bench = Bench()
    yield bench
    assert all(device.closed for device in bench.devices)
    assert not cleanup.pending


@pytest.fixture
def radio(bench):
    with bench.radio() as radio:
        yield radio


def test_a_slow_consumer_gets_every_frame_and_learns_how_far_behind_it_is(bench, radio):
    frames = [next_frame(radio)]
    bench.let_blocks_pass(11)
    assert radio.backlog >= 10 * N / 1e6
    frames += [next_frame(radio) for _ in range(10)]
    assert [frame.whole()[0].real for frame in frames] == list(range(1, 12))
    assert [frame.info.start_sample for frame in frames] == list(range(0, 11 * N, N))
    assert {(frame.info.observed, frame.info.samples_discarded) for frame in frames} == {(1, 0)}


@pytest.mark.parametrize(("bound", "value"), [("MOST_BYTES", 32 * N), ("MOST_SECONDS", 4.5e-6 * N)])
def test_a_full_queue_drops_the_oldest_and_says_so(bench, radio, monkeypatch, caplog, bound, value):
    monkeypatch.setattr(reader, bound, value)
    first = next_frame(radio)
    bench.let_blocks_pass(11)
    assert radio.backlog == 4 * N / radio.sample_rate
    second = next_frame(radio)
    lost = int(second.whole()[0].real - first.whole()[0].real) - 1
    assert lost >= 6
    assert second.info.samples_discarded == second.info.start_sample - first.info.start_sample - N
    assert second.info.samples_discarded == lost * N
    assert second.info.observed == pytest.approx(2 / (lost + 2))
    bench.let_blocks_pass(4)
    assert next_frame(radio).info.samples_discarded
    assert caplog.text.count("cannot keep up with scripted") == 1


def test_the_clock_starts_with_the_first_frame(bench, radio):
    radio.retune(SourceOptions(gain=20))
    assert (bench.blocks, radio.backlog) == (0, 0)
    info = next_frame(radio).info
    assert (info.start_sample, info.observed, info.samples_discarded) == (0, 1, 0)


def test_a_whole_frame_is_transferred_however_little_is_used(radio):
    frame = next_frame(radio)
    sizes = [frame.capture(request()).samples.size for _ in range(2)]
    assert (sizes, frame.samples_transferred) == ([16, 16], N)


def test_no_frame_has_an_old_tuning_or_size(bench, radio):
    for step in range(100):
        n, mhz = N << step // 2 % 3, 100 + step
        radio.retune(SourceOptions(center_hz=mhz * 1e6))
        frame = next_frame(radio, n)
        assert frame.info.center_hz == mhz * 1e6
        assert np.array_equal(frame.whole().imag, np.full(n, mhz))
        bench.let_blocks_pass(step % 3)
        assert next_frame(radio, n + 16).whole().size == n + 16
    (thread,) = bench.threads
    assert thread is not threading.current_thread()


def test_short_and_stale_blocks_are_discarded_and_counted(bench, radio):
    bench.short_reads = 3
    assert next_frame(radio).info.samples_discarded == 3 * N // 2
    for discard in (lambda: radio.retune(SourceOptions(gain=20)), radio.drop_backlog):
        before = next_frame(radio).whole()[0].real
        bench.let_blocks_pass(3)
        discard()
        frame = next_frame(radio)
        assert frame.info.samples_discarded == (frame.whole()[0].real - before - 1) * N >= 2 * N
    assert next_frame(radio).info.samples_discarded == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"center_hz": 1.1e9}, "1.1 GHz .* from 24 MHz to 1 GHz or from 1.2 GHz to 2 GHz"),
        ({"sample_rate": 0}, "--rate from 1 MS/s to 4 MS/s"),
        ({"center_hz": 2e8, "gain": 51}, "--gain from 0 dB to 50 dB"),
        ({"center_hz": 1.5e9}, "gain of 45 dB .* from 0 dB to 40 dB"),
        ({"gain": "auto"}, "no automatic gain: .* from 0 dB to 50 dB"),
        ({"gain": "loud"}, "gain must be a number of dB or 'auto'"),
        ({"center_hz": np.nan}, "frequency must be a number"),
        ({"ppm": 0}, "no clock correction setting: leave out -p/--ppm"),
        ({"direct_sampling": "q"}, "leave out --direct-sampling"),
        ({"format": "cu8"}, "--format"),
    ],
)
def test_a_bad_setting_is_refused_before_the_device_is_tuned(bench, options, message):
    with bench.radio(gain=45) as radio:
        before = radio.tuning
        with pytest.raises(SourceError, match=message):
            radio.retune(SourceOptions(**options))
        assert (radio.tuning, len(bench.devices[0].tunings)) == (before, 1)
        assert next_frame(radio).info.center_hz == 100e6
    with pytest.raises(SourceError, match=message):
        bench.radio(**{"gain": 45} | options)
    assert bench.devices[1].tunings == []


def test_the_tuning_is_what_came_out_and_the_limits_follow_it(bench, caplog):
    caplog.set_level(logging.INFO)
    with bench.radio(gain=20.2, bandwidth_hz=1e6) as radio:
        radio.retune(SourceOptions(center_hz=1.5e9, bandwidth_hz=0))
        tuning = radio.tuning
        assert (tuning.sample_rate, tuning.gain, tuning.bandwidth_hz) == (999_999, 20, None)
        assert radio.limits.gain[0].high == 40
    assert caplog.messages == ["gain 20 dB, the nearest that scripted has"]


def test_a_setting_that_the_device_refuses_is_undone(radio):
    with pytest.raises(SourceError, match="refused the frequency"):
        radio.retune(SourceOptions(center_hz=REFUSED_HZ))
    assert radio.center_hz == 100e6
    assert next_frame(radio).whole()[0].imag == 100


def test_a_frame_larger_than_the_device_delivers_is_refused(radio):
    with pytest.raises(SourceError, match="--size 1048576 or less"):
        next_frame(radio, 1 << 21)


def test_a_first_open_that_fails_is_an_error(bench):
    bench.open_error = LinkError("busy")
    with pytest.raises(LinkError, match="busy"):
        bench.radio()
    assert not bench.threads.pop().is_alive()


def test_an_outage_is_told_once_and_ends_with_the_same_settings(bench, radio, caplog):
    caplog.set_level(logging.INFO)
    radio.retune(SourceOptions(center_hz=433e6, bias_tee=True))
    next_frame(radio)
    bench.unplug()
    bench.open_error = None  # It opens, and still gives no samples.
    wait_until(lambda: len(bench.devices) > 3)
    assert caplog.messages == ["lost scripted: unplugged\nWaiting for it to return."]
    blocks_before = bench.blocks
    bench.plug_in()
    assert after_the_outage(radio).whole()[0].real == blocks_before + 1
    assert bench.devices[-1].tunings == bench.devices[0].tunings[-1:]
    assert [message[:16] for message in caplog.messages[1:]] == ["scripted is back"]


def test_an_outage_keeps_the_queue_and_only_the_first_frame_after_it_says_so(bench, radio):
    next_frame(radio)
    bench.let_blocks_pass(3)
    bench.unplug()
    queued = bench.blocks - 1
    bench.plug_in()
    flags = [next_frame(radio).info.after_outage for _ in range(queued + 2)]
    assert flags == [False] * queued + [True, False]


@pytest.mark.parametrize(("asked", "resumed"), [(200e6, 200e6), (REFUSED_HZ, 100e6)])
def test_a_retune_in_an_outage_waits_for_the_return(bench, radio, caplog, asked, resumed):
    next_frame(radio)
    bench.unplug()
    with pytest.raises(SourceError, match="out of range"):
        radio.retune(SourceOptions(center_hz=1))
    radio.retune(SourceOptions(center_hz=asked))
    bench.plug_in()
    assert next_frame(radio).info.center_hz == radio.center_hz == resumed
    assert ("stay in force" in caplog.text) == (asked != resumed)


@pytest.mark.parametrize("error", [SourceError("hopeless"), ZeroDivisionError("hopeless")])
def test_a_fault_that_reopening_cannot_mend_reaches_the_consumer(bench, radio, error):
    bench.read_error = error
    with pytest.raises(type(error), match="hopeless"):
        next_frame(radio)
    wait_until(lambda: bench.devices[0].closed)


@pytest.mark.parametrize("fault", ["stall", "outage"])
def test_closing_from_another_thread_ends_all_waiting(bench, radio, caplog, fault):
    bench.stalled = fault == "stall"
    with ThreadPoolExecutor() as pool:
        if fault == "outage":
            next_frame(radio)
            bench.unplug()
        waiting = pool.submit(next_frame, radio, 2 * N)
        wait_until(waiting.running)
        radio.close()
        assert waiting.result(timeout=60) is None
    assert ("lost" in caplog.text) == (fault == "outage")
    with pytest.raises(SourceError, match="closed"):
        radio.retune(SourceOptions(gain=1))


def test_a_forgotten_radio_is_closed_at_exit(bench):
    bench.radio()
    cleanup.run()
    assert bench.devices[0].closed


def test_sample_numbers_follow_time_across_gaps_outages_and_rates():
    times = iter([5.0, 5.3, 8.3, 8.4])
    timeline = Timeline(lambda: next(times))
    assert timeline.place(100, skipped=7, rate=1000) == 0
    assert timeline.place(100, skipped=200, rate=1000) == 300
    timeline.cut()
    assert timeline.place(100, skipped=0, rate=1000) == 3300
    timeline.cut()
    assert timeline.place(200, skipped=0, rate=2000) == 6800


def test_coverage_forgets_an_old_gap():
    coverage = Coverage()
    shares = [coverage.add(start, 100, 2.4e6) for start in [0, *range(900, 9900, 100)]]
    assert shares[:2] == pytest.approx([1, 0.2])
    assert shares[-1] == 1
