"""Samples that are piped in, as from ``rtl_sdr -``."""

import json
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sfft_sdr.drivers import SourceError
from support.recording_files import TUNED, columns, meaning, opened, request
from support.scripted_device import wait_until

FLAGS = ("-f", "100M", "-s", "1M", "--format", "cf32")


@pytest.fixture
def pipe(monkeypatch):
    ends = os.pipe()
    with os.fdopen(ends[0], "rb") as reader, os.fdopen(ends[1], "wb", 0) as writer:
        monkeypatch.setattr(sys, "stdin", reader)
        yield writer


def test_it_gives_what_the_file_gives(cli, tone, monkeypatch):
    with tone[0].open("rb") as file:
        monkeypatch.setattr(sys, "stdin", file)
        piped = cli("scan", "-", *FLAGS, "--json")
    assert piped.out.count("\n") == 3
    assert piped.out == cli("scan", *tone, "--json").out


def test_swapping_mirrors_the_spectrum(cli, tone):
    line = cli("scan", *tone, "--swap-iq", "--json", "--frames", 1).out
    (emitter,) = json.loads(line)["emitters"]
    assert emitter["frequency_hz"] == pytest.approx(99.875e6, abs=1)


def test_bytes_may_trickle_in_and_end_in_mid_sample(pipe):
    iq, source = columns("<i2", 250), opened("-", format="ci16", swap_iq=True, **TUNED)
    with ThreadPoolExecutor() as pool:
        frames = pool.submit(lambda: [source.next_frame(request(100)) for _ in range(4)])
        for byte in iq.tobytes()[:-1]:
            pipe.write(bytes([byte]))
        pipe.close()
        first, second, last, end = frames.result()
    assert [*first.whole(), *second.whole()] == list(meaning(iq[:200, ::-1]))
    assert list(last.whole()) == list(meaning(iq[149:249, ::-1]))
    assert (last.info.start_sample, last.info.repeated, end) == (149, 51, None)


def test_it_is_read_before_the_first_frame_and_a_full_queue_loses_nothing(pipe, monkeypatch):
    monkeypatch.setattr("sfft_sdr.drivers.recording.pipe.MOST_BYTES", 400_000)
    iq = columns("<i2", 1_000_000)
    with ThreadPoolExecutor() as pool, opened("-", format="ci16", **TUNED) as source:
        writing = pool.submit(pipe.write, iq.tobytes())
        wait_until(lambda: source.backlog >= 0.1)
        assert source.backlog < 0.2
        assert not writing.done()
        frames = [source.next_frame(request(250_000)).whole() for _ in range(4)]
    assert np.array_equal(np.concatenate(frames), meaning(iq))


@pytest.mark.skipif(os.name != "posix", reason="needs pipes that can be polled")
def test_closing_ends_a_wait(pipe):
    source = opened("-", format="cu8", **TUNED)
    with ThreadPoolExecutor() as pool:
        frame = pool.submit(source.next_frame, request(100))
        with pytest.raises(TimeoutError):
            frame.result(0.05)
        source.close()
        with pytest.raises(SourceError, match="closed"):
            frame.result()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-s", "1M"], "--format"),
        (["-s", "1M", "--format", "wav"], "raw samples"),
        (["--format", "cu8"], "-s/--rate"),
        (FLAGS, "ended after 0 samples"),
    ],
)
def test_errors(cli, pipe, flags, message):
    pipe.close()
    finished = cli("scan", "-", *flags)
    assert finished.status == 1
    assert message in finished.err


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_while_the_writer_is_silent(spawn, tone):
    process = spawn("scan", "-", *FLAGS, "--json", stdin=subprocess.PIPE)
    process.stdin.write(tone[0].read_bytes()[: 8 * 65536 + 100])
    assert json.loads(process.stdout.readline())["frame"] == 0
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert b"Traceback" not in process.stderr.read()


def test_what_record_writes_to_stdout_is_read_back_as_it_says(
    cli, spawn, tone, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    wanted = cli("scan", *tone, "--json").out
    process = spawn("record", *tone, "-")
    samples, messages = process.communicate(timeout=300)
    assert samples == tone[0].read_bytes()
    (command,) = re.findall(r"sfft-sdr (scan - .*)", messages.decode())
    with tone[0].open("rb") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert cli(*command.split(), "--json").out == wanted

    with (path := tmp_path / "piped.sfft").open("wb") as file:
        assert spawn("record", *tone, "-", "--sparse", stdout=file).wait(300) == 0
    assert cli("scan", path, "--json").out.count("100125000") == 3
    assert sorted(tmp_path.iterdir()) == [path, tone[0]]
