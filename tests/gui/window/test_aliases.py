"""Pointing at a live bucket, and at the spectrum."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF


def test_a_bucket_and_its_bins_light_each_other_up(show):
    user = show("sim:ism", n=65536, paused=True)
    lab, plot = user.window.lab, user.window.spectra.sparse.spectrum
    canvas, aliases = lab.buckets.canvas, lab.aliases[0]
    user.press("Ctrl+3")
    lab.tabs.setCurrentWidget(lab.buckets)
    lab.controls.load.click()
    user.until(lambda: "10 found" in lab.controls.score.text() and canvas.cells)
    reading = user.window.spectra.newest
    hz = reading.bin_frequencies_hz[reading.bin_dbfs.argmax()]
    f, size = reading.bins[reading.bin_dbfs.argmax()], canvas.stages[0].size

    plot.pointed.emit(QPointF(hz + 2e3, -60))
    (cell,) = (cell for cell in canvas.cells if cell.holds(canvas.lit))
    assert (cell.bucket, lab.pointed.text()) == ((size, f % size), f"Bin {f}")

    canvas.pointed.emit(canvas.bucket_at(cell.box.center()))
    every = reading.frame.center_hz + np.fft.fftfreq(65536, 1 / reading.frame.sample_rate)
    assert aliases.items[0] == pytest.approx(every[f % size :: size], abs=1)
    assert aliases.items[1] == pytest.approx(
        every[reading.bins[(reading.bins - f) % size == 0]], abs=1
    )
    user.press("Ctrl+3")
    assert not aliases.items
