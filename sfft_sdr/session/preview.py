"""What can be shown of a frame while the kernels that read it are still being compiled."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from sfft_sdr.drivers.source import Frame
from sfft_sdr.sensing.psd import SEGMENT_WINDOW, SHORTEST_SEGMENT, Psd, Segments
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.sensor import Sensor

_SEGMENTS, _LONGEST = 4, 1024
"""For a sensor that has no segments of its own."""


@dataclass(frozen=True, eq=False)
class Preview:
    """A frame that has not been read. It is never scored or listed."""

    algorithm: str
    """The one that is awaited."""
    spectrum: Reading | None
    """Incomplete, with a PSD and nothing else. None if the frame has no segments to give."""


def preview(sensor: Sensor, frame: Frame) -> Preview:
    """Welch's PSD. It calls no kernel but those with which the source delivers samples."""
    name = sensor.sampling.algorithm
    if segments := sensor.probe_segments:
        request = sensor.request
    else:
        length = min(_LONGEST, int(sensor.budget * sensor.n) // _SEGMENTS // 2 * 2)
        segments = Segments.spread(sensor.n, _SEGMENTS, max(SHORTEST_SEGMENT, length))
        request = segments.request
    if not frame.holds(request):
        return Preview(name, None)
    samples = frame.capture(request).samples[-segments.stage.size :]
    parts, (low, high) = samples.view(np.float32), np.array(frame.rails, np.float32)
    power = _welch(samples.reshape(segments.count, segments.length))
    spectrum = Reading(
        frame=frame.info,
        algorithm=name,
        status="incomplete",
        samples_used=request.distinct.size,
        samples_transferred=frame.samples_transferred,
        clipped=float(np.mean((parts <= low) | (parts >= high))),
        floor_dbfs=0.0,
        explained=0.0,
        bins=np.empty(0, np.int64),
        bin_dbfs=np.empty(0),
        psd=Psd(power, power, segments.count),
        emitters=[],
        bursts=[],
        requests=[request],
        uses=[("segments", segments.stage)],
        trace=None,
        capture_seconds=0.0,
        decode_seconds=0.0,
    )
    return Preview(name, spectrum)


def _welch(rows: np.ndarray) -> np.ndarray:
    length = rows.shape[1]
    weights = SEGMENT_WINDOW.at(np.arange(length), length).astype(float)
    spectra = scipy.fft.fft(rows * weights, norm="forward")
    return np.fft.fftshift(np.mean(np.abs(spectra) ** 2, axis=0)) / SEGMENT_WINDOW.noise_bins
