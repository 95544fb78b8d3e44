"""The Pluto back end of `sfft-gather`: frames are whole, fresh and rightly counted."""

import signal
import sys

import numpy as np
import pytest

from support.pluto_kernel import CENTER, STOCK, Kernel, RefusedError

# Like the real one it writes whole blocks. It skips samples between them.
IIO_READDEV = f"""#!{sys.executable} -IS
import array, sys
open("arguments", "w").write(" ".join(sys.argv[1:]))
size = int(sys.argv[4])
for start in range(0, 8 * (size + 77), size + 77):
    sys.stdout.buffer.write(array.array("I", range(start, start + size)))
"""


@pytest.fixture
def kernel(tmp_path):
    return Kernel(tmp_path)


def counters_and_starts(captures):
    return np.array([(frame, numbers[0]) for frame, numbers, _ in captures]).T


@pytest.mark.parametrize("kind", ["host", "arm"])
def test_every_frame_comes_at_the_full_rate(kernel, kind):
    n, buckets, shift = 2**20, 1024, 5
    with kernel.serving(kind=kind) as client:
        client.tune(center=915e6, rate=61.44e6)
        client.stream(n, buckets, shift, first=7)
        captures = client.take(10)
    wanted = (np.arange(buckets) * (n // buckets) - shift) % n
    for k, (frame, numbers, marks) in enumerate(captures):
        assert (frame, marks) == (7 + k, {915 % 256})
        np.testing.assert_array_equal(numbers, k * n + wanted)
    assert kernel.settings() == STOCK
    assert {line for line in kernel.log() if "free" in line} == {
        "free with 0 mapped and the buffer off"
    }


@pytest.mark.parametrize("n", [256, 4096, 5005])
def test_short_frames_share_blocks_and_stay_contiguous(kernel, n):
    with kernel.serving() as client:
        client.tune(rate=2.5e6)
        client.stream(n, n)
        captures = client.take(200_000 // n)
    for k, (frame, numbers, _) in enumerate(captures):
        assert frame == k == numbers[0] // n
        np.testing.assert_array_equal(numbers, numbers[0] + np.arange(n))


def test_only_the_wanted_samples_are_touched(kernel):
    kernel.fault(readable_stride=64)
    with kernel.serving() as client:
        client.stream(2**20, 16, window=1)
        frame, numbers, _ = client.capture()
        np.testing.assert_array_equal(numbers, np.arange(16) * 2**16)
        # The guard works, and even a crash restores the radio.
        with pytest.raises(ConnectionResetError):
            client.whole(frame, 2**20)
        assert client.process.wait(20) == -signal.SIGSEGV
    assert kernel.settings() == STOCK


@pytest.mark.parametrize(("pause_us", "gaps"), [(10_000, 0), (70_000, 1), (900_000, 1)])
def test_lost_time_shows_in_the_counter(kernel, pause_us, gaps):
    n = 2**15
    with kernel.serving() as client:
        client.tune(rate=4e6)
        client.stream(n, 8, window=1)
        captures = [*client.take(5), client.capture()]
        kernel.fault(pause=pause_us)
        client.release(captures[-1][0] + 1)
        frames, starts = counters_and_starts(captures + client.take(15))
    np.testing.assert_array_equal(np.diff(frames) > 1, np.diff(starts) > n)
    assert np.count_nonzero(np.diff(frames) > 1) == gaps
    assert np.abs(frames - starts / n).max() < 1


@pytest.mark.parametrize("ppm", [-100_000, 100_000])
def test_a_drifting_clock_makes_no_gaps(kernel, ppm):
    kernel.fault(clock_ppm=ppm)
    with kernel.serving() as client:
        client.tune(rate=4e6)
        client.stream(2**15, 8, window=1)
        assert [frame for frame, _, _ in client.take(60)] == list(range(60))


@pytest.mark.parametrize(("blocks", "granted"), [(64, 8), (4, 2), (1, 1)])
def test_the_window_leaves_blocks_to_receive_into(kernel, blocks, granted):
    kernel.fault(most_blocks=blocks)
    with kernel.serving() as client:
        client.tune(rate=4e6)
        assert client.stream(2**15, 8, window=8) == granted
        frames, starts = counters_and_starts(client.take(12))
    assert (np.diff(frames) > 1).tolist() == [blocks == 1] * 11
    assert (np.diff(starts) >= 2**15).all()


def test_a_held_frame_outlasts_those_after_it(kernel):
    with kernel.serving() as client:
        client.tune(rate=2.5e6)
        client.stream(8192, 8)
        frames, _ = counters_and_starts(client.take(40, 1))
        np.testing.assert_array_equal(frames, np.arange(40))
        np.testing.assert_array_equal(client.whole(1, 8192)[1], 8192 + np.arange(8192))


def test_no_frame_is_from_an_earlier_tuning(kernel):
    with kernel.serving() as client:
        for pause, megahertz in enumerate([433, 868]):
            client.tune(center=megahertz * 1e6)
            client.stream(2**18, 8)
            assert [marks for _, _, marks in client.take(3)] == [{megahertz % 256}] * 3
            kernel.fault(pause=(pause + 1) * 1e6)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({CENTER: 1090000000}, "another program has retuned"),
        ({"faults/aborted": 1}, "cut short"),
        ({"faults/stalled": 1}, "delivers no samples"),
    ],
)
def test_a_fault_ends_the_stream_and_the_next_one_is_sound(kernel, files, message):
    with kernel.serving() as client:
        client.stream(2**18, 8, window=1)
        client.capture()
        kernel.put(files)
        client.release(1)
        with pytest.raises(RefusedError, match=message):
            client.take(6)
        kernel.fault(aborted=0, stalled=0)
        client.stream(2**18, 8)
        assert client.capture()[2] == {2400 % 256}


def test_a_frame_is_never_pieced_together_from_smaller_blocks(kernel):
    kernel.fault(largest_block=2**21)
    with kernel.serving() as client:
        with pytest.raises(RefusedError, match="use a smaller frame"):
            client.stream(2**20, 8)
        client.stream(2**19, 8)
        assert client.capture()[0] == 0


def test_frames_from_iio_readdev_never_span_its_blocks(kernel):
    n = 7007
    kernel.fault(no_block_interface=1)
    kernel.put({"bin/iio_readdev": IIO_READDEV})
    (kernel.root / "bin/iio_readdev").chmod(0o755)
    with kernel.serving("--iio-readdev") as client:
        client.tune(rate=2.5e6)
        client.stream(n, n, window=1)
        captures = [client.capture()]
        kernel.fault(pause=1e6)
        client.release(1)
        captures += client.take(23)
        with pytest.raises(RefusedError, match="iio_readdev has ended"):
            client.capture()
    arguments = (kernel.root / "arguments").read_text()
    assert arguments == "-u local: -b 21024 cf-ad9361-lpc voltage0 voltage1"
    for k, (_, numbers, _) in enumerate(captures):
        np.testing.assert_array_equal(numbers, k // 3 * (21024 + 77) + k % 3 * n + np.arange(n))
    # Four blocks were queued before the pause, and the fifth begins a second after the first ends.
    assert [frame for frame, _, _ in captures[:13]] == [*range(12), (21024 + 2_500_000) // n]
    assert kernel.settings() == STOCK


def test_a_missing_iio_readdev_is_reported(kernel):
    with kernel.serving("--iio-readdev") as client:
        client.stream(4096, 8)
        with pytest.raises(RefusedError, match="iio_readdev has ended"):
            client.capture()
        client.process.terminate()
        assert "iio_readdev: No such file" in client.process.communicate(timeout=20)[1]
