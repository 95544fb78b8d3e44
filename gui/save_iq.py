"""The Save IQ command of an emitter or an event."""

import math
import os
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QMenu, QWidget

from sfft_sdr.channel.extraction import Piece
from sfft_sdr.common.errors import UserError
from sfft_sdr.common.units import format_hz
from sfft_sdr.common.wording import printable
from sfft_sdr.drivers.excerpt import TimeRange
from sfft_sdr.drivers.source import Source
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.files import Files
from sfft_sdr.gui.notices import Failure
from sfft_sdr.gui.views.plot import round_step
from sfft_sdr.gui.widgets import action
from sfft_sdr.recorder.channel_file import RAW_SUFFIXES, ChannelFile
from sfft_sdr.recorder.files import META
from sfft_sdr.session import Session
from sfft_sdr.track.tracker import Track

_ROOM = 2
"""A channel's width over its signal's, which leaves room for skirts and drift."""
_FEWEST_BINS = 64
_KINDS = {META: "SigMF"} | dict.fromkeys(RAW_SUFFIXES, "Raw")


@dataclass
class _Job:
    name: str
    width: float
    stop: threading.Event = field(default_factory=threading.Event)
    samples: int = 0


class SaveIq:
    """Each file is written by a thread of its own."""

    def __init__(
        self, window: QWidget, files: Files, session: Session, controller: Controller
    ) -> None:
        self._window, self._files = window, files
        self._session, self._controller = session, controller
        self._jobs: list[_Job] = []
        self.stop = action(files, "Stop saving IQ", "Ctrl+I", "Keep what is saved", self._stop)
        self.stop.setEnabled(False)

    def offer(self, track: Track, position: QPoint) -> None:
        """Open the menu of an emitter or an event, at a `position` on the screen."""
        source, settings = self._session.source, self._controller.state.settings
        if source and settings and settings.n:
            at, width = _channel(track, source, settings.n)
            times = _times(track, source, settings.n)
            when = "from now on" if source.live else f"for {times.seconds:.3g} s"
            menu = QMenu(self._window)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            name, start = (
                f"iq_{at:.0f}Hz_{width:.0f}sps",
                partial(self._start, source, at, width, times),
            )
            choose = partial(self._files.ask_where, "Save IQ", name, _KINDS, start)
            menu.addAction(f"Save IQ… ({format_hz(width)} wide, {when})", choose)
            menu.popup(position)

    def progress(self) -> str:
        self._jobs = [job for job in self._jobs if not job.stop.is_set()]
        self.stop.setEnabled(bool(self._jobs))
        files = ", ".join(f"{job.samples / job.width:.1f} s to {job.name}" for job in self._jobs)
        return files and f"Saving IQ: {files}. Ctrl+I stops."

    def _stop(self) -> None:
        for job in self._jobs:
            job.stop.set()

    def _start(self, source: Source, at: float, width: float, times: TimeRange, path: str) -> None:
        job, out = _Job(printable(Path(path).name), width), Path(path)
        try:
            pieces = self._session.extract(source, at, width, times, job.stop)
            # The dialog has asked whether to replace it.
            file = ChannelFile(out, source, at, width, force=os.path.lexists(out))
        except (UserError, OSError) as error:
            job.stop.set()
            self._controller.fail(error)
        else:
            self._jobs.append(job)
            self.stop.setEnabled(True)
            # No daemon, so that quitting waits for the file to be finished.
            threading.Thread(target=_save, args=(pieces, file, job), name="saving").start()


def _save(pieces: Iterable[Piece], file: ChannelFile, job: _Job) -> None:
    try:
        with file:
            for piece in pieces:
                file.add(piece)
                job.samples += len(piece)
    except Exception as error:
        Failure(error).publish()
    finally:
        job.stop.set()


def _channel(track: Track, source: Source, n: int) -> tuple[float, float]:
    """A frequency and a round width. At the edge of the band, the signal is left off centre."""
    rate, at = source.sample_rate, round(track.frequency_hz)
    width = min(rate, round_step(max(_ROOM * track.bandwidth_hz, _FEWEST_BINS * rate / n)))
    off = at - source.center_hz
    if (rate - width) / 2 < abs(off) <= rate / 2:
        return source.center_hz + math.copysign((rate - width) / 2, off), width
    return at, width


def _times(track: Track, source: Source, n: int) -> TimeRange:
    """With a frame to spare at either end. In a loop, a track's times go on past the end."""
    first, last, spare = track.first_seen, track.last_seen, n / source.sample_rate
    end = source.seconds_at(source.length) if source.length else math.inf
    if last > end + spare:
        first, last = first % end, first % end + last - first
        first = first if last <= end else 0
    start = max(0, first - spare)
    return TimeRange(start, min(end, last + spare) - start)
