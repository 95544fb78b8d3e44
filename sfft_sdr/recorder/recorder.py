"""One recording, from its first frame to its end."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.notices import News, Notice
from sfft_sdr.common.outputs import is_stream
from sfft_sdr.common.wording import counted
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.offsets import Offsets
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import Frame, FrameInfo, Sampling, Source
from sfft_sdr.drivers.sparse.fields import Header, frame_fields, header_fields
from sfft_sdr.drivers.sparse.records import pack_header, pack_record
from sfft_sdr.recorder.encoding import encode, narrowest_format
from sfft_sdr.recorder.files import claim_files
from sfft_sdr.recorder.metadata import Metadata, global_fields, offset_fields
from sfft_sdr.recorder.whole import Origin, SigmfWriter
from sfft_sdr.sensing.reading import Reading


def _further(reading: Reading, sampling: Sampling) -> list[Request]:
    return [request for request in reading.requests if request != sampling.request]


class _Begun(NamedTuple):
    encoding: SampleFormat
    sampling: Sampling
    first: FrameInfo
    clocked_at: datetime | None
    """When the first frame began, if it was being received and so the clock could tell."""


class Recorder:
    """Changes no file until a frame is on the disk. `close` may come from any thread.

    Parameters
    ----------
    out, sparse, force
        As on the command line. A name that may not be used raises ValueError or OSError.
    source
        Where the frames will come from. It dates them, and its own files are never replaced.
    """

    def __init__(
        self, out: Path, source: Source, *, sparse: bool = False, force: bool = False
    ) -> None:
        self._files = claim_files(out, source.files, sparse=sparse, force=force)
        self.paths = [file.path for file in self._files]
        self.frames = 0
        self.seconds = 0.0
        """From the start of the first frame to the end of the last, with the gaps."""
        self.closed = False
        self.unfinished = False
        """Whether `close` could not write the end."""
        self._source, self._sparse = source, sparse
        self._lock = threading.Lock()
        self._begun: _Begun | None = None
        self._sigmf: SigmfWriter | None = None
        self._head = b""
        """What a sparse recording begins with, until it has been written."""
        self._start = self._end = 0
        self._uncounted = 0
        """The samples in the source's gaps that its `start_sample` leaves out."""
        self._short_gaps = 0
        """Those before the short runs since the last frame, which the next frame tells again."""
        self._covered = 0.0

    def add(self, frame: Frame, reading: Reading, sampling: Sampling) -> None:
        """Write the frame that gave `reading`. After ValueError or OSError, only `close` is left.

        Of whole frames, each sample is written once. Runs of a recording that are too short for a
        frame go with the frame before them, or else with the first. A remote frame may raise
        `FrameLost`, which merely leaves a gap.
        """
        if self.closed:
            return
        now, info = datetime.now(UTC), frame.info
        with self._lock:  # First, as this frame may be lost, or may end the recording.
            if self._sigmf:
                self._sigmf.annotations.hear(reading)
        if self._sparse:  # Sensing has windowed its own captures in place.
            requests = sampling.request, *_further(reading, sampling)
            samples = np.concatenate([frame.capture(each).samples for each in requests])
        else:
            samples = frame.whole()[info.repeated :]
        with self._lock:
            if self.closed:
                return
            begun = self._begun = self._begun or self._begin(frame, reading, samples, sampling, now)
            if not self._covered:
                self._copy_leading_runs(begun, info)
            self._write(begun, info, samples, sampling, reading)
            self.frames += 1
            for run in self._short_runs(self._end, info.n):
                self._write(begun, run.info, run.whole(), sampling)

    def close(self) -> None:
        """Finish the files, and log what they hold. Closing twice does no harm."""
        with self._lock:
            if self.closed:
                return
            self.closed = True
            try:
                with ExitStack() as files:
                    for file in self._files:
                        files.enter_context(file)
                    if self._sigmf and self.frames:
                        self._sigmf.finish()
            except OSError as error:
                self.unfinished = True
                Notice(f"the end of the recording may be missing: {error}").publish()
            if self.frames:
                News(self._summary()).publish()

    def _short_runs(self, sample: int, n: int) -> Iterator[Frame]:
        """Those that follow each other from `sample` on. A sparse recording cannot hold them."""
        while not self._sparse and (run := self._source.short_run(sample, n)):
            yield run
            sample += run.info.n

    def _copy_leading_runs(self, begun: _Begun, first: FrameInfo) -> None:
        runs = list(self._short_runs(0, first.n))
        if sum(run.info.n for run in runs) == first.first_new_sample:
            for run in runs:
                self._write(begun, run.info, run.whole(), begun.sampling)

    def _write(
        self,
        begun: _Begun,
        info: FrameInfo,
        samples: np.ndarray,
        sampling: Sampling,
        reading: Reading | None = None,
    ) -> None:
        self._check_continues(begun, info, sampling)
        new, encoded = info.first_new_sample, encode(samples, begun.encoding)
        if not self._covered:
            self._start = new
        elif not self._source.live:
            # A radio counts its gaps, and so does a sparse recording of one. Other files do not.
            counted_gap = new - self._end if self._source.sampling else 0
            told_before = self._short_gaps if reading else 0
            self._uncounted += max(0, info.samples_discarded - counted_gap - told_before)
        self._short_gaps = 0 if reading else self._short_gaps + info.samples_discarded
        if self._sigmf:
            origin = Origin(self._source.offset + new + self._uncounted, self._time_at(begun, new))
            self._sigmf.write(info, origin, encoded, reading)
        elif self._sparse and reading:  # With no index or trailer, it is complete after each frame.
            time = self._time_at(begun, info.start_sample)
            fields = frame_fields(info, _further(reading, sampling), time)
            self._files[0].append(self._head + pack_record(info.start_sample, fields, encoded))
            self._head = b""
        elif info.center_hz == begun.first.center_hz:
            self._files[0].append(encoded)
        else:
            raise BadValue("raw samples cannot tell that the frequency changed: record to a file")
        self._end = info.start_sample + info.n
        self._covered += (self._end - new) / info.sample_rate
        self.seconds = (self._end + self._uncounted - self._start) / info.sample_rate

    def _summary(self) -> str:
        missing = self.seconds - self._covered
        gaps = f", of which {missing:.3f} s are gaps" if missing > 5e-4 else ""
        frames = counted(self.frames, "frame")
        return f"Recorded {frames} over {self.seconds:.3f} s{gaps}, in {self.paths[0]}"

    def _begin(
        self, frame: Frame, reading: Reading, samples: np.ndarray, sampling: Sampling, now: datetime
    ) -> _Begun:
        info, encoding = frame.info, narrowest_format(frame.rails, samples)
        if self._sparse:
            offsets = Offsets.of(info)
            header = Header(sampling, info.sample_rate, encoding.datatype, frame.rails, offsets)
            self._head = pack_header(header_fields(header))
        elif is_stream(self.paths[0]):  # Bare samples cannot describe themselves.
            flags = f"--format {encoding.datatype} -s {info.sample_rate:.15g}"
            flags += f" -f {info.center_hz:.15g}"
            if info.level_offset_db is not None:
                flags += f" --level-offset {info.level_offset_db:g}"
            News(f"Writing raw samples. Read them with: sfft-sdr scan - {flags}").publish()
        else:
            meta, data = self._files
            rails = None if frame.rails == encoding.rails else frame.rails
            fields = global_fields(encoding.datatype, info.sample_rate) | offset_fields(info, rails)
            self._sigmf = SigmfWriter(Metadata(meta, fields), data, reading.frame)
            self._sigmf.annotations.hear(reading)
        waited = self._source.backlog + reading.capture_seconds + reading.decode_seconds
        age = timedelta(seconds=info.seconds + waited)
        received = self._source.live and not self._source.files  # A shell's < gives old samples.
        return _Begun(encoding, sampling, info, now - age if received else None)

    def _time_at(self, begun: _Begun, sample: int) -> datetime | None:
        time = self._source.time_at(sample)
        if time is None and begun.clocked_at:
            elapsed = (sample - begun.first.start_sample) / begun.first.sample_rate
            return begun.clocked_at + timedelta(seconds=elapsed)
        return time

    def _check_continues(self, begun: _Begun, info: FrameInfo, sampling: Sampling) -> None:
        if info.sample_rate != begun.first.sample_rate:
            change = f"the sample rate changed at {info.seconds_at(0):.6f} s"
        elif Offsets.of(info) != Offsets.of(begun.first):
            change = "the frequency offset or the level offset changed"
        elif self._sparse and sampling != begun.sampling:
            change = "the sensing settings changed"
        elif info.first_new_sample < self._end:
            change = "the source went back in time"
        else:
            return
        raise BadValue(f"the recording has ended, because {change}: start another")
