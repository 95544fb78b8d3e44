from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from sfft_sdr.measure.psd import Psd
from sfft_sdr.measure.window import BLACKMAN_HARRIS, WINDOWS
from sfft_sdr.sensing.reading import Artefact, Burst, Emitter
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch
from sfft_sdr.session.updates import Compared
from support.known_band import (
    BLOCK_DBFS,
    BLOCK_HZ,
    BLOCK_WIDTH_HZ,
    CARRIER_HZ,
    CENTER_HZ,
    NOISE_DBFS,
    RATE,
    N,
    bin_level,
    sense_band,
)
from support.signals import frame_of, off_grid, white_noise

QUIET_HZ = 100.2e6


def show(view, reading, comparison=None, window="blackman-harris"):
    view.add([reading], WINDOWS[window])
    if comparison:
        view.add([], WINDOWS[window], [Compared(reading, comparison, 0.0)])
    view.sparse.spectrum.viewport().repaint()


def mean_near(hz, levels, centre, reach=150e3):
    return 10 * np.log10(np.mean(10 ** (levels[abs(hz - centre) < reach] / 10)))


def later(reading, index, cells, dbfs):
    """Another frame, whose PSD of so many cells is flat and holds that power."""
    power = np.full(cells, 10 ** (dbfs / 10) / cells)
    frame = replace(reading.frame, index=index, start_sample=index * N)
    return replace(reading, frame=frame, psd=Psd(power, 1), mean_psd=Psd(power, 1))


def without_lines(folder, **settings):
    """As from a recording that has no samples for them."""
    reading, comparison = sense_band(folder, **settings)
    none = {"bins": reading.bins[:0], "bin_dbfs": reading.bin_dbfs[:0]}
    return replace(reading, uses=reading.uses[-1:], **none), comparison


@pytest.fixture
def band(tmp_path):
    return without_lines(tmp_path)


@pytest.mark.parametrize("window", ["blackman-harris", "hann", "flat-top"])
def test_both_halves_draw_noise_and_a_wide_signal_at_their_true_level(view, tmp_path, window):
    show(view, *sense_band(tmp_path, window=window), window)
    truth = {
        BLOCK_HZ: bin_level(BLOCK_DBFS, BLOCK_WIDTH_HZ, window),
        QUIET_HZ: bin_level(NOISE_DBFS, RATE, window),
    }
    columns = view.columns
    pixels_hz = np.linspace(columns.low_hz, columns.high_hz, columns.pixels)
    drawn = [view.sparse.spectrum.psd.getData(), view.reference.spectrum.mean_line.getData()]
    for traces in (view.found, view.full):
        drawn.append((pixels_hz, traces.history.picture(columns, 0, 500)[0]))
    for name in ("psd", "full mean"):
        drawn.append(np.array([row[1:] for row in view.trace_rows() if row[0] == name]).T)
    low, high = view.sparse.spectrum.view.viewRange()[1]
    for centre, level in truth.items():
        assert [mean_near(*one, centre) for one in drawn] == pytest.approx([level] * 6, abs=0.8)
        assert low < level < high


def test_the_waterfalls_give_a_wide_signal_the_same_colour(view, band):
    show(view, *band)
    greens = []
    for waterfall in (view.sparse.waterfall, view.reference.waterfall):
        image = waterfall.image.pixmap().toImage()
        row = [image.pixelColor(x, 0).green() for x in range(image.width())]
        greens.append([np.median(part) for part in np.array_split(row, 12)])
    assert greens[0][3] == pytest.approx(greens[1][3], abs=4)
    assert greens[0][7] == pytest.approx(greens[1][7], abs=4)
    assert greens[0][3] > greens[0][7] + 50


