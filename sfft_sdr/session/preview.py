"""What can be shown of a frame while the kernels that read it are still being compiled."""

from dataclasses import dataclass

import numpy as np

from sfft_sdr.drivers.source import Frame
from sfft_sdr.measure.layout import middle_segment
from sfft_sdr.measure.psd import FEWEST_CELLS, Welch
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.sensor import Sensor

_MOST_CELLS = 4096
"""For a sensor that has no segment of its own."""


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
    if welch := sensor.layout.welch:
        request = sensor.layout.request
    else:
        cells = max(FEWEST_CELLS, min(_MOST_CELLS, int(sensor.budget * sensor.n) // 2 * 2))
        welch = Welch(sensor.n, middle_segment(sensor.n, cells), cells)
        request = welch.request
    if not frame.holds(request):
        return Preview(name, None)
    segment = request.stages[-1]
    samples = frame.capture(request).samples[-segment.size :]
    parts, (low, high) = samples.view(np.float32), np.array(frame.rails, np.float32)
    psd, _ = welch(samples)
    spectrum = Reading(
        frame=frame.info,
        algorithm=name,
        reason="unexplained",
        samples_used=request.distinct.size,
        samples_transferred=frame.samples_transferred,
        clipped=float(np.mean((parts <= low) | (parts >= high))),
        floor_dbfs=0.0,
        explained=0.0,
        bins=np.empty(0, np.int64),
        bin_dbfs=np.empty(0),
        psd=psd,
        mean_psd=psd,
        emitters=[],
        emitter_ids=[],
        artefacts=[],
        events=[],
        ongoing=list,
        tracks=[],
        bursts=[],
        requests=[request],
        uses=[("segments", segment)],
        trace=None,
        capture_seconds=0.0,
        decode_seconds=0.0,
    )
    return Preview(name, spectrum)
