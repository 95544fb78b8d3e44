"""The simulator as a source of frames."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.simulator.scene import Scene
from sfft_sdr.drivers.simulator.scene_file import load_scene
from sfft_sdr.drivers.simulator.tuning import Transmission, TunedScene
from sfft_sdr.drivers.source import Frame, FrameInfo, Source, SourceError, SourceOptions


class SimulatedFrame(Frame):
    """A span of the simulator's samples. It stores none, so it stays valid for ever."""

    def __init__(self, info: FrameInfo, tuned: TunedScene) -> None:
        super().__init__(info)
        self._tuned = tuned

    def capture(self, request: Request) -> Capture:
        self.samples_transferred += request.distinct.size
        indices = request.positions + self.info.start_sample
        return Capture(request, self._tuned.samples(indices.view(np.uint64)))

    def whole(self) -> np.ndarray:
        start = self.info.start_sample
        return self._tuned.samples(np.arange(start, start + self.info.n, dtype=np.uint64))

    def truth(self) -> list[Transmission]:
        """What is on in this frame and inside the band, by ascending frequency.

        The receiver's DC spike and images are not listed.
        """
        return self._tuned.transmissions(self.info.start_sample, self.info.n)


class Simulator(Source):
    """A receiver tuned to a scene. Each sample depends only on the scene and its own index.

    Frames are consecutive from sample 0, never end, and come as fast as they are asked for.

    Examples
    --------
    >>> from sfft_sdr.drivers.simulator import Carrier, Receiver
    >>> receiver = Receiver(center_hz=100e6, sample_rate=2e6)
    >>> tone = Carrier(frequency_hz=100.1e6, power_dbfs=-20)
    >>> simulator = Simulator(Scene(receiver=receiver, emitters=(tone,)))
    >>> abs(simulator.samples_at([0, 10**12])).round(3)
    array([0.1, 0.1], dtype=float32)
    """

    def __init__(self, scene: Scene, *, name: str = "sim") -> None:
        self.scene = scene
        self.name = name
        self.center_hz = scene.receiver.center_hz
        self.sample_rate = scene.receiver.sample_rate
        self._tuned = TunedScene(scene)
        self._next_index = 0
        self._next_sample = 0

    def next_frame(self, request: Request) -> SimulatedFrame:
        info = FrameInfo(
            index=self._next_index,
            start_sample=self._next_sample,
            n=request.n,
            center_hz=self.center_hz,
            sample_rate=self.sample_rate,
        )
        self._next_index += 1
        self._next_sample += request.n
        return SimulatedFrame(info, self._tuned)

    def samples_at(self, indices: ArrayLike) -> np.ndarray:
        """The complex64 samples at absolute `indices`, in any order and of any shape."""
        wanted = np.asarray(indices)
        if not wanted.size:
            return np.empty(wanted.shape, np.complex64)
        if wanted.dtype.kind not in "iu":
            raise TypeError(f"indices must be integers below 2**63, not {wanted.dtype}")
        if wanted.min() < 0 or wanted.max() >= 2**63:
            raise ValueError("indices must lie from 0 to 2**63 - 1")
        return self._tuned.samples(wanted.astype(np.uint64).ravel()).reshape(wanted.shape)


def open_simulator(scene: str, options: SourceOptions) -> Simulator:
    """Open a built-in scene or a TOML file, with the receiver retuned as `options` ask."""
    if options.format is not None:
        raise SourceError("--format describes a recording's bytes: leave it out for the simulator")
    loaded = load_scene(scene)
    try:
        tuned = loaded.tuned(center_hz=options.center_hz, sample_rate=options.sample_rate)
    except SourceError as error:
        raise SourceError(f"cannot tune the simulator: {error}") from None
    return Simulator(tuned, name=f"sim:{Path(scene).name}")
