"""Loads or compiles every kernel that sensing can need, so that no real frame waits for one."""

from dataclasses import replace

import numpy as np

from sfft_sdr.core import compiling
from sfft_sdr.core.gather import gather
from sfft_sdr.core.jit import JIT_ENABLED
from sfft_sdr.core.request import Capture, Request, Stage
from sfft_sdr.detect.packets import PacketFinder
from sfft_sdr.drivers.simulator import Bursts, Carrier, Receiver, Scene, Simulator
from sfft_sdr.drivers.source import Frame, FrameInfo, Source
from sfft_sdr.sensing.dense import scipy_fft
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch

_SMALL = Request(4096, (Stage(16, (0,)),))
"""Where a frame's size does not matter."""

_done: set[tuple[Settings, bool]] = set()


class _MadeUpFrame(Frame):
    """A radio's tone in a little noise. Only the samples that are asked for are made."""

    def __init__(self, n: int) -> None:
        info = FrameInfo(
            index=0, start_sample=0, n=n, center_hz=0, sample_rate=100.0 * n, dc_spike=True
        )
        super().__init__(info)
        self._random = np.random.default_rng(0)

    def capture(self, request: Request) -> Capture:
        return Capture(request, self._at(request.positions))

    def whole(self) -> np.ndarray:
        return self._at(np.arange(self.info.n))

    def _at(self, positions: np.ndarray) -> np.ndarray:
        noise = self._random.standard_normal(2 * positions.size, np.float32).view(np.complex64)
        return (0.5 * np.exp(1j * positions) + 1e-3 * noise).astype(np.complex64)


def warm_up(source: Source, sensor: Sensor) -> None:
    """Takes no frame from `source`, whose clock therefore does not start. Logs a line at most."""
    simulated = source.length is None and not source.live
    if (sensor.settings, simulated) in _done or not JIT_ENABLED:
        return
    compiling.announce_next()
    # The source's kernels come first, because the window's preview needs those alone.
    if simulated:
        _simulate()
    for pair in ("u2", "u4", "u8"):
        gather(np.zeros(_SMALL.n, pair), _SMALL)
    watch, measurement = Watch(), sensor.measure(_MadeUpFrame(sensor.n), trace=True)
    for start in 0, sensor.n:  # The first has a survey, and the second has none.
        reading = watch.add(
            replace(measurement, frame=replace(measurement.frame, start_sample=start))
        )
    _peel_made_up_packet()
    small = _MadeUpFrame(_SMALL.n)
    reading = replace(reading, frame=small.info, bins=reading.bins % _SMALL.n)
    Reference(_SMALL.n, sensor.window, sensor.budget, scipy_fft).compare(small, reading)
    _done.add((sensor.settings, simulated))


def _peel_made_up_packet() -> None:
    rows = _MadeUpFrame(_SMALL.n).whole().reshape(-1, 16) / np.float32(1e3)
    rows[-64:-32] += 1
    PacketFinder(16, tuple(range(16))).add(rows, 0, _SMALL.n, 0.0, adjoins=False)


def _simulate() -> None:
    burst = Carrier(frequency_hz=0.0, power_dbfs=-20.0, bursts=Bursts(period_s=1, duration_s=1))
    scene = Scene(receiver=Receiver(center_hz=0.0, sample_rate=1e6), emitters=(burst,))
    with Simulator(scene) as source, source.next_frame(_SMALL) as frame:
        frame.capture(_SMALL)
        frame.truth()
