"""The blackboard: a few tones placed with the mouse, and each framework's steps on them."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QComboBox, QDialog, QGridLayout, QHBoxLayout, QLabel, QSlider, QWidget

from sfft_sdr.gui.lab.buckets import Stepper, tally
from sfft_sdr.gui.lab.canvas import Bucket
from sfft_sdr.gui.lab.comparison import attempt
from sfft_sdr.gui.lab.folding import Folding
from sfft_sdr.gui.lab.lesson import FRAMEWORKS, LENGTHS, PRESETS, Lesson, listed, stage_options
from sfft_sdr.gui.lab.phasors import Phasors
from sfft_sdr.gui.lab.style import button, caption, legend
from sfft_sdr.gui.widgets import wrapping_label
from sfft_sdr.session.worker import in_background

_POLL_MS = 20
_HINT = "Click in the spectrum to place or remove a tone, and on a bucket to look inside."


class Blackboard(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Blackboard")
        self._tones: dict[int, float] = {}
        self._chosen: Bucket | None = None
        self.preset, self.length, self.framework, self.buckets = (QComboBox() for _ in range(4))
        self.preset.addItems(list(PRESETS))
        self.preset.setPlaceholderText("Your own tones")
        self.length.addItems([f"N = {n}" for n in LENGTHS])
        self.framework.addItems(list(FRAMEWORKS))
        self.buckets.setMinimumContentsLength(11)
        self.clear = button("Clear", "Remove all tones")
        self.title, self.text, self.legend = wrapping_label("score"), caption(), caption(rich=True)
        self.steps, self.canvas, self.phasors = Stepper("step"), Folding(), Phasors()
        self.shift, self._shift_label = QSlider(Qt.Orientation.Horizontal), QLabel()
        self.shift.setPageStep(1)
        self._lay_out()
        self.resize(parent.window().size())

        self.preset.textActivated.connect(self._open_preset)
        for box in (self.length, self.framework):
            box.activated.connect(self._start_over)
        self.buckets.activated.connect(self._solve)
        self.clear.clicked.connect(lambda: self._set_tones({}))
        self.steps.moved.connect(self._turn_slide)
        self.shift.valueChanged.connect(self._draw)
        self.canvas.pointed.connect(self._point)
        self.canvas.chosen.connect(self._choose)
        self.canvas.placed.connect(self._place)
        self.timer = QTimer(self, interval=_POLL_MS)
        """Runs while a lesson is awaited."""
        self.timer.timeout.connect(self._poll)
        self._open_preset(self.preset.currentText())

    def _lay_out(self) -> None:
        grid, choices, shifts = QGridLayout(self), QHBoxLayout(), QHBoxLayout()
        for part in (self.preset, self.length, self.framework, self.buckets, self.clear):
            choices.addWidget(part)
        shifts.addWidget(self._shift_label)
        shifts.addWidget(self.shift)
        grid.addLayout(choices, 0, 0, 1, 2)
        grid.addWidget(self.title, 1, 0)
        grid.addWidget(self.steps, 1, 1)
        grid.addWidget(self.text, 2, 0, 1, 2)
        grid.addWidget(self.canvas, 3, 0)
        grid.addWidget(self.phasors, 3, 1)
        grid.addWidget(self.legend, 4, 0)
        grid.addLayout(shifts, 4, 1)
        grid.setRowStretch(3, 1)
        grid.setColumnStretch(0, 1)

    def _open_preset(self, name: str) -> None:
        n, bins, framework = PRESETS[name]
        self._tones = {f: (1.0, 0.5, 0.8, 0.3)[i % 4] for i, f in enumerate(bins)}
        self.length.setCurrentIndex(LENGTHS.index(n))
        self.framework.setCurrentText(framework)
        self._start_over()

    def _start_over(self) -> None:
        n = LENGTHS[self.length.currentIndex()]
        if (preset := PRESETS.get(self.preset.currentText())) and preset[0] != n:
            self.preset.setCurrentIndex(-1)
        self.buckets.clear()
        for stages in stage_options(n, self.framework.currentText()):
            self.buckets.addItem(f"B = {listed(stages)}", stages)
        self.steps.index, self._chosen = 0, None
        self._solve()

    def _set_tones(self, tones: dict[int, float]) -> None:
        self._tones = tones
        self.preset.setCurrentIndex(-1)
        self._solve()

    def _solve(self) -> None:
        """On a thread, since the first run has to compile. Only the newest answer is awaited."""
        n = LENGTHS[self.length.currentIndex()]
        tones = {f: value for f, value in self._tones.items() if f < n}
        given = n, tones, self.framework.currentText(), tuple(self.buckets.currentData())
        self._awaited = in_background(attempt, "The blackboard", Lesson, *given)
        self.timer.start()

    def _poll(self) -> None:
        if not self._awaited.done():
            self.text.setText("Running. The first use of a framework compiles it.")
            return
        self.timer.stop()
        if isinstance(answer := self._awaited.result(), str):
            self.text.setText(answer)
        else:
            self.canvas.lesson = answer
            self._turn_slide()

    def _turn_slide(self) -> None:
        canvas = self.canvas
        slide = canvas.slide = canvas.lesson.slides[self.steps.among(len(canvas.lesson.slides))]
        canvas.stages = slide.stages
        self.shift.setMaximum(len(canvas.lesson.shifts) - 1)
        self.title.setText(slide.title)
        self.text.setText(slide.text)
        counts = tally(slide.stages)
        self.legend.setText(legend(counts, tree=slide.view == "tree") if any(counts[1:]) else _HINT)
        if slide.view == "fold":
            canvas.fold.start()
        self._draw()

    def _point(self, bucket: Bucket | None) -> None:
        if bucket != self.canvas.lit:
            self.canvas.lit = bucket
            self._draw()

    def _choose(self, bucket: Bucket) -> None:
        self._chosen = bucket
        self._draw()

    def _place(self, f: int, value: float) -> None:
        """A tone that is there already is removed."""
        self._set_tones(self._tones if self._tones.pop(f, None) else self._tones | {f: value})

    def _draw(self) -> None:
        """Look into the bucket under the pointer, or the last one clicked, or the first tone's."""
        canvas = self.canvas
        if not canvas.stages:
            return
        lesson, slide, sizes = canvas.lesson, canvas.slide, [kinds.size for kinds in canvas.stages]
        usual = sizes[-1 if slide.view == "tree" else 0]
        first = Bucket(lesson.n, min(lesson.tones.keys() - slide.peeled, default=0))
        size, rest = canvas.lit or self._chosen or first
        bucket = Bucket(size, rest) if size in sizes else Bucket(usual, rest % usual)
        canvas.shift = self.shift.value()
        self._shift_label.setText(f"Shift τ = {canvas.shift}")
        self.phasors.draw(lesson, slide, bucket, canvas.shift)
        canvas.update()
