import json
import re

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QFileDialog

from sfft_sdr.drivers import SourceError
from sfft_sdr.drivers.simulator import load_scene
from sfft_sdr.sweep.saved import read_survey
from support.rtl_standin import rtlsdr_standin
from support.window_user import pixel

TRUTH = {430.5e6: -20, 433e6: -30, 435.7e6: -40}


@pytest.fixture
def user(show, tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text(
        'receiver = {center_hz = "100M", sample_rate = "2.4M", noise_dbfs = -50, dc_dbfs = -20}\n'
        + "".join(
            f'[[emitter]]\nkind = "carrier"\nfrequency_hz = {hz}\npower_dbfs = {level}\n'
            for hz, level in TRUTH.items()
        )
    )
    user = show(f"sim:{path}")
    user.press("Ctrl+4")
    return user


def start(user, text):
    panel = user.window.sweep
    panel.range.setText(text)
    user.click(panel.button)
    return panel


def test_a_sweep_is_drawn_and_closing_its_panel_tunes_back(user):
    panel = start(user, "430M:436M:1k")
    user.until(lambda: panel.view.sweep)
    hz, levels = panel.view.trace.getData()
    assert hz[levels > -60] == pytest.approx(list(TRUTH), abs=10e3)
    assert levels[levels > -60] == pytest.approx(list(TRUTH.values()), abs=1)
    assert panel.view.marks.getData()[0] == pytest.approx(list(TRUTH), abs=40)
    assert "3 emitters" in panel.message.text()
    user.press("Ctrl+4")
    user.until(lambda: user.state.tuning.center_hz == 100e6)
    assert panel.button.text() == "Start"


def test_the_fm_band_is_drawn_over_its_noise(show):
    user = show("sim:fm", paused=True)  # So that the sweep starts on the same frame each time.
    user.press("Ctrl+4")
    panel = start(user, "88M:108M:125k")
    user.until(lambda: panel.view.sweep)
    stations = [station.frequency_hz for station in load_scene("fm").emitters]
    assert panel.view.marks.getData()[0] == pytest.approx(stations, abs=30e3)
    hz, levels = panel.view.trace.getData()
    noise_dbfs = -42 + 10 * np.log10(125e3 / 2.4e6)
    assert np.median(levels) == pytest.approx(noise_dbfs, abs=1.5)
    assert panel.view.floor.getData()[1] == pytest.approx(noise_dbfs, abs=2)
    assert np.interp(stations, hz, levels).min() > noise_dbfs + 10
    user.window.controller.configure("rbw", "off")
    user.until(lambda: "resolution bandwidth has changed" in panel.message.text())


def test_a_bad_range_is_explained_and_tuning_by_hand_stops_a_sweep(user):
    assert "the lower end first" in start(user, "2M:1M:1k").message.text()
    panel = start(user, "430M:436M:1k")
    user.until(lambda: panel.view.sweep and user.state.busy is False)
    user.window.controller.retune("center_hz", 200e6)
    user.until(lambda: "tuned away" in panel.message.text())
    user.until_drawn()
    assert user.state.tuning.center_hz == 200e6


def test_a_hop_is_not_kept_as_the_frequency(user, settings_file):
    def kept():
        return [
            each["center_hz"] for each in json.loads(settings_file.read_text())["sources"].values()
        ]

    user.window.controller.retune("center_hz", 145e6)
    user.until(lambda: user.state.tuning.center_hz == 145e6 and not user.state.busy)
    panel = start(user, "430M:436M:1k")
    user.until(lambda: panel.view.sweep and not user.state.busy)
    assert kept() == [145e6]
    user.window.controller.retune("center_hz", 200e6)
    user.until(lambda: kept() == [200e6])


def test_the_hop_that_a_radio_dies_on_is_not_kept(show, bench, settings_file):
    user = show("scripted")
    user.window.controller.retune("center_hz", 145e6)
    user.until(lambda: user.state.tuning.center_hz == 145e6 and not user.state.busy)
    user.press("Ctrl+4")
    panel = start(user, "430M:436M:1k")
    user.until(lambda: panel.view.sweep)
    bench.read_error = SourceError("burnt out")
    user.until(lambda: panel.button.text() == "Start" and user.state.failed)
    user.window.controller.configure("window", "hann")
    user.until(lambda: "hann" in settings_file.read_text())
    assert json.loads(settings_file.read_text())["sources"]["scripted"]["center_hz"] == 145e6


def test_the_panel_follows_the_calibration_of_the_source_that_it_swept(user):
    panel, controller = user.window.sweep, user.window.controller
    axis = panel.view.level_axis

    def pointed_at(hz):
        panel.view.spectrum.pointed.emit(QPointF(hz, 0))
        level, unit = panel.readout.text().split()[-2:]
        return round(float(level)), unit

    def number_at(dbfs):
        return float(axis.tickStrings([dbfs], 1, 1)[0])

    controller.retune("level_offset_db", -30.0)
    user.until(lambda: user.state.tuning.level_offset_db == -30)
    assert axis.labelText == "dB"

    start(user, "430M:436M:1k")
    user.until(lambda: panel.view.sweep)
    assert number_at(panel.view.trace.getData()[1].max()) == pytest.approx(-50, abs=1)
    assert pointed_at(433e6) == (-60, "dB")
    noise = re.search(r"noise (\S+) dBFS \((\S+) dB\)", panel.message.text())
    assert float(noise[1]) == pytest.approx(-50 + 10 * np.log10(1e3 / 2.4e6), abs=1)
    assert float(noise[2]) == pytest.approx(float(noise[1]) - 30, abs=0.11)

    user.click(panel.button)
    user.type(user.tuning.level_offset, "off")
    user.until(lambda: user.state.tuning.level_offset_db is None)
    assert (axis.labelText, number_at(-20), pointed_at(433e6)) == ("dBFS", -20, (-30, "dBFS"))
    assert "dBFS a bin" in panel.message.text()

    controller.open("sim:tones", {"n": 65536, "level_offset_db": 10.0})
    user.until(lambda: user.state.tuning.level_offset_db == 10)
    assert (axis.labelText, pointed_at(433e6)) == ("dBFS", (-30, "dBFS"))


def export(user, keys, path):
    user.press(keys)
    dialog = next(each for each in user.window.findChildren(QFileDialog) if each.isVisible())
    dialog.fileSelected.emit(str(path))
    dialog.reject()


def double_click(user, plot, hz, y):
    for click in (user.qtbot.mouseClick, user.qtbot.mouseDClick, user.qtbot.mouseRelease):
        click(plot.viewport(), Qt.MouseButton.LeftButton, pos=pixel(plot, hz, y))


def test_a_sweep_takes_the_window_is_saved_opened_again_and_tuned_to(user, tmp_path):
    window, saved, listed = user.window, tmp_path / "saved.csv", tmp_path / "emitters.csv"
    user.press("Ctrl+E")
    user.until(lambda: "No pass yet" in user.notice)
    panel = start(user, "430M:436M:1k")
    user.until(lambda: panel.view.survey.sweeps > 1)
    user.click(panel.button)
    assert panel.view.height() > 0.7 * window.height()
    assert not window.spectra.isVisible()
    levels, rows = panel.view.sweep.level_dbfs, np.array(panel.view.survey.rows)
    export(user, "Ctrl+T", saved)
    export(user, "Ctrl+E", listed)
    table = np.genfromtxt(listed, delimiter=",", names=True)
    assert table["frequency_hz"] == pytest.approx(list(TRUTH), abs=40)
    assert table["power_dbfs"] == pytest.approx(list(TRUTH.values()), abs=1)

    user.press("Ctrl+4")
    user.until_drawn(lambda: user.state.tuning.center_hz == 100e6)
    window.spectra.zoom_to(100e6, 0)
    window.controller.open(str(saved))
    user.until_laid_out(panel.isVisible)
    assert panel.view.sweep is None
    assert panel.view.survey.newest == pytest.approx(levels, abs=0.0051)
    assert np.array(panel.view.survey.rows) == pytest.approx(rows, abs=0.0051)
    double_click(user, panel.view.spectrum, 433.01e6, -50)
    user.until(lambda: window.spectra.isVisible() and user.shows(433e6, -30))
    assert 0 < abs(user.state.tuning.center_hz - 433e6) < 5e3  # Clear of the DC spike.
    assert np.ptp(window.spectra.ranges.hz) >= 2.4e6


def test_a_long_sweep_exports_its_last_passes_and_says_so(user, tmp_path, monkeypatch):
    monkeypatch.setattr("sfft_sdr.gui.sweep.view._MOST_LEVELS", 1300)
    panel = start(user, "430M:436M:10k")
    user.until(lambda: panel.view.survey.sweeps > 2)
    user.click(panel.button)
    export(user, "Ctrl+T", saved := tmp_path / "saved.csv")
    user.until(lambda: f"last 2 of {panel.view.survey.sweeps} passes" in user.notice)
    last = np.array(panel.view.survey.rows[-2:])
    assert np.array(read_survey(saved).rows) == pytest.approx(last, abs=0.0051)


def test_a_double_click_ends_a_sweep_at_its_peak_and_gives_back_automatic_gain(show):
    with rtlsdr_standin(load_scene("fm")):
        user = show("rtlsdr", sample_rate=1.024e6)
        user.press("Ctrl+4")
        panel = start(user, "97M:98M:10k")
        user.until(lambda: "gain 29.7 dB" in panel.message.text())
        double_click(user, panel.view.waterfall, 97.5e6, 0.5)
        user.until(lambda: user.state.tuning.gain == "auto" and not user.state.busy)
        assert user.state.tuning.center_hz == pytest.approx(97.5e6, abs=30e3)
        assert not panel.under_way
        user.quit()


def test_a_csv_that_is_no_sweep_leaves_the_source_playing(show, tmp_path):
    user, path = show("sim:tones"), tmp_path / "events.csv"
    path.write_text("file,start_s,end_s\n")
    user.window.controller.open(str(path))
    user.until(lambda: "not a row of a sweep" in user.error)
    user.until_drawn()
    assert not user.window.sweep.isVisible()
