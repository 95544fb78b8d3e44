"""Measure the resolution, the accuracy and the false emitters of sweeps (docs/sweep.md)."""

import argparse
import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from sfft_sdr.common.units import dbfs
from sfft_sdr.drivers.simulator import Receiver, Scene, Simulator, load_scene
from sfft_sdr.drivers.source import SourceOptions
from sfft_sdr.sensing.loop import plan
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch
from sfft_sdr.sweep import Grid, Sweep, Sweeper
from sfft_sdr.sweep.average import Average
from sfft_sdr.sweep.hops import DEFAULT_CROP

RATE, NOISE_DBFS = 2.4e6, -50.0
FM_GRID = Grid.parse("88M:108M:125k")
FM_RATES, FM_PASSES = (2.4e6, 20e6, 61.44e6), (1, 6)
NOISE_RANGE = "24M:1766M"
"""This is the range of an RTL-SDR."""
STATION_REACH_HZ = 190e3
"""A bin whose centre is this near to a station's holds some of its power, and none of another's."""


class FmErrors(NamedTuple):
    """Whether a sweep listed exactly the stations, and its largest errors in dB."""

    exact: bool
    listed_db: float
    bins_db: float
    noise_db: float


def cell_hz(rate: float) -> float:
    """The width of a cell of the PSD, at the default settings."""
    welch = Sensor(Settings().completed(rate), rate).layout.welch
    assert welch
    return rate / welch.cells


def swept(scene: Scene, grid: Grid, passes: int = 1) -> Sweep:
    """Average a fixed number of passes, where `Sweeper.sweep` would go by the clock."""
    source = Simulator(scene)
    hops = Sweeper(source, grid).plan
    sensor = plan(source, Settings(n=round(source.sample_rate / hops.bin_hz)))
    average = Average(hops)
    for _ in range(passes * len(hops.hops)):
        source.retune(SourceOptions(center_hz=average.center_hz))
        frame = source.next_frame(sensor.request)
        assert frame
        with frame:
            measurement = sensor.measure(frame)
        average.add(measurement, Watch().add(measurement))
    return average.result()


def fm_errors(rate: float, passes: int, seed: int) -> FmErrors:
    scene = replace(load_scene("fm").tuned(sample_rate=rate), seed=seed)
    sweep = swept(scene, FM_GRID, passes)
    true_hz, true_dbfs = np.array([(e.frequency_hz, e.power_dbfs) for e in scene.emitters]).T
    listed_hz, _, listed_dbfs = np.array(sweep.emitters).reshape(-1, 3).T
    exact = listed_hz.size == true_hz.size and abs(listed_hz - true_hz).max() < FM_GRID.step_hz / 2
    near = abs(FM_GRID.frequencies_hz - true_hz[:, None]) < STATION_REACH_HZ
    assert sweep.noise_dbfs is not None
    assert scene.receiver.noise_dbfs is not None
    noise_dbfs = scene.receiver.noise_dbfs + dbfs(FM_GRID.step_hz / rate)
    return FmErrors(
        bool(exact),
        float(abs(listed_dbfs - true_dbfs).max()) if exact else math.nan,
        float(abs(dbfs(near @ 10 ** (sweep.level_dbfs / 10)) - true_dbfs).max()),
        float(abs(np.median(sweep.noise_dbfs) - noise_dbfs)),
    )


def noise_sweep(grid: str, seed: int) -> Sweep:
    """One pass over white noise at 2.4 MS/s."""
    receiver = Receiver(center_hz=0, sample_rate=RATE, noise_dbfs=NOISE_DBFS)
    return swept(Scene(receiver=receiver, seed=seed), Grid.parse(grid))


def scatter_db(sweep: Sweep) -> float:
    """The RMS difference between the levels of a `noise_sweep` and the true noise in a bin."""
    errors = sweep.level_dbfs - NOISE_DBFS - dbfs(sweep.grid.step_hz / RATE)
    return float(np.sqrt(np.mean(errors**2)))


def hops_ratio(sweep: Sweep) -> float:
    """The hops of a `noise_sweep`, divided by the cropped bands that would cover its range."""
    return sweep.hops * (1 - DEFAULT_CROP) * RATE / (sweep.grid.high_hz - sweep.grid.low_hz)


def main(trials: int) -> None:
    for rate in FM_RATES:
        print(f"A cell at {rate / 1e6:g} MS/s is {cell_hz(rate):.0f} Hz wide")
    for step in ("125k", "1k"):
        scatter = scatter_db(noise_sweep(f"100M:300M:{step}", 0))
        print(f"Noise in bins of {step}Hz scatters by {scatter:.2f} dB")
    for rate, passes in product(FM_RATES, FM_PASSES):
        exact, *errors = zip(*(fm_errors(rate, passes, s) for s in range(trials)), strict=True)
        listed, bins, noise = np.nanmax(errors, axis=1)
        print(
            f"sim:fm at {rate / 1e6:g} MS/s, {passes} passes: {sum(exact)} of {trials} lists are "
            f"exact. Worst errors: listed {listed:.2f}, bins {bins:.2f}, noise {noise:.2f} dB"
        )
    sweeps = [noise_sweep(f"{NOISE_RANGE}:125k", seed) for seed in range(trials)]
    false, hops = sum(len(each.emitters) for each in sweeps), sum(each.hops for each in sweeps)
    print(f"Noise alone: {false} false emitters in {hops} hops")
    print(f"Hops: {hops_ratio(sweeps[0]):.2f} times as many as cropped bands side by side")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10, help="default: 10")
    if (asked := parser.parse_args().trials) < 1:
        parser.error("give --trials 1 or more")
    main(asked)
