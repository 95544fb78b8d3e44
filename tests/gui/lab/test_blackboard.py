"""What the blackboard draws, against the paper's worked examples and the definition of the DFT."""

from itertools import starmap

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QWidget

from sfft_sdr.core.trace import MULTI_TON, SINGLE_TON, UNSEEN, ZERO_TON
from sfft_sdr.gui.lab.blackboard import Blackboard
from sfft_sdr.gui.lab.canvas import Bucket
from sfft_sdr.gui.lab.lesson import (
    ERASURE,
    FRAMEWORKS,
    LENGTHS,
    ONE_SHOT,
    PEELING,
    PRESETS,
    Lesson,
    stage_options,
)
from sfft_sdr.gui.lab.style import BUCKET_STYLES, LIT, WAITING
from support.window_user import PATIENCE_MS

GRAPH, EDGES, TREE, WORST, CONSECUTIVE = PRESETS


class Teacher:
    def __init__(self, qtbot, board):
        self.qtbot, self.board, self.canvas = qtbot, board, board.canvas
        self.look()

    def look(self):
        self.qtbot.waitUntil(lambda: not self.board.timer.isActive(), timeout=PATIENCE_MS)
        self.picture = self.canvas.grab().toImage()

    def pick(self, box, text):
        box.setCurrentIndex(index := box.findText(text))
        box.activated.emit(index)
        box.textActivated.emit(text)
        self.look()

    def click(self, widget, point=None):
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point or QPoint(5, 5))
        self.look()

    def step_to(self, title=None):
        """Without a title, to the end."""
        while self.board.steps.forward.isEnabled():
            self.click(self.board.steps.forward)
            if title and self.board.title.text().startswith(title):
                return
        assert title is None

    def buckets(self, kind):
        """Those that are painted as of that kind."""
        cells = [cell for cell in self.canvas.cells if cell.kind == kind]
        for cell in cells if BUCKET_STYLES[kind].filled else ():
            corner = cell.box.topLeft().toPoint() + QPoint(3, 3)
            assert self.picture.pixelColor(corner).name() == BUCKET_STYLES[kind].colour
        return {cell.bucket for cell in cells}

    def edges(self):
        """As (tone, B, bucket), read from where each line starts and ends."""
        ends = [map(self.canvas.bucket_at, (e.pointAt(-0.02), e.p2())) for e in self.canvas.edges]
        return {(tone.rest, *bucket) for tone, bucket in ends}


@pytest.fixture
def teacher(qtbot):
    qtbot.addWidget(window := QWidget())
    window.resize(1280, 720)
    (board := Blackboard(window)).show()
    yield Teacher(qtbot, board)
    board.close()


def test_the_graph_of_figures_3_and_4(teacher):
    teacher.step_to("Peeling 1, step 1")
    assert teacher.buckets(ZERO_TON) == {(4, 0), (5, 2), (5, 4)}
    assert teacher.buckets(SINGLE_TON) == {(4, 2), (4, 3), (5, 1)}
    assert teacher.buckets(MULTI_TON) == {(4, 1), (5, 0), (5, 3)}
    second = {(5, 4, 1), (5, 5, 0), (13, 4, 1), (13, 5, 3)}
    first = {(1, 4, 1), (1, 5, 1), (3, 4, 3), (3, 5, 3), (10, 4, 2), (10, 5, 0)}
    assert teacher.edges() == first | second

    teacher.step_to("Peeling 1, step 2")
    assert teacher.edges() == second
    assert teacher.buckets(WAITING) == {(4, 1), (5, 0), (5, 3)}
    # The paper counts 9 + 3 + 1 identifications.
    teacher.step_to("Peeling 2, step 1")
    assert teacher.buckets(SINGLE_TON) == {(5, 0), (5, 3)}
    assert (teacher.buckets(MULTI_TON), len(teacher.buckets(UNSEEN))) == ({(4, 1)}, 6)
    teacher.step_to("Peeling 3, step 1")
    assert (teacher.buckets(ZERO_TON), len(teacher.buckets(UNSEEN))) == ({(4, 1)}, 8)
    assert teacher.edges() == set()


def test_the_erasure_decoder_of_figure_5(teacher):
    teacher.pick(teacher.board.preset, EDGES)
    teacher.step_to("Peeling 1, step 1")
    assert teacher.buckets(SINGLE_TON) == {(4, 2), (4, 3)}
    teacher.step_to("Peeling 2, step 1")
    # Without 10 and 3, the multi-tons of Figure 3's second stage are single-tons at first sight.
    assert teacher.buckets(SINGLE_TON) == {(5, 0), (5, 1), (5, 3)}
    assert teacher.board.text.text().endswith("Located: 1, 5, 13.")
    assert teacher.edges() == {(f, size, f % size) for f in (1, 5, 13) for size in (4, 5)}


@pytest.mark.parametrize("framework", [PEELING, ERASURE])
def test_each_bucket_is_identified_as_what_is_left_in_it(framework):
    rng = np.random.default_rng(1)
    for n in (20, 30, 60, 72, 210):
        for stages in stage_options(n, framework):
            bins = rng.choice(n, 6, replace=False).tolist()
            lesson = Lesson(n, {f: rng.uniform(0.2, 1) for f in bins}, framework, stages)
            for slide in (each for each in lesson.slides if each.title.endswith("the buckets")):
                left = np.array([f for f in bins if f not in slide.peeled], int)
                for kinds in slide.stages:
                    seen = (kinds != UNSEEN) & (kinds != WAITING)
                    loads = np.bincount(left % kinds.size, minlength=kinds.size)
                    assert list(kinds[seen] - ZERO_TON) == list(np.minimum(loads, 2)[seen])


