"""The one request that is put to every frame, and what each of its samples is for.

Half the budget goes to the sample sets of the sparse FFT, and the rest to one long segment in the
middle of the frame. A periodic signal that slips between the sets is in the segment, and a burst
that misses the segment is in the sets.
"""

import time
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.fft

from sfft_sdr.core.clock import processor_time
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.request import Capture, Request, Stage, count_distinct
from sfft_sdr.core.trace import Trace
from sfft_sdr.drivers.source import Frame, FrameInfo
from sfft_sdr.measure.budget import BudgetTooSmall
from sfft_sdr.measure.lines import LineDecoder, Lines, run_length
from sfft_sdr.measure.methods import plan_within
from sfft_sdr.measure.psd import FEWEST_CELLS, Psd, Welch
from sfft_sdr.measure.window import Window

Use = Literal["segments", "lines", "validation"]

_USUAL_CELLS, MOST_CELLS = 1 << 12, 1 << 14
"""The first, or more for large frames, unless a resolution is asked for.

A longer segment gives more averages instead.
"""


@dataclass(kw_only=True, eq=False, slots=True)
class Measurement:
    """All that one frame's samples show by themselves."""

    frame: FrameInfo
    algorithm: str
    lines: Lines | None
    psd: Psd | None
    spectrum: np.ndarray | None
    """The complex spectrum of a piece of the segment, in the cells of `psd`."""
    rows: np.ndarray
    """The sample sets without a window: ``rows[j, r]`` is ``x[j * stride + offsets[r]]``."""
    offsets: tuple[int, ...]
    clipped: float
    splatter: float
    """The most power that a product of clipping may have in the segment."""
    samples_used: int
    samples_transferred: int
    requests: list[Request]
    uses: list[tuple[Use, Stage]]
    trace: Trace | None
    capture_seconds: float
    seconds: float
    """The processor time that measuring took, without the source's."""


class Layout:
    """The samples of `request`, shared between `lines` and `welch`. Its first stage has sets."""

    def __init__(
        self, algorithm: str, request: Request, lines: LineDecoder | None, welch: Welch | None
    ) -> None:
        self.algorithm, self.request, self.lines, self.welch = algorithm, request, lines, welch
        nothing = np.empty(0, int)
        self._for_lines = self._indices(lines.request.positions if lines else nothing)
        self._for_welch = self._indices(welch.request.positions if welch else nothing)
        sets = request.stages[0]
        stride = request.n // sets.buckets
        self._offsets = tuple(sorted({-shift % stride for shift in sets.shifts}))
        self._for_rows = self._indices(np.arange(0, request.n, stride)[:, None] + self._offsets)
        self._uses: list[tuple[Use, Stage]] = []
        if lines:
            *stages, run = lines.request.stages
            self._uses += [*(("lines", stage) for stage in stages), ("validation", run)]
        if welch:
            self._uses.append(("segments", welch.request.stages[0]))

    def measure(self, frame: Frame, *, trace: bool = False) -> Measurement:
        started, source = processor_time(), _Meter(frame)
        samples = source(self.request).samples
        steps: Trace | None = [] if trace else None
        lines = psd = spectrum = None
        clipped, splatter = _clipped(samples, frame), 0.0
        if decoder := self.lines:
            first = Capture(decoder.request, samples.take(self._for_lines))
            lines = decoder.decode(lambda r: first if r is first.request else source(r), steps)
        if self.welch:
            psd, spectrum = self.welch(segment := samples.take(self._for_welch))
            if clipped:
                splatter = most_splatter(_clipped_while_on(segment, frame), float(psd.power.sum()))
        further = [stage for request in source.requests[1:] for stage in request.stages]
        return Measurement(
            frame=frame.info,
            algorithm=self.algorithm,
            lines=lines,
            psd=psd,
            spectrum=spectrum,
            rows=samples.take(self._for_rows),
            offsets=self._offsets,
            clipped=clipped,
            splatter=splatter,
            samples_used=count_distinct(source.requests),
            samples_transferred=frame.samples_transferred,
            requests=source.requests,
            uses=[*self._uses, *(("lines", stage) for stage in further)],
            trace=steps,
            capture_seconds=source.waited,
            seconds=processor_time() - started - source.worked,
        )

    def _indices(self, positions: np.ndarray) -> np.ndarray:
        indices = self.request.locate(positions)
        if indices is None:
            raise ValueError("its request lacks samples that it needs")
        return indices


