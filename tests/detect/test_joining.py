import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.joining import chain, join, refutes
from sfft_sdr.measure.psd import Psd

N, REACH, SPAN = 1000, 50, (0, 20_000)


def packet(start, stop, centre=0.1, width=0.01, power=1.0):
    return Detection(start, stop, centre, width, power, "packet")


def steady(*figures):
    return packet(*figures)._replace(origin="psd", skirts=(0.006, 0.006))


@given(st.sets(st.tuples(st.sampled_from([-0.2, 0.1, 0.12]), st.integers(0, 12))))
def test_a_train_is_a_run_of_slots_in_one_channel(slots):
    trains = chain([], [packet(10 * slot, 10 * slot + 6, centre) for centre, slot in slots], 5)
    firsts = [(10 * slot, centre) for centre, slot in slots if (centre, slot - 1) not in slots]
    assert sorted((train.start, round(train.centre, 9)) for train in trains) == sorted(firsts)
    assert sum(train.energy for train in trains) == pytest.approx(6 * len(slots))


def test_a_dense_hop_does_not_continue_the_wide_packet_before_it():
    wide, hop = packet(0, 100, width=0.3), packet(102, 120, power=0.5)
    assert chain([wide], [hop], 5) == [wide, hop]


def test_the_psd_refutes_only_what_it_must_have_seen():
    power = np.full(100, 1e-4)
    power[60] = 1
    psd = Psd(power, 1)
    for found, is_alias in [
        ([packet(400, 600, -0.2)], True),
        ([packet(400, 495, -0.2), packet(505, 600, -0.2)], True),
        ([packet(400, 485, -0.2), packet(515, 600, -0.2)], False),
        ([packet(400, 600, 0.1)], False),
        ([packet(600, 800, -0.2), packet(400, 600, 0.1)], False),
    ]:
        assert refutes(psd, 500, found[0], found) == is_alias


def test_a_packet_replaces_the_look_that_fell_into_it():
    short = packet(3400, 3600)
    assert join([steady(3000, 4000)], [short], N, REACH, SPAN) == [short]


def test_a_packet_dates_the_start_of_a_steady_signal():
    joined = join([steady(3000, 20_000)], [packet(3200, 6000)], N, REACH, SPAN)
    assert joined == [steady(3200, 20_000)]


@pytest.mark.parametrize("other", [packet(3400, 3600, -0.2), packet(3400, 3600, power=100)])
def test_a_packet_beside_or_far_above_a_steady_signal_is_another(other):
    assert join([steady(*SPAN)], [other], N, REACH, SPAN) == [steady(*SPAN), other]


@pytest.mark.parametrize(("start", "count"), [(1000, 1), (3000, 2)])
def test_a_narrow_packet_at_a_wide_ones_edge_is_its_tone_only_if_it_relieves_it(start, count):
    wide = Detection(0, 1000, 0.0, 0.2, 1.0, "packet")
    narrow = Detection(start, start + 500, 0.12, 0.01, 1.0, "packet")
    assert len(chain([wide], [narrow], 5000)) == count


def test_a_packet_replaces_the_looks_of_which_the_first_caught_its_ramp():
    risen = packet(3600, 5000)
    assert join([steady(3000, 5000, 0.1, 0.01, 0.1)], [risen], N, REACH, SPAN) == [risen]
