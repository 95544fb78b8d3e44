"""Keeps the traces of one band, and draws them on the panes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.gui.views.columns import Band, Columns
from sfft_sdr.gui.views.history import Clock
from sfft_sdr.gui.views.markers import Traces
from sfft_sdr.gui.views.panes import Options, Pane, Panes
from sfft_sdr.gui.views.peaks import Dense, Sparse
from sfft_sdr.gui.views.ranges import Ranges
from sfft_sdr.gui.views.reference_traces import ReferenceTraces
from sfft_sdr.gui.views.sparse_traces import SparseTraces
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.units import LOWEST_DBFS, dbfs

if TYPE_CHECKING:
    from sfft_sdr.sensing.updates import Compared


class Canvas:
    """Lasts until the band changes or time goes back. Draws only what has changed."""

    def __init__(self, band: Band, panes: Panes, ranges: Ranges, options: Options) -> None:
        self.band = band
        self._panes, self._ranges, self._options = panes, ranges, options
        self._clock = Clock.of(band)
        self.sparse = SparseTraces(self._clock)
        self.reference = self._new_reference()
        self.columns = self._columns_in_view()
        self._row: int | None = None

    @property
    def reference_pane(self) -> Pane:
        """Where the reference's spectrum is drawn."""
        return self._panes.sparse if self._options.overlaid else self._panes.reference

    def traces(self, *, held: bool = False) -> Traces:
        traces: dict[str, Sparse | Dense] = {"sparse": self.sparse.trace}
        if held:
            traces["sparse hold"] = self.sparse.held
        if digest := self.reference.digest:
            traces["full"] = digest.trace
            if held and digest.held:
                traces["full hold"] = digest.held
        return traces

    def set_options(self, options: Options) -> None:
        before, self._options = self._options, options
        if not options.reference:
            self.reference = self._new_reference()
        if options.hold != before.hold:
            self.sparse.restart_hold(options.hold)
            self.reference.restart_hold(options.hold)
        if options.frames != before.frames:
            self.sparse.restart_average()
            self.reference.restart_average(options.frames)

    def add_readings(self, readings: Sequence[Reading]) -> None:
        plot, options = self._panes.sparse.spectrum, self._options
        drawn = plot.painted or plot.visibleRegion().isEmpty() or plot.window().isMinimized()
        self.sparse.add(readings, drawn=drawn, hold=options.hold, frames=options.frames)
        self.hold_levels()
        plot.draw_sparse(self.sparse, self.columns)
        self._row = self._clock.row(readings[-1].frame)
        self._draw_waterfalls()

    def add_compared(self, compared: "Compared") -> None:
        self.reference.add(compared)
        self.advance()

    def advance(self) -> None:
        """Draw a reference that has become ready."""
        if self.reference.advance():
            self._draw_reference()
            self._draw_waterfalls()

    def hold_levels(self) -> None:
        """Make room for the floor and for the peaks in view."""
        if reading := self.sparse.newest:
            edges, (low, high) = self.columns.edges, self._ranges.hz
            traces = self.sparse.trace, self.sparse.held
            power = max(trace.highest(edges[0], edges[-1])[1] for trace in traces)
            emitters = (level for hz, _, level in reading.emitters if low <= hz <= high)
            line = self.reference_pane.spectrum.line.getData()[1]
            peak = max(float(dbfs(power)), line.max(initial=LOWEST_DBFS), *emitters)
            self._ranges.hold_levels(reading.floor_dbfs, peak)

    def draw_truth(self, truth: Sequence[Transmission]) -> None:
        self._panes.sparse.spectrum.draw_truth(truth, self.columns)

    def redraw(self) -> None:
        """Draw everything again, for the frequencies now in view."""
        self.columns = self._columns_in_view()
        self._panes.sparse.spectrum.draw_sparse(self.sparse, self.columns)
        self._draw_reference()
        self.hold_levels()
        self._draw_waterfalls()

    def _draw_reference(self) -> None:
        if digest := self.reference.digest:
            plot = self.reference_pane.spectrum
            plot.draw_reference(digest, self.columns)
            if not self._options.overlaid:
                plot.draw_floor(digest.compared.reading.floor_dbfs, self.columns)

    def _draw_waterfalls(self) -> None:
        if self._row is not None and self._options.waterfall:
            self._panes.sparse.waterfall.draw(self.sparse.history, self.columns, self._row)
            if self._options.reference:
                waterfall = self._panes.reference.waterfall
                waterfall.draw(self.reference.history, self.columns, self._row)

    def _new_reference(self) -> ReferenceTraces:
        return ReferenceTraces(self._clock, hold=self._options.hold, frames=self._options.frames)

    def _columns_in_view(self) -> Columns:
        plot = self._panes.sparse.spectrum
        # One fewer, because the plots may differ by a pixel and none may have to shrink a picture.
        pixels = int(plot.view.width() * plot.devicePixelRatioF()) - 1
        return Columns(self.band, *self._ranges.hz, pixels)
