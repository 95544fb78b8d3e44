"""Tuning by mouse, levels, band power and bookmarks."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QDialog, QLineEdit

from sfft_sdr.gui.lab.scene import lab_scene
from sfft_sdr.gui.preferences import Preferences
from support.window_user import STEADY_HZ, N, mover_hz, pixel

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def turn_wheel(widget, point, notches):
    places = QPointF(point), QPointF(widget.mapToGlobal(point))
    turn = QPoint(), QPoint(0, 120 * notches), Qt.MouseButton.NoButton, NO_KEY
    QApplication.sendEvent(widget, QWheelEvent(*places, *turn, Qt.ScrollPhase.NoScrollPhase, False))


def test_the_mouse_tunes(show, monkeypatch):
    monkeypatch.setitem(pg.CONFIG_OPTIONS, "mouseRateLimit", 0)
    user = show("sim:tones", n=N)
    scene = lab_scene(emitters=1, snr_db=20)
    scene = replace(scene, receiver=replace(scene.receiver, dc_dbfs=-50))
    user.window.lab.controls.scene_chosen.emit(scene)
    field, view = user.tuning.frequency, user.window.spectra
    user.until_drawn(lambda: field.currentText() == "100.000 000 MHz")

    editor = field.lineEdit()
    editor.setCursorPosition(len("100.0"))
    digit = editor.mapTo(field, editor.cursorRect().center()) + QPoint(4, 0)
    for notches, hz in ((2, 100.02e6), (-3, 99.99e6), (1, 100e6)):
        turn_wheel(field, digit, notches)
        user.until_drawn(lambda hz=hz: user.state.tuning.center_hz == hz)

    plot = view.sparse.spectrum
    below = QPoint(0, pixel(plot, 0, view.ranges.levels[0]).y() + 12)
    start, stop = (below + QPoint(pixel(plot, hz, 0).x(), 0) for hz in (100e6, 100.1e6))
    user.qtbot.mousePress(plot.viewport(), LEFT, pos=start)
    user.qtbot.mouseMove(plot.viewport(), stop)
    user.qtbot.mouseRelease(plot.viewport(), LEFT, pos=stop)
    user.until_drawn(lambda: user.state.tuning.center_hz == 99.9e6)

    carrier = scene.emitters[0].frequency_hz
    view.zoom_to(carrier + 5e3, 10e3)
    user.click_at(plot, carrier + 300, -60, Qt.MouseButton.MiddleButton)
    user.until_drawn(lambda: abs(user.state.tuning.center_hz - carrier) < 40e3)
    assert [track.frequency_hz for track in user.window.heard.tracks] == [
        pytest.approx(carrier, abs=5)
    ]
    assert view.ranges.hz == pytest.approx((carrier - 25e3, carrier + 25e3), abs=5)

    view.show_whole_band()
    assert user.window.tuner.middle_hz == pytest.approx(carrier, abs=5)

    user.type(field, "100.3M")
    user.press("Ctrl+1")
    table = user.window.emitters
    user.until_drawn(lambda: user.state.tuning.center_hz == 100.3e6)
    user.until_laid_out(table.model().rowCount)
    row = table.visualRect(table.model().index(0, 0)).center()
    for click in (user.qtbot.mouseClick, user.qtbot.mouseDClick):
        click(table.viewport(), LEFT, pos=row)
    user.until_drawn(lambda: abs(user.state.tuning.center_hz - carrier) < 40e3)
    assert np.mean(view.ranges.hz) == pytest.approx(carrier, abs=5)
    assert not user.error


def test_the_wheel_changes_no_other_field_and_relabels_no_recording(show, recording):
    user = show(recording, paused=True)
    for field in (user.window.controls.source, user.tuning.frequency, user.sensing.budget):
        before = field.currentText()
        turn_wheel(field, field.rect().center(), -1)
        assert field.currentText() == before


def test_levels_colours_and_span_are_set_by_hand_and_kept(show):
    user = show("sim:tones", n=N)
    options = user.window.view_options
    user.press("Ctrl+2")
    for box, text in (
        (options.levels.low, "-90"),
        (options.levels.high, "-50"),
        (options.colours.low, "-80"),
        (options.colours.high, "-60"),
        (options.span, "2"),
    ):
        user.enter(box, text)
    for restart in (False, True):
        user = show("sim:tones", n=N) if restart else user
        user.until_drawn()
        pane = user.window.spectra.reference
        assert pane.spectrum.view.viewRange()[1] == [-90, -50]
        assert pane.waterfall.scale.viewRange()[1] == [-80, -60]
        user.until(lambda pane=pane: abs(pane.waterfall.view.viewRange()[1][1] - 2) < 0.05)
    turn_wheel(pane.spectrum.viewport(), QPoint(40, 60), -1)
    assert pane.spectrum.view.viewRange()[1] == [-95, -45]
    user.press("A")
    assert pane.spectrum.view.viewRange()[1][1] > user.trace()[1].max()


def test_two_markers_give_the_power_between_them_and_a_bookmark_names_one(
    show, recording, settings_file
):
    user = show(recording, paused=True)
    view, menu = user.window.spectra, user.window.bookmarks
    user.until(lambda: user.shows(STEADY_HZ, -20, "full"))
    for hz in (mover_hz(0) - 200e3, STEADY_HZ + 200e3):
        user.click_at(view.sparse.spectrum, hz, -60)
    words = view.markers.band.text().split()
    levels = [float(words[at - 1]) for at, word in enumerate(words) if word.startswith("dBFS")]
    assert levels == pytest.approx([10 * np.log10(1e-2 + 1e-3)] * 3, abs=0.15)

    for keys in ("Shift+M", "M", "B"):
        user.press(keys)
    dialog = user.window.findChild(QDialog)
    user.qtbot.keyClicks(dialog.findChild(QLineEdit), "<b>A & B")
    dialog.accept()
    kept = [("<b>A & B", pytest.approx(STEADY_HZ, abs=5))]
    assert view.sparse.spectrum.bookmarks.items == Preferences(settings_file).bookmarks == kept
    view.zoom_to(mover_hz(0), 1e3)
    menu.aboutToShow.emit()
    assert menu.actions()[-1].text().startswith("<b>A && B\t433.")
    menu.actions()[-1].trigger()
    assert np.mean(view.ranges.hz) == pytest.approx(STEADY_HZ, abs=5)
    menu.removal.actions()[0].trigger()
    assert view.sparse.spectrum.bookmarks.items == Preferences(settings_file).bookmarks == []
