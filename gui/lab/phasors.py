"""One bucket in the complex plane: its moments, the tones that add up to them, and their roots."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.lab.canvas import Bucket
from sfft_sdr.gui.lab.lesson import Lesson, Slide, listed
from sfft_sdr.gui.lab.style import caption, new_plot, stack


class Phasors(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(350)
        self.caption, self.plot = caption(), new_plot("")
        self.caption.setFixedHeight(125)
        self.plot.showAxes(False)
        self.plot.setAspectLocked()
        self.plot.setMouseEnabled(x=False, y=False)
        self.points = np.empty(0, complex)
        """The moments or the roots that are drawn."""
        stack(self, [self.caption], self.plot)

    def draw(self, lesson: Lesson, slide: Slide, bucket: Bucket, shift: int) -> None:
        self.plot.clear()
        (size, rest), n, trace = bucket, lesson.n, lesson.trace
        tones = [f for f in bucket.among(lesson.bins) if f not in slide.peeled]
        if slide.view == "roots":
            roots = trace.roots[rest][np.isfinite(trace.roots[rest])]
            # The algorithm works out only the phase of a lone root.
            self.points, radius = roots / abs(roots) if roots.size == 1 else roots, 1.0
            places = (-np.angle(roots) * n / (2 * np.pi)).round(1) % n
            self._mark(lesson.atoms(range(rest, n, size))[:, 1], symbolBrush=theme.MUTED)
            self._mark(self.points, [f"{f:g}" for f in places], symbol="x", symbolSize=18)
            text = f"Dots: ω^f for its bins. Crosses: the roots, at f = {listed(sorted(places))}."
        else:
            self.points = lesson.measured(bucket, slide.peeled)
            values = np.array([lesson.tones[f] for f in tones])
            chain = np.cumsum([0, *values * lesson.atoms(tones)[:, shift]])
            radius = values.sum() or 1.0
            self._mark(chain, pen=pg.mkPen(theme.EMITTER, width=3), symbolBrush=theme.EMITTER)
            self._mark((chain[1:] + chain[:-1]) / 2, tones, theme.EMITTER, symbol=None)
            self._mark(self.points, [f"τ={t}" for t in lesson.shifts if tones])
            text = "Blue: its complex value at each shift. Orange: the tones that add up to it."
            if slide.view == "count":
                singular = listed(trace.singular_values[rest].round(5))
                text = f"Singular values: {singular}. Counted as large: {trace.counts[rest]}."
            elif found := [f for f in sorted(slide.found - slide.peeled) if f % size == rest]:
                text = "Found " + ", ".join(
                    f"|X[{f}]| = {abs(lesson.values[f]):.2g}" for f in found
                )
        self._mark(radius * np.exp(2j * np.pi * np.arange(91) / 90), pen=theme.MUTED, symbol=None)
        self.plot.setRange(xRange=(-radius, radius), yRange=(-radius, radius), padding=0.15)
        self.caption.setText(f"Bucket {rest} of {size}. Tones in it: {listed(tones)}.\n{text}")

    def _mark(
        self, points: np.ndarray, names: Iterable[Any] = (), colour: str = theme.TEXT, **style: Any
    ) -> None:
        plain = {"pen": None, "symbol": "o", "symbolPen": None, "symbolBrush": theme.SPARSE}
        self.plot.plot(points.real, points.imag, **plain | style)
        together: dict[complex, list[str]] = {}
        for z, name in zip(points.round(3), names, strict=False):
            together.setdefault(z, []).append(str(name))
        for z, texts in together.items():
            self.plot.addItem(label := pg.TextItem("\n".join(texts), colour, anchor=(0.5, -0.2)))
            label.setPos(z.real, z.imag)
