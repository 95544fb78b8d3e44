"""The client against the real program, which replays a file."""

import json
import logging
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice

import numpy as np
import pytest

from sfft_sdr.algorithms import NAMES
from sfft_sdr.bench.relay import Relay, Throttle
from sfft_sdr.cli.runner import run
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers import SourceError, SourceOptions, open_source
from sfft_sdr.drivers.gather import channel, links, stream
from sfft_sdr.drivers.gather.messages import Kind, Parser
from sfft_sdr.drivers.simulator import FM, Block, Bursts, Carrier, Receiver, Scene, Simulator
from sfft_sdr.drivers.source import FrameLost
from sfft_sdr.sensing.loop import sense
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session
from support.gather_program import on_loopback, on_pty, replay
from support.scripted_device import wait_until
from support.signals import off_grid, white_noise

N = 1 << 16
FIRST = Request(N, (Stage(1024, (0, 3, -7, N + 1, 40, 41)), Stage(256, (5,))))
FURTHER = Request(N, (Stage(2048, (1, 2, 9)),))
WHOLE = Request(N, (Stage(N, (0,)),))


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Two of the tones share a bucket, so that DSFFT has to ask again."""
    size = 1 << 21
    frequencies = size / N * np.array([-20_000.3, 17.5, 9000.9, *(300 + 4096 * np.arange(6))])
    x = off_grid(size, frequencies, [0.08] * 9) + white_noise(size, np.random.default_rng(0), 1e-6)
    path = tmp_path_factory.mktemp("gather") / "tones.ci16"
    (x.astype(complex).view(float) * 32768).round().astype("<i2").tofile(path)
    return path


@pytest.fixture(scope="module")
def changing(tmp_path_factory):
    """Two frames each of FM stations, wide bursts, a tone beside a station, and a tone."""
    tone = Carrier(frequency_hz=100.9e6, power_dbfs=-25)
    stations = [
        FM(frequency_hz=hz, power_dbfs=-25, audio_hz=15e3, deviation_hz=75e3)
        for hz in (99.3e6, 99.8e6, 100.4e6)
    ]
    bursts = Bursts(period_s=0.006, duration_s=0.003)
    wide = Block(frequency_hz=100e6, power_dbfs=-20, bandwidth_hz=2.4e6, bursts=bursts)
    receiver = Receiver(center_hz=100e6, sample_rate=2.4e6, noise_dbfs=-50)
    path = tmp_path_factory.mktemp("gather") / "changing.ci16"
    with path.open("wb") as file:
        for emitters in (stations, [wide], [tone, stations[0]], [tone]):
            x = Simulator(Scene(receiver=receiver, emitters=emitters)).samples_at(np.arange(2 * N))
            (x.view(np.float32) * 32768).round().astype("<i2").tofile(file)
    return path


@pytest.fixture(scope="module")
def port(recording):
    with on_loopback(replay(recording)) as port:
        yield port


@pytest.fixture(scope="module", params=["arm-tcp", "host-pty"])
def remote(request, recording):
    if request.param == "arm-tcp":
        with on_loopback(replay(recording), kind="arm") as port:
            yield f"gather://127.0.0.1:{port}"
    else:
        with on_pty(replay(recording)) as path:
            yield f"serial:{path}"


@pytest.fixture
def impatient(monkeypatch):
    """Many short attempts, so that neither damage nor a busy machine costs much time."""
    monkeypatch.setattr(links, "SILENCE_SECONDS", 0.02)
    for module in (channel, stream):
        monkeypatch.setattr(module, "TIMEOUT_SECONDS", (0.03,) * 6 + (0.5, 5))


@contextmanager
def relayed(port, **damage):
    with Relay(port, **damage) as relay, open_source(f"gather://127.0.0.1:{relay.port}") as source:
        yield relay, source


def truth(recording, frame, request):
    """By the protocol's formula, from the file."""
    parts = np.memmap(recording, "<i2", "r").reshape(-1, request.n, 2)
    x = parts[frame.info.start_sample // request.n % len(parts)] @ [1, 1j] / 32768
    sets = [
        (np.arange(stage.buckets)[:, None] * (request.n // stage.buckets) - stage.shifts).ravel()
        for stage in request.stages
    ]
    return x[np.concatenate(sets) % request.n]


def assert_true(recording, frame, request):
    np.testing.assert_array_equal(frame.capture(request).samples, truth(recording, frame, request))


def scan(capsys, frames, *arguments):
    assert run(["scan", *map(str, arguments), "--json", "--bins", "--frames", str(frames)]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def assert_scans_agree(capsys, path, remote, frames, *options):
    options = *options, "--compare"
    direct = scan(capsys, frames, path, "-f", "100M", "-s", "2.4M", "--format", "ci16_le", *options)
    gathered = scan(capsys, frames, remote, *options)
    n = direct[0]["n"]
    assert [line["start_sample"] for line in gathered] == [k * n for k in range(frames)]
    for here, there in zip(direct, gathered, strict=True):
        assert here["emitters"] or here["reason"]  # A burst that fills the band is not placed.
        assert there["samples_transferred"] <= n / 8
        # A sample that two stages share crosses the link twice.
        assert 1 <= there.pop("samples_transferred") / here.pop("samples_transferred") < 1.1
        del here["speedup"], there["speedup"], here["full_fft"], there["full_fft"]
        assert there == here


@pytest.mark.parametrize("algorithm", NAMES)
def test_a_scan_equals_that_of_the_file(remote, recording, algorithm, capsys):
    assert_scans_agree(capsys, recording, remote, 5, "--algorithm", algorithm)


@pytest.mark.parametrize("kind", ["host", "small"])
@pytest.mark.parametrize("algorithm", NAMES)
def test_a_scan_of_wide_signals_equals_that_of_the_file(changing, kind, algorithm, capsys):
    with on_loopback(replay(changing), kind=kind) as port:
        remote = f"gather://127.0.0.1:{port}"
        assert_scans_agree(capsys, changing, remote, 7, "--algorithm", algorithm)


@pytest.mark.parametrize(("n", "frames"), [(N, 8), (1 << 20, 2)])
@pytest.mark.parametrize("algorithm", [name for name in NAMES if name != "dsfft"])
def test_the_default_request_needs_no_round_trip(port, algorithm, n, frames):
    fetches = []
    settings = Settings(n=n, algorithm=algorithm)
    with relayed(port, up=noting_fetches(fetches)) as (_, source):
        assert len(list(islice(sense(source, settings), frames))) == frames
    assert fetches == []


def test_a_serial_line_streams_the_default_request_too(recording):
    with on_pty(replay(recording)) as path, open_source(f"serial:{path}") as source:
        reading, _ = next(sense(source, Settings()))
        (request,) = reading.requests
        assert source._device.stream.divided(request).parts == [request]


def test_a_small_device_serves_a_request_with_more_shifts_than_it_takes(recording, capsys):
    with on_pty(replay(recording), kind="small") as path:
        assert_scans_agree(capsys, recording, f"serial:{path}", 2, "-n", 8 * N)


def test_dsfft_asks_again_on_this_recording(port):
    with open_source(f"gather://127.0.0.1:{port}") as source:
        reading, _ = next(sense(source, Settings(algorithm="dsfft")))
    assert len(reading.requests) > 1
    assert reading.samples_transferred == sum(r.positions.size for r in reading.requests)


@pytest.mark.parametrize("algorithm", ["pursuit", "dsfft"])
def test_the_link_carries_little_more_than_the_budget(port, algorithm):
    n, frames = 1 << 20, 12
    with relayed(port) as (relay, source):
        results = sense(source, Settings(n=n, budget=0.02, algorithm=algorithm))
        readings = [reading for reading, _ in islice(results, frames)]
        # The frames that were sent ahead count as well, and so are waited for.
        ahead = source._device.stream._window - 1
        opening = 4 * readings[0].requests[0].positions.size
        samples = sum(4 * reading.samples_transferred for reading in readings) + ahead * opening
        wait_until(lambda: samples <= relay.bytes_moved == source.bytes_moved)
        overhead = relay.bytes_moved - samples
    once = 4 * sum(len(stage.shifts) for stage in readings[0].requests[0].stages)
    assert overhead - once < 0.01 * samples
    assert relay.bytes_moved - ahead * opening <= 0.022 * frames * 4 * n


def test_a_paced_replay_starts_at_sample_0_and_reports_the_gaps_of_a_slow_link(recording):
    with (
        on_loopback(replay(recording, rate=1e9, paced=True)) as port,
        Relay(port, Throttle(20e6)) as relay,
        open_source(f"gather://127.0.0.1:{relay.port}") as source,
    ):
        # So large that the link's buffers cannot take a whole window.
        request = Request(8 * N, (Stage(8 * N, (0,)),))
        starts, frame = [], None
        while frame is None or frame.info.observed == 1:
            with source.next_frame(request) as frame:
                assert_true(recording, frame, request)
            starts.append(frame.info.start_sample // request.n)
            assert len(starts) < 60
    assert starts[:-1] == list(range(len(starts) - 1))
    assert frame.info.observed == pytest.approx(len(starts) / (starts[-1] + 1))


def test_a_paced_replay_loses_nothing_to_a_slow_start_or_a_new_request(recording):
    with (
        on_pty(replay(recording, rate=20e6, paced=True)) as path,
        open_source(f"serial:{path}") as source,
    ):
        for k in range(60):
            request = FIRST if k < 55 else FURTHER
            with source.next_frame(request) as frame:
                time.sleep(1.5 if k == 0 else 0)
                assert (frame.info.start_sample, frame.info.observed) == (k * N, 1)
                assert_true(recording, frame, FURTHER)


def test_a_replay_names_its_only_frequency(port):
    with pytest.raises(SourceError, match="fixed at 100 MHz, so leave out -f/--frequency"):
        open_source(f"gather://127.0.0.1:{port}", SourceOptions(center_hz=915e6))


def damaging(seed, every):
    """Flips, loses or adds bytes, once in about `every`."""
    rng = np.random.default_rng(seed)

    def damage(data):
        data = bytearray(data)
        for at in sorted(rng.integers(0, len(data), rng.poisson(len(data) / every)), reverse=True):
            junk = [bytes([data[at] ^ 0x10]), b"", b"\xa5SFG"][rng.integers(3)]
            data[at : at + 1] = junk
            damage.count += 1
        return bytes(data)

    damage.count = 0
    return damage


def check_frames(recording, source, count):
    for k in range(count):
        with source.next_frame(FIRST) as frame:
            assert frame.info.start_sample == k * N
            assert_true(recording, frame, FIRST)
            assert_true(recording, frame, FURTHER)
            if k % 8 == 0:
                np.testing.assert_array_equal(frame.whole(), truth(recording, frame, WHOLE))


def test_damage_on_a_serial_line_is_repaired(recording, impatient):
    damage = damaging(0, every=60_000)
    with (
        on_pty([*replay(recording), "--baud", "921600"], damage=damage) as path,
        open_source(f"serial:{path}@921600") as source,
    ):
        source._device.channel.link.piece_seconds = 0  # A pty has no speed.
        check_frames(recording, source, 12)
    assert damage.count > 10


def test_a_lost_command_is_repeated(recording, port, impatient):
    sent = []

    def lose_every_third(data):
        sent.append(data)
        return data if len(sent) % 3 != 1 else b""

    with relayed(port, up=lose_every_third) as (_, source):
        check_frames(recording, source, 6)
    assert 12 < len(sent) < 100, "short requests must grow again"


def test_a_replay_goes_on_where_the_link_broke(recording, port, caplog):
    caplog.set_level(logging.INFO, "sfft_sdr")
    with relayed(port) as (relay, source):
        held = source.next_frame(FIRST)
        relay.hang_up()
        with pytest.raises(FrameLost):
            held.whole()
        assert_true(recording, held, FIRST)
        frame = source.next_frame(FIRST)
        assert_true(recording, frame, FURTHER)
    assert (frame.info.start_sample, frame.info.samples_discarded) == (N, FIRST.positions.size)
    assert frame.info.observed == pytest.approx(0.5, abs=1e-3)
    assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"]


def hang_up_at_first_fetch(relay):
    def up(data):
        if b"\xa5SFG\x01\x04" not in data:
            return data
        relay.up = bytes
        relay.hang_up()
        return b""

    relay.up = up


@pytest.mark.parametrize(("algorithm", "compare"), [("dsfft", False), ("pursuit", True)])
def test_a_frame_lost_in_mid_decode_costs_only_itself(port, algorithm, compare):
    with relayed(port) as (relay, source):
        hang_up_at_first_fetch(relay)
        results = islice(sense(source, Settings(algorithm=algorithm), compare=compare), 2)
        assert [reading.frame.start_sample for reading, _ in results] == [N, 2 * N]


@pytest.mark.parametrize("algorithm", ["dsfft", "pursuit"])
def test_a_session_outlasts_a_lost_frame(port, algorithm):
    def compared_since():
        update = session.poll()
        assert (update.errors, update.state.failed) == ([], False)
        return relay.up is bytes and update.compared

    with Relay(port) as relay, Session() as session:
        hang_up_at_first_fetch(relay)
        session.open(f"gather://127.0.0.1:{relay.port}", settings=Settings(algorithm=algorithm))
        wait_until(compared_since)
    assert session.wait_closed(30)


def test_a_change_of_request_mixes_nothing_up(recording, port):
    smaller = Request(N // 4, (Stage(128, (0, 1)),))
    with open_source(f"gather://127.0.0.1:{port}") as source:
        frames = [source.next_frame(each) for each in (FIRST, FURTHER, smaller, FIRST)]
        for frame, request in zip(frames, (FIRST, FURTHER, smaller, FIRST), strict=True):
            assert_true(recording, frame, request)
        with pytest.raises(FrameLost):
            frames[0].whole()
    assert [frame.info.start_sample for frame in frames] == [0, N, 2 * N, 3 * N]


def test_other_threads_fetch_while_the_stream_runs(recording, port):
    def whole_and_release(frame):
        with frame:
            np.testing.assert_array_equal(frame.whole(), truth(recording, frame, WHOLE))

    with open_source(f"gather://127.0.0.1:{port}") as source, ThreadPoolExecutor(2) as pool:
        for _ in range(8):
            frames = [source.next_frame(FIRST) for _ in range(3)]
            outcomes = [pool.submit(whole_and_release, frame) for frame in frames[:2]]
            with frames[2] as frame:
                assert_true(recording, frame, FURTHER)
            assert [outcome.result(timeout=60) for outcome in outcomes] == [None, None]


def test_a_client_that_was_replaced_stays_away(recording, port):
    spec = f"gather://127.0.0.1:{port}"
    with open_source(spec) as old, open_source(spec) as new:
        wait_until(lambda: old._device.channel.failure)
        for attempt in (old.next_frame, lambda _: old.retune(SourceOptions()), old.next_frame):
            with pytest.raises(SourceError, match="another client has taken over"):
                attempt(FIRST)
        assert_true(recording, new.next_frame(FIRST), FIRST)


def test_a_frame_past_the_limit_is_refused_and_nothing_is_lost(port):
    with open_source(f"gather://127.0.0.1:{port}") as source:
        with pytest.raises(SourceError, match="give -n/--size 2097152 or less"):
            source.next_frame(Request(1 << 22, (Stage(4, (0,)),)))
        assert source.next_frame(FIRST).info.start_sample == 0


@pytest.mark.parametrize(
    ("kind", "request_"),
    [
        ("host", Request(N, (Stage(1, tuple(range(N + 1))),))),
        ("small", Request(N, (Stage(64, (3,)), Stage(4, tuple(range(1200, 0, -1)))))),
        ("small", Request(N, tuple(Stage(1 << k, (k, 2 * k + 1)) for k in range(12)))),
    ],
    ids=["shifts", "shifts of a small device", "stages"],
)
def test_a_request_past_the_limits_is_served_in_parts(recording, kind, request_):
    with (
        on_loopback(replay(recording), kind=kind) as port,
        open_source(f"gather://127.0.0.1:{port}") as source,
    ):
        with source.next_frame(request_) as frame:
            assert_true(recording, frame, request_)
            assert frame.samples_transferred == request_.positions.size
        with source.next_frame(FIRST) as frame:
            assert_true(recording, frame, request_)


def noting_fetches(fetches):
    """Appends the frame that each FETCH names."""
    parser = Parser()

    def up(data):
        commands = [each.payload for each in parser.feed(data) if each.kind == Kind.FETCH]
        fetches.extend(struct.unpack_from("<2xQ", command)[0] for command in commands)
        return data

    return up


def test_a_device_with_one_fetch_serves_the_decoder_during_a_whole_frame(recording):
    fetches = []
    note = noting_fetches(fetches)

    def hold_the_first_fetch(data):
        note(data)
        if len(fetches) == 1:
            wait_until(lambda: len(source._device.stream._fetching) == 2)
        return data

    with (
        on_loopback(replay(recording), kind="small") as port,
        relayed(port, up=hold_the_first_fetch) as (_, source),
        ThreadPoolExecutor(1) as pool,
    ):
        compared, decoded = source.next_frame(FIRST), source.next_frame(FIRST)
        whole = pool.submit(compared.whole)
        wait_until(lambda: fetches)
        assert_true(recording, decoded, FURTHER)
        np.testing.assert_array_equal(whole.result(timeout=60), truth(recording, compared, WHOLE))
    assert fetches[:3] == [0, 1, 0]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("gather", "write gather://HOST:PORT"),
        ("gather://127.0.0.1", "write gather://HOST:PORT"),
        ("gather://127.0.0.1:65536", "write gather://HOST:PORT"),
        ("serial:", "write serial:PORT"),
        ("serial:absent@fast", "serial:PORT@BAUD"),
        ("serial:absent@0", "serial:PORT@BAUD"),
        ("serial:absent", "cannot open serial:absent .* check the port's name"),
    ],
)
def test_a_bad_address_is_explained(spec, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SourceError, match=message):
        open_source(spec)
