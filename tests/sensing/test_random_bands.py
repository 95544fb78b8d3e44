"""Whole lists of events, from the frame loop at its defaults, against what was sent."""

import pytest

from sfft_sdr.bench.sensing.scores import Score, default_sensor, listen, score
from sfft_sdr.drivers.simulator import spells
from sfft_sdr.drivers.simulator.random_bands import FAMILIES, random_band

FEWEST_SENT = 60
"""Seeds are taken in turn until so many transmissions have been sent."""


@pytest.mark.parametrize("name", FAMILIES)
def test_nearly_all_transmissions_are_right_with_few_other_rows(name):
    family, total, seed = FAMILIES[name], Score(), 0
    frames = family.samples // default_sensor(family.rate).n
    while total.sent < FEWEST_SENT:
        scene = random_band(name, seed := seed + 1)
        total += score(listen(scene, frames).events, spells(scene, family.seconds), family.rate)
    allowed = (0.1 if name == "weak" else 0.05) * total.sent
    assert total.sent - total.right <= allowed, total
    assert total.other <= allowed, total