def test_a_line_rises_from_the_psd_to_its_power(view, tmp_path):
    show(view, *sense_band(tmp_path, block=False))
    plot = view.sparse.spectrum
    for _ in ("whole band", "close up"):
        hz, ends = plot.stems.getData()
        tallest = ends[1::2].argmax()
        assert hz[2 * tallest] == pytest.approx(CARRIER_HZ, abs=view.columns.pixel_hz)
        assert ends[2 * tallest + 1] == pytest.approx(-45, abs=0.5)
        assert ends[2 * tallest] == pytest.approx(np.interp(hz[2 * tallest], *plot.psd.getData()))
        view.zoom_to(CARRIER_HZ, 0)
    assert plot.floor.isVisible()
    assert not plot.carriers.isVisible()


def test_without_lines_a_carrier_has_a_stem_a_wide_signal_a_bar_and_there_is_no_floor(view, band):
    show(view, *band)
    plot = view.sparse.spectrum
    hz, (foot, top) = plot.carriers.getData()
    assert list(hz) == pytest.approx([CARRIER_HZ] * 2, abs=RATE / 2048)
    assert top == pytest.approx(-45, abs=1)
    assert foot == pytest.approx(np.interp(hz[0], *plot.psd.getData()))
    ends, levels = (values[:2] for values in plot.widths.getData())
    assert list(ends) == pytest.approx([99.3e6, 99.7e6], abs=30e3)
    assert list(levels) == pytest.approx([BLOCK_DBFS] * 2, abs=1)
    assert not plot.floor.isVisible()
    assert not view.reference.spectrum.floor.isVisible()


def test_a_strong_bin_in_a_listed_emitter_is_marked_as_missed_only_without_a_psd(view, band):
    reading, comparison = band
    missed_hz = np.array([QUIET_HZ, CARRIER_HZ, BLOCK_HZ])
    comparison = replace(
        comparison, missed=np.rint((missed_hz - CENTER_HZ) / RATE * N % N).astype(int)
    )
    show(view, reading, comparison)
    assert list(view.reference.spectrum.missed.getData()[0]) == pytest.approx([QUIET_HZ], abs=5e3)
    show(view, replace(reading, psd=None, mean_psd=None), comparison)
    assert list(view.reference.spectrum.missed.getData()[0]) == pytest.approx(
        sorted(missed_hz), abs=5e3
    )


def test_frames_of_different_resolution_mix_in_hold_average_and_waterfall(view, band):
    view.choose(hold=True)
    view.choose(frames=4)
    for index, (cells, dbfs) in enumerate([(256, -20), (896, -40), (64, -40), (256, -40)]):
        show(view, later(band[0], index, cells, dbfs))
    plot = view.sparse.spectrum
    assert plot.held_psd.getData()[1] == pytest.approx(bin_level(-20, RATE), abs=0.01)
    assert plot.psd.getData()[1] == pytest.approx(bin_level(-25.89, RATE), abs=0.01)
    rows = view.found.history.picture(view.columns, 1, 500)[:2, 100]
    assert list(rows) == pytest.approx([bin_level(-40, RATE), bin_level(-20, RATE)], abs=0.01)
    assert sum(row[0] == "psd hold" for row in view.trace_rows()) == 896
    view.choose(frames=1)
    assert plot.psd.getData()[1] == pytest.approx(bin_level(-40, RATE), abs=0.01)


def test_the_trace_is_the_mean_psd_and_the_waterfall_each_frames_own(view, band):
    loud = later(band[0], 0, 256, -20)
    show(view, replace(loud, mean_psd=later(loud, 0, 256, -40).psd))
    assert view.sparse.spectrum.psd.getData()[1] == pytest.approx(bin_level(-40, RATE), abs=0.01)
    row = view.found.history.picture(view.columns, 0, 500)[0]
    assert row[100] == pytest.approx(bin_level(-20, RATE), abs=0.01)


