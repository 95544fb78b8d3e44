"""From a source to the pieces of one channel, through gaps and retunes."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sfft_sdr.channel.filters import Decimator, Resampler
from sfft_sdr.channel.rebuilding import Rebuilder, Sensed
from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.notices import Notice
from sfft_sdr.common.units import format_hz
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.excerpt import TimeRange
from sfft_sdr.drivers.gather import GatherSource
from sfft_sdr.drivers.offsets import without_offsets
from sfft_sdr.drivers.source import FrameInfo, FrameLost, Source, SourceOptions
from sfft_sdr.sensing.frame_size import with_fitting_size
from sfft_sdr.sensing.loop import FrameLoop, SharedFrame, plan
from sfft_sdr.sensing.settings import Settings

_NARROWEST = 1e-6
"""Of the sample rate. The filter of a narrower channel would be millions of samples long."""
_ROOM = 4
"""The budget that suits a share of the band: half is for the sets, which should be half empty."""
_LEAST_BUDGET = 1 / 32
_LONGEST_PIECE = 1 << 20

Content = np.ndarray | Sensed


@dataclass(eq=False)
class Piece:
    """Consecutive samples of a channel. NumPy takes it for their array, as in `np.concatenate`."""

    samples: np.ndarray
    """Complex64, at the source's own level."""
    start_s: float
    """The time of the first, in the source's seconds."""
    gap_s: float | None
    """None if it follows on from the piece before. Else how much is missing, as far as is known."""
    noise_db: float | None
    """By how much rebuilding has raised the noise. None if nothing had to be rebuilt."""
    silenced: list[tuple[float, float]] = field(default_factory=list)
    """The times, in or near it, that are left silent because other signals would alias there."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.samples, dtype, copy=copy)

    def __len__(self) -> int:
        return self.samples.size


class _Run:
    """Frames that adjoin, at one tuning. Sample k of a channel lies at k / `width` seconds."""

    def __init__(self, frame: FrameInfo, content: Content, at: float, width: float) -> None:
        rate, self._width = frame.sample_rate, width
        self.frame, self._layout = frame, _layout(content)
        centre, start = (at - frame.center_hz) / rate, 0
        if isinstance(content, np.ndarray):
            start = frame.repeated
            self.stage: Any = Decimator(centre, width / rate, frame.first_new_sample)
        else:
            self.stage = Rebuilder(content.measurement, centre, width / rate)
        first, step = frame.seconds_at(start) * width, rate * self.stage.gain / width
        self.next = _index(first)
        self._resampler = Resampler(step, (self.next - first) * step)

    def continues(self, frame: FrameInfo, content: Content) -> bool:
        last = self.frame
        start = frame.start_sample if self._layout else frame.first_new_sample
        return (
            (frame.center_hz, frame.sample_rate) == (last.center_hz, last.sample_rate)
            and start == last.start_sample + last.n
            and not frame.samples_discarded
            and _layout(content) == self._layout
        )

    def add(self, frame: FrameInfo, content: Content) -> np.ndarray:
        self.frame = frame
        return self._resampler.add(self.stage.add(content))

    def end(self, following: FrameInfo | None) -> np.ndarray:
        """Rebuilt ends fade, so a frame that steps back takes over halfway through the overlap."""
        rest = np.concatenate([self._resampler.add(self.stage.end()), self._resampler.end()])
        overlap = following.repeated if following and self._layout else 0
        stop = self.frame.seconds_at(self.frame.n - overlap / 2) * self._width
        return rest[: max(0, _index(stop) - self.next)]


def _index(place: float) -> int:
    """That of the first sample from there on. Rounding must not cost one."""
    return math.ceil(place - 1e-6)


def _layout(content: Content) -> object:
    if isinstance(content, np.ndarray):
        return None
    return content.measurement.rows.shape, content.measurement.offsets


class Extraction:
    """Iterate over it once for the pieces. Bad values raise ValueError, as does an empty result."""

    def __init__(
        self, source: Source, at: float, width: float, settings: Settings, times: TimeRange
    ) -> None:
        rate, self._at, self._width = source.sample_rate, at, width
        if not _NARROWEST * rate <= width <= rate:
            span = f"{format_hz(_NARROWEST * rate)} to {format_hz(rate)}"
            raise BadValue(f"a channel of {source.name} can be from {span} wide, not {width:g} Hz")
        if not (
            0 <= (times.start or 0) < math.inf
            and (times.seconds is None or 0 < times.seconds < math.inf)
        ):
            raise BadValue("start must be a finite time from 0 on, and seconds one above 0")
        self._source, self._settings, self._times = source, settings, times
        if not (source.sampling or source.run_lengths[1:] or self._fits(source.center_hz, rate)):
            raise BadValue(self._outside(source.center_hz, rate))
        self._obstacles: dict[str, str] = {}
        """Why samples were left out, once for each kind of cause."""
        self._is_heard = False
        self._next, self._stop = -math.inf, math.inf
        self._gap_s: float | None = None

    def __iter__(self) -> Iterator[Piece]:
        return self.pieces_of(self._frames())

    def pieces_of(self, frames: Iterable[tuple[FrameInfo, Content]]) -> Iterator[Piece]:
        """A recording's leading silence is held back, so that nothing is written if all is."""
        silence, told = None, 0
        for piece in self._pieces(frames):
            if self._is_heard or self._source.length is None:
                for obstacle in list(self._obstacles.values())[told:]:
                    Notice(obstacle).publish()
                yield from _zeros(*silence, self._width) if silence else ()
                yield piece
                silence, told = None, len(self._obstacles)
            else:
                start_s = silence[0] if silence else piece.start_s
                silence = start_s, round((piece.start_s - start_s) * self._width) + len(piece)
        if not self._is_heard:
            nothing = f"{self._source.name} has no sample in that time"
            raise BadValue(next(iter(self._obstacles.values()), nothing))

    def _pieces(self, frames: Iterable[tuple[FrameInfo, Content]]) -> Iterator[Piece]:
        run, (start, seconds) = None, self._times
        for frame, content in frames:
            if not self._fits(frame.center_hz, frame.sample_rate):
                self._obstacles.setdefault(
                    "tuning", self._outside(frame.center_hz, frame.sample_rate)
                )
                continue
            if run is None:
                start = frame.seconds_at(frame.repeated) if start is None else start
                self._next = _index(start * self._width)
                self._stop = _index((start + seconds) * self._width) if seconds else math.inf
            elif not run.continues(frame, content):
                yield from self._piece(run, run.end(frame))
                is_seamless = frame.repeated and not frame.samples_discarded
                self._gap_s = None if is_seamless else frame.samples_discarded / frame.sample_rate
                run = None
            run = run or _Run(frame, content, self._at, self._width)
            yield from self._piece(run, run.add(frame, content))
            if run.next >= self._stop:
                return
        if run:
            yield from self._piece(run, run.end(None))

    def _frames(self) -> Iterator[tuple[FrameInfo, Content]]:
        """From a frame before the start, so that the filters have settled by then."""
        source, settings, start = self._source, self._settings, self._times.start
        sensor = plan(source, settings) if is_sparse(source) else None
        n = (sensor or with_fitting_size(source, settings).completed(source.sample_rate)).n
        assert n
        if start and source.seekable and source.sample_at(start) < (source.length or math.inf):
            start = max(0.0, source.seconds_at(source.sample_at(start) - 2 * n))
        source = TimeRange(start).of(source)
        if sensor is None:
            yield from _whole_frames(source, n)
            return
        loop = FrameLoop(source, sensor)
        for reading, _ in loop.run():
            measurement, frame = loop.watch.newest, reading.frame
            if measurement and measurement.lines and (reading.psd or not reading.reason):
                yield frame, Sensed(measurement, reading)
                continue
            # Without a PSD, the aliases of whatever the lines leave would pass for noise.
            widths = self._width + sum(emitter.bandwidth_hz for emitter in reading.emitters)
            budget = _budget_for(max(widths / frame.sample_rate, sensor.budget / _ROOM))
            lacking = "sample sets" if reading.psd else "PSD"
            self._obstacles.setdefault(
                "sets",
                f"frame {frame.index} of {source.name} has no {lacking}, so such frames are left "
                f"out: record again with --rbw auto --budget {budget}",
            )

    def _piece(self, run: _Run, samples: np.ndarray) -> Iterator[Piece]:
        first, run.next = run.next, run.next + samples.size
        low, high = int(max(first, self._next)), int(min(run.next, self._stop))
        if low >= high:
            return
        gap_s, self._gap_s = (low - self._next) / self._width or self._gap_s, None
        piece = Piece(samples[low - first : high - first], low / self._width, gap_s, None)
        self._next = high
        if isinstance(run.stage, Rebuilder):
            self._describe(piece, run.frame, run.stage)
        self._is_heard |= piece.noise_db is not None or not isinstance(run.stage, Rebuilder)
        yield piece

    def _describe(self, piece: Piece, frame: FrameInfo, stage: Rebuilder) -> None:
        rises, stage.noise_rises = stage.noise_rises, []
        silenced, stage.silenced = stage.silenced, []
        piece.noise_db = 10 * math.log10(np.mean(rises)) if rises else None
        for start, share in silenced:
            begin = frame.seconds_at(start - frame.start_sample)
            end = begin + stage.block / frame.sample_rate
            is_joined = piece.silenced and begin <= piece.silenced[-1][1]
            piece.silenced.append((piece.silenced.pop()[0] if is_joined else begin, end))
            budget = _budget_for(max(share, stage.capacity))
            self._obstacles.setdefault(
                "aliases",
                f"at {begin:.3f} s the band is too full for these samples, and other signals would "
                f"alias into the channel, so such times are left silent: use --budget {budget}",
            )

    def _fits(self, center_hz: float, rate: float) -> bool:
        return abs(self._at - center_hz) <= (rate - self._width) / 2 + _NARROWEST * rate

    def _outside(self, center_hz: float, rate: float) -> str:
        low, high = (format_hz(center_hz + side * rate / 2) for side in (-1, 1))
        return (
            f"{format_hz(self._width)} at {format_hz(self._at)} is not within {low} to {high}, "
            f"the band of {self._source.name}: give its absolute frequency, or less width"
        )


