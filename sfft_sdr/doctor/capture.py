"""A few frames from a source, each compared with its full FFT."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sfft_sdr.common.errors import worded
from sfft_sdr.common.notices import Notice, RadioLost, listening
from sfft_sdr.common.units import format_hz, format_level
from sfft_sdr.common.wording import counted, percent
from sfft_sdr.doctor.budget import check_budget
from sfft_sdr.doctor.report import Finding, Verdict
from sfft_sdr.drivers import Source, SourceError, SourceOptions
from sfft_sdr.drivers.schemes import open_spec
from sfft_sdr.sensing.loop import sense
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.summary import describe_clipping, describe_scores, describe_source

_FRAMES = 8
_GOOD_RECALL, _GHOST_SHARE = 0.9, 0.1
_SILENCE = 1e-12
"""Far below the quantisation noise of any radio that is running."""
_DC_BINS = 8


class _Compared(NamedTuple):
    reading: Reading
    power: float
    """The sum of the full spectrum, apart from DC."""
    signal: float
    covered: float
    strong: int
    missed: int
    ghosts: int


def check_source(spec: str, options: SourceOptions, settings: Settings) -> Iterator[Finding]:
    """Sense a few frames. Raises a `UserError` where a scan would, or if a radio is lost."""
    warnings: list[str] = []

    def listen(notice: Notice) -> None:
        if isinstance(notice, RadioLost):
            # This ends the source, which would otherwise wait for its device for ever.
            raise SourceError(notice.cause)
        if type(notice) is Notice:  # On stderr alone, it would be missing from a saved report.
            warnings.append(worded(notice.parts))

    with listening(listen), open_spec(spec, options) as source:
        results = islice(sense(source, settings, compare=True), _FRAMES)
        # Each full spectrum is judged at once and dropped, as frames may be large.
        frames = [_summary(*result) for result in results]
        gathers = spec.startswith("gather:") and source.live
        budget = [check_budget(source, settings)] if gathers else []
    yield Finding(Verdict.OK, "source", _describe(source, frames))
    yield from (Finding(Verdict.NOTE, "source", text) for text in warnings)
    yield _signal(source, frames)
    yield _agreement(frames)
    yield from budget


def _summary(reading: Reading, full: Comparison | None) -> _Compared:
    assert full
    power = float(full.power[_DC_BINS:-_DC_BINS].sum())
    bins = full.strong, full.missed.size, full.ghosts.size
    return _Compared(reading, power, full.signal, full.covered, *bins)


def _describe(source: Source, frames: list[_Compared]) -> str:
    last = frames[-1].reading
    lines = [
        describe_source(source.name, last),
        f"{counted(len(frames), 'frame')}, {last.samples_used} samples used and "
        f"{last.samples_transferred} transferred in the last",
    ]
    if source.live:
        gain = source.tuning.gain
        discarded = sum(each.reading.frame.samples_discarded for each in frames)
        lines.append(
            f"gain {gain if gain == 'auto' else f'{gain:g} dB'}, "
            f"{percent(last.frame.observed)} of the time observed, {discarded} samples discarded"
        )
    return "\n".join(lines)


def _signal(source: Source, frames: list[_Compared]) -> Finding:
    if max(each.power for each in frames) < _SILENCE:
        remedy = "plug the radio in again" if source.live else "check the recording and --format"
        return Finding(Verdict.FAIL, "signal", f"the samples never change: {remedy}")
    offset_db = source.tuning.level_offset_db
    text = f"threshold {format_level(frames[-1].reading.floor_dbfs, offset_db)}, "
    if emitters := [emitter for each in frames for emitter in each.reading.emitters]:
        top = max(emitters, key=lambda emitter: emitter.power_dbfs)
        level = format_level(top.power_dbfs, offset_db)
        text += f"strongest emitter {format_hz(top.frequency_hz)} at {level}"
    else:
        text += "no emitter: if you expect one, check the antenna, -f and -g"
    loudest = max((each.reading for each in frames), key=lambda reading: reading.clipped)
    if loudest.clipped:
        text += f"\n{describe_clipping(loudest)}"
    return Finding(Verdict.OK if emitters and not loudest.clipped else Verdict.NOTE, "signal", text)


def _agreement(frames: list[_Compared]) -> Finding:
    subject = "against full FFT"
    complete = [each for each in frames if each.reading.status == "ok"]
    strong, ghosts = sum(each.strong for each in frames), sum(each.ghosts for each in frames)
    signal = sum(each.signal for each in frames)
    coverage = sum(each.covered for each in frames) / signal if signal else None
    text = (
        f"{describe_scores(coverage, _recall(frames) if strong else None, ghosts)}, "
        f"{counted(len(frames) - len(complete), 'incomplete frame')}"
    )
    if not strong and not ghosts and (coverage or 0) < _GOOD_RECALL:
        return Finding(Verdict.NOTE, subject, text)
    if not _agree(complete):
        text += "\nframes that claim to be complete are wrong: please report this as a bug"
        return Finding(Verdict.FAIL, subject, text)
    if not _agree(frames):
        text += "\nthe band is too full for these settings: raise --budget, or use pursuit"
        return Finding(Verdict.NOTE, subject, text)
    return Finding(Verdict.OK, subject, text)


def _recall(frames: list[_Compared]) -> float:
    return 1 - sum(each.missed for each in frames) / max(1, sum(each.strong for each in frames))


def _agree(frames: list[_Compared]) -> bool:
    ghosts, reported = sum(f.ghosts for f in frames), sum(f.reading.bins.size for f in frames)
    return _recall(frames) >= _GOOD_RECALL and ghosts <= _GHOST_SHARE * reported
