"""Which samples of a frame were taken, at a cost that follows the picture and not the frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.request import Request
from sfft_sdr.wording import counted


class Comb(NamedTuple):
    """The samples of one stage: the same ascending `offsets` in each `period` of the frame."""

    label: str
    period: int
    offsets: np.ndarray

    def shares(self, edges: np.ndarray) -> np.ndarray:
        """The share of samples taken from each of the ascending `edges` up to the next."""
        periods, rest = np.divmod(edges, self.period)
        before = periods * self.offsets.size + np.searchsorted(self.offsets, rest)
        return np.diff(before) / np.diff(edges)


def combs_of(requests: Sequence[Request]) -> list[Comb]:
    """One for each stage, in the order in which they were asked for."""
    combs = []
    for request in requests:
        for stage in request.stages:
            period = request.n // stage.buckets
            offsets = np.unique(-np.array(stage.shifts) % period)
            label = f"B = {stage.buckets}, {counted(len(stage.shifts), 'shift')}"
            if stage.buckets == 1:
                label = f"Check: {offsets.size} in a row"
            combs.append(Comb(label, period, offsets))
    return combs


def column_edges(low: float, high: float, n: int, columns: int) -> np.ndarray:
    """Cut the samples from `low` to `high` into at most about `columns` runs of one length."""
    first = min(max(0, int(low)), n - 1)
    stop = min(max(first + 1, int(np.ceil(high))), n)
    return np.append(np.arange(first, stop, -(-(stop - first) // max(1, columns))), stop)
