"""Keeps the traces of one band, draws them on the panes, and lists them for export."""

from collections.abc import Sequence
from itertools import pairwise, repeat

import numpy as np

from sfft_sdr.channel.zoom import Zoom
from sfft_sdr.common.units import LOWEST_DBFS, dbfs
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.gui.lines import line_floor
from sfft_sdr.gui.views.columns import BinGrid, Columns
from sfft_sdr.gui.views.markers import Trace, Traces
from sfft_sdr.gui.views.overview import OverviewPainter
from sfft_sdr.gui.views.panes import DisplayOptions, Pane, Panes
from sfft_sdr.gui.views.ranges import Ranges
from sfft_sdr.gui.views.traces import ReferenceTraces, SparseTrace, SparseTraces, ZoomTraces
from sfft_sdr.gui.views.waterfall import RowClock
from sfft_sdr.measure.window import BLACKMAN_HARRIS
from sfft_sdr.sensing.layers import AllBins, Mean, Sparse
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.updates import Compared

_OVER_PSD_DB, _UNDER_FLOOR_DB, _OVER_FLOOR_DB = 30, 30, 20
"""The least room on the level axis: over the PSD, or around the floor where there is none."""
_QUIET_SHARE = 0.05
"""The share of the PSD that may lie below the axis, as the edges of a passband do."""
HEADER = ("trace", "frequency_hz", "level_dbfs")