def test_a_transmitter_that_has_stopped_leaves_the_trace_at_once(view):
    rng, sensor, watch = np.random.default_rng(0), Sensor(Settings(n=N, budget=0.125)), Watch()
    heights = []
    for index, amplitude in enumerate([1, 1, 0]):
        frame = frame_of(white_noise(N, rng, 1e-4) + off_grid(N, [9000], [amplitude / 10]))
        frame.info = replace(frame.info, index=index, start_sample=index * N)
        show(view, watch.add(sensor.measure(frame)))
        levels = view.sparse.spectrum.psd.getData()[1]
        heights.append(levels.max() - np.median(levels))
    assert heights[2] < 10 < 40 < heights[1]


def test_a_packet_shows_in_its_row_and_in_max_hold_with_its_power_while_on(view, band):
    view.choose(hold=True)
    quiet = [later(band[0], index, 4096, -60) for index in (0, 2, 4)]
    packet = Burst(0, N // 100, -40, Emitter(QUIET_HZ, 100e3, -60))
    for reading in (quiet[0], replace(quiet[1], bursts=[packet]), quiet[2]):
        show(view, reading)
    level = bin_level(-40, 100e3)
    hz, held = view.sparse.spectrum.held_psd.getData()
    assert held.max() == pytest.approx(level, abs=0.1)
    assert list(hz[held > level - 3][[0, -1]]) == pytest.approx([100.15e6, 100.25e6], abs=6e3)
    rows = view.found.history.picture(view.columns, 2, 500)[:3].max(axis=1)
    noise = bin_level(-60, RATE)
    assert list(rows) == pytest.approx([noise, level, noise], abs=0.1)


@pytest.mark.parametrize(("kind", "width_hz"), [("dc", 50), ("image", 50), ("passband", 2e6)])
def test_an_artefact_is_drawn_and_is_no_emitter(view, band, kind, width_hz):
    plot, bare = view.sparse.spectrum, replace(band[0], emitters=[])
    show(view, bare)
    before = plot.grab().toImage()
    show(view, replace(bare, artefacts=[Artefact(kind, CENTER_HZ, width_hz, -50)]))
    assert plot.grab().toImage() != before
    assert not plot.emitters.isVisible()
    show(view, bare)
    assert plot.grab().toImage() == before


def test_only_the_last_reading_of_a_frame_is_drawn(view, band):
    twice = [later(band[0], 0, 256, -20), later(band[0], 0, 64, -40)]
    view.add(twice, BLACKMAN_HARRIS)
    assert view.sparse.spectrum.psd.getData()[1] == pytest.approx(bin_level(-40, RATE), abs=0.01)


def test_an_average_starts_afresh_when_the_psd_is_turned_on_or_off(view, band):
    view.choose(frames=4)
    off = replace(band[0], psd=None, mean_psd=None)
    view.add([off, later(off, 1, 256, -40)], BLACKMAN_HARRIS)
    psd = view.sparse.spectrum.psd
    assert psd.getData()[1] == pytest.approx(bin_level(-40, RATE), abs=0.01)
    show(view, replace(later(off, 2, 256, -40), psd=None, mean_psd=None))
    assert not psd.isVisible()


def test_markers_go_to_the_psd_where_there_is_no_line(view, tmp_path, qtbot):
    band = without_lines(tmp_path, rbw=10e3)  # Coarse enough to be smooth in a single frame.
    show(view, *band)
    plot = view.sparse.spectrum
    view.zoom_to(CARRIER_HZ, 20e3)
    view.markers.add_at_next_peak()
    view.show_whole_band()
    point = plot.mapFromScene(plot.view.mapViewToScene(QPointF(BLOCK_HZ, -60)))
    qtbot.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=point)
    carrier, block = view.markers.placed
    assert carrier == ("psd", pytest.approx(CARRIER_HZ, abs=band[0].rbw_hz / 2))
    assert block == ("psd", pytest.approx(BLOCK_HZ, abs=40e3))
    level = float(view.markers.labels[1].text().split()[4])
    assert level == pytest.approx(bin_level(BLOCK_DBFS, BLOCK_WIDTH_HZ) + 2, abs=2.5)
