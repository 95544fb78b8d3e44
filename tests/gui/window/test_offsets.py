"""The frequency offset, the level offset and the mark of a radio's usable band."""

import json
from dataclasses import replace

import pytest
from PySide6.QtGui import QColor

from sfft_sdr.drivers.tuning import Tuning
from sfft_sdr.gui import theme
from support.window_user import CENTER_HZ, RATE, STEADY_HZ, N, mover_hz, pixel


def ticks(axis):
    """Each number on a level axis, and the level in dBFS at which it stands."""
    ((spacing, values),) = axis.tickValues(*axis.range, 400)
    return dict(zip(axis.tickStrings(values, 1, spacing), values, strict=True))


def test_a_calibration_reaches_every_level_and_can_be_taken_away(show, recording):
    user = show(recording, paused=True)
    window, view = user.window, user.window.spectra
    user.press("Ctrl+1")
    user.press("Ctrl+2")
    user.press(".")
    user.until(lambda: user.shows_frame(1))
    user.press("M")
    user.press("M")
    floor = view.newest.floor_dbfs
    user.type(user.tuning.level_offset, "-32.5")
    user.until(lambda: user.figure("Threshold") == f"{floor - 32.5:.1f} dB")

    assert user.shows_frame(1)
    assert view.markers.labels[0].text().endswith("-20.0 dBFS (-52.5 dB)")
    user.until(lambda: view.markers.band.text().count(" dB)") == 3)  # The full FFT may come later.
    for axis in (view.sparse.spectrum.level_axis, view.reference.waterfall.level_axis):
        assert "dBFS" not in axis.labelText
        assert ticks(axis)["-60"] == -27.5
    header, *rows = view.trace_rows()
    assert header[2:] == ("level_dbfs", "level_db")
    assert all(row[3] == pytest.approx(row[2] - 32.5) for row in rows)
    header, _, steady = (line.split(",") for line in window._emitters_csv().decode().split())
    steady = dict(zip(header, map(float, steady), strict=True))
    assert (steady["power_dbfs"], steady["power_db"]) == pytest.approx((-20, -52.5), abs=0.05)
    assert window.emitters.model().index(1, 2).data() == "-52.5 dB"
    user.enter(window.view_options.levels.high, "-40")
    assert view.ranges.levels[1] == -7.5

    user = show(recording)
    assert user.state.tuning.level_offset_db == -32.5
    assert user.window.spectra.ranges.levels[1] == -7.5
    user.press("Ctrl+2")
    user.type(user.tuning.level_offset, "off")
    user.until(lambda: user.figure("Threshold").endswith("dBFS"))
    assert user.window.spectra.sparse.spectrum.level_axis.labelText == "Level (dBFS)"
    assert len(user.window.spectra.trace_rows()[0]) == 3
    assert show(recording).state.tuning.level_offset_db is None


def test_a_frequency_offset_moves_a_recording_once(show, recording):
    user = show(recording, center_hz=CENTER_HZ)
    user.until(lambda: user.state.ended)
    user.press("Ctrl+2")
    user.type(user.tuning.frequency_offset, "-125M")
    user.until(lambda: user.shows(STEADY_HZ - 125e6, -20) and user.shows(mover_hz(3) - 125e6, -30))
    user.type(user.tuning.rate, "2M")  # This opens the file again.
    user.until(lambda: user.state.tuning.sample_rate == 2e6)
    assert user.state.tuning.center_hz == CENTER_HZ - 125e6


def test_a_kept_centre_leaves_the_tuner_in_its_place_under_any_offset(show, settings_file):
    def kept():
        return (
            settings_file.exists() and json.loads(settings_file.read_text())["sources"]["sim:tones"]
        )

    small = {"n": N, "paused": True}
    user = show("sim:tones", frequency_offset_hz=-125e6, **small)
    user.type(user.tuning.frequency, "7M")
    user.until(lambda: kept() == {"center_hz": 132e6})
    assert show("sim:tones", frequency_offset_hz=-125e6, **small).state.tuning.center_hz == 7e6

    user = show("sim:tones", **small)
    user.press("Ctrl+2")
    for field, text in ((user.tuning.frequency_offset, "2000G"), (user.tuning.level_offset, "x")):
        user.type(field, text)
        user.until(lambda: user.error and not user.state.busy)
        assert user.state.tuning.center_hz == 132e6
    user.type(user.tuning.frequency_offset, "9750M")
    user.until(lambda: kept() == {"center_hz": 9882e6, "frequency_offset_hz": 9750e6})
    tuning = show("sim:tones", **small).state.tuning
    assert (tuning.center_hz, tuning.frequency_offset_hz) == (9882e6, 9750e6)


def test_what_lies_outside_the_filter_is_shaded(show, recording):
    view = show(recording, paused=True).window.spectra
    plot, tuning = view.sparse.spectrum, Tuning(center_hz=CENTER_HZ, sample_rate=RATE)

    def shaded():
        picture, level = plot.grab().toImage(), view.ranges.levels[1] - 13
        places = (pixel(plot, CENTER_HZ + hz, level) for hz in (-0.9e6, -0.7e6, 0.7e6, 0.9e6))
        return [picture.pixelColor(place) == QColor(theme.STOPBAND) for place in places]

    view.show_passband(replace(tuning, passband_hz=1.6e6))
    assert shaded() == [True, False, False, True]
    view.show_passband(tuning)
    assert shaded() == [False] * 4
