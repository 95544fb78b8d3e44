"""The client against a device that is tunable, short of buffers, silent or wrong."""

import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers import SourceError, SourceOptions, open_source
from sfft_sdr.drivers.gather import channel, stream
from sfft_sdr.drivers.source import FrameLost
from support.gather_standin import framed, gather_standin
from support.scripted_device import wait_until

REQUEST = Request(8192, (Stage(256, (0, 1, 5)),))
OPTIONS = SourceOptions(center_hz=100e6, sample_rate=1e6)


@pytest.fixture
def standin():
    with gather_standin(most_held=2) as standin:
        yield standin


def test_settings_reach_the_device_and_return_after_an_outage(standin, caplog):
    with ThreadPoolExecutor() as pool, open_source(standin.spec, OPTIONS) as source:
        assert (standin.settings[:3], standin.automatic) == ([100e6, 1e6, 1e6], True)
        source.retune(SourceOptions(gain=20.5, bandwidth_hz=2e6))
        standin.drop()
        waiting = pool.submit(lambda: [source.next_frame(REQUEST) for _ in range(3)])
        wait_until(lambda: "lost" in caplog.text)
        source.retune(SourceOptions(center_hz=100.2e6))
        standin.restore()
        assert waiting.result(60)[-1].info.center_hz == 100.2e6
        assert (standin.settings, standin.automatic) == ([100.2e6, 1e6, 2e6, 20.5], False)


def test_a_refused_tuning_is_undone(standin):
    standin.refused_hz = 200e6
    with open_source(standin.spec, OPTIONS) as source:
        with pytest.raises(SourceError, match=r"refuses: The synthesiser\\x1b does not lock$"):
            source.retune(SourceOptions(center_hz=200e6))
        assert source.next_frame(REQUEST).info.center_hz == standin.settings[0] == 100e6


def test_the_oldest_frame_gives_way_when_the_device_can_hold_no_more(standin):
    with open_source(standin.spec, OPTIONS) as source:
        oldest, *newer = [source.next_frame(REQUEST) for _ in range(3)]
        assert [frame.whole().size for frame in newer] == [REQUEST.n] * 2
        with pytest.raises(FrameLost):
            oldest.whole()


def test_a_radios_captures_wait_until_the_backlog_is_dropped(standin):
    with open_source(standin.spec, OPTIONS) as source:
        source.next_frame(REQUEST).release()
        wait_until(lambda: source.bytes_moved > 2 * 4 * REQUEST.positions.size)
        time.sleep(0.3)
        with source.next_frame(REQUEST) as waited:
            assert waited.info.samples_discarded == 0
        assert source.backlog > 0
        wait_until(lambda: source.bytes_moved > 3 * 4 * REQUEST.positions.size)
        source.drop_backlog()
        info = source.next_frame(REQUEST).info
    assert info.samples_discarded >= REQUEST.positions.size
    assert info.start_sample > 0.25e6


def test_pieces_of_another_stream_or_request_are_not_delivered(standin):
    def with_impostors(kind, tag, payload):
        if kind != 0x83:
            return framed(kind, tag, payload)
        frame, total, offset = struct.unpack_from("<QII", payload)
        zeros = bytes(len(payload) - 16)
        other_tag = framed(kind, (tag + 1000) % 65536, payload[:16] + zeros)
        other_size = framed(kind, tag, struct.pack("<QII", frame, total + 1, offset) + zeros)
        return other_tag + other_size + framed(kind, tag, payload)

    standin.rewrite = with_impostors
    with open_source(standin.spec, OPTIONS) as source:
        for _ in range(3):
            frame = source.next_frame(REQUEST)
            assert abs(frame.capture(REQUEST).samples).min() > 0.25
            assert abs(frame.whole()).min() > 0.25


@pytest.mark.parametrize("for_ever", [False, True])
def test_a_busy_device_is_asked_again_and_costs_at_most_the_frame(standin, for_ever, monkeypatch):
    refusals = []

    def busy(kind, tag, payload):
        is_whole = kind == 0x83 and struct.unpack_from("<8xI", payload) == (REQUEST.n,)
        if is_whole and (for_ever or len(refusals) < 20):
            refusals.append(tag)
            return framed(0xFF, tag, b"\5\0Too many fetches.")
        return framed(kind, tag, payload)

    standin.rewrite = busy
    with open_source(standin.spec, OPTIONS) as source:
        with source.next_frame(REQUEST) as frame:
            if for_ever:
                monkeypatch.setattr(stream, "_BUSY_SECONDS", 0.05)
                with pytest.raises(FrameLost, match="Too many fetches"):
                    frame.whole()
            else:
                assert abs(frame.whole()).min() > 0.25
                assert len(refusals) == 20
        assert source._device.channel.failure is None


@pytest.mark.parametrize("fault", ["stall", "drop"])
def test_closing_ends_a_wait(standin, fault):
    with ThreadPoolExecutor() as pool, open_source(standin.spec, OPTIONS) as source:
        frame = source.next_frame(REQUEST)
        getattr(standin, fault)()
        frames = pool.submit(list, iter(lambda: source.next_frame(REQUEST), None))
        whole = pool.submit(frame.whole)
        time.sleep(0.05)
        source.close()
        assert len(frames.result(60)) <= 2
        assert isinstance(whole.exception(60), FrameLost)
        frame.release()
        with pytest.raises(SourceError, match="has been closed"):
            source.retune(OPTIONS)


@pytest.mark.parametrize(
    ("rewrite", "message"),
    [
        (lambda kind, tag, payload: b"", "does not answer: check the host"),
        (lambda kind, tag, payload: b"login: " * 999, "does not answer"),
        (lambda kind, tag, payload: framed(0xFF, tag, b"\1\0", version=2), "speaks version 2"),
        (lambda kind, tag, payload: framed(kind, tag, bytes(136)), "impossible limits"),
    ],
    ids=["silent", "another service", "newer", "wrong"],
)
def test_a_peer_that_is_of_no_use_is_an_error(standin, rewrite, message, monkeypatch):
    if "answer" in message:
        monkeypatch.setattr(channel, "TIMEOUT_SECONDS", (0.02, 0.02))
    standin.rewrite = rewrite
    with pytest.raises(SourceError, match=message):
        open_source(standin.spec)


def test_a_closed_port_is_an_error():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(SourceError, match=r"cannot connect .* sfft-gather runs there"):
            open_source(f"gather://127.0.0.1:{reserved.getsockname()[1]}")
