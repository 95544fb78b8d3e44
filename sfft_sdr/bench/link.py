"""Gathering on the device beside whole-frame transfer, through a link as slow as a Pluto's USB."""

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from sfft_sdr.bench.live import as_int16
from sfft_sdr.bench.markdown import print_head, print_row
from sfft_sdr.bench.relay import Relay, Throttle
from sfft_sdr.bench.timing import machine
from sfft_sdr.common.wording import percent
from sfft_sdr.drivers import Radio, SourceError, SourceOptions, open_source
from sfft_sdr.drivers.gather import GatherDevice, GatherSource, TcpLink
from sfft_sdr.drivers.simulator import Simulator, load_scene
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings


class _Case(NamedTuple):
    """A built-in scene, the receiver's tuning, and how it is sensed."""

    scene: str
    center_hz: float
    rate: float
    settings: Settings
    also_whole: bool
    """Whether it is measured with whole frames too."""


_CASES = (
    _Case("tones", 1e9, 61.44e6, Settings(n=1 << 20, budget=0.02), also_whole=True),
    # Its frames are shorter than a round trip.
    _Case("fm", 98e6, 20e6, Settings(n=1 << 16, budget=0.125), also_whole=False),
)
_LINK_BYTES_PER_SECOND, _ROUND_TRIP_SECONDS = 20e6, 0.004
_FRAMES = 8
_SAMPLE_BYTES = 4
_PROGRAM = "sfft-gather"


def run(seconds: float, program: Path | None = None) -> None:
    """Sense `seconds` of a replay each way. Every reading is checked against the file's."""
    program = program or _find_program()
    print(machine())
    print_head(
        f"A link of {_LINK_BYTES_PER_SECOND / 1e6:g} MB/s, "
        f"with a round trip of {_ROUND_TRIP_SECONDS * 1e3:g} ms.",
        *("Replay", "Sent", "Frames", "Time observed", "Behind at the end", "MB/s"),
        *("Of those frames' bytes", "Same as from the file"),
    )
    for case in _CASES:
        sensor = Sensor(case.settings)
        title = (
            f"`sim:{case.scene}`, {case.rate / 1e6:g} MS/s, N = {sensor.n}, budget {sensor.budget}"
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "replay.ci16")
            expected = _record(path, case, sensor)
            with _replaying(program, path, case) as port:
                print_row(title, "Gathered", *_measure(port, True, sensor, seconds, expected))
                if case.also_whole:
                    print_row(title, "Whole", *_measure(port, False, sensor, seconds, expected))


def _find_program() -> Path:
    built = Path(__file__).resolve().parents[2] / "build" / _PROGRAM
    if found := built if built.is_file() else shutil.which(_PROGRAM):
        return Path(found)
    raise SourceError(
        f"{_PROGRAM} is not found: run 'make firmware' in a checkout, or give --program FILE"
    )


def _record(path: Path, case: _Case, sensor: Sensor) -> list[Reading]:
    """Write the replay, and read it directly, which also compiles the kernels."""
    simulator = Simulator(
        load_scene(case.scene).tuned(center_hz=case.center_hz, sample_rate=case.rate)
    )
    with path.open("wb") as file:
        for _ in range(_FRAMES):
            as_int16(simulator.next_frame(sensor.request).whole()).tofile(file)
    options = SourceOptions(center_hz=case.center_hz, sample_rate=case.rate, format="ci16_le")
    with open_source(str(path), options) as source:
        return [reading for reading, _ in FrameLoop(source, sensor).run()]


@contextmanager
def _replaying(program: Path, path: Path, case: _Case) -> Iterator[int]:
    """Yields the port on 127.0.0.1."""
    command = [str(program.absolute()), "--input", str(path), "--listen", "127.0.0.1:0"]
    command += ["--rate", f"{case.rate:.0f}", "--frequency", f"{case.center_hz:.0f}"]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        try:
            assert process.stdout
            line = process.stdout.readline().decode(errors="replace").strip()
            if not (match := re.search(r"127\.0\.0\.1:(\d+)", line)):
                raise SourceError(f"{program} does not serve ({line!r}): run 'make firmware'")
            yield int(match[1])
        finally:
            process.kill()


def _fingerprint(reading: Reading) -> int:
    """Of what a frame shows by itself. Its emitters also depend on which frames came before."""
    assert reading.psd
    return hash((reading.bins.tobytes(), reading.psd.power.tobytes()))


def _measure(
    port: int, gathered: bool, sensor: Sensor, seconds: float, expected: list[Reading]
) -> list[str]:
    rate, prints = expected[0].frame.sample_rate, list(map(_fingerprint, expected))
    with Relay(port, Throttle(_LINK_BYTES_PER_SECOND), delay=_ROUND_TRIP_SECONDS / 2) as relay:
        link, options = partial(TcpLink, f"127.0.0.1:{relay.port}"), SourceOptions()
        source = (
            GatherSource(link, options)
            if gathered
            else Radio(lambda: GatherDevice(link()), options)
        )
        with source:
            started, count, right = time.perf_counter(), 0, 0
            for reading, _ in FrameLoop(source, sensor).run():
                passed = reading.frame.start_sample // sensor.n + 1
                count += 1
                right += _fingerprint(reading) == prints[(passed - 1) % _FRAMES]
                if passed * sensor.n >= seconds * rate:
                    break
            elapsed, moved = time.perf_counter() - started, relay.bytes_moved
    return [
        f"{count} of {passed}",
        percent(count * sensor.n / rate / elapsed),
        f"{(elapsed - passed * sensor.n / rate) * 1e3:.0f} ms",
        f"{moved / elapsed / 1e6:.1f}",
        f"{moved / (count * sensor.n * _SAMPLE_BYTES):.2%}",
        f"{right} of {count}",
    ]
