import json
from pathlib import Path

import pytest

from sfft_sdr.gui.preferences import MAX_BYTES, MAX_SOURCES, Preferences
from sfft_sdr.sensing.settings import Settings
from support.window_user import STEADY_HZ, N, record


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text if isinstance(text, str) else json.dumps({"version": 1, "sources": text}))


def test_changes_are_kept_for_their_source_and_flags_beat_them(show, bench, settings_file):
    user = show("scripted", n=4096)
    user.press("H")
    user.press("Ctrl+2")
    user.type(user.tuning.frequency, "145M")
    user.type(user.sensing.size, "8192")
    user.click(user.tuning.bias_tee)
    user.until_drawn(lambda: user.state.tuning.bias_tee and user.state.settings.n == 8192)
    user.pick(user.window.controls.source, "sim:ism")
    user.until(lambda: user.state.spec == "sim:ism")
    assert user.state.settings.n != 8192
    assert json.loads(settings_file.read_text()) == {
        "version": 1,
        "view": {"max_hold": True},
        "sources": {"scripted": {"center_hz": 145e6, "n": 8192}},
    }
    state = show("scripted", center_hz=50e6).state
    assert (state.tuning.center_hz, state.settings.n) == (50e6, 8192)
    user = show("scripted")
    hz, levels = user.trace("sparse hold")
    assert hz[levels.argmax()] == 145e6
    assert not bench.devices[-1].tunings[-1].bias_tee


def test_a_file_from_before_the_resolution_bandwidth_opens_whole_and_gains_it(
    show, recording, settings_file
):
    kept = {"n": 32768, "budget": 0.25, "auto_budget": False, "algorithm": "dt3", "window": "hann"}
    write(settings_file, {recording: kept})
    user = show(recording, paused=True)
    settings = user.state.settings
    assert settings == Settings(n=32768, budget=0.25, algorithm="dt3", window="hann", rbw="auto")
    user.press("Ctrl+2")
    user.type(user.sensing.rbw, "50k")
    user.until(lambda: user.state.settings.rbw == 50e3 and not user.state.busy)
    assert json.loads(settings_file.read_text())["sources"] == {recording: kept | {"rbw": 50e3}}
    assert show(recording, rbw="off").figure("RBW") == "off"
    assert show(recording).state.settings.rbw == 50e3


def test_a_file_that_release_efbb941_wrote_opens_whole(show, settings_file, tmp_path):
    path = record(tmp_path / "capture.bin")
    text = Path(__file__).with_name("settings_efbb941.json").read_text()
    write(settings_file, text := text.replace('"/recordings/capture.bin"', json.dumps(path)))
    user = show(path)
    assert user.shows(STEADY_HZ, -20, "sparse hold")
    assert user.state.settings.budget == 0.05
    options = user.window.spectra.options
    assert (options.overlaid, options.waterfall, options.hold, options.frames) == (1, 0, 1, 4)
    user.window.controller.open("sim")
    user.until(lambda: user.state.spec == "sim")
    assert user.state.settings == Settings(n=32768, budget=0.25, algorithm="dt3", window="hann")
    assert user.state.tuning.center_hz == 446e6
    user.press("W")
    expected = json.loads(text)
    expected["view"]["waterfall"] = True
    assert json.loads(settings_file.read_text()) == expected


def test_the_test_scene_takes_typed_values_and_keeps_no_settings(show, settings_file):
    user = show("sim:tones", n=N, budget=0.125, paused=True)
    controls = user.window.lab.controls
    user.press("Ctrl+3")
    user.click(controls.load)
    user.until(controls.emitters_box.isEnabled)
    user.enter(controls.emitters_box, "7")
    user.until(lambda: controls.score.text().startswith("7 found, 0 missed"))
    user.type(user.sensing.budget, "25%")
    user.until(lambda: user.state.settings.budget == 0.25 and not user.state.busy)
    assert Preferences(settings_file).sources == {}


def test_the_bias_tee_stays_off_whatever_the_file_says(show, bench, settings_file):
    write(settings_file, {"scripted": {"bias_tee": True, "n": 4096, "auto_budget": True}})
    assert show("scripted").sensing.budget.currentText() == "auto"
    assert show("scripted", budget=0.25).sensing.budget.currentText() == "25%"
    assert not any(tuning.bias_tee for device in bench.devices for tuning in device.tunings)


@pytest.mark.parametrize("kept", [{"gain": 3}, {"algorithm": "gone"}, {"n": 1 << 22}])
def test_kept_settings_that_no_longer_suit_do_not_stop_the_start(
    show, recording, settings_file, kept
):
    write(settings_file, {recording: kept})
    user = show(recording)
    user.until(lambda: "were not used" in user.notice)
    assert user.trace().size


def test_a_damaged_file_is_reported_in_the_window(show, settings_file):
    write(settings_file, "{")
    user = show()
    user.until(lambda: "gui.json.damaged-1" in user.notice)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "{}",
        "[" * 100_000,
        " " * MAX_BYTES + "1",
    ],
    ids=len,
)
def test_a_damaged_file_is_set_aside(settings_file, text, caplog):
    for number in (1, 2):
        write(settings_file, text)
        Preferences(settings_file).keep_view({"max_hold": True})
        assert settings_file.with_name(f"gui.json.damaged-{number}").read_text() == text
    assert Preferences(settings_file).view == {"max_hold": True}
    assert "damaged" in caplog.text


@pytest.mark.parametrize(
    ("view", "source", "other", "bookmarks"),
    [
        ({"overlaid": 3}, {}, {}, []),
        ({"levels": [0, float("nan")]}, {}, {}, []),
        ({"levels": 7}, {}, {}, []),
        ({}, {"gain": [1]}, {}, []),
        ({}, {}, "no table", []),
        ({}, {}, {}, [{"name": "no frequency"}]),
    ],
)
def test_a_bad_value_costs_only_itself(settings_file, caplog, view, source, other, bookmarks):
    stored = {
        "version": 1,
        "view": {"max_hold": True} | view,
        "sources": {"sim": {"n": 4096} | source, "pluto": other},
        "bookmarks": [*bookmarks, {"name": "Door", "frequency_hz": 433.92e6}],
    }
    write(settings_file, json.dumps(stored))
    Preferences(settings_file).keep_view({"waterfall": False})
    kept = Preferences(settings_file)
    assert kept.view == {"max_hold": True, "waterfall": False}
    assert (kept.sources["sim"], kept.bookmarks) == ({"n": 4096}, [("Door", 433.92e6)])
    assert caplog.text.count("left out") == 1


def test_a_newer_file_is_left_alone(settings_file, caplog):
    write(settings_file, text := '{"version": 2}')
    Preferences(settings_file).keep_view({"max_hold": True})
    assert settings_file.read_text() == text
    assert "newer" in caplog.text


def test_a_file_that_cannot_be_made_is_a_warning(tmp_path, caplog):
    (tmp_path / "file").touch()
    preferences = Preferences(tmp_path / "file" / "gui.json")
    preferences.keep_source("sim", {"n": 4096})
    assert preferences.sources == {"sim": {"n": 4096}}
    assert caplog.text.count("Settings are not kept") == 1


def test_two_windows_share_the_file_and_old_sources_make_room(settings_file):
    write(settings_file, {str(number): {} for number in range(MAX_SOURCES)})
    one, other = Preferences(settings_file), Preferences(settings_file)
    one.keep_source("a", {"n": 4096})
    other.keep_source("b", {"n": 8192})
    assert list(Preferences(settings_file).sources) == [*map(str, range(2, MAX_SOURCES)), "a", "b"]
