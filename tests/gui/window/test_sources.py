import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog

from sfft_sdr.gui.application import Run
from sfft_sdr.gui.preferences import Preferences
from sfft_sdr.gui.recording_dialog import RecordingDialog
from sfft_sdr.session import Session
from support.window_user import FRAMES, RATE, STEADY_HZ, N, mover_hz, record

pytestmark = pytest.mark.filterwarnings("ignore:.*QDragEnterEvent:DeprecationWarning")


def drop(user, url):
    dragged = QMimeData()
    dragged.setUrls([url])
    how = Qt.DropAction.CopyAction, dragged, Qt.MouseButton.LeftButton, Qt.KeyboardModifier(0)
    QApplication.sendEvent(user.window, enter := QDragEnterEvent(QPoint(5, 5), *how))
    if enter.isAccepted():
        QApplication.sendEvent(user.window, QDropEvent(QPoint(5, 5), *how))
    return enter.isAccepted()


def dialog(user, kind):
    user.until(lambda: isinstance(QApplication.activeModalWidget(), kind))
    return QApplication.activeModalWidget()


def choose_file(user, keys, path):
    user.press(keys)
    chooser = dialog(user, QFileDialog)
    chooser.focusWidget().setText(str(path))
    chooser.accept()


def test_open_by_dialog_then_step_seek_and_loop(show, recording):
    user = show(paused=True)
    transport = user.window.transport
    choose_file(user, "Ctrl+O", recording)
    user.until(lambda: user.shows_frame(0) and transport.isVisible())
    user.press(".")
    user.until(lambda: user.shows_frame(1) and transport.time.text() == "0.016 of 0.066 s")
    user.qtbot.keyClick(transport.slider, Qt.Key.Key_End)
    user.until(lambda: user.shows_frame(3))
    user.press("Home")
    user.until(lambda: user.shows_frame(0))
    user.press("Space")
    user.until(lambda: transport.time.text().startswith("End"))
    assert user.shows(mover_hz(3), -30)
    user.press("L")
    user.until(lambda: user.window.counter.frames > 20)
    assert not user.state.ended


def test_a_dropped_file_is_asked_about_once_and_can_be_relabelled(show, tmp_path):
    path = record(tmp_path / "capture.bin")
    user = show()
    assert not drop(user, QUrl("rtl_tcp://127.0.0.1:1"))
    assert drop(user, QUrl.fromLocalFile(path))
    asking = dialog(user, RecordingDialog)
    asking.format.setCurrentIndex(asking.format.findData("cf32_le"))
    asking.accept()
    asking = dialog(user, RecordingDialog)
    assert "sample rate" in asking.reason.text()
    asking.rate.setText("fast")
    asking.accept()
    assert "'fast' is not" in asking.reason.text()
    asking.rate.setText("4M")
    asking.accept()
    user.until(lambda: user.shows(500e3, -20) and user.tuning.frequency.isEnabled())
    user.type(user.tuning.frequency, "433M")
    user.until(lambda: user.shows(STEADY_HZ, -20))
    assert show(path).shows(STEADY_HZ, -20)


def test_a_recording_on_the_command_line_is_asked_about(show, tmp_path, monkeypatch):
    user = show()
    user.window.hide()
    monkeypatch.setattr(QApplication, "platformName", lambda: "xcb")

    def answer_until_drawn():
        if asking := QApplication.activeModalWidget():
            asking.rate.setText("4M")
            asking.accept()
        return user.shows(500e3, -20)

    run = Run(user.window, seconds=None, interrupted=answer_until_drawn)
    assert not run.show(record(tmp_path / "capture.cf32"), {}).failed
    assert user.state.tuning.sample_rate == 4e6


def test_swapped_i_and_q_outlast_the_question_and_are_kept(show, tmp_path):
    path = record(tmp_path / "capture.bin")
    user = show()
    user.window.controller.open(path, {"swap_iq": True, "format": "cf32_le"})
    asking = dialog(user, RecordingDialog)
    asking.rate.setText("4M")
    asking.accept()
    user.until(lambda: user.shows(-500e3, -20))
    user = show(path)
    assert user.shows(-500e3, -20)


def test_answers_are_kept_by_the_first_spectrum_though_the_session_is_busy(
    show, tmp_path, settings_file, monkeypatch
):
    def busy_poll(session, poll=Session.poll):
        update = poll(session)
        return replace(update, state=replace(update.state, busy=True))

    monkeypatch.setattr(Session, "poll", busy_poll)
    path, kept = record(tmp_path / "capture.cf32"), []
    user = show()
    user.window.started.connect(lambda: kept.append(Preferences(settings_file).sources))
    user.window.controller.open(path)
    asking = dialog(user, RecordingDialog)
    asking.rate.setText("4M")
    asking.accept()
    user.until(lambda: kept)
    assert kept == [{path: {"sample_rate": 4e6}}]


