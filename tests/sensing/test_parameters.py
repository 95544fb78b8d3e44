"""The paper's parameters, and its published forms, in sensing."""

import numpy as np
import pytest

from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from support.signals import frame_of, off_grid, white_noise


def sensor_for(algorithm, rbw="off"):
    return Sensor(Settings(n=2**16, budget=0.25, algorithm=algorithm, rbw=rbw))


CHOICES = {
    "dt3:B=256,a_m=3,P=10": ([256], 17),
    "dsfft:B=64,a_m=2,P=9,stop=1": ([64], 14),
    "pursuit:B=128,R=40": ([128], 40),
    "ffast:stages=495/528/720,decoder=sweep": ([495, 528, 720], 3),
    "rffast:stages=144/160/176,m=4,C=6": ([144, 160, 176], 24),
    "dt1-published:K=30": ([512], 24),
    "dt2-published:K=30,B=256,a_m=2": ([256], 12),
    "dt3-published:K=30,P=8": ([512], 20),
    "ffast-published:stages=495/528/720": ([495, 528, 720], 3),
    "rffast-published:stages=144/160/176,K=40": ([144, 160, 176], 30),
    "dsfft-published:B=64": ([64], 4),
    "dsfft-published:B=64,stop=0.75,K=30": ([64], 4),
}


@pytest.mark.parametrize("text", CHOICES)
def test_given_parameters_are_used_and_stored(text):
    sensor, (buckets, shifts) = sensor_for(text), CHOICES[text]
    stages = sensor.request.stages[:-1]
    assert [(s.buckets, len(s.shifts)) for s in stages] == [(count, shifts) for count in buckets]

    frequencies = [-20_000.3, 17.5, 9000.9]
    x = off_grid(sensor.n, frequencies, [0.3, 0.1, 0.2])
    x += white_noise(sensor.n, np.random.default_rng(0), 1e-7)
    reading = sensor.read(frame_of(x))
    assert [e.frequency_hz for e in reading.emitters] == pytest.approx(frequencies, abs=0.05)
    assert reading.algorithm == text.partition(":")[0]
    assert reading.samples_used <= 0.25 * sensor.n
    restored = Sensor(sensor.settings, stored=sensor.sampling)
    assert restored.read(frame_of(x)).emitters == reading.emitters


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dt3:", "write it like dt3:B=256"),
        ("dt3:B", "write it like dt3:B=256"),
        ("dt3:B=64,B=32", "sets B twice"),
        ("dt3:m=3", "it takes B, a_m, P"),
        ("auto:B=64", "name an algorithm"),
        ("dt3:B=many", "B must be an integer"),
        ("dt3:B=4", "B must be from 16"),
        ("dt3:B=4096", "raise the budget"),
        ("dsfft-published:B=4096", "raise the budget"),
        ("dsfft:stop=nan", "share of k"),
        ("pursuit:R=2", "R must be from 3"),
        ("ffast:stages=7", "bucket counts"),
        ("ffast:stages=97/101/103", "a multiple of 1009091"),
        ("dt3-published:K=0", "K must be from 1"),
    ],
)
def test_bad_parameters_name_the_remedy(text, message):
    with pytest.raises(ValueError, match=message):
        sensor_for(text, "auto")
