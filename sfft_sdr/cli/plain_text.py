"""Readings and the score of a scan as lines of text. The live table is made of the same lines."""

from dataclasses import dataclass

from sfft_sdr.common.units import format_hz, format_level
from sfft_sdr.common.wording import counted, milliseconds, percent
from sfft_sdr.sensing.reading import Emitter, Reading
from sfft_sdr.sensing.reference import Comparison
from sfft_sdr.sensing.summary import (
    REASONS,
    describe_artefacts,
    describe_clipping,
    describe_position,
    describe_scores,
)
from sfft_sdr.track.tracker import Track


def frame_text(reading: Reading, comparison: Comparison | None) -> str:
    lines = figure_lines(reading, comparison)
    if reading.emitters:
        lines += emitter_table(reading.emitters, reading.frame.level_offset_db)
    return "\n".join(lines)


def figure_lines(reading: Reading, comparison: Comparison | None) -> list[str]:
    """What there is to say about a frame, apart from its emitters."""
    rbw = f"RBW {format_hz(float(f'{reading.rbw_hz:.3g}'))}, " if reading.rbw_hz else ""
    threshold = format_level(reading.floor_dbfs, reading.frame.level_offset_db)
    lines = [
        f"{describe_position(reading.frame)}: {reading.status}, "
        f"{counted(len(reading.emitters), 'emitter')}, {percent(reading.explained)} explained",
        f"threshold {threshold}, {rbw}{percent(reading.share_sampled)} sampled, "
        f"capture {milliseconds(reading.capture_seconds)}, "
        f"decode {milliseconds(reading.decode_seconds)}",
    ]
    if reading.samples_transferred > reading.samples_used or reading.frame.observed < 1:
        lines.append(
            f"{percent(reading.samples_transferred / reading.frame.n)} transferred, "
            f"{percent(reading.frame.observed)} of the time observed, "
            f"{counted(reading.frame.samples_discarded, 'sample')} discarded"
        )
    if reading.reason:
        lines.append(f"incomplete because {REASONS[reading.reason]}")
    if reading.artefacts:
        lines.append(describe_artefacts(reading))
    if reading.clipped:
        lines.append(describe_clipping(reading))
    if comparison:
        lines.append(
            f"{describe_scores(comparison.coverage, comparison.recall, comparison.ghosts.size)}, "
            f"full FFT {milliseconds(comparison.seconds)}, "
            f"speed-up {comparison.speedup:.2f}x over {comparison.fft}"
        )
    return lines


def emitter_table(emitters: list[Emitter], level_offset_db: float | None) -> list[str]:
    """A heading and a row for each emitter. A level offset adds a column of calibrated powers."""
    rows = (emitter_row(emitter, level_offset_db) for emitter in emitters)
    return [emitter_heading(level_offset_db), *rows]


def emitter_heading(level_offset_db: float | None) -> str:
    heading = f"{'frequency (MHz)':>18}{'bandwidth (kHz)':>18}{'power (dBFS)':>15}"
    return heading if level_offset_db is None else f"{heading}{'calibrated (dB)':>18}"


def emitter_row(emitter: Emitter | Track, level_offset_db: float | None) -> str:
    row = (
        f"{emitter.frequency_hz / 1e6:18.6f}{emitter.bandwidth_hz / 1e3:18.3f}"
        f"{emitter.power_dbfs:15.1f}"
    )
    return row if level_offset_db is None else f"{row}{emitter.power_dbfs + level_offset_db:18.1f}"


def event_heading(level_offset_db: float | None) -> str:
    return f"{'start (s)':>12}{'end (s)':>12}{emitter_heading(level_offset_db)}"


def event_row(event: Track, level_offset_db: float | None) -> str:
    return f"{event.first_seen:12.3f}{event.last_seen:12.3f}{emitter_row(event, level_offset_db)}"


class Tally:
    """What one source of an archive has given."""

    def __init__(self) -> None:
        self.events = self.frames = self._incomplete = self._clipped = 0
        self._seconds = 0.0

    def add(self, reading: Reading) -> None:
        self.frames += 1
        self._seconds += (reading.frame.n - reading.frame.repeated) / reading.frame.sample_rate
        self._incomplete += reading.status != "ok"
        self._clipped += reading.clipped > 0

    def summary(self) -> str:
        return (
            f"{counted(self.events, 'event')} in {self._seconds:.3f} s, "
            f"{counted(self.frames, 'frame')}, {self._incomplete} incomplete, "
            f"{self._clipped} with clipping"
        )


@dataclass
class Score:
    """Sums over the frames that were compared, so that a busy frame weighs more than an empty."""

    frames: int = 0
    signal: float = 0.0
    covered: float = 0.0
    strong: int = 0
    missed: int = 0
    reported: int = 0
    ghosts: int = 0
    sparse_seconds: float = 0.0
    full_seconds: float = 0.0
    fft: str = ""

    def add(self, reading: Reading, comparison: Comparison) -> None:
        self.signal += comparison.signal
        self.covered += comparison.covered
        self.strong += comparison.strong
        self.missed += comparison.missed.size
        self.reported += reading.bins.size
        self.ghosts += comparison.ghosts.size
        self.sparse_seconds += reading.decode_seconds
        self.full_seconds += comparison.seconds
        self.fft = comparison.fft
        self.frames += 1

    def summary(self) -> str:
        recall = 1 - self.missed / self.strong if self.strong else None
        coverage = self.covered / self.signal if self.signal else None
        return (
            f"Over {counted(self.frames, 'frame')}, with {counted(self.strong, 'strong bin')} "
            f"and {self.reported} reported:\n"
            f"{describe_scores(coverage, recall, self.ghosts)}, "
            f"speed-up {self.full_seconds / self.sparse_seconds:.2f}x over {self.fft}"
        )
