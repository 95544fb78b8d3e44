import csv
import inspect
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import typer
from matplotlib.figure import Figure

import sfft_sdr
from sfft_sdr.cli import options
from sfft_sdr.cli.runner import run
from support.reference import PAGE


def test_a_reading_has_what_the_manual_promises(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (0.1 * np.exp(2j * np.pi * np.arange(65536) / 8)).astype(np.complex64).tofile("sim")
    options = {"frequency": 100e6, "rate": 1e6, "format": "cf32_le", "swap_iq": True}
    with sfft_sdr.open_source(Path("sim"), **options) as source:
        (reading,) = sfft_sdr.sense(source, budget=0.25)
    assert reading.bin_frequencies_hz[reading.bin_dbfs.argmax()] == 99.875e6
    assert 8192 < reading.samples_used <= 16384

    owners = {
        "Source": source,
        "Reading": reading,
        "FrameInfo": reading.frame,
        "Emitter": reading.emitters[0],
    }
    for title, owner in owners.items():
        entry = re.search(rf"^### `(?:[\w.]+\.)?{title}`\n(.*?)^#", PAGE, re.DOTALL | re.MULTILINE)
        names = re.findall(r"^\| `(\w+)`", entry[1], re.MULTILINE)
        assert names
        assert [name for name in names if not hasattr(owner, name)] == []


def test_every_flag_of_a_source_is_a_keyword():
    app = typer.Typer(add_completion=False)

    @app.command()
    @options.with_flags
    def command(tuning: options.SourceFlags): ...

    names = (max(each.opts, key=len) for each in typer.main.get_command(app).params)
    flags = {name.removeprefix("--").replace("-", "_") for name in names}
    assert flags | {"spec"} == set(inspect.signature(sfft_sdr.open_source).parameters)


def test_mistakes_are_named_at_once(tmp_path):
    with pytest.raises(sfft_sdr.SourceError, match="does not exist"):
        sfft_sdr.open_source(tmp_path / "none.cu8")
    with pytest.raises(TypeError, match="number of Hz"):
        sfft_sdr.open_source("sim", rate="2.4M")
    with pytest.raises(TypeError, match="open_source"):
        sfft_sdr.sense("sim")
    with sfft_sdr.open_source("sim") as source, pytest.raises(ValueError, match="budget of 2"):
        sfft_sdr.sense(source, budget=2)


def signal(size=150_000):
    """At 1 MS/s: a tone of -20 dBFS at 125 kHz, in noise of -57 dBFS."""
    noise = np.random.default_rng(0).normal(0, 1e-3, 2 * size).view(complex)
    return 0.1 * np.exp(2j * np.pi * np.arange(size) / 8) + noise


def columns(x):
    return np.column_stack([x.real, x.imag])


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x,
        lambda x: x.astype(">c8"),
        lambda x: x.repeat(2)[::2],
        lambda x: np.asfortranarray(columns(x)),
        lambda x: np.rint(columns(x) * 32768).astype(np.int16),
        lambda x: np.rint(columns(x) * 127.5 + 127.5).astype(np.uint8),
    ],
)
def test_an_array_reads_as_its_file_does(form, tmp_path):
    np.save(path := tmp_path / "x.npy", array := form(signal()))
    array.flags.writeable = False
    own, filed = (
        [
            (reading.frame, reading.emitters)
            for reading in sfft_sdr.sense(sfft_sdr.open_source(spec, rate=1e6, frequency=1e8))
        ]
        for spec in (array, path)
    )
    assert own == filed
    assert own[-1][0].start_sample + own[-1][0].n == len(array)
    assert max(own[-1][1], key=lambda e: e.power_dbfs)[::2] == pytest.approx(
        (100.125e6, -20), abs=1
    )


def test_a_large_array_is_not_copied():
    array = np.broadcast_to(np.complex128(0.1), 1 << 27)
    next(sfft_sdr.sense(sfft_sdr.open_source(array[:65536], rate=1e6)))
    tracemalloc.start()
    next(sfft_sdr.sense(sfft_sdr.open_source(array, rate=1e6)))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < array.size


