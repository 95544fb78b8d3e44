"""Keeps the traces of one band, and draws them on the panes."""

from collections.abc import Sequence

from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.gui.views.columns import Band, Columns
from sfft_sdr.gui.views.history import Clock, History
from sfft_sdr.gui.views.markers import Traces
from sfft_sdr.gui.views.panes import Options, Pane, Panes
from sfft_sdr.gui.views.peaks import Dense, Sparse
from sfft_sdr.gui.views.ranges import Ranges
from sfft_sdr.gui.views.reference_traces import ReferenceTraces
from sfft_sdr.gui.views.sparse_traces import SparseTraces
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.updates import Compared
from sfft_sdr.units import dbfs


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
        self._row_is_drawn = True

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
        self._hold_levels()
        plot.draw_sparse(self.sparse, self.columns)
        row, self._row_is_drawn = self._clock.row(readings[-1].frame), False
        if row != self._row:
            self._row = row
            self.finish_row()
            self._draw_waterfall(self._panes.reference, self.reference.history)

    def finish_row(self) -> None:
        """Draw the frames that have joined the newest row, which is too dear to do for each."""
        if not self._row_is_drawn:
            self._row_is_drawn = True
            self._draw_waterfall(self._panes.sparse, self.sparse.history)

    def add_compared(self, compared: Compared) -> None:
        self.reference.add(compared)
        self.advance()

    def advance(self) -> None:
        """Draw a reference that has become ready."""
        if self.reference.advance():
            self._hold_levels()
            self._draw_reference()

    def draw_truth(self, truth: Sequence[Transmission]) -> None:
        self._panes.sparse.spectrum.draw_truth(truth, self.columns)

    def redraw(self) -> None:
        """Draw everything again, for the frequencies now in view."""
        self.columns = self._columns_in_view()
        self._panes.sparse.spectrum.draw_sparse(self.sparse, self.columns)
        self._hold_levels()
        self._draw_reference()
        self._draw_waterfall(self._panes.sparse, self.sparse.history)

    def _hold_levels(self) -> None:
        if reading := self.sparse.newest:
            spectra, noise = [self.sparse.trace, self.sparse.held], None
            if digest := self.reference.digest:
                spectra.append(digest.summary.exact)
                noise = float(dbfs(digest.noise))
            peaks = [float(dbfs(spectrum.power.max(initial=0))) for spectrum in spectra]
            peaks += [emitter.power_dbfs for emitter in reading.emitters]
            self._ranges.hold_levels(reading.floor_dbfs, max(peaks), noise)

    def _draw_reference(self) -> None:
        if digest := self.reference.digest:
            plot = self.reference_pane.spectrum
            plot.draw_reference(digest, self.columns)
            if not self._options.overlaid:
                plot.draw_floor(digest.compared.reading.floor_dbfs, self.columns)
            self._draw_waterfall(self._panes.reference, self.reference.history)

    def _draw_waterfall(self, pane: Pane, history: History) -> None:
        if self._row is not None and not pane.waterfall.isHidden():
            pane.waterfall.draw(history, self.columns, self._row)

    def _new_reference(self) -> ReferenceTraces:
        return ReferenceTraces(self._clock, hold=self._options.hold, frames=self._options.frames)

    def _columns_in_view(self) -> Columns:
        plot = self._panes.sparse.spectrum
        # One fewer, because the plots may differ by a pixel and none may have to shrink a picture.
        pixels = int(plot.view.width() * plot.devicePixelRatioF()) - 1
        return Columns(self.band, *self._ranges.hz, pixels)
