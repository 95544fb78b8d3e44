import threading

import numpy as np
import pytest

from sfft_sdr.drivers import open_source
from sfft_sdr.drivers.source import Source, SourceOptions


class Watched(Source):
    """A recording that notes which threads use it, and runs `before_frame` ahead of each frame."""

    def __init__(self, inner, before_frame):
        self._inner = inner
        self._before_frame = before_frame
        self._frames = 0
        self.name, self.length = "<b>tone</b>", inner.length
        self.threads = set()
        self.closed = False

    @property
    def tuning(self):
        return self._inner.tuning

    def next_frame(self, request):
        self._before_frame(self._frames)
        self._frames += 1
        frame = self._inner.next_frame(request)
        if frame:
            frame.capture, frame.whole = self._noted(frame.capture), self._noted(frame.whole)
        return frame

    def close(self):
        self.closed = True
        self._inner.close()

    def _noted(self, method):
        def call(*arguments):
            self.threads.add(threading.current_thread())
            return method(*arguments)

        return call


@pytest.fixture
def tone(tmp_path):
    """Makes a source of three frames with a tone at 433.125 MHz, of -20 dBFS by default."""

    def make(before_frame=lambda index: None, scale=1.0):
        rng = np.random.default_rng(0)
        size = 3 * 65536
        noise = 1e-3 * (rng.standard_normal(size) + 1j * rng.standard_normal(size))
        samples = scale * (0.1 * np.exp(2j * np.pi * np.arange(size) / 8) + noise)
        samples.astype(np.complex64).tofile(tmp_path / "tone.cf32")
        options = SourceOptions(center_hz=433e6, sample_rate=1e6, format="cf32_le")
        return Watched(open_source(str(tmp_path / "tone.cf32"), options), before_frame)

    return make
