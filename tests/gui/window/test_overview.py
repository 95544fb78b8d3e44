"""A whole recording in the waterfalls, and the ways to move about in it."""

import json

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from support.window_user import FRAMES, RATE, N, mover_hz, pixel, record

SECONDS = N / RATE


def test_all_frames_show_with_their_events_boxed_and_a_click_goes_there(show, recording):
    user = show(recording)
    view, transport = user.window.spectra, user.window.transport
    user.until(lambda: user.state.ended and "Whole recording" in view.markers.pointer.text())
    assert f"{FRAMES + 1} events" in view.markers.pointer.text()
    corners = np.array(view.sparse.waterfall.boxes.getData()).reshape(2, -1, 5)
    lows, highs = corners.min(axis=2).T, corners.max(axis=2).T
    for waterfall in (view.sparse.waterfall, view.reference.waterfall):
        assert waterfall.view.viewRange()[1] == pytest.approx([0, FRAMES * SECONDS])
        picture = waterfall.grab().toImage()
        for frame in range(FRAMES):
            point = mover_hz(frame), (frame + 0.25) * SECONDS
            assert ((lows < point) & (point < highs)).all(axis=1).sum() == 1
            bright = [
                max(picture.pixelColor(at + QPoint(dx, 0)).green() for dx in (-1, 0, 1)) > 190
                for at in (pixel(waterfall, mover_hz(other), point[1]) for other in range(FRAMES))
            ]
            assert bright == [other == frame for other in range(FRAMES)]

    user.click_at(waterfall, mover_hz(0), 2.5 * SECONDS)
    user.until(lambda: user.shows_frame(2) and user.state.paused)
    assert waterfall.now.value() == pytest.approx(2.5 * SECONDS)
    assert not view.markers.placed
    user.press(",")
    user.until(lambda: user.shows_frame(1))
    bar = transport.slider
    for frame in (3, 0):
        point = QPoint(1 + (bar.width() - 2) * frame // (FRAMES - 1), bar.height() // 2)
        user.qtbot.mouseClick(bar, Qt.MouseButton.LeftButton, pos=point)
        user.until(lambda frame=frame: user.shows_frame(frame))

    user.press("R")
    user.until(lambda: not view.sparse.waterfall.boxes.isVisible())
    assert waterfall.view.viewRange()[1][1] == pytest.approx(10, rel=0.02)


def test_the_toolbar_and_the_waterfalls_follow_a_recording_that_retunes(show, tmp_path):
    record(tmp_path / "hops.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:version": "1.0.0"}
    captures = [
        {"core:sample_start": start, "core:frequency": hz} for start, hz in ((0, 1e8), (2 * N, 2e8))
    ]
    (meta := tmp_path / "hops.sigmf-meta").write_text(
        json.dumps({"global": fields, "captures": captures, "annotations": []})
    )
    user = show(str(meta))
    view = user.window.spectra
    user.until(lambda: user.state.ended and "Whole recording" in view.markers.pointer.text())
    user.until(lambda: user.tuning.frequency.currentText() == "200.000 000 MHz")
    user.click_at(view.reference.waterfall, 201.5e6, 0.5 * SECONDS)
    user.until(lambda: user.tuning.frequency.currentText() == "100.000 000 MHz")
    user.until(lambda: user.shows(100.5e6, -20))
