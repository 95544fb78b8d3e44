import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sfft_sdr.channel.filters import Decimator, Resampler


def filtered(x, centre, width, cuts):
    decimator = Decimator(centre, width, 0)
    resampler = Resampler(decimator.gain / width, 0)
    parts = [*map(decimator.add, np.split(x.astype(np.complex64), cuts)), decimator.end()]
    return np.concatenate([*map(resampler.add, parts), resampler.end()])


@settings(max_examples=30)
@given(
    st.floats(0.02, 0.9), st.floats(-1, 1), st.floats(-0.45, 0.45), st.sets(st.integers(0, 30_000))
)
def test_a_tone_in_the_channel_keeps_its_level_and_phase_however_it_is_cut(
    width, place, offset, cuts
):
    centre = place * (1 - width) / 2
    x = np.exp(2j * np.pi * (centre + offset * width) * np.arange(30_000))
    y = filtered(x, centre, width, sorted(cuts))
    assert y.size == pytest.approx(30_000 * width, abs=1.5)
    assert abs(y - np.exp(2j * np.pi * offset * np.arange(y.size)))[80:-80].max() < 1e-3


@pytest.mark.parametrize("offset", [0.505, -0.6, 1, 2.6, -3.1, 11])
def test_nothing_aliases_in_from_outside(offset):
    x = np.exp(2j * np.pi * (0.1 + offset * 0.03) * np.arange(30_000))
    assert abs(filtered(x, 0.1, 0.03, []))[80:-80].max() < 3e-4
