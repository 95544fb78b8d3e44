"""Sweep after sweep of one range, for a picture of it over time."""

from datetime import datetime

import numpy as np

_MOST_ROWS, _MOST_COLUMNS = 512, 1 << 15


class Survey:
    """Bin i is centred on ``low_hz + i * step_hz``. A level is NaN where none was measured.

    Memory is bounded: bins and sweeps are pooled, each by their highest level.
    """

    def __init__(self, low_hz: float, step_hz: float, size: int) -> None:
        self.low_hz, self.step_hz = low_hz, step_hz
        self.edges_hz = low_hz - step_hz / 2, low_hz + (size - 0.5) * step_hz
        self.newest = self.highest = np.full(size, np.nan)
        """The level of each bin in the last sweep, and its highest in any."""
        self.sweeps, self.pooled = 0, 1
        """The number of sweeps in all, and in a row."""
        self.rows: list[np.ndarray] = []
        self.times: list[datetime] = []
        """When the first sweep of each row began."""
        self.last_time = datetime.min

    def add(self, time: datetime, levels: np.ndarray) -> None:
        self.newest, self.highest, self.last_time = levels, np.fmax(self.highest, levels), time
        row = peaks(levels, _MOST_COLUMNS).astype(np.float32)
        if self.sweeps == _MOST_ROWS * self.pooled:
            self.rows = list(map(np.fmax, self.rows[::2], self.rows[1::2]))
            self.times, self.pooled = self.times[::2], 2 * self.pooled
        if self.sweeps % self.pooled:
            self.rows[-1] = np.fmax(self.rows[-1], row)
        else:
            self.rows.append(row)
            self.times.append(time)
        self.sweeps += 1

    def peak_near(self, hz: float, reach_hz: float) -> float:
        """The centre of the bin within reach that has had the highest level."""
        ends = np.rint((hz + np.array([-reach_hz, reach_hz]) - self.low_hz) / self.step_hz)
        first, last = ends.clip(0, self.highest.size - 1).astype(int).tolist()
        best = np.nan_to_num(self.highest[first : last + 1], nan=-np.inf).argmax()
        return self.low_hz + (first + int(best)) * self.step_hz

    def __str__(self) -> str:
        first, last = (f"{time:%Y-%m-%d %H:%M:%S}" for time in (self.times[0], self.last_time))
        if self.sweeps == 1:
            return f"1 sweep at {first}"
        return f"{self.sweeps} sweeps from {first} to {last.removeprefix(first[:11])}"


def peaks(levels: np.ndarray, most: int, axis: int = -1) -> np.ndarray:
    """At most `most` along an axis. Each keeps its highest level, so that no carrier is lost."""
    size = levels.shape[axis]
    count = min(size, most)
    return np.fmax.reduceat(levels, np.arange(count) * size // count, axis=axis)
