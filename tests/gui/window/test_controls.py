import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QCheckBox, QMenu

from sfft_sdr.gui.controls.field import parse_budget, parse_gain, parse_size
from support.rigs import CARRIER_HZ, rig_of
from support.window_user import RATE, STEADY_HZ, N, mover_hz


def test_the_first_screen_has_both_spectra_and_their_figures(show, recording):
    user = show(recording, paused=True)
    user.until(lambda: user.figure("Recall") == "100.0%" and user.shows(STEADY_HZ, -20, "full"))
    assert user.shows(STEADY_HZ, -20)
    assert [user.figure(name) for name in ("Status", "Coverage", "In lines", "Dropped")] == [
        "ok",
        "100.0%",
        "100.0%",
        "0",
    ]
    assert 11 < user.number("Sampled") <= 12.5
    assert user.number("Speed-up") > 0
    assert user.figure("Clipping") is user.figure("Time observed") is None
    window = user.window
    for hidden in (window.emitters, window.controls.panel, window.lab, user.tuning.gain):
        assert not hidden.isVisible()


def test_a_score_that_rests_on_nothing_is_a_dash(show, tmp_path):
    path = tmp_path / "noise_1M_250k.cf32"
    np.random.default_rng(0).normal(0, 1e-3, 2 * N).astype(np.float32).tofile(path)
    user = show(str(path))
    user.until(lambda: user.figure("Speed-up") != "-")
    assert user.figure("Coverage") == user.figure("Recall") == "-"


@pytest.mark.parametrize(("window", "noise_bins"), [("hann", 1.5), ("flat-top", 3.77)])
def test_the_psd_follows_the_window_and_the_resolution_bandwidth(
    show, recording, window, noise_bins
):
    user = show(recording, paused=True)
    user.press("Ctrl+2")
    user.pick(user.sensing.window, window)
    user.type(user.sensing.rbw, "62.5k")
    user.until(lambda: user.figure("RBW") == "62.6 kHz" and user.trace("psd")[0].size == 128)
    noise = 10 * np.log10(2e-6 * noise_bins / N)
    assert np.median(user.trace("psd")[1]) == pytest.approx(noise, abs=0.7)
    user.until(lambda: user.sensing.rbw.currentText() == "62.5 kHz")
    user.pick(user.sensing.rbw, "off")
    user.until(lambda: user.figure("RBW") == "off" and not user.trace("psd").size)
    assert user.shows(STEADY_HZ, -20)


def test_a_radios_settings_reach_the_device(show, bench):
    user = show("scripted", n=4096)
    user.press("Ctrl+2")
    tuning = user.tuning
    offered = (tuning.gain, tuning.bandwidth, tuning.bias_tee, tuning.ppm, tuning.direct_sampling)
    user.until(lambda: [widget.isVisible() for widget in offered] == [True] * 3 + [False] * 2)
    user.press("Ctrl+F")
    assert tuning.frequency.hasFocus()
    user.type(tuning.frequency, "433.92M")
    user.pick(tuning.rate, "2.4 MS/s")
    user.type(tuning.gain, "20.4")
    user.type(tuning.bandwidth, "1.5M")
    user.click(tuning.bias_tee)
    user.until_drawn(lambda: user.state.tuning.bias_tee)
    asked = bench.devices[0].tunings[-1]
    assert (asked.center_hz, asked.bandwidth_hz, asked.bias_tee) == (433.92e6, 1.5e6, True)
    assert asked.sample_rate == pytest.approx(2.4e6, abs=10)
    hz, levels = user.trace()
    assert hz[levels.argmax()] == 433.92e6
    user.until(lambda: tuning.gain.currentText() == "20 dB")


def test_an_rtl_sdr_offers_its_own_settings(show, tmp_path):
    with rig_of("rtl_tcp", tmp_path) as rig:
        user = show(rig.spec, n=4096, center_hz=433.8e6, sample_rate=1.024e6)
        user.press("Ctrl+2")
        hz, levels = user.trace()
        assert hz[levels.argmax()] == pytest.approx(CARRIER_HZ, abs=250)
        assert user.tuning.gain.itemText(0) == "auto"
        user.pick(user.tuning.gain, "49.6 dB")
        user.until(lambda: user.state.tuning.gain == 49.6)
        user.type(user.tuning.ppm, "-12")
        user.until(lambda: user.state.tuning.ppm == -12)
        user.type(user.tuning.frequency, "25M")
        user.pick(user.tuning.direct_sampling, "q")
        user.until(lambda: user.state.tuning.direct_sampling == "q")
        assert not user.error
        user.window.close()


