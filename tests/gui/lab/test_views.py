import math
from dataclasses import replace

import numpy as np
import pytest

import sfft_sdr
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.gui.lab.buckets import BucketsView, LiveCanvas
from sfft_sdr.gui.lab.layouts import fullest
from sfft_sdr.gui.lab.samples import ROW_HEIGHT, SamplesView
from sfft_sdr.gui.lab.style import BUCKET_STYLES
from sfft_sdr.gui.lab.truth import TruthView, score
from sfft_sdr.sensing.reading import Emitter


@pytest.fixture
def shown(qtbot):
    def show(view):
        qtbot.addWidget(view)
        view.resize(900, 280)
        view.show()
        return view

    return show


@pytest.mark.parametrize("rbw", ["auto", "off"])
@pytest.mark.parametrize("algorithm", ["pursuit", "rffast", "dsfft"])
def test_the_bars_are_the_samples_that_were_read(shown, run, algorithm, rbw):
    reading, _ = run(algorithm, rbw=rbw)
    view = shown(SamplesView())
    view.draw(reading)
    low, high = view.plot.viewRange()[0]
    low, high, n = math.floor(low), math.ceil(high), reading.frame.n
    taken = {use: set() for use in view.bars}
    for use, stage in reading.uses:
        starts = range(0, n, n // stage.buckets)
        taken[use] |= {(start - shift) % n for start in starts for shift in stage.shifts}
    assert set().union(*taken.values()) <= {p for r in reading.requests for p in r.positions}
    for use, bars in view.bars.items():
        bars = bars.opts
        assert set(bars["x0"]) == {p for p in taken[use] if low <= p < high}
        assert (bars["x1"] - bars["x0"] == 1).all()
        assert bool(len(bars["x0"])) == (rbw == "auto" or use in ("lines", "validation"))

    view.whole.click()
    for use, bars in view.bars.items():
        bars = bars.opts
        area = ((bars["x1"] - bars["x0"]) * bars["height"]).sum() / ROW_HEIGHT
        stages = [Request(n, (stage,)) for name, stage in reading.uses if name == use]
        assert area == pytest.approx(sum(stage.distinct.size for stage in stages))


def test_a_frame_recorded_without_lines_says_why_it_has_no_buckets(shown, stations):
    whole, frame = stations
    uses = [(use, stage) for use, stage in whole.uses if use == "segments"]
    reading = replace(whole, uses=uses, trace=[], bins=whole.bins[:0])
    samples, buckets, truth = map(shown, (SamplesView(), BucketsView(), TruthView()))
    for view in (samples, buckets):
        view.draw(reading)
    assert [use for use, bars in samples.bars.items() if len(bars.opts["x0"])] == ["segments"]
    assert buckets.caption.text().startswith("No samples of this frame")
    truth.draw(reading, score(reading, frame.truth()))
    assert list(truth.marks["found"].getData()[0]) == [99.3, 100, 100.6]
    assert not truth.floor.isVisible()


def test_one_wide_emitter_finds_only_one_of_the_carriers_in_its_band(stations):
    reading = replace(stations[0], bins=np.empty(0, int))
    carriers = [
        Transmission(emitter=0, kind="carrier", frequency_hz=hz, bandwidth_hz=0, power_dbfs=-40)
        for hz in (99.9e6, 100.0001e6, 100.0002e6)
    ]
    scored = score(replace(reading, emitters=[Emitter(100e6, 300e3, -35)]), carriers)
    assert (scored.found, scored.false) == ([carriers[1]], [])


def test_the_papers_example_is_peeled_round_by_round(shown, run):
    spectrum = np.zeros(20)
    spectrum[[1, 3, 5, 10, 13]] = [1, 2, 3, 4, 5]
    options = {"algorithm": "ffast", "snr_db": math.inf, "decoder": "sweep", "trace": True}
    result = sfft_sdr.sfft(np.fft.ifft(spectrum), 5, **options)
    view = shown(BucketsView())
    view.draw(replace(run()[0], trace=result.trace, bins=result.bins))

    # Modulo 4 the bins are 1, 3, 1, 2, 1, and modulo 5 they are 1, 3, 0, 0, 3.
    assert [list(kinds) for kinds in view.canvas.stages] == [[1, 3, 2, 2], [3, 2, 1, 3, 1]]
    assert "3 new bins" in view.caption.text()
    assert "&nbsp;3&nbsp;multi-ton" in view.legend.text()
    assert not view.steps.back.isEnabled()
    while view.steps.forward.isEnabled():
        view.steps.forward.click()
    assert "5 so far, 5 in the result" in view.caption.text()
    assert "&nbsp;0&nbsp;multi-ton" in view.legend.text()
    view.steps.back.click()
    assert view.steps.forward.isEnabled()


def test_a_stalled_peeling_keeps_its_multi_tons_in_view(shown, run):
    reading, _ = run("rffast", emitters=50)
    view = shown(BucketsView())
    view.draw(reading)
    view.steps.forward.click()
    first, second = ([s.kinds for s in reading.trace if s.round == r] for r in (0, 1))
    waiting = (np.concatenate(first) == 3) & (np.concatenate(second) == 0)
    assert waiting.any()
    assert np.array_equal(np.concatenate(view.canvas.stages) == 4, waiting)


@pytest.mark.parametrize("kind", [1, 2, 3])
def test_a_bucket_is_painted_in_the_colour_of_its_kind(shown, kind):
    grid = shown(LiveCanvas())
    grid.stages = [np.array([kind], np.int8)]
    picture = grid.grab().toImage()
    corner = grid.cells[0].box.topLeft().toPoint()
    assert picture.pixelColor(corner).name() == BUCKET_STYLES[kind].colour


def test_buckets_that_share_a_cell_show_the_fullest():
    kinds = np.array([1, 3, 4, 2, 0, 1, 4, 1, 0])
    assert list(kinds[fullest(kinds, 2)]) == [3, 2, 1, 4, 0]


@pytest.mark.parametrize("algorithm", ["dsfft", "dsfft-published"])
def test_every_node_hangs_under_the_bucket_that_it_splits(shown, run, algorithm):
    reading, _ = run(algorithm)
    view = shown(BucketsView())
    view.draw(reading)
    while view.steps.forward.isEnabled():
        view.steps.forward.click()
    layers, seen, canvas = [step.kinds for step in reading.trace], set(), view.canvas
    for first in range(layers[0].size):
        canvas.scroller.setValue(first)
        cells, _ = canvas.arrange()
        boxes = {cell.bucket: cell.box for cell in cells}
        for (size, node), kind, _, parent, _ in cells:
            seen.add((size, node, kind))
            if size > layers[0].size:
                above = boxes[size // 2, node % (size // 2)]
                assert (parent.x(), parent.y()) == (above.center().x(), above.bottom())
    assert len(layers) > 1
    assert seen == {(kinds.size, b, k) for kinds in layers for b, k in enumerate(kinds) if k}


def test_found_missed_and_false_are_marked_where_they_are(shown, run):
    reading, frame = run(emitters=3)
    unlisted, *sent = frame.truth()
    silent = Transmission(
        emitter=9, kind="carrier", frequency_hz=101.15e6, bandwidth_hz=0, power_dbfs=-40
    )
    view = shown(TruthView())
    view.draw(reading, score(reading, [*sent, silent]))
    for name, signals in (("found", sent), ("missed", [silent]), ("false", [unlisted])):
        mhz, levels = view.marks[name].getData()
        assert list(mhz) == pytest.approx([s.frequency_hz / 1e6 for s in signals], abs=1e-5)
        assert list(levels) == pytest.approx([-40] * len(signals), abs=0.5)
