"""Plans how to sample frames, and makes a reading of each."""

import math

from sfft_sdr.algorithms import planner_for
from sfft_sdr.algorithms.base import BudgetTooSmall
from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.units import dbfs, format_hz
from sfft_sdr.core.clock import processor_time
from sfft_sdr.core.request import count_distinct
from sfft_sdr.core.trace import Trace
from sfft_sdr.drivers.source import Frame, Sampling
from sfft_sdr.sensing.analysis import Meter, lines_alone, lines_and_psd
from sfft_sdr.sensing.band import BandKind
from sfft_sdr.sensing.lines import LineDecoder, run_length
from sfft_sdr.sensing.psd import SEGMENT_WINDOW, SHORTEST_SEGMENT, Segments
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.splits import Splits, longest_segment, plan_splits, restore_splits
from sfft_sdr.sensing.window import WINDOWS, Window


class Sensor:
    """Completed settings, planned once to read many frames.

    Parameters
    ----------
    sample_rate
        Needed only where the resolution bandwidth is given in Hz.
    stored
        With it nothing is planned: the sensor asks for and decodes exactly those sample sets.
    """

    def __init__(
        self, settings: Settings, sample_rate: float | None = None, stored: Sampling | None = None
    ) -> None:
        assert settings.n is not None
        assert settings.budget is not None
        self.settings = settings
        self.budget = settings.budget
        self.window = WINDOWS[settings.window]
        self._plan = _restore(stored, self.window) if stored else _plan(settings, sample_rate)
        plan = self._plan
        self.request = plan.probe if isinstance(plan, Splits) else plan.request
        """The first that is put to each frame."""
        lines = plan.by_band[BandKind.SPARSE].lines if isinstance(plan, Splits) else plan
        assert lines is not None
        self._algorithm = lines.algorithm
        self.n = self.request.n
        self.departures: list[str] = []
        """Where it does not follow its settings, in words."""
        if self.n != settings.n:
            self.departures.append(
                f"{self._algorithm.name} cannot use frames of {settings.n} samples, "
                f"so it takes the nearest size, {self.n}."
            )
        if settings.rbw == "auto" and not isinstance(plan, Splits):
            self.departures.append(
                f"{int(self.budget * self.n)} samples a frame leave none for a PSD, so wide "
                "signals are not seen: raise the budget or the frame size."
            )

    @property
    def sampling(self) -> Sampling:
        splits = self._plan.by_band if isinstance(self._plan, Splits) else {}
        return Sampling(
            request=self.request,
            algorithm=self._algorithm.name,
            design={} if splits else self._algorithm.design,
            window=self.settings.window,
            budget=self.budget,
            rbw=self.settings.rbw if splits else "off",
            splits={band.value: split.sampling for band, split in splits.items()},
        )

    @property
    def probe_segments(self) -> Segments | None:
        """Those that are the last stage of `request`, where there is a PSD."""
        plan = self._plan
        return plan.by_band[BandKind.SPARSE].segments if isinstance(plan, Splits) else None

    def read(self, frame: Frame, *, trace: bool = False) -> Reading:
        """With `trace`, the reading records what each round made of each bucket."""
        started = processor_time()
        source = Meter(frame)
        steps: Trace | None = [] if trace else None
        if isinstance(self._plan, Splits):
            analysis = lines_and_psd(self._plan, source, self.window, steps)
        else:
            analysis = lines_alone(self._plan, source, self.window, steps)
        lines = analysis.lines
        found = lines.found
        return Reading(
            frame=frame.info,
            algorithm=self._algorithm.name,
            status="ok" if analysis.complete else "incomplete",
            samples_used=count_distinct(source.requests),
            samples_transferred=frame.samples_transferred,
            clipped=source.clipped / source.values,
            floor_dbfs=float(dbfs(lines.floor)),
            explained=found / (found + lines.unexplained) if found else 0.0,
            bins=lines.bins,
            bin_dbfs=dbfs(lines.powers),
            psd=analysis.psd,
            emitters=analysis.emitters,
            bursts=analysis.bursts,
            requests=source.requests,
            uses=analysis.uses,
            trace=steps,
            capture_seconds=source.waited,
            decode_seconds=processor_time() - started - source.worked,
        )


def _plan(settings: Settings, sample_rate: float | None) -> Splits | LineDecoder:
    assert settings.n is not None
    assert settings.budget is not None
    name, n, budget = settings.algorithm, int(settings.n), settings.budget
    window = WINDOWS[settings.window]
    try:
        if settings.rbw == "off":
            return _plan_lines_alone(name, n, budget, window)
        if settings.rbw != "auto":
            assert sample_rate is not None
            length = _segment_length(settings.rbw, sample_rate, longest_segment(n, budget))
            return plan_splits(name, n, budget, window, length)
        try:
            return plan_splits(name, n, budget, window, None)
        except BudgetTooSmall:
            return _plan_lines_alone(name, n, budget, window)
    except BudgetTooSmall:
        raise BadValue(
            f"a budget of {budget:g} leaves {int(budget * n)} of {n} samples, too few for {name}: "
            "raise the budget or the frame size"
        ) from None


def _plan_lines_alone(name: str, n: int, budget: float, window: Window) -> LineDecoder:
    run = run_length(int(budget * n))
    algorithm = planner_for(name).for_budget(n, budget - run / n, 0)
    return LineDecoder(algorithm, window, max(1, run * min(algorithm.request.n, n) // n))


def _segment_length(rbw_hz: float, sample_rate: float, longest: int) -> int:
    """The even length that gives this resolution bandwidth most nearly."""
    if longest < SHORTEST_SEGMENT:
        raise BudgetTooSmall
    product = SEGMENT_WINDOW.noise_bins * sample_rate
    if not SHORTEST_SEGMENT - 1 < product / rbw_hz < longest + 1:
        finest, coarsest = math.ceil(product / longest), math.floor(product / SHORTEST_SEGMENT)
        raise BadValue(
            f"a resolution bandwidth of {rbw_hz:g} Hz is out of reach: give one from "
            f"{format_hz(finest)} to {format_hz(coarsest)}. A larger budget or frame allows finer"
        )
    return 2 * round(product / rbw_hz / 2)


def _restore(stored: Sampling, window: Window) -> Splits | LineDecoder:
    if stored.splits:
        return restore_splits(stored, window)
    return LineDecoder.restore(stored.algorithm, stored.request, stored.design, window)
