import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from sfft_sdr.detect.levels import CORRELATED_CELLS, any_stands_out, partition, stands_out
from sfft_sdr.detect.options import FALSE_ALARMS, NOISE_WALL


@pytest.mark.parametrize("count", [1.0, 3.0, 30.0, 1e3, 1e6])
def test_the_threshold_keeps_the_false_alarm_rate_and_is_not_far_above_it(count):
    noise = stats.gamma(count, scale=NOISE_WALL**0.5 / count)
    assert not stands_out(noise.isf(FALSE_ALARMS), count)
    assert stands_out(max(noise.isf(FALSE_ALARMS / 100), 1.001 * NOISE_WALL), count)
    assert not stands_out(NOISE_WALL, count)


def test_correlated_cells_are_those_of_the_window():
    squared = signal.get_window("blackmanharris", 4096) ** 2
    assert np.mean(squared**2) / squared.mean() ** 2 == pytest.approx(CORRELATED_CELLS, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_each_step_in_level_is_an_edge_and_noise_has_none(seed):
    levels, lengths = [1, 10, 1, 300, 30, 1], [900, 200, 500, 20, 300, 128]
    noise = np.random.default_rng(seed).gamma(8, 1 / 8, 2048)
    edges, _ = partition(noise * np.repeat(levels, lengths), 8.0)
    assert edges == pytest.approx(np.cumsum([0, *lengths]), abs=1)
    assert partition(noise, 8.0)[0].tolist() == [0, 2048]


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=50), st.floats(0.1, 100))
def test_the_runs_cover_the_row_and_have_its_means(row, weight):
    edges, means = partition(np.array(row), weight)
    assert (edges[0], edges[-1]) == (0, len(row))
    assert np.all(np.diff(edges) > 0)
    assert means == pytest.approx(np.add.reduceat(row, edges[:-1]) / np.diff(edges))


@pytest.mark.parametrize(("width", "level"), [(1, 1), (1, 40), (32, 6), (1024, 1.8)])
def test_the_quick_look_sees_a_signal_of_any_width(width, level):
    ratios = np.random.default_rng(0).gamma(4, 1 / 4, 4096).astype(np.float32)
    ratios[1000 : 1000 + width] += level - 1
    assert any_stands_out(ratios, 4.0) == (level > 1)