def test_a_short_recording_gets_a_frame_that_fits(show, recording):
    np.fromfile(recording, np.complex64)[:20000].tofile(recording)
    user = show(recording)
    assert user.state.settings.n == 16384
    assert user.shows(STEADY_HZ, -20)


def test_a_source_that_does_not_open_leaves_the_old_one_running(show):
    user = show("sim:tones", n=16384)
    source = user.window.controls.source
    user.type(source, "absent.cu8")
    user.until(lambda: "absent.cu8" in user.error and source.currentText() == "sim:tones")
    user.until_drawn()
    user.click(user.window.messages.error.button)
    user.until(lambda: not user.window.messages.error.isVisible())
    user.pick(source, "sim:ism")
    user.until(lambda: user.state.spec == "sim:ism" and "ism" in user.window.windowTitle())


def test_exports(show, recording, tmp_path):
    user = show(recording, paused=True)
    user.until(lambda: user.shows(STEADY_HZ, -20, "full"))
    for keys, name in (("Ctrl+S", "picture"), ("Ctrl+T", "trace"), ("Ctrl+E", "emitters")):
        choose_file(user, keys, tmp_path / name)
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    trace, emitters = (
        np.genfromtxt(tmp_path / name, delimiter=",", names=True, dtype=None)
        for name in ("trace.csv", "emitters.csv")
    )
    for name in ("sparse", "full"):
        rows = trace[trace["trace"] == name]
        assert rows[rows["level_dbfs"].argmax()].tolist() == (name, STEADY_HZ, -20)
    np.testing.assert_allclose(emitters["frequency_hz"], [mover_hz(0), STEADY_HZ], atol=5)
    np.testing.assert_allclose(emitters["power_dbfs"], [-30, -20], atol=0.2)
    user.press("Ctrl+E")
    dialog(user, QFileDialog).fileSelected.emit(str(tmp_path / "absent" / "emitters.csv"))
    user.until(lambda: "could not be written" in user.error)


def test_silence_draws_nothing_and_a_bad_frame_is_skipped(show, recording):
    np.repeat([0, np.nan, 0, 0], 65536).astype(np.complex64).tofile(recording)
    user = show(recording, paused=True)
    assert user.trace().size == 0
    user.press(".")
    user.until(lambda: "NaN" in user.notice and user.state.position == 2 * 65536)
    assert not user.error
    assert "End" not in user.window.transport.time.text()


def test_a_radio_dies_and_returns(show, bench, monkeypatch):
    user = show("scripted", n=4096, center_hz=145e6)
    bench.unplug()
    user.until(lambda: "lost scripted: unplugged" in user.notice)
    bench.plug_in()
    user.until_drawn(lambda: "is back" in user.notice)
    hz, levels = user.trace()
    assert hz[levels.argmax()] == 145e6
    assert "lost" not in user.notice
    user.until(lambda: user.figure("Time observed"))
    monkeypatch.setattr("sfft_sdr.gui.notices._NEWS_SECONDS", 0)
    user.until(lambda: not user.window.messages.notice.isVisible())
    assert threading.current_thread() not in bench.threads


def test_closing_during_a_capture_lets_go_of_the_radio(show, bench):
    user = show("scripted", n=4096)
    bench.stalled = True
    user.until(lambda: user.figure("Frames a second") == "0")
    user.press("Ctrl+Q")
    assert not user.window.isVisible()
    user.until(lambda: bench.devices[-1].closed)


def test_a_loop_keeps_the_waterfall_the_hold_and_the_emitters(show, recording):
    user = show(recording, paused=True)
    window = user.window
    for keys in ("H", "L"):
        user.press(keys)
    for step in range(1, FRAMES + 2):
        user.press(".")
        user.until(lambda step=step: user.shows_frame(step % FRAMES))
    assert user.state.position == N
    assert all(user.shows(mover_hz(frame), -30, "sparse hold") for frame in range(FRAMES))
    *movers, steady = window.heard.tracks
    assert len(movers) == FRAMES
    assert (steady.first_seen, steady.last_seen) == (0, (FRAMES + 2) * N / RATE)
    assert sorted(window.spectra.found.history.rows) == [0, 1]
    user.press("Home")
    user.until(lambda: user.shows_frame(0))
    assert [track.last_seen for track in window.heard.tracks] == [N / RATE] * 2
