"""Plans how to sample frames, and measures each."""

import math

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.units import format_hz
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.source import Frame, Sampling, SplitSampling
from sfft_sdr.measure.budget import BudgetTooSmall
from sfft_sdr.measure.layout import (
    Layout,
    Measurement,
    plan_layout,
    plan_lines_alone,
    segment_length,
)
from sfft_sdr.measure.lines import LineDecoder
from sfft_sdr.measure.psd import FEWEST_CELLS, SEGMENT_WINDOW, Welch
from sfft_sdr.measure.window import WINDOWS, Window
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch


class Sensor:
    """Completed settings, planned once to measure many frames.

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
        self._layouts = _restore(stored, self.window) if stored else [_plan(settings, sample_rate)]
        self.layout = layout = self._layouts[0]
        self.sampling = stored or _sampling(layout, settings)
        self.request = self.sampling.request
        """The one that is put to each frame. Only an adaptive algorithm asks for more."""
        self.n = self.request.n
        self.departures: list[str] = []
        """Where it does not follow its settings, in words."""
        if self.n != settings.n:
            self.departures.append(
                f"{layout.algorithm} cannot use frames of {settings.n} samples, "
                f"so it takes the nearest size, {self.n}."
            )
        if settings.rbw == "auto" and not layout.welch:
            self.departures.append(
                f"{int(self.budget * self.n)} samples a frame leave none for a PSD, so wide "
                "signals are not seen: raise the budget or the frame size."
            )

    def measure(self, frame: Frame, *, trace: bool = False) -> Measurement:
        """With `trace`, it records what each round of the sparse FFT made of each bucket."""
        held = (layout for layout in self._layouts if frame.holds(layout.request))
        return next(held, self.layout).measure(frame, trace=trace)

    def read(self, frame: Frame, *, trace: bool = False) -> Reading:
        """The reading of a frame by itself, with no memory of others."""
        return Watch().add(self.measure(frame, trace=trace))


def _plan(settings: Settings, sample_rate: float | None) -> Layout:
    assert settings.n is not None
    assert settings.budget is not None
    name, n, budget = settings.algorithm, int(settings.n), settings.budget
    window = WINDOWS[settings.window]
    try:
        if settings.rbw == "off":
            return plan_lines_alone(name, n, budget, window)
        if settings.rbw != "auto":
            assert sample_rate is not None
            cells = _cells(settings.rbw, sample_rate, segment_length(n, budget))
            return plan_layout(name, n, budget, window, cells)
        try:
            return plan_layout(name, n, budget, window, None)
        except BudgetTooSmall:
            return plan_lines_alone(name, n, budget, window)
    except BudgetTooSmall:
        raise BadValue(
            f"a budget of {budget:g} leaves {int(budget * n)} of {n} samples, too few for {name}: "
            "raise the budget or the frame size"
        ) from None


def _cells(rbw_hz: float, sample_rate: float, longest: int) -> int:
    """The even number that gives this resolution bandwidth most nearly."""
    if longest < FEWEST_CELLS:
        raise BudgetTooSmall
    product = SEGMENT_WINDOW.noise_bins * sample_rate
    if not FEWEST_CELLS - 1 < product / rbw_hz < longest + 1:
        finest, coarsest = math.ceil(product / longest), math.floor(product / FEWEST_CELLS)
        raise BadValue(
            f"a resolution bandwidth of {rbw_hz:g} Hz is out of reach: give one from "
            f"{format_hz(finest)} to {format_hz(coarsest)}. A larger budget or frame allows finer"
        )
    return 2 * round(product / rbw_hz / 2)


def _sampling(layout: Layout, settings: Settings) -> Sampling:
    assert layout.lines
    assert settings.budget is not None
    lines, welch, splits = layout.lines, layout.welch, {}
    if welch:
        splits["all"] = SplitSampling(
            segments=welch.request.stages[0],
            segment_length=welch.cells,
            lines=lines.request,
            design=lines.algorithm.design,
        )
    return Sampling(
        request=layout.request,
        algorithm=layout.algorithm,
        design={} if welch else lines.algorithm.design,
        window=settings.window,
        budget=settings.budget,
        rbw=settings.rbw if welch else "off",
        splits=splits,
    )


def _restore(stored: Sampling, window: Window) -> list[Layout]:
    """The layouts of a sparse recording, the fullest first. A frame is read by the first it holds.

    What does not suit raises KeyError, TypeError or ValueError.
    """
    name, n, layouts = stored.algorithm, stored.request.n, []
    if not stored.splits:
        decoder = LineDecoder.restore(name, stored.request, stored.design, window)
        return [Layout(name, stored.request, decoder, None)]
    for split in stored.splits.values():
        lines = (
            LineDecoder.restore(name, split.lines, split.design, window) if split.lines else None
        )
        sets = lines.algorithm.request.stages if lines else stored.request.stages[:1]
        welch = Welch(n, split.segments, split.segment_length)
        layouts.append(Layout(name, Request(n, (*sets, split.segments)), lines, welch))
    return sorted(layouts, key=lambda layout: -layout.request.distinct.size)
