from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtWidgets import QWidget

from sfft_sdr.common.errors import Option
from sfft_sdr.drivers import schemes
from sfft_sdr.gui import theme
from sfft_sdr.gui.lab.truth import TruthView
from sfft_sdr.gui.messages import Messages
from sfft_sdr.gui.notices import NoticeBoard, as_control
from sfft_sdr.gui.status_line import StatusLine
from sfft_sdr.sensing.advice import Advice
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import State
from support.window_user import N, record


def test_the_frame_size_notice_follows_the_algorithm_in_use(show):
    user = show("sim:tones", n=32768, algorithm="rffast")
    user.until(lambda: "rffast cannot use frames of 32768" in user.notice)
    user.window.controller.configure("algorithm", "pursuit")
    user.until(lambda: "cannot use" not in user.notice)
    user.window.controller.configure("algorithm", "rffast")
    user.until(lambda: "cannot use" in user.notice)
    user.click(user.window.messages.notice.button)
    user.window.controller.configure("budget", 0.25)
    user.until_drawn(lambda: user.state.settings.budget == 0.25)
    user.window.picture()
    assert "cannot use" not in user.notice


@pytest.mark.parametrize("option", Option)
def test_no_option_is_worded_as_a_flag(option):
    assert "-" not in as_control(option)


def test_the_banners_name_controls_and_the_log_names_flags(show, tmp_path, caplog):
    user = show(record(tmp_path / "capture.cf32"), sample_rate=4e6)
    user.until(lambda: "give it with “Frequency”" in user.notice)
    assert "give it with -f/--frequency" in caplog.text
    np.zeros(20000, np.complex64).tofile(short := tmp_path / "short_1M_250k.cf32")
    user.window.controller.open(str(short), {"n": N})
    user.until(lambda: user.error.endswith("such as 16384"))
    assert "such as -n 16384" in caplog.text


def test_a_fault_of_the_program_is_called_one_and_keeps_its_traceback(show, monkeypatch, caplog):
    fault = ValueError("give --format, such as -n 4096")

    def broken(*_):
        raise fault

    monkeypatch.setitem(schemes._BUILT_IN, "broken", broken)
    user = show()
    user.window.controller.open("broken")
    user.until(lambda: "fault of the program" in user.error)
    assert "Traceback" in caplog.text
    assert "in broken" in caplog.text


def test_an_empty_band_is_said_only_of_frames_that_it_may_hold_for(qtbot):
    qtbot.addWidget(parent := QWidget())
    messages, empty = Messages(parent, NoticeBoard()), Advice("Nothing is there.")
    dense = Advice("Too dense.", Settings(budget=0.5), "Raise")

    def said(advice, *, compiling=False, **state):
        messages.show_advice(advice, State(**state), compiling=compiling)
        return messages.advice.label.text()

    assert [said(empty), said(None)] == ["Nothing is there.", ""]
    assert said(empty, ended=True) == "This frame: Nothing is there."
    assert [said(dense), said(None), said(None, compiling=True)] == ["Too dense."] * 2 + [""]


def test_odd_timings_do_not_move_the_speed_up(qtbot):
    qtbot.addWidget(status := StatusLine())

    def shown_after(*speedups):
        for speedup in speedups:
            status.add_comparison(SimpleNamespace(speedup=speedup, fft="MKL", coverage=1, recall=1))
        status.show_figures(None, 0, 0)
        return status.values["Speed-up"].text().rstrip("\N{MULTIPLICATION SIGN}")

    assert [shown_after(2, 2, 0.2), shown_after(40), shown_after(*[5] * 8)] == ["2.0", "2.0", "5.0"]
    assert status._captions["Speed-up"].text() == "Speed vs MKL"
    status.forget_comparisons()
    assert shown_after() == "-"


def test_a_slow_source_does_not_read_as_stopped(qtbot):
    qtbot.addWidget(status := StatusLine())
    status.show_figures(None, 0.5, 0)
    assert status.values["Frames a second"].text() == "0.5"


def test_missed_has_one_colour_in_the_lab_and_the_plots(qtbot):
    qtbot.addWidget(view := TruthView())
    assert view.marks["missed"].opts["brush"].color().name() == theme.MISSED
