import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QGraphicsItem

from sfft_sdr.channel.zoom import Zoom
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.window import BLACKMAN_HARRIS as WINDOW
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.session.updates import Compared
from support.window_user import pixel

N, CENTER, FLOOR = 1 << 16, 433e6, -80.0
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def reading(index, levels, *, n=N, center=CENTER):
    """A frame of 1/16 s. `levels` are by bins from the centre, and a bin is 16 Hz."""
    frame = FrameInfo(
        index=index, start_sample=index * n, n=n, center_hz=center, sample_rate=16 * n
    )
    offsets = sorted(levels, key=lambda offset: offset % n)
    return SimpleNamespace(
        frame=frame,
        floor_dbfs=FLOOR,
        psd=None,
        mean_psd=None,
        artefacts=[],
        rbw_hz=None,
        bursts=[],
        uses=[("lines", None)],
        bins=np.array(offsets, int) % n,
        bin_dbfs=np.array([levels[offset] for offset in offsets], float),
        emitters=[Emitter(center + 16 * offset, 16, levels[offset]) for offset in sorted(levels)],
    )


def compared(of, levels, *, missed=(), ghosts=(), age=0):
    n = of.frame.n
    power = np.full(n, 1e-10, np.float32)
    for offset, level in levels.items():
        power[offset] = 10 ** (level / 10)
    missed, ghosts = (np.sort(np.array(bins, int) % n) for bins in (missed, ghosts))
    comparison = SimpleNamespace(power=power, missed=missed, ghosts=ghosts)
    return Compared(of, comparison, time.monotonic() - age)


def feed(view, index, levels, **frame):
    one = reading(index, levels, **frame)
    view.add([one], WINDOW)
    view.add([], WINDOW, [compared(one, levels)])
    view.sparse.spectrum.viewport().repaint()


def points(hz, levels):
    return {
        round((x - CENTER) / 16): round(float(y), 1)
        for x, y in zip(hz, levels, strict=True)
        if y > FLOOR
    }


def drawn(item):
    """What a curve or some marks show above the floor, by bins from the centre."""
    return points(*item.getData())


def lit(plot, y):
    """The pixels of the screen that are bright at one height of a plot."""
    low, high = plot.view.viewRange()[0]
    left, right = pixel(plot, low, y), pixel(plot, high, y)
    image = plot.grab().toImage()
    return [
        x for x in range(left.x() + 1, right.x()) if image.pixelColor(x, left.y()).green() > 140
    ]


@pytest.mark.parametrize("overlaid", [False, True])
def test_one_bin_among_four_million_reaches_the_screen_at_every_zoom(view, qtbot, overlaid):
    offset = 1_234_567
    view.choose(overlaid=overlaid)
    feed(view, 0, {offset: -30}, n=1 << 22)
    qtbot.waitUntil(lambda: view.reference.waterfall.image.pixmap().width() > 0)
    qtbot.waitUntil(lambda: any(row[0] == "full" for row in view.trace_rows()[1:]))
    for index in range(1, 10):
        view.add([reading(index, {offset: -30}, n=1 << 22)], WINDOW)
    hz = CENTER + 16 * offset
    plots = {view.sparse.spectrum: -45, view.sparse.waterfall: 0.3, view.reference.waterfall: 0.3}
    if not overlaid:
        plots[view.reference.spectrum] = -45
    for width in np.geomspace(1, 1e8, 9):
        view.zoom_to(hz + 0.7 * width, width)
        low, high = view.ranges.hz
        for plot, y in plots.items():
            assert plot.view.viewRange()[0] == [low, high]
            bright, x = lit(plot, y), pixel(view.sparse.spectrum, hz, 0).x()
            reach = 2.5 + 16 / (high - low) * plot.view.width()
            assert bright
            assert max(abs(np.array(bright) - x)) <= reach


