"""From one frame to its reading: window, decode, group."""

import logging
import time
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Self

import numpy as np

from sfft_sdr.algorithms import planner_for
from sfft_sdr.algorithms.base import Algorithm, BudgetTooSmall
from sfft_sdr.algorithms.load import FEWEST_BUCKETS
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.request import Capture, Request, count_distinct
from sfft_sdr.core.trace import Trace
from sfft_sdr.core.witness import Opening
from sfft_sdr.drivers.source import Frame, Sampling
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.sensing.emitters import find_emitters
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.window import WINDOWS
from sfft_sdr.units import dbfs

SMALLEST_FRAME = 1 << 8
LARGEST_FRAME = 1 << 26
SMALLEST_BUDGET = 1e-4

_WITNESS_SHARE, _MOST_TEETH = 1 / 32, 256
_MOST_SHIFTS = 1024
_WIDEBAND_RATE = 30e6
_DEFAULT_SAMPLES = 1 << 14

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to sense. None takes a default that suits the source."""

    n: int | None = None
    """Samples in a frame."""
    budget: float | None = None
    """The largest share of them to read."""
    algorithm: str = "pursuit"
    window: str = "blackman-harris"

    def __post_init__(self) -> None:
        if self.n is not None and not (
            isinstance(self.n, Integral) and SMALLEST_FRAME <= self.n <= LARGEST_FRAME
        ):
            raise ValueError(
                f"a frame size of {self.n} is impossible: give a whole number from "
                f"{SMALLEST_FRAME} to {LARGEST_FRAME}, such as 65536"
            )
        if self.budget is not None and not SMALLEST_BUDGET <= self.budget <= 1:
            raise ValueError(
                f"a budget of {self.budget:g} is impossible: give the share of a frame to sample, "
                f"from {SMALLEST_BUDGET:g} to 1, such as 0.125"
            )
        planner_for(self.algorithm)
        if self.window not in WINDOWS:
            raise ValueError(
                f"there is no window {self.window!r}: choose from {', '.join(WINDOWS)}"
            )

    def completed(self, sample_rate: float) -> Self:
        """The same settings, with the defaults for this rate filled in."""
        n = self.n or (1 << 20 if sample_rate >= _WIDEBAND_RATE else 1 << 16)
        return replace(self, n=n, budget=self.budget or self.default_budget(n))

    @staticmethod
    def default_budget(n: int) -> float:
        return min(0.125, max(0.02, _DEFAULT_SAMPLES / n))


class Sensor:
    """Completed settings, planned once to read many frames.

    With `stored`, nothing is planned: it asks for and decodes exactly those sample sets.
    """

    def __init__(self, settings: Settings, stored: Sampling | None = None) -> None:
        assert settings.n is not None
        assert settings.budget is not None
        self.settings = settings
        self.budget = settings.budget
        self.window = WINDOWS[settings.window]
        self._algorithm, teeth = (
            _restore(stored) if stored else _plan(settings.algorithm, settings.n, settings.budget)
        )
        self.n = self._algorithm.request.n
        self._opening = Opening(self._algorithm.request, teeth)
        self.request = self._opening.request
        if self.n != settings.n:
            _log.warning(
                "%s cannot use frames of %d samples, so it takes the nearest size, %d.",
                self._algorithm.name,
                settings.n,
                self.n,
            )
        self._weights: dict[Request, np.ndarray] = {}

    @property
    def sampling(self) -> Sampling:
        return Sampling(
            request=self.request,
            algorithm=self._algorithm.name,
            design=self._algorithm.design,
            window=self.settings.window,
            budget=self.budget,
        )

    def read(self, frame: Frame, *, trace: bool = False) -> Reading:
        """With `trace`, the reading records what each round made of each bucket."""
        started = time.perf_counter()
        requests: list[Request] = []
        capture_seconds = 0.0
        clipped = gathered = 0

        def windowed(request: Request) -> Capture:
            nonlocal capture_seconds, clipped, gathered
            asked = time.perf_counter()
            capture = frame.capture(request)
            capture_seconds += time.perf_counter() - asked
            requests.append(request)
            clipped += self._apply_window(capture, frame.rails)
            gathered += 2 * capture.samples.size
            return capture

        sampler, run = self._opening.capture(windowed)
        steps: Trace | None = [] if trace else None
        estimate = self._algorithm.decode(sampler, self.window.dynamic_range, steps)
        powers = np.square(np.abs(estimate.values))
        found = float(powers.sum())
        noise = max(estimate.unexplained, found / self.window.dynamic_range) * self.window.crest
        witnessed = self._opening.witness.agrees(run, estimate.bins, estimate.values, noise)
        return Reading(
            frame=frame.info,
            algorithm=self._algorithm.name,
            status="ok" if estimate.resolved and witnessed else "incomplete",
            samples_used=count_distinct(requests),
            samples_transferred=frame.samples_transferred,
            clipped=clipped / gathered,
            floor_dbfs=float(dbfs(estimate.floor)),
            explained=found / (found + estimate.unexplained) if found else 0.0,
            bins=estimate.bins,
            bin_dbfs=dbfs(powers),
            emitters=find_emitters(estimate.bins, powers, estimate.floor, frame.info, self.window),
            requests=requests,
            trace=steps,
            capture_seconds=capture_seconds,
            decode_seconds=time.perf_counter() - started - capture_seconds,
        )

    def _apply_window(self, capture: Capture, rails: Span) -> int:
        """Make it a capture of the windowed frame, and count the values that were clipped."""
        weights = self._weights.get(capture.request)
        if weights is None:
            weights = self.window.at(capture.request.positions, self.n).repeat(2)
            self._weights[capture.request] = weights
        return _weigh(capture.samples.view(np.float32), weights, *rails)


def _plan(name: str, n: int, budget: float) -> tuple[Algorithm, int]:
    """The algorithm, and the length of its witness."""
    # The witness travels with the first request, and comes out of the same budget.
    teeth = max(1, min(_MOST_TEETH, int(budget * n * _WITNESS_SHARE)))
    try:
        algorithm = planner_for(name).for_budget(int(n), budget - teeth / n, 0)
    except BudgetTooSmall:
        raise ValueError(
            f"a budget of {budget:g} leaves {int(budget * n)} of {n} samples, too few for {name}: "
            "raise the budget or the frame size"
        ) from None
    return algorithm, max(1, teeth * min(algorithm.request.n, n) // n)


def _restore(stored: Sampling) -> tuple[Algorithm, int]:
    """The same as they once were. The caller checks that they ask for what is stored."""
    *stages, witness = stored.request.stages
    if not stages or any(
        stage.buckets < FEWEST_BUCKETS or len(stage.shifts) > _MOST_SHIFTS for stage in stages
    ):
        raise ValueError(
            f"a stage needs {FEWEST_BUCKETS} buckets or more, and {_MOST_SHIFTS} shifts or fewer"
        )
    first = Request(stored.request.n, tuple(stages))
    return planner_for(stored.algorithm).restore(first, stored.design), witness.size


@kernel
def _weigh(parts: np.ndarray, weights: np.ndarray, low: float, high: float) -> int:
    """Multiply in place, and count the values at the rails in the same pass."""
    if parts.size != weights.size:
        raise ValueError("the source delivered other samples than were asked for")
    lowest, highest, clipped = np.float32(low), np.float32(high), 0
    for i in range(parts.size):
        clipped += (parts[i] <= lowest) | (parts[i] >= highest)
        parts[i] *= weights[i]
    return clipped