def test_the_tree_of_figure_6(teacher):
    teacher.pick(teacher.board.preset, TREE)
    for depth, efficient in enumerate((1, 2, 4, 5)):
        teacher.step_to(f"Step {depth + 1}")
        assert sum(size == 2**depth for size, _ in teacher.buckets(MULTI_TON)) == efficient
    teacher.step_to("Frequency recovery")
    assert teacher.buckets(SINGLE_TON) == {(8, 4), (8, 6), (8, 1), (8, 5), (8, 3)}
    assert teacher.buckets(ZERO_TON) == {(8, 0), (8, 2), (8, 7)}
    parents = {
        c.bucket: c.parent and teacher.canvas.bucket_at(c.parent) for c in teacher.canvas.cells
    }
    assert [parents[4, b] for b in range(4)] == [(2, 0), (2, 1), (2, 0), (2, 1)]


def test_the_tones_of_the_newest_layer_are_written_under_its_nodes(teacher):
    teacher.pick(teacher.board.preset, TREE)
    for step in range(1, 5):
        teacher.step_to(f"Step {step}")
        for cell in teacher.canvas.cells:
            x, y = int(cell.box.center().x()), int(cell.box.bottom())
            below = [(x + i, y + j) for i in range(-20, 20) for j in range(4, 20)]
            is_orange = [
                c.red() > c.blue() + 60 for c in starmap(teacher.picture.pixelColor, below)
            ]
            assert any(is_orange) == (cell.kind == MULTI_TON), cell.bucket


@pytest.mark.parametrize(("preset", "nodes"), [(WORST, 64), (CONSECUTIVE, 8)])
def test_the_tree_goes_as_deep_as_the_paper_says(teacher, preset, nodes):
    teacher.pick(teacher.board.preset, preset)
    teacher.step_to()
    assert teacher.buckets(SINGLE_TON) == {(nodes, f % nodes) for f in PRESETS[preset][1]}


def test_a_buckets_moments_and_their_roots(teacher):
    teacher.pick(teacher.board.framework, ONE_SHOT)
    teacher.step_to("Step 1")
    phasors, z = teacher.board.phasors, np.exp(-2j * np.pi * np.array([1, 5, 13]) / 20)
    moments = [z**t @ [1, 0.8, 1] for t in range(8)]
    assert phasors.points == pytest.approx(moments)
    singular = np.linalg.svd([moments[i : i + 4] for i in range(4)], compute_uv=False)
    assert "{:.3g}, {:.3g}, {:.3g}, 0. ".format(*singular) in phasors.caption.text()
    teacher.step_to("Step 2")
    assert np.sort_complex(phasors.points) == pytest.approx(np.sort_complex(z))


def test_peeling_leaves_a_single_tone_turning_in_its_bucket(teacher):
    teacher.step_to("Peeling 2, step 1")
    cell = next(cell for cell in teacher.canvas.cells if cell.bucket == (5, 3))
    teacher.click(teacher.canvas, cell.box.center().toPoint())
    assert teacher.board.phasors.points == pytest.approx(np.exp(-2j * np.pi * 13 / 20) ** np.r_[:3])


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_each_preset_ends_with_a_true_verdict(teacher, framework):
    for preset, (_, bins, _) in PRESETS.items():
        teacher.pick(teacher.board.preset, preset)
        teacher.pick(teacher.board.framework, framework)
        teacher.step_to()
        verdict = f"Found: {', '.join(map(str, bins))}. Missed: none. False: none."
        if preset == WORST and framework in (PEELING, ERASURE):
            verdict = "Found: none. Missed: 0, 32. False: none."
        assert teacher.board.text.text().endswith(verdict)


def test_tones_are_placed_and_removed_with_the_mouse(teacher):
    teacher.step_to("The shift")
    teacher.click(teacher.board.clear)
    for f in (7, 19, 2, 19):
        teacher.click(teacher.canvas, teacher.canvas.bin_box(f).center().toPoint())
    assert teacher.edges() == {(7, 4, 3), (7, 5, 2), (2, 4, 2), (2, 5, 2)}
    assert teacher.board.preset.currentIndex() == -1


def test_a_bucket_and_its_bins_light_each_other_up(teacher):
    canvas = teacher.canvas
    teacher.step_to("The shift")

    def lit(point):
        canvas.pointed.emit(canvas.bucket_at(point))
        teacher.look()
        boxes = {f: canvas.bin_box(f).adjusted(0, 2, 0, 0) for f in range(20)}
        boxes |= {cell.bucket: cell.box for cell in canvas.cells}
        colour = teacher.picture.pixelColor
        return {k for k, b in boxes.items() if colour(int(b.x() + 8), int(b.y())).name() == LIT}

    assert lit(canvas.cells[1].box.center()) == {(4, 1), 1, 5, 9, 13, 17}
    assert lit(canvas.bin_box(18).center()) == {18, (4, 2), (5, 3)}


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_any_board_is_first_seen_as_its_tones_fall(framework):
    rng = np.random.default_rng(0)
    for n in LENGTHS:
        for stages in stage_options(n, framework):
            bins = rng.choice(n, rng.integers(5), replace=False).tolist()
            lesson = Lesson(n, {f: rng.uniform(0.2, 1) for f in bins}, framework, stages)
            for kinds in lesson.slides[2].stages[: 1 if framework == ERASURE else None]:
                loads = np.bincount(lesson.bins % kinds.size, minlength=kinds.size)
                fewest = 2 if lesson.slides[2].view == "tree" else 1  # Until a node is solved.
                assert list(kinds - ZERO_TON) == list(np.minimum(fewest * loads, 2))
                assert lesson.measured(Bucket(kinds.size, 0), frozenset())[0] == pytest.approx(
                    sum(value for f, value in lesson.tones.items() if f % kinds.size == 0)
                )
