import time
from types import SimpleNamespace

from PySide6.QtCore import QObject

from sfft_sdr.bench import gui
from sfft_sdr.cli.runner import run


def test_the_benchmark_draws_and_leaves_the_settings_alone(qapp, capsys, settings_file):
    settings_file.parent.mkdir(parents=True)
    settings_file.write_text("damaged")
    assert run(["bench", "gui", "--seconds", "0.5"]) == 0
    *_, row, _, totals = capsys.readouterr().out.splitlines()
    assert float(row.split()[-2]) > 50
    assert "longest stall" in totals
    assert settings_file.read_text() == "damaged"


def test_a_blocked_event_loop_counts_as_a_stall(qtbot):
    window = QObject()
    window.counter = SimpleNamespace(frames=0)
    heartbeat = gui.Heartbeat(window, row_seconds=1000)
    heartbeat.start()
    time.sleep(0.15)
    qtbot.wait(20)
    heartbeat.stop()
    assert heartbeat.rows[0].stall_ms >= 149