@pytest.mark.parametrize(
    "array",
    [np.zeros(0, complex), np.zeros((9, 3)), np.zeros(9, np.uint8), np.array(1j), np.array(["a"])],
)
def test_what_is_no_signal_is_refused(array):
    with pytest.raises(sfft_sdr.SourceError, match="is no signal: give complex samples"):
        sfft_sdr.open_source(array, rate=1e6)


def test_an_array_needs_its_rate_and_a_list_is_no_array():
    with pytest.raises(sfft_sdr.SourceError, match="rate="):
        sfft_sdr.open_source(signal(9))
    with pytest.raises(TypeError, match="NumPy array"):
        sfft_sdr.open_source([1j], rate=1e6)


def test_events_are_those_of_the_csv_with_the_last_included(tmp_path):
    x, t = signal(3_000_000), np.arange(3_000_000) / 1e6
    x += 0.03 * np.exp(-2j * np.pi * 2e5 * t) * ((t > 0.5) & (t < 1))
    np.save(path := tmp_path / "x.npy", x)
    burst, steady = sfft_sdr.events(sfft_sdr.open_source(x, rate=1e6), n=32768)
    assert (*burst[:2], *steady[:2]) == pytest.approx((0.5, 1, 0, 3), abs=0.04)
    assert (burst.frequency_hz, steady.frequency_hz) == pytest.approx((-2e5, 125e3), abs=30)
    run(["scan", str(path), "-s", "1M", "-n", "32768", "--events", str(tmp_path / "e.csv")])
    rows = csv.DictReader((tmp_path / "e.csv").read_text().splitlines())
    for event, row in zip((burst, steady), rows, strict=True):
        assert list(row)[1:] == list(event._fields)
        assert event[:-1] == pytest.approx([*map(float, [*row.values()][1:-1])], abs=0.06)
        assert event.start_time is None


def test_a_source_that_fails_gives_its_last_events_first(monkeypatch):
    source = sfft_sdr.open_source(signal(1_000_000), rate=1e6)

    def next_frame(request, read=source.next_frame):
        if (frame := read(request)) is None:
            raise sfft_sdr.SourceError("gone")
        return frame

    monkeypatch.setattr(source, "next_frame", next_frame)
    events = sfft_sdr.events(source)
    assert next(events).end_s == pytest.approx(1, abs=0.01)
    with pytest.raises(sfft_sdr.SourceError, match="gone"):
        next(events)


def tallest_stem(ax):
    (stems,) = [each for each in ax.collections if each.get_label() == "Lines"]
    return max((top for _, top in stems.get_segments()), key=lambda top: top[1])


@pytest.mark.parametrize("rbw", ["auto", "off"])
def test_a_reading_plots_calibrated_levels_at_absolute_frequencies(rbw):
    source = sfft_sdr.open_source(signal(), rate=1e6, frequency=1e8, level_offset=-10)
    ax = next(sfft_sdr.sense(source, n=65536, rbw=rbw)).plot(Figure().add_subplot())
    curves = {line.get_label()[:3]: line.get_xydata() for line in ax.lines}
    assert tallest_stem(ax) == pytest.approx((100.125, -30), abs=0.02)
    assert curves["Emi"].ravel() == pytest.approx((100.125, -30), abs=0.1)
    if rbw == "auto":  # A bin under the default window collects the noise of two.
        noise = np.mean(10 ** (curves["PSD"][curves["PSD"][:, 0] < 100, 1] / 10))
        assert noise == pytest.approx(0.1 * 2e-6 * 2 / 65536, rel=0.2)


def test_a_sparse_spectrum_plots_itself():
    x = 0.1 * np.exp(-2j * np.pi * np.arange(65536) / 8)
    ax = sfft_sdr.sfft(x, 1, norm="forward").plot(Figure().add_subplot())
    assert tallest_stem(ax) == pytest.approx((-8192, -20))
