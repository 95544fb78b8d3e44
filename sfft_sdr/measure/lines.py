"""The lines of a frame: the bins that a sparse FFT finds, at the whole frame's resolution."""

from typing import NamedTuple, Self

import numpy as np

from sfft_sdr.algorithms.base import Algorithm, Parameters
from sfft_sdr.algorithms.load import FEWEST_BUCKETS
from sfft_sdr.core.atoms import power
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.request import Capture, Request, Sampler
from sfft_sdr.core.trace import Trace
from sfft_sdr.core.validation import FirstRequest, largest_error
from sfft_sdr.measure import methods
from sfft_sdr.measure.window import Window

_MOST_SHIFTS = 1024
_LONGEST_RUN, _RUN_SHARE = 256, 1 / 32


def run_length(samples: int) -> int:
    """The length of the run that checks the lines, on a budget of so many samples."""
    return max(1, min(_LONGEST_RUN, int(samples * _RUN_SHARE)))


class Lines(NamedTuple):
    """Powers are linear, and relative to a full-scale tone."""

    bins: np.ndarray
    """Ascending."""
    powers: np.ndarray
    found: float
    """The sum of the powers."""
    floor: float
    """The power below which a bin is not reported."""
    unexplained: float
    """The power that the bins leave in the samples, noise included."""
    resolved: bool
    """Whether no bucket holds more than the others, once the bins are taken out."""
    white: bool
    """Whether what the bins leave is uncorrelated in time."""
    validated: bool
    """Whether the bins reproduce a run of consecutive samples."""
    noise_bins: float
    """The window's: a signal's bins hold so many times its power."""


class LineDecoder:
    """An algorithm, run on windowed samples and checked against `run` consecutive ones.

    The run starts at the shift `run_start`, or by default lies in the middle of the frame.
    """

    def __init__(
        self, algorithm: Algorithm, window: Window, run: int, run_start: int | None = None
    ) -> None:
        self.algorithm = algorithm
        self._window = window
        self._first = FirstRequest(algorithm.request, run, run_start)
        self.request = self._first.request
        """The algorithm's first request, with the run as its last stage."""
        self._weights: dict[Request, np.ndarray] = {}

    @classmethod
    def restore(cls, name: str, request: Request, design: Parameters, window: Window) -> Self:
        """Rebuild the decoder that a sparse recording was made with.

        What does not suit raises KeyError, TypeError or ValueError.
        """
        *stages, run = request.stages
        if not stages or any(
            stage.buckets < FEWEST_BUCKETS or len(stage.shifts) > _MOST_SHIFTS for stage in stages
        ):
            raise ValueError(
                f"a stage needs {FEWEST_BUCKETS} buckets or more, "
                f"and {_MOST_SHIFTS} shifts or fewer"
            )
        algorithm = methods.restore(name, Request(request.n, tuple(stages)), design)
        decoder = cls(algorithm, window, run.size, run.shifts[0])
        if decoder.request != request:
            raise ValueError(f"{name} needs other sample sets")
        return decoder

    def decode(self, source: Sampler, trace: Trace | None) -> Lines:
        window = self._window
        sampler, run = self._first.capture(lambda request: self._windowed(source(request)))
        estimate = self.algorithm.decode(sampler, window.dynamic_range, trace)
        bins, values, floor, unexplained, resolved, white = estimate
        validation = self._first.validation
        powers, found, error = _powers_and_error(run, validation.phases, bins, values)
        noise = max(unexplained, found / window.dynamic_range) * window.crest
        tests = resolved, white, validation.allows(error, noise)
        return Lines(bins, powers, found, floor, unexplained, *tests, window.noise_bins)

    def _windowed(self, capture: Capture) -> Capture:
        """Make it a capture of the windowed frame, in place."""
        request = capture.request
        weights = self._weights.get(request)
        if weights is None:
            weights = self._window.at(request.positions, request.n).repeat(2)
            self._weights[request] = weights
        parts = capture.samples.view(np.float32)
        parts *= weights
        return capture


@kernel
def _powers_and_error(
    run: np.ndarray, phases: np.ndarray, bins: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """The power of each bin, their sum, and the `largest_error` that they leave in the run."""
    powers, found = np.empty(values.size, np.float64), 0.0
    for i in range(values.size):
        powers[i] = power(values[i])
        found += powers[i]
    return powers, found, largest_error(run, phases, bins, values)
