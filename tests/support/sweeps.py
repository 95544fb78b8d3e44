"""Sweeps of simulated scenes, with a number of passes that does not depend on the clock."""

from dataclasses import replace

import numpy as np

from sfft_sdr.drivers import SourceOptions
from sfft_sdr.drivers.simulator import FM, Receiver, Scene, Simulator
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch
from sfft_sdr.sweep import Grid
from sfft_sdr.sweep.average import Average
from sfft_sdr.sweep.hops import plan_hops

RECEIVER = Receiver(center_hz=100e6, sample_rate=2.4e6, noise_dbfs=-50, dc_dbfs=-30)
RATES = [2.4e6, 20e6, 61.44e6]


def scene(*emitters, seed=0, **receiver):
    return Scene(receiver=replace(RECEIVER, **receiver), emitters=emitters, seed=seed)


def station(hz, power_dbfs):
    return FM(frequency_hz=hz, power_dbfs=power_dbfs, audio_hz=15e3, deviation_hz=75e3)


class Passes:
    """Reads the hops of the range `text`, with the settings and the scene that a test picks."""

    def __init__(self, scene, text):
        self._source = Simulator(scene)
        self._rate = scene.receiver.sample_rate
        self._sensors = {}
        sensor, source = self._sensor("auto"), self._source
        self.plan = plan_hops("sim", source.tuning, source.limits, Grid.parse(text), sensor.n)
        self.average = Average(self.plan)

    def read(self, count=1, rbw="auto", scene_at=None):
        """Add `count` passes. `scene_at` gives the scene for a hop's centre."""
        sensor = self._sensor(rbw)
        for _ in range(count * len(self.plan.hops)):
            hz = self.average.center_hz
            source = self._source
            if scene_at:
                source = Simulator(replace(scene_at(hz), seed=self.average.frames))
            source.retune(SourceOptions(center_hz=hz))
            with source.next_frame(sensor.request) as frame:
                measurement = sensor.measure(frame)
            self.average.add(measurement, Watch().add(measurement))
        return self

    def result(self):
        return self.average.result()

    def _sensor(self, rbw):
        if rbw not in self._sensors:
            self._sensors[rbw] = Sensor(Settings(rbw=rbw).completed(self._rate), self._rate)
        return self._sensors[rbw]


def swept(scene, text, count=1, rbw="auto"):
    return Passes(scene, text).read(count, rbw).result()


def summed_dbfs(sweep, hz, reach_hz):
    """The power of all bins whose centres lie within `reach_hz` of `hz`."""
    levels = sweep.level_dbfs[abs(sweep.grid.frequencies_hz - hz) <= reach_hz]
    return 10 * np.log10((10 ** (levels / 10)).sum())
