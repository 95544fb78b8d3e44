import pytest

from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.lab import LabPanel
from sfft_sdr.gui.lab.comparison import ALGORITHMS
from sfft_sdr.gui.lab.scene import EMITTER_COUNTS
from sfft_sdr.gui.preferences import Preferences
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session
from support.window_user import PATIENCE_MS


class Bench:
    """A panel on a real session, polled as the window would."""

    def __init__(self, qtbot, session):
        self._qtbot, self.session = qtbot, session
        self.panel = LabPanel(session, Controller(session, Preferences(None)))
        qtbot.addWidget(self.panel)
        session.set_reference(False)
        session.open("sim:ism", settings=Settings(n=65536, budget=0.125, rbw="off"))
        self.panel.resize(1260, 290)

    def until(self, condition):
        def met():
            self.update = self.session.poll()
            assert self.update.failures == []
            self.panel.show_update(self.update)
            return bool(condition())

        self._qtbot.waitUntil(met, timeout=PATIENCE_MS)

    def until_score(self, text):
        self.until(lambda: text in self.panel.controls.score.text())

    def open_test_scene(self):
        self.panel.show()
        self.panel.controls.load.click()
        self.until(self.panel.controls.snr.isEnabled)
        self.until_score("10 found, 0 missed")


@pytest.fixture
def bench(compiled, qtbot):
    with Session() as session:
        yield Bench(qtbot, session)
    session.wait_closed(10)


def test_nothing_is_traced_while_it_is_hidden(bench):
    bench.until(lambda: bench.update.readings)
    assert bench.update.readings[-1].trace is None
    bench.panel.show()
    bench.until_score("found")
    assert not bench.panel.controls.snr.isEnabled()
    bench.panel.hide()
    bench.until(lambda: bench.update.readings and bench.update.readings[-1].trace is None)


def test_the_sliders_break_the_algorithm(bench):
    bench.open_test_scene()
    controls = bench.panel.controls
    bench.panel.tabs.setCurrentWidget(bench.panel.truth)
    controls.emitters.setValue(EMITTER_COUNTS.index(30))
    bench.until_score("30 found, 0 missed\n0 false")
    controls.snr.setValue(-40)
    bench.until_score("0 found, 30 missed")
    assert bench.panel.truth.marks["missed"].getData()[0].size == 30


def test_stepping_freezes_the_frame_and_the_button_thaws_it(bench):
    bench.open_test_scene()
    panel = bench.panel
    panel.tabs.setCurrentWidget(panel.buckets)
    panel.controls.emitters.setValue(EMITTER_COUNTS.index(50))
    bench.session.configure(Settings(n=65536, budget=0.125, algorithm="rffast", rbw="off"))
    bench.until(
        lambda: len(panel.buckets.canvas.stages) == 3 and panel.buckets.steps.forward.isEnabled()
    )
    panel.buckets.steps.forward.click()
    assert panel.buckets.caption.text().startswith("Round 2 of")
    bench.until(panel.controls.freeze.isChecked)
    panel.controls.freeze.click()
    assert not bench.session.poll().state.paused
    panel.controls.snr.setValue(21)
    bench.until(lambda: panel.buckets.caption.text().startswith("Round 1 of"))


def test_the_table_runs_on_the_frozen_frame_and_says_when_that_is_past(bench):
    bench.open_test_scene()
    view = bench.panel.comparison
    view.run.click()
    last = len(ALGORITHMS) - 1
    bench.until(lambda: view.table.item(last, 1))
    assert view.table.item(last, 1).text() == "10"
    assert view.caption.text().startswith(f"On frame {bench.update.snapshot.frame.info.index} ")
    bench.panel.controls.freeze.click()
    bench.until(lambda: view.caption.text().startswith("An earlier run"))


def test_it_fits_below_the_spectra(bench):
    bench.open_test_scene()
    assert (bench.panel.width(), bench.panel.height()) == (1260, 290)
    bench.panel.tabs.setCurrentWidget(bench.panel.comparison)
    header = bench.panel.comparison.table.horizontalHeader()
    assert all(header.sectionSize(at) >= header.sectionSizeHint(at) for at in range(header.count()))