def test_clipping_shows_where_there_is_any(show, tmp_path):
    parts = np.exp(2j * np.pi * 0.1234 * np.arange(N)).view(float)
    (127.5 + 255 * parts).clip(0, 255).astype(np.uint8).tofile(tmp_path / "loud_1M_250k.cu8")
    clipping = show(str(tmp_path / "loud_1M_250k.cu8")).figure("Clipping")
    assert float(clipping[:-1]) == pytest.approx(200 / 3, abs=2)


def test_size_budget_window_and_algorithm_change_the_spectrum(show, recording):
    user = show(recording, paused=True)
    user.press("Ctrl+2")
    assert user.level(STEADY_HZ + 3 * RATE / N, within=1) > -65
    user.pick(user.sensing.window, "hann")  # On a bin, its tone is three bins wide.
    user.until(lambda: user.shows(STEADY_HZ, -20) and user.trace()[0].size == 6)
    user.type(user.sensing.budget, "25%")
    user.until(lambda: 20 < user.number("Sampled") <= 25)
    user.type(user.sensing.size, "2^14")
    user.until(lambda: user.trace()[0].size and np.diff(user.trace()[0]).min() == RATE / 2**14)
    user.pick(user.sensing.algorithm, "dt3")
    user.until(lambda: user.state.settings.algorithm == "dt3")
    user.until(lambda: user.shows(STEADY_HZ, -20) and not user.state.busy)
    assert not user.error


def test_the_last_of_many_quick_changes_wins(show):
    user = show("sim:tones", n=N)
    user.press("Ctrl+2")
    for size, algorithm in [(2**18, "dt3"), (2**15, "dsfft"), (2**17, "dt1"), (2**14, "pursuit")]:
        user.type(user.sensing.size, str(size))
        user.pick(user.sensing.algorithm, algorithm)
    user.until_drawn(
        lambda: (user.state.settings.n, user.state.settings.algorithm) == (2**14, "pursuit")
    )
    bin_hz = user.state.tuning.sample_rate / 2**14
    assert np.diff(user.trace()[0]).min() == pytest.approx(bin_hz)
    assert not user.error


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("frequency", "<b>fast</b>", "'<b>fast</b>' is not a number of Hz"),
        ("frequency", "1.1G", "out of range"),
        ("size", "7", "impossible"),
        ("rbw", "fine", "not a resolution bandwidth"),
        ("rbw", "0", "impossible"),
        ("budget", "0.01%", "too few"),
    ],
)
def test_a_refused_value_is_explained_and_sensing_goes_on(show, bench, name, text, words):
    user = show("scripted", n=4096)
    user.press("Ctrl+2")
    field = getattr(user.tuning, name, None) or getattr(user.sensing, name)
    before = field.currentText()
    user.type(field, text)
    user.until(lambda: words in user.error and field.currentText() == before)
    assert user.window.messages.error.label.textFormat() == Qt.TextFormat.PlainText
    user.pick(user.sensing.window, "hann")
    user.until_drawn(lambda: user.state.settings.window == "hann")
    user.until(lambda: not user.error)


def test_advice_has_a_remedy_and_the_budget_can_be_automatic(show):
    user = show("sim:crowded", n=N, budget=0.125, rbw="off")
    user.pick(user.sensing.budget, "auto")
    user.until(lambda: user.number("Sampled") > 40)  # The largest that it takes.
    user.press("Space")
    advice = user.window.messages.advice
    user.until(lambda: user.state.paused and advice.button.text() == "Turn the PSD on")
    for label in (advice.label.text, user.window.status.values["Status"].toolTip):
        user.until(lambda label=label: "the lines leave more than noise" in label())
    user.click(advice.button)
    user.until(lambda: user.state.settings.rbw == "auto" and user.figure("Status") == "ok")
    assert user.sensing.budget.currentText() == "auto"


