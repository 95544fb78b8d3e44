"""The traces as rows of a table."""

from itertools import pairwise, repeat

import numpy as np

from sfft_sdr.gui.views.columns import Columns
from sfft_sdr.gui.views.markers import Traces
from sfft_sdr.gui.views.peaks import Dense, Sparse
from sfft_sdr.units import dbfs

HEADER = ("trace", "frequency_hz", "level_dbfs")


def rows_in_view(traces: Traces, columns: Columns) -> list[tuple[str, float, float]]:
    """Every bin of a sparse trace, and the highest in each column of a full one."""
    rows: list[tuple[str, float, float]] = []
    for name, trace in traces.items():
        bins = _column_peaks(trace, columns) if isinstance(trace, Dense) else trace
        hz = columns.band.hz(bins.places)
        shown = (columns.low_hz <= hz) & (hz <= columns.high_hz)
        levels = dbfs(bins.power[shown].astype(float)).round(2)
        rows += zip(repeat(name), hz[shown].tolist(), levels.tolist())
    return rows


def _column_peaks(trace: Dense, columns: Columns) -> Sparse:
    places = np.array([trace.highest(*ends)[0] for ends in pairwise(columns.edges.tolist())], int)
    return Sparse(places, trace.power[places])
