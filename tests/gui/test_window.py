import logging
import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt

from sfft_sdr.drivers.source import SourceError
from sfft_sdr.gui.feed import Feed
from sfft_sdr.gui.notices import Notices
from sfft_sdr.gui.window import Window
from sfft_sdr.sensing.sensor import Settings
from support.scripted_device import Bench

TONE_HZ = 433.125e6
PATIENCE_MS = 300_000  # The first frame may have to compile.


@pytest.fixture
def show(qtbot):
    """Opens a window on a source, and waits until its notice says `until`."""
    windows = []  # qtbot holds them only weakly.
    with Notices() as notices:

        def open_window(source, until="End of the recording"):
            window = Window(Feed(source, Settings()), notices)
            windows.append(window)
            qtbot.addWidget(window)
            window.show()
            qtbot.waitUntil(lambda: until in window.notice.text(), timeout=PATIENCE_MS)
            return window

        yield open_window


def peak(plot):
    hz, levels = plot.trace.getData()
    return hz[levels.argmax()], levels.max()


def test_both_plots_show_the_tone_and_the_floor(show, tone):
    view = show(tone()).spectra
    assert view.sparse.spectra is view.reference.spectra
    for plot in (view.sparse, view.reference):
        hz, level = peak(plot)
        assert hz == pytest.approx(TONE_HZ, abs=1e6 / plot.view.width())
        assert level == pytest.approx(-20, abs=0.1)
        assert plot.floor.value() == plot.spectra.reading.floor_dbfs
        low, high = plot.view.viewRange()[1]
        assert low < plot.floor.value() < level < high
    assert np.ravel(view.sparse.markers.getData()) == pytest.approx([TONE_HZ, -20], abs=1)


def test_the_last_frame_stays_with_its_figures(show, tone):
    window = show(tone())
    values = {caption: label.text() for caption, label in window.figures.values.items()}
    assert "frame 2" in window.heading.text()
    assert (values["Status"], values["Emitters"], values["Sampled"]) == ("ok", "1", "12.5%")
    assert (values["Observed"], values["Clipping"]) == ("100.0%", "none")
    assert values["Sparse FFT time"].endswith("ms")
    assert values["Full FFT time"].endswith("ms")
    assert window.stats.frames + window.stats.dropped == 3


def test_zoom_is_shared_and_a_double_click_undoes_it(show, tone, qtbot):
    view = show(tone()).spectra
    view.reference.view.setXRange(TONE_HZ - 200, TONE_HZ + 200, padding=0)
    np.testing.assert_allclose(view.sparse.view.viewRange(), view.reference.view.viewRange())
    for plot in (view.sparse, view.reference):
        assert peak(plot)[0] == TONE_HZ
    qtbot.mouseDClick(view.reference.viewport(), Qt.MouseButton.LeftButton)
    qtbot.mouseRelease(view.reference.viewport(), Qt.MouseButton.LeftButton)
    assert np.ptp(view.reference.view.viewRange()[0]) >= 1e6


def test_one_other_thread_reads_the_source_and_closes_it(show, tone):
    source = tone()
    show(source)
    (thread,) = source.threads
    assert thread is not threading.current_thread()
    assert source.closed


def test_the_newest_frame_wins(tone, qtbot):
    feed = Feed(tone(), Settings())
    qtbot.waitUntil(lambda: not feed.running, timeout=PATIENCE_MS)
    assert (feed.take().reading.frame.index, feed.dropped) == (2, 2)
    assert feed.take() is None


def test_settings_that_do_not_suit_the_source_fail_at_the_start(tone):
    assert Feed(tone(), Settings(n=1 << 20)).fails_to_start(300)


def test_all_zero_input_draws_nothing(show, tone):
    window = show(tone(scale=0))
    assert not window.grab().isNull()
    assert window.spectra.sparse.trace.getData()[0].size == 0
    assert window.figures.values["Emitters"].text() == "0"


def test_an_error_shows_as_text_over_the_last_frame(show, tone, qtbot):
    def unplug(index):
        if index == 1:
            raise SourceError("<i>unplugged</i>")

    window = show(tone(unplug), until="Error: <i>unplugged</i>")
    qtbot.waitUntil(lambda: window.stats.frames == 1, timeout=PATIENCE_MS)
    assert peak(window.spectra.sparse)[1] == pytest.approx(-20, abs=0.1)
    assert "End of" not in window.notice.text()
    for label in (window.heading, window.notice):
        assert label.textFormat() == Qt.TextFormat.PlainText


def test_an_outage_shows_until_the_radio_is_back(show, qtbot, caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    bench = Bench()
    window = show(bench.radio(), until="")
    qtbot.waitUntil(lambda: window.stats.frames > 0, timeout=PATIENCE_MS)
    bench.unplug()
    qtbot.waitUntil(lambda: "lost scripted: unplugged" in window.notice.text())
    bench.plug_in()
    qtbot.waitUntil(lambda: "is back" in window.notice.text(), timeout=PATIENCE_MS)
    assert "lost" not in window.notice.text()
    qtbot.waitUntil(lambda: window.figures.values["Observed"].text() not in ("-", "100.0%"))
    monkeypatch.setattr("sfft_sdr.gui.notices._RETURN_SECONDS", 0)
    qtbot.waitUntil(lambda: not window.notice.isVisible())
    bench.stalled = True
    window.close()
    qtbot.waitUntil(lambda: bench.devices[-1].closed, timeout=PATIENCE_MS)


@pytest.fixture
def compiling(tone):
    """A source that announces a compilation, and the event that ends it."""
    done = threading.Event()

    def stall(index):
        if index == 0:
            logging.getLogger("sfft_sdr.core.jit").warning("Compiling")
            done.wait()

    yield tone(stall), done
    done.set()


def test_the_compile_notice_lasts_until_the_first_spectrum(show, compiling, qtbot):
    source, done = compiling
    window = show(source, until="Compiling")
    with qtbot.waitSignal(window.started, timeout=PATIENCE_MS):
        done.set()
    assert "Compiling" not in window.notice.text()


def test_closing_does_not_wait_for_a_compilation(show, compiling, qtbot):
    source, done = compiling
    assert show(source, until="Compiling").close()
    assert not source.closed
    done.set()
    qtbot.waitUntil(lambda: source.closed, timeout=PATIENCE_MS)
