"""The tables of docs/lab.md, to within what another processor's rounding could change."""

import re

import pytest

from sfft_sdr.gui.lab.buckets import rounds_of, tally
from sfft_sdr.gui.lab.samples import combs_of
from sfft_sdr.gui.lab.truth import score
from support import ROOT

PAGE = (ROOT / "docs/lab.md").read_text()


def rows(pattern):
    found = re.findall(rf"^\| {pattern} \|$".replace(" , ", r" \| "), PAGE, re.MULTILINE)
    assert found
    return found


def test_the_samples(run):
    labels = [comb.label for comb in combs_of(run(rbw="auto")[0])]
    assert labels == rows(r"((?:Segment|Lines|Check): [^|]*) , [^|]*")


def test_a_crowd_is_sampled_as_a_single_carrier_is(run):
    assert run(emitters=600, rbw="auto")[0].uses == run(emitters=1, rbw="auto")[0].uses


def test_the_buckets(run):
    for emitters, *counts, _ in rows(r"(\d+) , (\d+) , (\d+) , (\d+) , (\d+)"):
        first = rounds_of(run(emitters=int(emitters))[0].trace)[0]
        assert tally(first.stages)[1:4] == pytest.approx(list(map(int, counts)), abs=1)


def test_the_tree(run):
    for emitters, layers, examined in rows(r"(\d+) , (\d+) , (\d+) of \d+ , \S+"):
        trace = run("dsfft", int(emitters))[0].trace
        assert len(trace) == int(layers)
        assert sum((step.kinds > 0).sum() for step in trace) == pytest.approx(int(examined), abs=2)


def test_the_parameters(run):
    for parameters, samples, found in rows(r"`(B=\S+)` , (\d+) , (\d+)"):
        reading, frame = run(f"dt3-published:{parameters}")
        assert reading.samples_used == int(samples)
        assert len(score(reading, frame.truth()).found) == pytest.approx(int(found), abs=1)


def test_the_breaking_points(run):
    for emitters, snr, found, status, floor in rows(
        r"(\d+) , (\S+) dB , (\d+) , \d+ , `(\w+)` , (\S+)"
    ):
        reading, frame = run(emitters=int(emitters), snr_db=int(snr))
        assert len(score(reading, frame.truth()).found) == pytest.approx(int(found), rel=0.02)
        assert reading.status == status
        assert reading.floor_dbfs == pytest.approx(float(floor), abs=0.3)
