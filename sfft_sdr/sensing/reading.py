"""What sensing makes of one frame."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from sfft_sdr.common.units import dbfs, format_hz
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.core.trace import Trace
from sfft_sdr.detect.detector import Reason
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.layout import Use
from sfft_sdr.measure.psd import Psd
from sfft_sdr.track.tracker import Track

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Emitter(NamedTuple):
    """A signal that looks like one transmitter."""

    frequency_hz: float
    """Its centre, as an absolute frequency."""
    bandwidth_hz: float
    """Its occupied bandwidth."""
    power_dbfs: float
    """Its total power."""


class Artefact(NamedTuple):
    """Something in the spectrum that the receiver made, and no transmitter."""

    kind: str
    """``"dc"``, ``"image"`` or ``"passband"``."""
    frequency_hz: float
    """Its centre, as an absolute frequency."""
    bandwidth_hz: float
    """Its occupied bandwidth."""
    power_dbfs: float
    """Its total power."""


class Burst(NamedTuple):
    """A time within a frame, from sample `start` up to `stop`, for which a signal was on."""

    start: int
    stop: int
    power_dbfs: float
    """While it was on."""
    emitter: Emitter
    """Whose burst it is."""

    @property
    def while_on(self) -> Emitter:
        """Its emitter, at this power and not at the frame's mean."""
        return self.emitter._replace(power_dbfs=self.power_dbfs)


@dataclass(kw_only=True, eq=False, slots=True)
class Reading:
    """One frame's lines and PSD, and the emitters that it and the frames before it show."""

    frame: FrameInfo
    """Where the frame lies in time and frequency."""
    algorithm: str
    reason: Reason | None
    """Why `status` is incomplete, as a word that the page on sensing explains, or else None."""
    samples_used: int
    """How many distinct samples were read, for the lines and the PSD together."""
    samples_transferred: int
    clipped: float
    """The share, 0 to 1, of the I and Q values read that lie at a limit of the ADC."""
    floor_dbfs: float
    """The detection threshold of the lines: a bin below it is not reported."""
    explained: float
    """The share of the frame's power, 0 to 1, that lies in the reported bins."""
    bins: np.ndarray
    """The lines: the bins that were found, in ascending order, numbered as by `numpy.fft.fft`."""
    bin_dbfs: np.ndarray
    """The level of each of `bins`."""
    psd: Psd | None
    """Of this frame alone. None if the whole budget is for the lines."""
    mean_psd: Psd | None
    """Averaged over the last few frames."""
    emitters: list[Emitter]
    """The narrow and the wide emitters, by ascending frequency."""
    emitter_ids: list[int]
    """A number for each of `emitters`, which stays for as long as it is the same transmitter."""
    artefacts: list[Artefact]
    """What the receiver itself has added, by ascending frequency. None is among `emitters`."""
    events: list[Track]
    """The transmissions that have become final with this frame."""
    ongoing: Callable[[], list[Track]]
    """Gives all later events, as they would be if the source ended with its newest frame."""
    tracks: list[Track]
    """A row for each transmitter so far. It is the same list until something has changed."""
    bursts: list[Burst]
    """In order of time. An emitter that has none was on throughout, as far as can be told."""
    requests: list[Request]
    """What was asked of the frame, in order."""
    uses: list[tuple[Use, Stage]]
    """What the samples went to. Stages may share samples."""
    trace: Trace | None
    capture_seconds: float
    """Time that the source took to deliver the samples."""
    decode_seconds: float
    """Processor time from those samples to the emitters."""

    @property
    def status(self) -> Literal["ok", "incomplete"]:
        """Incomplete when the samples hold energy above the noise that is in no emitter."""
        return "incomplete" if self.reason else "ok"

    @property
    def share_sampled(self) -> float:
        return self.samples_used / self.frame.n

    @property
    def dc_dbfs(self) -> float | None:
        """The power of the receiver's DC offset, if it is among the `artefacts`."""
        return next((each.power_dbfs for each in self.artefacts if each.kind == "dc"), None)

    @property
    def bin_frequencies_hz(self) -> np.ndarray:
        """The absolute frequency of each of `bins`."""
        n = self.frame.n
        return self.frame.center_hz + ((self.bins + n // 2) % n - n // 2) * self.frame.bin_hz

    @property
    def rbw_hz(self) -> float | None:
        """The resolution bandwidth of the PSD, or None if the PSD is off."""
        return self.psd.rbw * self.frame.sample_rate if self.psd else None

    @property
    def psd_dbfs_hz(self) -> np.ndarray | None:
        """The PSD in dBFS per Hz, by ascending frequency, or None if it is off."""
        if self.psd is None:
            return None
        return dbfs(self.psd.power * (self.psd.power.size / self.frame.sample_rate))

    @property
    def floor_db(self) -> float:
        """`floor_dbfs` plus the source's level offset. Without one, the two are equal."""
        return self.floor_dbfs + self._level_offset

    @property
    def bin_db(self) -> np.ndarray:
        """`bin_dbfs` plus the level offset."""
        return self.bin_dbfs + self._level_offset

    @property
    def emitter_db(self) -> list[float]:
        """The power of each of `emitters`, plus the level offset."""
        return [emitter.power_dbfs + self._level_offset for emitter in self.emitters]

    @property
    def psd_db_hz(self) -> np.ndarray | None:
        """`psd_dbfs_hz` plus the level offset."""
        levels = self.psd_dbfs_hz
        return None if levels is None else levels + self._level_offset

    @property
    def _level_offset(self) -> float:
        return self.frame.level_offset_db or 0.0

    @property
    def psd_frequencies_hz(self) -> np.ndarray | None:
        """The absolute frequency of each cell of the PSD, or None if it is off."""
        if self.psd is None:
            return None
        shares = np.arange(self.psd.power.size) / self.psd.power.size - 0.5
        return self.frame.center_hz + shares * self.frame.sample_rate

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the lines, the PSD and the emitters as the window does, and return the axes.

        Without `ax`, it makes a new Matplotlib figure. Levels include the level offset.
        """
        from sfft_sdr.common import plots
        from sfft_sdr.measure.window import WINDOWS
        from sfft_sdr.sensing.density import Density
        from sfft_sdr.sensing.settings import Settings

        ax, frame, window = plots.axes_or_new(ax), self.frame, WINDOWS[Settings.window]
        low, high = ((frame.center_hz + side * frame.sample_rate) / 1e6 for side in (-0.5, 0.5))
        lines, feet = self.bin_frequencies_hz / 1e6, np.array(self.floor_db)
        if density := Density.mean_of(self, window):
            places = density.first + density.step * np.arange(density.power.size)
            mhz = low + places * frame.bin_hz / 1e6
            levels = dbfs(density.power) + self._level_offset
            name = f"PSD in {format_hz(round(window.noise_bins * frame.bin_hz, 1))}"
            ax.plot(mhz, levels, color=plots.FAINT, linewidth=0.6, label=name)
            feet = np.interp(lines, mhz, levels)
        if any(use == "lines" for use, _ in self.uses):
            plots.draw_lines(ax, lines, self.bin_db, feet, self.floor_db)
        mhz, widths, _ = np.reshape(self.emitters, (-1, 3)).T / 1e6
        plots.draw_emitters(ax, mhz, widths, np.array(self.emitter_db))
        unit = "dBFS" if frame.level_offset_db is None else "dB"
        plots.label(ax, (low, high), "Frequency (MHz)", unit)
        return ax