def test_a_burst_between_two_draws_is_drawn_once_and_stays_in_the_waterfall(view):
    feed(view, 0, {})
    view.zoom_to(CENTER, 0)
    view.add([reading(1, {}), reading(2, {5: -30}), reading(3, {})], WINDOW)
    view.add([reading(4, {})], WINDOW)
    assert drawn(view.sparse.spectrum.stems) == {5: -30}
    view.sparse.spectrum.viewport().repaint()
    for index in range(5, 35):
        feed(view, index, {})
    assert drawn(view.sparse.spectrum.stems) == {}
    waterfall = view.sparse.waterfall
    rows = [age for age in np.arange(0.01, 3, 0.02) if lit(waterfall, age)]
    assert rows
    assert rows == pytest.approx([2.03] * len(rows), abs=0.08)


@pytest.mark.parametrize("cause", ["another span", "no zoom", "a look elsewhere"])
def test_a_zooms_rows_leave_the_waterfall_with_it(view, cause):
    def add_zoom(index, level, reach=200):
        one = reading(index, {})
        power = np.pad(np.full(2 * reach, 10 ** (level / 10), np.float32), 1)
        zoom = Zoom(one.frame, Density(power, N // 2 - reach - 1, 1), 32, 12, 0)
        view.add([one], WINDOW, zooms=[zoom])

    feed(view, 0, {20_000: -30})
    view.zoom_to(CENTER, 0)
    for index in range(1, 17):
        add_zoom(index, -30)
    assert lit(view.sparse.waterfall, 0.5)
    if cause == "no zoom":
        view.add([], WINDOW, zooms=[None])
    elif cause == "a look elsewhere":
        view.zoom_to(CENTER + 100e3, 0)
        view.zoom_to(CENTER, 0)
    add_zoom(17, -100, reach=300 if cause == "another span" else 200)
    assert view.zoom
    assert not lit(view.sparse.waterfall, 0.5)


def test_an_emitters_triangle_stands_just_above_its_peak(view):
    feed(view, 0, {0: -30})
    plot = view.sparse.spectrum
    peak, image = pixel(plot, CENTER, -30), plot.grab().toImage()
    colours = [image.pixelColor(peak.x(), peak.y() - rise) for rise in (0, 6, 8, 13)]
    assert [each.red() > each.blue() + 100 for each in colours] == [False, True, True, False]


def test_max_hold(view):
    feed(view, 0, {-9: -20})
    view.zoom_to(CENTER, 0)
    feed(view, 1, {3: -50})
    view.choose(hold=True)
    feed(view, 2, {3: -30, 8: -60})
    feed(view, 3, {3: -40})
    holds = view.sparse.spectrum.held_stems, view.reference.spectrum.held_line
    assert [drawn(curve) for curve in holds] == [{3: -30, 8: -60}] * 2
    assert drawn(view.sparse.spectrum.stems) == drawn(view.reference.spectrum.line) == {3: -40}
    view.choose(hold=False)
    assert [drawn(curve) for curve in holds] == [{}, {}]


def test_averaging_is_in_power(view):
    view.choose(frames=4)
    for index, levels in enumerate([{1: -20, 7: -30}, {1: -40}, {1: -40}, {1: -40}]):
        feed(view, index, levels)
    view.zoom_to(CENTER, 0)
    for curve in (view.sparse.spectrum.stems, view.reference.spectrum.line):
        assert drawn(curve) == {1: -25.9, 7: -36.0}
    view.add([reading(4, {1: -40}), reading(5, {7: -30})], WINDOW)
    assert drawn(view.sparse.spectrum.stems) == {1: -28.3, 7: -34.1}
    view.choose(frames=1)
    assert drawn(view.sparse.spectrum.stems) == {7: -30}
    assert drawn(view.reference.spectrum.line) == {1: -40}


def test_a_choice_applies_to_a_large_reference_too(view, qtbot):
    view.choose(hold=True)
    feed(view, 0, {4: -30}, n=1 << 21)
    view.choose(hold=False)
    view.zoom_to(CENTER, 0)
    qtbot.waitUntil(lambda: drawn(view.reference.spectrum.line) == {4: -30})
    assert drawn(view.reference.spectrum.held_line) == {}


def test_faults_are_those_of_the_references_own_frame(view, qtbot):
    old = reading(0, {-20: -35, 10: -30})
    view.add([old, reading(1, {-20: -60, 20: -44})], WINDOW)
    view.add([], WINDOW, [compared(old, {10: -30, 20: -45}, missed=[20], ghosts=[-20], age=30)])
    view.zoom_to(CENTER, 0)
    assert view.reference.heading.note.text().startswith("an earlier frame, 3")
    assert view.reference.heading.note.text().endswith(" s old")
    for overlaid, pane in ((False, view.reference), (True, view.sparse)):
        view.choose(overlaid=overlaid)
        assert drawn(pane.spectrum.line) == {10: -30, 20: -45}
        assert drawn(pane.spectrum.missed) == {20: -45}
        assert drawn(pane.spectrum.ghosts) == {-20: -35}
        assert list(pane.spectrum.floor.getData()[1]) == [FLOOR, FLOOR]
    feed(view, 2, {})
    assert drawn(view.sparse.spectrum.missed) == {}
    qtbot.waitUntil(lambda: view.sparse.heading.note.text() == "full FFT: same frame")


def test_hiding_the_reference_and_the_waterfalls(view):
    view.choose(overlaid=True)
    feed(view, 0, {0: -30})
    view.choose(reference=False)
    feed(view, 1, {0: -30})
    assert drawn(view.sparse.spectrum.line) == {}
    assert not view.reference.waterfall.isVisible()
    view.choose(waterfall=False)
    assert not view.sparse.waterfall.isVisible()
    assert view.trace_rows()[1:] == [("sparse", CENTER, -30)]


def test_markers_go_from_peak_to_peak_and_read_the_difference(view):
    feed(view, 0, {-10_000: -46, 999: -36, 1000: -30, 1001: -36, 5000: -40})
    for _ in range(3):
        view.markers.add_at_next_peak()
    assert [label.text() for label in view.markers.labels] == [
        "M1  433.016 MHz  sparse -30.0 dBFS",
        "M2  433.08 MHz  sparse -40.0 dBFS   Δ +64 kHz, -10.0 dB",
        "M3  432.84 MHz  sparse -46.0 dBFS   Δ -176 kHz, -16.0 dB",
        "",
    ]
    assert [line.value() for line in view.markers.lines[1]] == [433.08e6] * 2
    view.markers.clear()
    assert not any(line.isVisible() for lines in view.markers.lines for line in lines)


def test_the_mouse_marks_reads_and_zooms_out(view, qtbot, qapp):
    feed(view, 0, {1000: -30})
    view.zoom_to(CENTER, 50e3)
    plot = view.reference.spectrum
    near = pixel(plot, 433.017e6, -50)
    qtbot.mouseClick(plot.viewport(), LEFT, pos=near)
    assert view.markers.labels[0].text() == "M1  433.016 MHz  full -30.0 dBFS"
    qtbot.mouseClick(plot.viewport(), RIGHT, pos=near)
    assert view.markers.placed == []

    on, none = QPointF(pixel(plot, 433.016e6, -50)), Qt.MouseButton.NoButton
    where = plot.viewport().mapToGlobal(on)
    move = QMouseEvent(QEvent.Type.MouseMove, on, where, none, none, Qt.KeyboardModifier.NoModifier)
    qapp.sendEvent(plot.viewport(), move)
    assert "sparse -30.0 dBFS     full -30.0 dBFS     full mean" in view.markers.pointer.text()

    qtbot.mouseClick(plot.viewport(), LEFT, pos=near)
    qtbot.mouseDClick(plot.viewport(), LEFT, pos=near)
    qtbot.mouseRelease(plot.viewport(), LEFT, pos=near)
    assert np.ptp(view.ranges.hz) >= 16 * N
    assert view.markers.placed == []


def test_a_drag_on_one_plot_moves_and_redraws_all(view, qtbot):
    feed(view, 0, {3: -30, 4: -40})
    view.reference.waterfall.view.setXRange(CENTER - 200, CENTER + 200)
    qtbot.waitUntil(lambda: drawn(view.sparse.spectrum.stems) == {3: -30, 4: -40})


def test_crowded_emitters_appear_on_zooming_in_and_truth_is_marked(view):
    levels = {-10: -40, 0: -30, 10: -41}
    feed(view, 0, levels)
    assert drawn(view.sparse.spectrum.emitters) == {0: -30}
    sent = {"frequency_hz": CENTER + 160, "bandwidth_hz": 64, "power_dbfs": -42}
    view.show_truth([Transmission(emitter=0, kind="fm", **sent)])
    view.zoom_to(CENTER, 0)
    assert drawn(view.sparse.spectrum.emitters) == levels
    assert drawn(view.sparse.spectrum.truth) == {10: -42}
    assert drawn(view.sparse.spectrum.true_widths) == {8: -42, 12: -42}
    view.show_truth(None)
    assert drawn(view.sparse.spectrum.truth) == {}


def test_levels_only_widen_until_auto_range(view):
    feed(view, 0, {0: -10})
    feed(view, 1, {0: -50})
    assert view.reference.spectrum.view.viewRange()[1] == [-110, 0]
    view.zoom_to(CENTER, 0)
    view.ranges.forget_levels()
    view.show_whole_band()
    assert view.reference.spectrum.view.viewRange()[1] == [-110, -40]
    assert np.ptp(view.ranges.hz) >= 16 * N


def test_nothing_outlives_its_band_or_a_step_back(view):
    view.choose(hold=True)
    feed(view, 5, {1: -30})
    view.zoom_to(CENTER, 0)
    view.markers.add_at_next_peak()
    feed(view, 0, {2: -40})
    assert drawn(view.sparse.spectrum.held_stems) == {2: -40}
    assert len(view.markers.placed) == 1
    old = reading(1, {3: -20})
    view.add([old, reading(2, {0: -50}, center=868e6)], WINDOW)
    view.add([], WINDOW, [compared(old, {3: -20})])
    assert view.trace_rows()[1:] == [("sparse", 868e6, -50), ("sparse hold", 868e6, -50)]
    assert view.markers.placed == []
    view.clear()
    assert view.trace_rows()[1:] == []
    assert view.sparse.waterfall.image.pixmap().isNull()


def test_same_frame_is_withdrawn_with_the_next_reading(view, qtbot):
    feed(view, 0, {2: -40})
    note = view.reference.heading.note
    qtbot.waitUntil(lambda: note.text() == "same frame")
    view.add([reading(1, {3: -40})], WINDOW)
    assert note.text().endswith("s old")


def test_exported_peaks_have_their_exact_frequency(view):
    feed(view, 0, {-12_345: -30})
    assert view.trace_rows()[0] == ("trace", "frequency_hz", "level_dbfs")
    peaks = [row for row in view.trace_rows()[1:] if row[2] > FLOOR and row[0] != "full mean"]
    assert peaks == [(name, CENTER - 16 * 12_345, -30) for name in ("sparse", "full")]


def test_commands_before_any_frame_and_silence_draw_nothing(view):
    for command in (
        view.markers.add_at_next_peak,
        view.show_whole_band,
        view.clear,
        view.markers.clear,
    ):
        command()
    view.zoom_to(CENTER, 1e3)
    view.add([], WINDOW)
    silent = reading(0, {})
    silent.floor_dbfs = -300.0
    reference = compared(silent, {})
    reference.comparison.power[:] = 0
    view.add([], WINDOW, [reference])
    view.add([silent], WINDOW)
    view.markers.add_at_next_peak()
    assert view.markers.placed == []
    assert lit(view.sparse.waterfall, 0.02) == lit(view.reference.waterfall, 0.02) == []


def test_axes_are_never_drawn_from_a_stale_cache(view, qapp):
    def ink():
        image = view.reference.waterfall.grab().toImage()
        return np.array(
            [[image.pixelColor(x, y).green() for x in range(60)] for y in range(image.height())]
        )

    feed(view, 0, {0: -30})
    for height in (250, 300, 420):
        view.resize(900, height)
        qapp.processEvents()
        ink()
    cached = ink()
    view.reference.waterfall.time_axis.setCacheMode(QGraphicsItem.CacheMode.NoCache)
    assert abs(cached - ink()).max() < 60


def test_a_marker_stays_on_the_lowest_bin_whatever_the_rounding(view):
    one = reading(0, {-N // 2: -30})
    one.frame = replace(one.frame, sample_rate=1_000_000.1)
    view.add([one], WINDOW)
    view.markers.add_at_next_peak()
    assert len(view.markers.placed) == 1