def plan_layout(name: str, n: int, budget: float, window: Window, cells: int | None) -> Layout:
    """Plan for the algorithm `name`, at the nearest size to `n` that it can use.

    Without `cells`, the PSD is as fine as the segment allows. May raise `BudgetTooSmall`.
    """
    try:
        algorithm = plan_within(name, n, budget / 2)
        length = segment_length(algorithm.request.n, budget)
    except BudgetTooSmall:  # The sparse FFT needs some two hundred samples to run at all.
        algorithm = plan_within(name, n, 3 * budget / 4)
        length = segment_length(algorithm.request.n, budget / 2)
    n = algorithm.request.n
    if length < max(FEWEST_CELLS, cells or 0):
        raise BudgetTooSmall
    if cells is None:
        cells = 2 * scipy.fft.prev_fast_len(
            min(length, max(_USUAL_CELLS, min(n // 64, MOST_CELLS))) // 2, real=True
        )
    if 4 * length < 5 * cells and budget < 1:  # There is no second piece to use the rest.
        length = cells
    lines = LineDecoder(algorithm, window, min(run_length(int(budget * n)), length))
    segment = middle_segment(n, length)
    request = Request(n, (*algorithm.request.stages, segment))
    return Layout(algorithm.name, request, lines, Welch(n, segment, cells))


def plan_lines_alone(name: str, n: int, budget: float, window: Window) -> Layout:
    run = run_length(int(budget * n))
    algorithm = plan_within(name, n, budget - run / n)
    lines = LineDecoder(algorithm, window, max(1, run * min(algorithm.request.n, n) // n))
    return Layout(algorithm.name, lines.request, lines, None)


def middle_segment(n: int, length: int) -> Stage:
    """A shift is a delay, so time runs forwards as the shifts fall."""
    return Stage(1, tuple(range((n + length) // 2, (n - length) // 2, -1)))


def segment_length(n: int, budget: float) -> int:
    """What the sample sets leave of the budget. A budget of 1 leaves no sample out."""
    return n if budget == 1 else int(budget * n) // 4 * 2


class _Meter:
    """It notes the requests that are put to a frame, and the time that they take."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self.requests: list[Request] = []
        self.waited = self.worked = 0.0

    def __call__(self, request: Request) -> Capture:
        asked, began = time.perf_counter(), processor_time()
        capture = self._frame.capture(request)
        if capture.samples.size != request.positions.size:
            raise ValueError("the source delivered other samples than were asked for")
        self.requests.append(request)
        self.worked += processor_time() - began
        self.waited += time.perf_counter() - asked
        return capture


def most_splatter(clipped: float, power: float) -> float:
    """A tone that clips in a share c of its values has no product above c^3 times its `power`.

    The strongest product of all is the third harmonic of a square wave.
    """
    return min(clipped**3, 1 / 9) * power


def _clipped(samples: np.ndarray, frame: Frame) -> float:
    return _count_clipped(samples.view(np.float32), *frame.rails) / (2 * samples.size)


def _clipped_while_on(samples: np.ndarray, frame: Frame) -> float:
    """What clips has at least full scale, so their power limits the time for which it was on."""
    on = float(np.vdot(samples, samples).real) / samples.size / max(map(abs, frame.rails)) ** 2
    return _clipped(samples, frame) / min(1.0, on) if on else 0.0


@kernel
def _count_clipped(parts: np.ndarray, low: float, high: float) -> int:
    lowest, highest, clipped = np.float32(low), np.float32(high), 0
    for i in range(parts.size):
        clipped += (parts[i] <= lowest) | (parts[i] >= highest)
    return clipped
