"""The simulator as a source of frames."""

import threading
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.retuning import retuned
from sfft_sdr.drivers.simulator.scene import Receiver, Scene
from sfft_sdr.drivers.simulator.scene_file import is_random, load_scene, scene_path
from sfft_sdr.drivers.simulator.tuning import Transmission, TunedScene
from sfft_sdr.drivers.source import UNBOUNDED, Frame, FrameInfo, Source, SourceError, SourceOptions
from sfft_sdr.drivers.tuning import Limits, Span, Tuning


def _allowed(key: str) -> tuple[Span]:
    (limits,) = (field.metadata["limits"] for field in fields(Receiver) if field.name == key)
    return (Span(limits.low, limits.high),)


_LAST_START = 2**62
_LIMITS = Limits(center_hz=_allowed("center_hz"), sample_rate=_allowed("sample_rate"))


class SimulatedFrame(Frame):
    """A `Frame` of the simulator. It computes its samples on demand, so it never expires."""

    def __init__(self, info: FrameInfo, tuned: TunedScene, bits: int | None) -> None:
        super().__init__(info, Span(-1.0, 1 - 2.0 ** (1 - bits)) if bits else UNBOUNDED)
        self._tuned = tuned

    def capture(self, request: Request) -> Capture:
        self._count_in_place(request)
        indices = request.positions + self.info.start_sample
        return Capture(request, self._tuned.samples(indices.view(np.uint64)))

    def whole(self) -> np.ndarray:
        start = self.info.start_sample
        return self._tuned.samples(np.arange(start, start + self.info.n, dtype=np.uint64))

    def truth(self) -> list[Transmission]:
        """List the signals that are on in this frame and inside the band, by ascending frequency.

        The receiver's DC spike and images are not listed.
        """
        offset_hz = self.info.frequency_offset_hz
        return [
            replace(each, frequency_hz=each.frequency_hz + offset_hz)
            for each in self._tuned.transmissions(self.info.start_sample, self.info.n)
        ]


class Simulator(Source):
    """A `Source` that receives a scene. Each sample depends only on the scene and its own index.

    Frames are consecutive from sample 0, never end, and come as fast as they are asked for.

    Attributes
    ----------
    scene
        The `Scene` that is being received.

    Examples
    --------
    >>> from sfft_sdr.drivers.simulator import Carrier, Receiver
    >>> receiver = Receiver(center_hz=100e6, sample_rate=2e6)
    >>> tone = Carrier(frequency_hz=100.1e6, power_dbfs=-20)
    >>> simulator = Simulator(Scene(receiver=receiver, emitters=(tone,)))
    >>> abs(simulator.samples_at([0, 10**12])).round(3)
    array([0.1, 0.1], dtype=float32)
    """

    seekable = True

    def __init__(self, scene: Scene, *, name: str = "sim") -> None:
        self.scene = scene
        self.name = name
        self._tuned = TunedScene(scene)
        self._next_index = 0
        self._next_sample = 0
        self._lock = threading.Lock()

    @property
    def tuning(self) -> Tuning:
        receiver = self.scene.receiver
        return Tuning(center_hz=receiver.center_hz, sample_rate=receiver.sample_rate)

    @property
    def limits(self) -> Limits:
        return _LIMITS

    def retune(self, options: SourceOptions) -> None:
        """From any thread. The scene's time goes on from where it was."""
        with self._lock:
            tuning = retuned("the simulator", self.tuning, options, lambda _: _LIMITS)
            scene = self.scene.tuned(center_hz=tuning.center_hz, sample_rate=tuning.sample_rate)
            self._tuned = TunedScene(scene)
            self._next_sample = round(self._next_sample * (tuning.sample_rate / self.sample_rate))
            self.scene = scene

    def seek(self, sample: int) -> None:
        if not 0 <= sample <= _LAST_START:
            raise SourceError(f"the simulator has no sample {sample}: give 0 to {_LAST_START}")
        with self._lock:
            self._next_sample = sample

    def next_frame(self, request: Request) -> SimulatedFrame:
        with self._lock:
            receiver = self.scene.receiver
            info = FrameInfo(
                index=self._next_index,
                start_sample=self._next_sample,
                n=request.n,
                center_hz=receiver.center_hz,
                sample_rate=receiver.sample_rate,
                dc_spike=receiver.dc_dbfs is not None,
            )
            self._next_index += 1
            self._next_sample += request.n
            return SimulatedFrame(info, self._tuned, receiver.bits)

    def samples_at(self, indices: ArrayLike) -> np.ndarray:
        """Return the complex64 samples at `indices`, which count from 0 and may have any shape."""
        wanted = np.asarray(indices)
        if not wanted.size:
            return np.empty(wanted.shape, np.complex64)
        if wanted.dtype.kind not in "iu":
            raise TypeError(f"indices must be integers below 2**63, not {wanted.dtype}")
        if wanted.min() < 0 or wanted.max() >= 2**63:
            raise BadValue("indices must lie from 0 to 2**63 - 1")
        return self._tuned.samples(wanted.astype(np.uint64).ravel()).reshape(wanted.shape)


def open_simulator(scene: str, options: SourceOptions) -> Simulator:
    """Open what `load_scene` takes, with the receiver retuned as `options` ask."""
    simulator = Simulator(load_scene(scene), name=f"sim:{Path(scene).name}")
    simulator.files = () if is_random(scene) else (scene_path(scene),)
    simulator.retune(options)
    return simulator
