"""Whatever is drawn side by side or overlaid as one frame, is one frame."""

import numpy as np
import pytest

from support.window_user import CENTER_HZ, FRAMES, RATE, N, mover_hz


def frames_in(curve):
    """The frames whose moving tone a curve or some marks really draw."""
    hz, levels = curve.getData()
    loud = hz[levels > -70] if curve.isVisible() else np.empty(0)
    return [frame for frame in range(FRAMES) if (abs(loud - mover_hz(frame)) < 20e3).any()]


def drawn(view):
    """Those of the sparse lines, the PSD and the full FFT."""
    left = view.sparse.spectrum
    right = left if view.options.overlaid else view.reference.spectrum
    return [frames_in(curve) for curve in (left.stems, left.psd, right.line)]


@pytest.fixture
def slow_reference(monkeypatch):
    """Treats frames as too large for a full FFT of each."""
    monkeypatch.setattr("sfft_sdr.session.reference_worker._ALWAYS_IN_STEP", 0)
    monkeypatch.setattr("sfft_sdr.session.reference_worker._SLOW_RATE", 0)


def after_each_poll(user, look):
    seen = []
    user.window._timer.timeout.connect(lambda: seen.append(look()))
    return seen


def test_small_frames_are_one_frame_at_every_moment_and_fill_both_waterfalls(show, recording):
    user = show(recording, paused=True)
    view = user.window.spectra
    user.until(lambda: drawn(view) == [[0]] * 3)
    seen = after_each_poll(user, lambda: drawn(view))
    user.press(".")
    user.until(lambda: drawn(view) == [[1]] * 3)
    user.press("Space")
    user.until(lambda: user.state.ended)
    assert seen[-1] == [[FRAMES - 1]] * 3
    assert all(len(lines) == 1 and lines == psd == full for lines, psd, full in seen)
    assert view.reference.heading.note.text() == "same frame"
    for traces in (view.found, view.full):
        (row,) = traces.history.rows.values()
        hz = view.band.hz(row.lines.places[row.lines.power > 5e-4])
        assert hz[hz < CENTER_HZ].tolist() == [mover_hz(frame) for frame in range(FRAMES)][::-1]


def test_large_frames_come_with_their_own_result_and_rest_on_one(show, recording, slow_reference):
    user = show(recording, paused=True)
    view = user.window.spectra
    right = view.reference.spectrum
    user.until(lambda: drawn(view) == [[0]] * 3)
    seen = after_each_poll(user, lambda: (frames_in(right.own_lines), frames_in(right.line)))
    for keys in ("L", "Space"):
        user.press(keys)
    user.until(lambda: "an earlier frame" in view.reference.heading.note.text())
    assert all(own == full != [] for own, full in seen)

    user.press("O")
    seen = after_each_poll(user, lambda: drawn(view))
    user.until(lambda: len({str(each) for each in seen}) > 1 and view.lagging_reading)
    assert all(len(lines) == 1 and lines == psd == full for lines, psd, full in seen)

    for keys in ("O", "Space"):
        user.press(keys)
    user.until(lambda: user.state.paused and drawn(view) == [[user.state.position // N]] * 3)
    for keys in ("L", "Space"):
        user.press(keys)
    user.until(lambda: user.state.ended and drawn(view) == [[FRAMES - 1]] * 3)


def test_overlay_does_not_rest_between_full_ffts(show, recording, slow_reference, monkeypatch):
    for name in ("_REST_PER_WORK", "_LONGEST_REST"):
        monkeypatch.setattr(f"sfft_sdr.session.reference_worker.{name}", 1e9)
    user = show()
    user.press("O")
    user.window.controller.open(recording)
    user.until(user.is_ready)
    user.press("L")
    seen = after_each_poll(user, lambda: frames_in(user.window.spectra.sparse.spectrum.line))
    user.until(lambda: len({frame for frames in seen for frame in frames}) > 1)


def test_without_the_full_fft_the_last_frame_is_left_alone_too(show, recording):
    user = show()
    user.press("F")
    user.window._timer.stop()  # So that all frames come in one poll.
    user.window.controller.open(recording)
    user.until(lambda: user.window._session._state.ended)
    user.window._poll()
    assert drawn(user.window.spectra) == [[FRAMES - 1], [FRAMES - 1], []]


def test_a_burst_that_the_window_hides_from_the_full_fft_is_explained(show, tmp_path):
    t = np.arange(N)
    samples = 1e-3 * np.random.default_rng(0).standard_normal(2 * N).view(complex)
    samples += 0.3 * (t > 0.9 * N) * np.exp(2j * np.pi * 500e3 / RATE * t)
    samples.astype(np.complex64).tofile(path := tmp_path / "edge_433M_4000k.cf32")
    user = show(str(path), n=N)
    user.until(lambda: "hides a burst" in user.window.spectra.reference.heading.note.text())
