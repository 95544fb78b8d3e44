"""Zooming in on frequency and on time, and saving what has been found."""

from contextlib import ExitStack

import numpy as np
import pytest
import sigmf
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMenu

from sfft_sdr.cli.runner import run
from sfft_sdr.drivers.simulator import FM, Carrier, Receiver, Scene, Simulator, load_scene
from support.gather_standin import gather_standin
from support.rtl_standin import rtlsdr_standin
from support.window_user import RATE, STEADY_HZ, N, mover_hz, pixel

VOICE_HZ, FRAMES = 145.3e6, 8


@pytest.fixture
def voice(tmp_path):
    """A narrow FM voice beside a station that is 20 dB stronger."""
    emitters = (
        FM(frequency_hz=VOICE_HZ, power_dbfs=-40, audio_hz=3e3, deviation_hz=2.5e3),
        FM(frequency_hz=144.4e6, power_dbfs=-20, audio_hz=3e3, deviation_hz=5e3),
    )
    receiver = Receiver(center_hz=145e6, sample_rate=2.4e6, noise_dbfs=-50)
    samples = Simulator(Scene(receiver=receiver, emitters=emitters)).samples_at(range(FRAMES * N))
    samples.tofile(path := tmp_path / "voice_145M_2400k.cf32")
    return path


def zoom_in(user):
    user.window.spectra.ranges.show(VOICE_HZ - 10e3, VOICE_HZ + 10e3)
    user.until(lambda: user.trace("zoom").size)


def step(user):
    position, note = user.state.position, user.window.spectra.sparse.heading.note
    user.press(".")
    user.until(lambda: user.state.position != position and "another" not in note.text())


def differences(user):
    """Between the halves in dB, where the right stands 10 dB over the left half's noise."""
    (hz, left), (full_hz, right) = user.trace("zoom"), user.trace("full mean")
    left = 10 * np.log10(np.interp(full_hz, hz, 10 ** (left / 10)))
    noise = 10 * np.log10(np.mean(10 ** (left[abs(full_hz - VOICE_HZ) > 8e3] / 10)))
    return (left - right)[right > noise + 10]


def test_zoomed_to_a_voice_the_halves_agree(show, voice):
    user = show(str(voice), paused=True, n=N)
    view = user.window.spectra
    view.choose(overlaid=True)  # The plot is then wide enough for a pixel to each bin.
    assert not user.trace("zoom").size
    zoom_in(user)
    user.until(lambda: "RBW 73.4 Hz" in view.sparse.heading.note.text())
    alone = differences(user)
    # In one frame, noise 10 dB down moves a bin by over 3 dB one time in eight.
    assert alone.size > 100
    assert np.mean(abs(alone) > 3) < 1 / 8
    view.choose(frames=FRAMES)
    for _ in range(FRAMES - 1):
        step(user)
    assert differences(user).size > 100
    assert abs(differences(user)).max() < 3
    view.show_whole_band()
    assert not user.trace("zoom").size
    assert "zoom" not in view.sparse.heading.note.text()


def test_a_sparse_recording_zooms_as_its_original_does_and_is_saved(show, voice, tmp_path):
    out = tmp_path / "voice.sfft"
    assert run(["record", str(voice), str(out), "--sparse", "-n", str(N)]) == 0
    traces = []
    for path in (voice, out):
        zoom_in(user := show(str(path), paused=True, n=N))
        traces.append(user.trace("zoom"))
    np.testing.assert_allclose(*traces, atol=0.1)
    user.press("L")
    user.press("Space")
    user.until(lambda: any(t.last_seen > 3 * FRAMES * N / 2.4e6 for t in user.window.heard.tracks))
    open_menu_of_row(user, VOICE_HZ)
    save(user, out := tmp_path / "voice.sigmf-meta")
    samples, rate, _ = saved(user, out)
    assert samples.size / rate == pytest.approx(FRAMES * N / 2.4e6, rel=0.01)
    assert 10 * np.log10(np.mean(abs(samples) ** 2)) == pytest.approx(-40, abs=0.5)


