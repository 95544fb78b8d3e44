import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sfft_sdr.detect.detection import Detection, measure


@pytest.mark.parametrize("shape", [stats.uniform(300, 200), stats.norm(400, 30), stats.gamma(90)])
@pytest.mark.parametrize("first", [-0.5, 0.47])
def test_centre_and_width_are_the_mean_and_the_99_percent_span(shape, first):
    excess, step = 3 * np.diff(shape.cdf(np.arange(1001))), 1e-3
    centre, width, power = measure(excess, first + step / 2, step)
    assert centre == pytest.approx((first + step * shape.mean() + 0.5) % 1 - 0.5, abs=step / 100)
    assert width == pytest.approx(step * np.ptp(shape.interval(0.99)), abs=step / 4)
    assert power == pytest.approx(3)


def test_noise_that_cancels_has_no_power():
    assert measure(np.tile([1.0, -1.0], 8), 0.0, 0.01)[1:] == (0.01, 0)


@given(st.lists(st.tuples(*[st.floats(0.01, 0.2)] * 4), min_size=2, max_size=5))
def test_times_of_one_signal_keep_their_energy_centroid_and_variance(parts):
    lengths, centres, widths, powers = np.array(parts).T
    whole, *others = (Detection(i, i + p[0], *p[1:], "packet") for i, p in enumerate(parts))
    for other in others:
        whole = whole.continued(other)
    centre = np.average(centres, weights=powers * lengths)
    variance = np.average(widths**2 / 12 + (centres - centre) ** 2, weights=powers * lengths)
    stop, power = len(parts) - 1 + lengths[-1], np.average(powers, weights=lengths)
    assert whole[:5] == pytest.approx((0, stop, centre, np.sqrt(12 * variance), power))
    assert whole.duty == pytest.approx(lengths.sum() / stop)


def test_the_two_edges_of_the_band_adjoin():
    high, low = Detection(0, 1, 0.49, 0.05, 1, "psd"), Detection(1, 2, -0.48, 0.05, 1, "psd")
    assert high.meets(low)
    assert not high.meets(low._replace(centre=-0.45))
    assert high.continued(low).centre == pytest.approx(-0.495)