class Canvas:
    """The traces on one `BinGrid`, drawn as they change. Time must not go back."""

    def __init__(
        self,
        band: BinGrid,
        panes: Panes,
        ranges: Ranges,
        overview: OverviewPainter,
        options: DisplayOptions,
    ) -> None:
        self.band = band
        self._panes, self._ranges, self._options = panes, ranges, options
        self.window = BLACKMAN_HARRIS
        """That of the newest frames."""
        self._overview = overview
        self._clock = RowClock.of(band, options.span_seconds)
        self.sparse = SparseTraces(self._clock)
        self._zooms = ZoomTraces(self._clock)
        self.forget_reference()
        self.columns = self._columns_in_view()
        self._row: int | None = None
        self._row_is_drawn = True

    @property
    def reference_pane(self) -> Pane:
        """Where the reference's spectrum is drawn."""
        return self._panes.sparse if self._options.overlaid else self._panes.reference

    @property
    def is_one_frame(self) -> bool:
        """Whether the full FFT is of the frame whose sparse result is drawn."""
        return self.shown is self.reference.sparse

    @property
    def is_behind(self) -> bool:
        """Whether the full FFT is of an earlier frame than the newest."""
        full, newest = self.reference.full, self.sparse.newest
        return bool(full and newest and newest.frame != full.compared.reading.frame)

    @property
    def shown(self) -> SparseTrace:
        """The sparse trace that is drawn. Over a full FFT, only that of its own frame may be."""
        paired = self.reference.full and (self._options.overlaid or not self.is_behind)
        return self.reference.sparse if paired else self.sparse

    @property
    def zoom(self) -> Zoom | None:
        """The newest, if it has all the bins in view."""
        zoom, edges = self._zooms.newest, self.columns.edges
        if zoom:
            first, count = zoom.density.first, zoom.density.power.size
            if first < edges[0] and edges[-1] < first + count:
                return zoom
        return None

    def traces(self, *, held: bool = False) -> Traces:
        """What is drawn, by its name in an export. A marker prefers the earlier ones."""
        sparse, full = self.sparse, self.reference.full
        traces: dict[str, Trace | None] = {
            "sparse": self.shown.trace.lines,
            "zoom": zoom.density if (zoom := self.zoom) else None,
            "psd": self.shown.trace.density,
        }
        if held:
            traces |= {"sparse hold": sparse.held.lines, "psd hold": sparse.held.density}
        if full:
            traces |= {"full": full.trace, "full mean": Mean(full.trace.power)}
            if held:
                traces["full hold"] = full.held
        return {name: trace for name, trace in traces.items() if trace}

    def set_options(self, options: DisplayOptions) -> None:
        before, self._options = self._options, options
        if not options.reference:
            self.forget_reference()
        if options.hold != before.hold:
            self.sparse.restart_hold(options.hold)
            self.reference.restart_hold(options.hold)
        if options.frames != before.frames:
            self.sparse.restart_average()
            self._zooms.restart_average()
            self.reference.restart_average(options.frames)
        if options.span_seconds != before.span_seconds:
            self._clock = RowClock.of(self.band, options.span_seconds)
            for traces in (self.sparse, self.reference, self._zooms):
                traces.history.reclock(self._clock)
            self._row = self._clock.row(self.sparse.newest.frame) if self.sparse.newest else None

    def add_zooms(self, zooms: Sequence[Zoom | None]) -> None:
        """They are drawn with the next readings, or by `add` while resting."""
        for zoom in zooms:
            if zoom is None:
                self._zooms = ZoomTraces(self._clock)
            elif BinGrid.of(zoom.frame) == self.band:
                self._zooms.add(zoom, self._options.frames)
        self._drop_unseen_zooms()

    def add(
        self, readings: Sequence[Reading], comparisons: Sequence[Compared], *, resting: bool
    ) -> None:
        """Take in and draw what has come, which may be nothing but a full FFT that was awaited.

        While `resting`, no later frame will replace the trace, so it holds no earlier one.
        """
        plot, options = self._panes.sparse.spectrum, self._options
        if readings:
            drawn = plot.painted or plot.visibleRegion().isEmpty() or plot.window().isMinimized()
            # What is not drawn must not pile up, to appear when Overlay is turned off.
            drawn |= self.is_one_frame
            self.sparse.add(
                readings, self.window, drawn=drawn, hold=options.hold, frames=options.frames
            )
        if resting:
            self.sparse.settle(options.frames)
        for compared in comparisons:
            self.reference.add(compared)
        has_new_full = self.reference.advance(self.window)
        if not (readings or has_new_full or resting):
            return
        self._hold_levels()
        if has_new_full or resting or not (self.is_behind and self.is_one_frame):
            self._draw_sparse()
        if has_new_full:
            self._draw_reference()
        row = self._clock.row(readings[-1].frame) if readings else self._row
        self._row_is_drawn = False
        if row != self._row or self._overview.overview or resting or not readings:
            self._row = row
            self.finish_row()

    def finish_row(self) -> None:
        """Draw the frames that have joined the newest row, which is too slow to do for each."""
        if not self._row_is_drawn:
            self._draw_waterfalls()

    def forget_reference(self) -> None:
        options = self._options
        self.reference = ReferenceTraces(self._clock, hold=options.hold, frames=options.frames)

    def draw_truth(self, truth: Sequence[Transmission]) -> None:
        """`truth` is of the newest frame, and is left out while an earlier one is drawn."""
        is_earlier = self.is_behind and self.is_one_frame
        self._panes.sparse.spectrum.draw_truth(() if is_earlier else truth, self.columns)

    def redraw(self) -> None:
        """Draw everything again, for the frequencies now in view."""
        self.columns = self._columns_in_view()
        self._drop_unseen_zooms()
        self._hold_levels()
        self._draw_sparse()
        self._draw_reference()
        self._draw_waterfalls()

    def _drop_unseen_zooms(self) -> None:
        """They would be out of date by the time that the view came back to them."""
        if not self.zoom:
            self._zooms = ZoomTraces(self._clock)

    def _hold_levels(self) -> None:
        if (reading := self.sparse.newest) is None:
            return
        spectra = [self.sparse.trace, self.sparse.held]
        peaks = [self._overview.peak_dbfs, *(emitter.power_dbfs for emitter in reading.emitters)]
        if psd := self.sparse.trace.density:
            rank = int(_QUIET_SHARE * psd.power.size)
            lowest = float(dbfs(np.partition(psd.power, rank)[rank]))
            peaks.append(lowest + _OVER_PSD_DB)
        else:
            lowest = reading.floor_dbfs - _UNDER_FLOOR_DB
            peaks.append(reading.floor_dbfs + _OVER_FLOOR_DB)
        if full := self.reference.full:
            spectra.append(full.layers)
            lowest = min(lowest, float(dbfs(full.noise)))
        peaks += [float(dbfs(spectrum.peak)) for spectrum in spectra]
        self._ranges.hold_levels(lowest, max(peaks))

    def _draw_sparse(self) -> None:
        zoom = self.zoom.density if self.zoom else None
        self._panes.sparse.spectrum.draw_sparse(self.shown, self.sparse.held, zoom, self.columns)

    def _draw_reference(self) -> None:
        if full := self.reference.full:
            plot = self.reference_pane.spectrum
            plot.draw_reference(full, self.columns)
            if not self._options.overlaid:
                plot.draw_own_result(self.reference.sparse.trace, self.columns)
                plot.draw_floor(line_floor(full.compared.reading), self.columns)

    def _draw_waterfalls(self) -> None:
        self._row_is_drawn = True
        if self._overview.overview:
            self._overview.draw(self.columns)
            return
        for pane, history in (
            (self._panes.sparse, self.sparse.history),
            (self._panes.reference, self.reference.history),
        ):
            if self._row is not None and history.rows and not pane.waterfall.isHidden():
                view = self.columns, self._row, pane.waterfall.lines
                picture = history.picture(*view)
                if pane is self._panes.sparse and self.zoom:
                    finer = self._zooms.history.picture(*view)
                    np.copyto(picture, finer, where=finer > LOWEST_DBFS + 1)
                seconds = self._clock.rows * self._clock.row_seconds
                pane.waterfall.show_times(0, seconds)
                pane.waterfall.draw_levels(picture, self.columns, 0, seconds)

    def _columns_in_view(self) -> Columns:
        plot = self._panes.sparse.spectrum
        # One fewer, because the plots may differ by a pixel and none may have to shrink a picture.
        pixels = int(plot.view.width() * plot.devicePixelRatioF()) - 1
        return Columns(self.band, *self._ranges.hz, pixels)


def rows_in_view(traces: Traces, columns: Columns) -> list[tuple[str, float, float]]:
    """Every bin of a sparse trace, every cell of a PSD, and a value a column of a full trace."""
    rows: list[tuple[str, float, float]] = []
    for name, trace in traces.items():
        bins = _by_column(trace, columns) if isinstance(trace, AllBins) else trace
        hz = columns.band.hz(bins.places)
        shown = (columns.low_hz <= hz) & (hz <= columns.high_hz)
        levels = dbfs(bins.power[shown].astype(float)).round(2)
        rows += zip(repeat(name), hz[shown].tolist(), levels.tolist())
    return rows


def _by_column(trace: AllBins, columns: Columns) -> Sparse:
    points = [trace.highest(*ends) for ends in pairwise(columns.edges.tolist())]
    return Sparse(*np.reshape(points, (-1, 2)).T)