def test_view_options(show, recording):
    user = show(recording, paused=True)
    view, window = user.window.spectra, user.window
    user.press("H")
    user.press(".")
    user.until(lambda: user.shows_frame(1))
    assert user.shows(mover_hz(0), -30, "sparse hold")
    user.press("M")
    assert [marker.hz for marker in view.markers.placed] == pytest.approx([STEADY_HZ], abs=100)
    user.press("Shift+M")
    assert not view.markers.placed
    user.press("W")
    assert not view.sparse.waterfall.isVisible()
    user.press("O")
    assert not view.reference.spectrum.isVisible()
    user.until(lambda: user.shows(STEADY_HZ, -20, "full"))
    user.press("Ctrl+2")
    user.click(next(box for box in window.findChildren(QCheckBox) if box.text() == "Full FFT"))
    user.until(lambda: user.figure("Recall") == "-" and not user.trace("full").size)
    user.qtbot.keyClick(window.view_options.averaging, Qt.Key.Key_Up)
    window.transport.step.trigger()
    user.until(lambda: user.shows(mover_hz(2), -33))
    view.zoom_to(STEADY_HZ, 0)
    view.sparse.spectrum.view.setYRange(50, 60)
    window.centralWidget().setFocus()
    user.press("A")
    low, high = view.sparse.spectrum.view.viewRange()[1]
    assert low < -20 < high


def test_the_emitter_table_sorts_by_value_and_zooms(show, recording):
    user = show(recording)
    user.until(lambda: user.state.ended)
    user.press("Ctrl+1")
    table = user.window.emitters
    model, header = table.model(), table.horizontalHeader()

    def column(number):
        return [model.index(row, number).data() for row in range(model.rowCount())]

    expected = [*map(mover_hz, (3, 2, 1, 0)), STEADY_HZ]
    assert [1e6 * float(text[:-4]) for text in column(0)] == pytest.approx(expected, abs=5)
    assert column(2) == ["-30.0 dBFS"] * 4 + ["-20.0 dBFS"]
    assert column(4) == ["now", "0.05 s", "0.03 s", "0.02 s", "now"]
    last_seen = QPoint(header.sectionViewportPosition(4) + 10, 5)
    user.qtbot.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=last_seen)
    assert column(4) == ["0.02 s", "0.03 s", "0.05 s", "now", "now"]
    first = table.visualRect(model.index(0, 0)).center()
    user.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=first)
    low, high = user.window.spectra.ranges.hz
    assert low < mover_hz(0) < high < low + 20e3
    user.qtbot.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=last_seen)
    assert table.currentIndex().row() == 4
    user.window.centralWidget().setFocus()
    user.press("C")
    user.until(lambda: model.rowCount() == 0)


def test_the_lab_brings_the_truth_and_takes_it_away(show):
    user = show("sim:tones", paused=True, n=N)
    user.press("Ctrl+3")
    user.until(lambda: user.window.spectra.options.truth)
    assert not user.window.spectra.sparse.waterfall.isVisible()
    user.press("Ctrl+3")
    user.until(lambda: not user.window.spectra.options.truth)
    assert user.window.spectra.sparse.waterfall.isVisible()


def test_each_command_has_its_own_key_and_names_it(show):
    menus = [menu for menu in show().window.menuBar().findChildren(QMenu) if menu.title()]
    commands = [command for menu in menus for command in menu.actions()]
    keys = [command.shortcut().toString() for command in commands]
    assert len(set(keys)) == len(keys) > 15
    for command, key in zip(commands, keys, strict=True):
        assert command.toolTip().endswith(f"({key})")


def test_typed_values():
    assert list(map(parse_budget, ["5%", "0.05", "5", "1", "1%", " Auto"])) == [
        0.05,
        0.05,
        0.05,
        1,
        0.01,
        "auto",
    ]
    assert parse_gain("-3.5 dB") == -3.5
    for parse, text in [(parse_gain, "nan"), (parse_size, "2^999"), (parse_budget, "")]:
        with pytest.raises(ValueError, match="write it like"):
            parse(text)
