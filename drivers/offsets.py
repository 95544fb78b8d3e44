"""Frequencies at the antenna of a converter, and a calibration of levels, for any source."""

import reprlib
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, Self

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.common.units import format_hz
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.retuning import OutOfRange, is_number
from sfft_sdr.drivers.source import Frame, FrameInfo, Source, SourceError, SourceOptions, SourceView
from sfft_sdr.drivers.tuning import Limits, Tuning

SIGMF_NAMESPACE = "sfft"

_LARGEST_HZ, _LARGEST_DB = 1e12, 300.0


class Offsets(NamedTuple):
    """The two fields of these names that `SourceOptions`, `Tuning` and `FrameInfo` share."""

    frequency_offset_hz: float = 0.0
    level_offset_db: float | None = None

    @classmethod
    def of(cls, holder: Tuning | FrameInfo) -> Self:
        return cls(holder.frequency_offset_hz, holder.level_offset_db)

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any], prefix: str = "") -> Self:
        """Read what `fields` has written. Raises SourceError if a value is unusable."""
        return cls().changed(*(fields.get(prefix + name) for name in cls._fields))

    def fields(self, prefix: str = "") -> dict[str, Any]:
        """The offsets that are in use, for a JSON object."""
        unused = Offsets()._asdict()
        return {prefix + k: value for k, value in self._asdict().items() if value != unused[k]}

    def changed(self, hz: object, db: object) -> Self:
        """These offsets, with each replaced that is not None. Raises SourceError for a bad one."""
        offsets = self
        if hz is not None:
            allowed = "Hz from -1000 GHz to 1000 GHz"
            hz = _checked("frequency", hz, _LARGEST_HZ, allowed)
            offsets = offsets._replace(frequency_offset_hz=hz)
        if isinstance(db, str) and db == "off":
            offsets = offsets._replace(level_offset_db=None)
        elif db is not None:
            allowed = f"dB from -{_LARGEST_DB:g} to {_LARGEST_DB:g}"
            offsets = offsets._replace(level_offset_db=_checked("level", db, _LARGEST_DB, allowed))
        return offsets


def open_with_offsets(opener: Callable[[SourceOptions], Source], options: SourceOptions) -> Source:
    """Open a source that knows nothing of offsets, and apply those asked for or recorded in it."""
    given = options.frequency_offset_hz, options.level_offset_db
    hz = Offsets().changed(*given).frequency_offset_hz
    with _errors_at_antenna(hz):
        source = opener(_at_tuner(options, hz))
    if given == (None, None) and Offsets.of(source.tuning) == Offsets():
        return source
    source = OffsetSource(source, Offsets.of(source.tuning).changed(*given))
    if hz and options.center_hz is None and source.center_hz < 0:
        doubt = f"with the frequency offset, the centre is at {format_hz(source.center_hz)}"
        Notice(doubt, ": give the frequency at the antenna with ", Option.FREQUENCY).publish()
    return source


def adjustable(source: Source) -> Source:
    """`source`, made to take offsets in `retune` even if it was opened without any."""
    return source if isinstance(source, OffsetSource) else OffsetSource(source, Offsets())


def without_offsets(source: Source) -> Source:
    """The radio, recording or simulator itself."""
    return source.original if isinstance(source, OffsetSource) else source


class OffsetSource(SourceView):
    """Another source, with its tuning, limits and frames told as they are at the antenna.

    The samples are untouched. The frequencies of a recording already include the offset that it was
    made with, so only the difference from that is added.
    """

    def __init__(self, original: Source, offsets: Offsets) -> None:
        super().__init__(original)
        self.seekable, self._offsets = original.seekable, offsets
        self._recorded_hz = original.tuning.frequency_offset_hz
        self._retuning = threading.Lock()
        self._gain_drifts = False
        self._check_calibration()

    @property
    def tuning(self) -> Tuning:
        tuning = self.original.tuning
        center_hz = tuning.center_hz + self._shift_hz
        return replace(tuning, center_hz=center_hz, **self._offsets._asdict())

    @property
    def limits(self) -> Limits:
        limits = self.original.limits
        spans = tuple(span.shifted(self._shift_hz) for span in limits.center_hz)
        return replace(limits, center_hz=spans)

    def drop_backlog(self) -> None:
        self.original.drop_backlog()

    def short_run(self, sample: int, n: int) -> Frame | None:
        run = self.original.short_run(sample, n)
        return run and self._at_antenna(run)

    def retune(self, options: SourceOptions) -> None:
        """A new frequency offset alone leaves the tuner where it is, and so moves the centre."""
        with self._retuning:
            offsets = self._offsets.changed(options.frequency_offset_hz, options.level_offset_db)
            shift_hz = offsets.frequency_offset_hz - self._recorded_hz
            others = _at_tuner(options, shift_hz)
            if others != SourceOptions() or options == SourceOptions():
                with _errors_at_antenna(shift_hz):
                    self.original.retune(others)
            self._offsets = offsets
            self._check_calibration()

    def next_frame(self, request: Request) -> Frame | None:
        while True:
            offsets = self._offsets
            if (frame := self.original.next_frame(request)) is None:
                return None
            with self._retuning:
                if offsets == self._offsets:
                    return self._at_antenna(frame)
            frame.release()  # Another thread has changed the offsets, before or after this frame.

    def seek(self, sample: int) -> None:
        self.original.seek(sample)

    def interrupt(self) -> None:
        self.original.interrupt()

    def close(self) -> None:
        self.original.close()

    def _at_antenna(self, frame: Frame) -> Frame:
        center_hz = frame.info.center_hz + self._shift_hz
        frame.info = replace(frame.info, center_hz=center_hz, **self._offsets._asdict())
        return frame

    def _check_calibration(self) -> None:
        """Warn each time that a calibration comes together with automatic gain."""
        radio, warned = self.original, self._gain_drifts
        self._gain_drifts = (
            self._offsets.level_offset_db is not None
            and radio.limits.automatic_gain
            and radio.tuning.gain == "auto"
        )
        if self._gain_drifts and not warned:
            doubt = f"The gain of {self.name} is automatic, so calibrated levels mean nothing: "
            Notice(
                doubt, "give a fixed ", Option.GAIN, ", the one that you calibrated at."
            ).publish()

    @property
    def _shift_hz(self) -> float:
        return self._offsets.frequency_offset_hz - self._recorded_hz


def _checked(kind: str, value: Any, largest: float, allowed: str) -> float:
    if not (is_number(value) and abs(value) <= largest):
        raise SourceError(
            f"the {kind} offset must be a number of {allowed}, not {reprlib.repr(value)}"
        )
    return float(value)


def _at_tuner(options: SourceOptions, shift_hz: float) -> SourceOptions:
    """A frequency that is no number passes unchanged, for the source to refuse."""
    center_hz: Any = options.center_hz
    if shift_hz and is_number(center_hz):
        center_hz -= shift_hz
    return replace(options, center_hz=center_hz, frequency_offset_hz=None, level_offset_db=None)


@contextmanager
def _errors_at_antenna(shift_hz: float) -> Iterator[None]:
    try:
        yield
    except OutOfRange as error:
        raise error.with_offset(shift_hz) from None
