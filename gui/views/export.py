"""The traces as rows of a table."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sfft_sdr.gui.views.columns import Columns
from sfft_sdr.gui.views.markers import Traces
from sfft_sdr.gui.views.peaks import Dense, Sparse
from sfft_sdr.units import dbfs


class TraceRow(NamedTuple):
    trace: str
    """``sparse``, ``full``, ``sparse hold`` or ``full hold``."""
    frequency_hz: float
    level_dbfs: float


def rows_in_view(traces: Traces, columns: Columns) -> list[TraceRow]:
    """Every bin of a sparse trace, and the highest in each column of a full one."""
    rows = []
    for name, trace in traces.items():
        bins = _column_peaks(trace, columns) if isinstance(trace, Dense) else trace
        hz = columns.band.hz(bins.places)
        shown = (columns.low_hz <= hz) & (hz <= columns.high_hz)
        levels = dbfs(bins.power[shown].astype(float)).round(2)
        rows += [
            TraceRow(name, *row) for row in zip(hz[shown].tolist(), levels.tolist(), strict=True)
        ]
    return rows


def _column_peaks(trace: Dense, columns: Columns) -> Sparse:
    places = np.array([trace.highest(*ends)[0] for ends in pairwise(columns.edges.tolist())], int)
    return Sparse(places, trace.power[places])