def is_sparse(source: Source) -> bool:
    """Whether it delivers only the samples that sensing reads, so that a channel is rebuilt."""
    return bool(source.sampling) or isinstance(without_offsets(source), GatherSource)


def tune_beside(source: Source, at: float, width: float) -> None:
    """Bring the channel into a radio's band, if it is not there, and clear of the DC spike."""
    room = (source.sample_rate - width) / 2
    if source.live and source.limits.center_hz and abs(at - source.center_hz) > room >= 0:
        source.retune(SourceOptions(center_hz=at + min(width, room / 2)))


def _zeros(start_s: float, count: int, width: float) -> Iterator[Piece]:
    for done in range(0, count, _LONGEST_PIECE):
        size, begin = min(_LONGEST_PIECE, count - done), start_s + done / width
        yield Piece(
            np.zeros(size, np.complex64), begin, None, None, [(begin, begin + size / width)]
        )


def _whole_frames(source: Source, n: int) -> Iterator[tuple[FrameInfo, np.ndarray]]:
    """One that is lost, or is not finite, leaves a gap."""
    while True:
        with suppress(FrameLost):
            if (original := source.next_frame(Request(n, ()))) is None:
                return
            with SharedFrame(original) as frame:
                yield frame.info, frame.whole()[frame.info.repeated :]


def _budget_for(share: float) -> str:
    """For signals that fill this share of the band."""
    budget = 2.0 ** math.ceil(math.log2(_ROOM * share))
    return f"{max(budget, _LEAST_BUDGET):g}" if budget < 1 else "1, or whole frames"