def test_the_wheel_zooms_a_recording_in_time_and_its_rows_get_finer(show, recording, monkeypatch):
    for module in ("sensing.overview", "session.overview_worker"):
        monkeypatch.setattr(f"sfft_sdr.{module}.MOST_ROWS", 2)
    user = show(recording)
    view, seconds = user.window.spectra, N / RATE
    waterfall = view.reference.waterfall
    user.until(lambda: "Whole recording" in view.markers.pointer.text())

    def bright():
        picture = waterfall.grab().toImage()
        places = (pixel(waterfall, mover_hz(frame), 0.5 * seconds) for frame in range(4))
        return [
            max(picture.pixelColor(at.x() + dx, at.y()).green() for dx in (-1, 0, 1)) > 190
            for at in places
        ]

    assert bright() == [True, True, False, False]
    hz, at = view.ranges.hz, QPointF(30, pixel(waterfall, STEADY_HZ, 0.2 * seconds).y())
    keys, phase = Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    turn = QPointF(0, 1200).toPoint()
    wheel = QWheelEvent(
        at,
        waterfall.viewport().mapToGlobal(at),
        turn * 0,
        turn,
        Qt.MouseButton.NoButton,
        keys,
        phase,
        False,
    )
    QApplication.sendEvent(waterfall.viewport(), wheel)
    top, bottom = view.sparse.waterfall.view.viewRange()[1]
    assert (bottom - top, view.ranges.hz) == (pytest.approx(2 * seconds), hz)
    user.until(lambda: not bright()[1])
    assert bright()[0]
    user.press("A")
    assert waterfall.view.viewRange()[1] == pytest.approx([0, 4 * seconds])


def save(user, path):
    menu = user.window.findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly)[-1]
    assert menu.actions()[0].text().startswith("Save IQ")
    menu.actions()[0].trigger()
    menu.close()
    dialog = user.window.findChild(QFileDialog)
    dialog.selectFile(str(path))
    dialog.accept()


def open_menu_of_row(user, hz):
    table = user.window.emitters
    user.press("Ctrl+1")

    def rows():
        return [i for i, t in enumerate(table.model().rows) if abs(t.frequency_hz - hz) < 5e3]

    user.until(rows)
    at = table.visualRect(table.model().index(rows()[0], 0)).center()
    user.qtbot.mouseClick(table.viewport(), Qt.MouseButton.RightButton, pos=at)
    event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, table.mapToGlobal(at))
    QApplication.sendEvent(table.viewport(), event)


def saved(user, path):
    """Its samples, its rate, and the frequency of its strongest bin."""
    user.until(lambda: "Extracted" in user.notice or user.error)
    assert not user.error
    file = sigmf.fromfile(str(path))
    samples, rate = file.read_samples(), file.get_global_field("core:sample_rate")
    offset = np.fft.fftfreq(samples.size, 1 / rate)[abs(np.fft.fft(samples)).argmax()]
    return samples, rate, file.get_captures()[0]["core:frequency"] + offset


def test_an_event_is_saved_for_its_own_time(show, recording, tmp_path):
    user = show(recording)
    view, seconds = user.window.spectra, N / RATE
    user.until(lambda: user.state.ended and "Whole recording" in view.markers.pointer.text())
    user.click_at(view.sparse.waterfall, mover_hz(1), 1.5 * seconds, Qt.MouseButton.RightButton)
    save(user, out := tmp_path / "event.sigmf-meta")
    samples, rate, hz = saved(user, out)
    assert hz == pytest.approx(mover_hz(1), abs=50)
    assert samples.size / rate == pytest.approx(3 * seconds, rel=0.1)
    assert np.sum(abs(samples) ** 2) / rate == pytest.approx(1e-3 * seconds, rel=0.1)
    assert user.shows_frame(3)


@pytest.mark.parametrize("kind", ["simulator", "radio", "gather"])
def test_an_emitter_is_saved_while_its_source_runs_on(show, tmp_path, kind):
    scene = load_scene("tones")
    tone = max(scene.emitters, key=lambda each: each.power_dbfs)
    with ExitStack() as stack:
        spec, hz, flags = "sim:tones", tone.frequency_hz, {}
        if kind == "radio":
            hz, receiver = 100.1e6, Receiver(center_hz=100e6, sample_rate=2.4e6, noise_dbfs=-50)
            carrier = Carrier(frequency_hz=hz, power_dbfs=-20)
            stack.enter_context(rtlsdr_standin(Scene(receiver=receiver, emitters=(carrier,))))
            spec, flags = "rtlsdr", {"center_hz": 100e6}
        elif kind == "gather":
            spec, hz = stack.enter_context(gather_standin()).spec, 100.1e6
            flags = {"center_hz": 100e6}
        user = show(spec, n=N, **flags)
        stack.callback(user.quit)
        open_menu_of_row(user, hz)
        epoch = user.state.epoch
        save(user, out := tmp_path / "emitter.sigmf-meta")
        if kind != "simulator":
            data = out.with_suffix(".sigmf-data")
            user.until(lambda: data.exists() and data.stat().st_size > 8000)
            user.until(lambda: "Saving IQ" in user.notice)
            user.press("Ctrl+I")
        assert saved(user, out)[2] == pytest.approx(hz, abs=1e3)
        user.until_drawn(lambda: user.state.epoch == epoch and "Saving" not in user.notice)
