import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.detect.bands import cells_of, find_bands, find_bands_around, with_skirts

CASES = {
    "noise": ([], []),
    "weak beside strong": ([(100, 140, 1e4), (150, 190, 10)], [(100, 140), (150, 190)]),
    "deep valley": ([(100, 220, 100), (150, 170, 10)], [(100, 160), (160, 220)]),
    "shallow valley": ([(100, 220, 100), (150, 170, 60)], [(100, 220)]),
    "notch of OFDM": ([(200, 800, 100), (498, 502, 1)], [(200, 800)]),
}


def ratio_with(blocks, seed):
    levels = np.ones(1024)
    for low, high, level in blocks:
        levels[low:high] = level
    return levels * np.random.default_rng(seed).gamma(32, 1 / 32, levels.size)


@pytest.mark.parametrize("name", CASES)
def test_bands_are_parted_at_deep_valleys_alone(name):
    blocks, bands = CASES[name]
    for seed in range(10):
        assert find_bands(ratio_with(blocks, seed), 32) == bands


def test_a_signal_across_the_edge_is_one_band():
    ratio = ratio_with([(0, 20, 50), (994, 1024, 50)], 0)
    (band,) = find_bands_around(ratio, 32)
    assert np.array_equal(cells_of(ratio, band), np.r_[ratio[994:], ratio[:20]])


@given(st.sets(st.integers(0, 500), min_size=2))
def test_skirts_hold_their_band_and_never_overlap(edges):
    edges = sorted(edges)[: len(edges) // 2 * 2]
    widened = np.ravel(with_skirts(list(zip(edges[::2], edges[1::2], strict=True))))
    assert np.all(np.diff(widened) >= 0)
    assert np.all((widened - edges).reshape(-1, 2) * [-1, 1] >= 0)
