"""The readings of several sources, in the same order wherever they were read."""

import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain, groupby, takewhile, tee
from pathlib import Path

from sfft_sdr.batch import chunks
from sfft_sdr.batch.chunks import Chunk, ChunkResults, Cutter, ScanJob
from sfft_sdr.batch.jobs import ordered_map
from sfft_sdr.drivers.schemes import open_spec
from sfft_sdr.drivers.source import Source
from sfft_sdr.sensing.loop import Result, sense


class Scan:
    """One source's turn."""

    def __init__(self, spec: str, job: ScanJob) -> None:
        self.spec, self._job = spec, job
        self.source: Source | None = None
        """None if it did not open. It may be closed already, and is here to be described."""
        self.results: Iterator[Result] = iter(())
        self.failure: str | None = None
        """Why `results` ended early. It is known once they have ended."""
        self._cutter: Cutter | None = None

    def _chunks(self, stack: ExitStack, *, shared: bool) -> Iterator[Chunk]:
        """Open the source, and cut it up if it is `shared` with workers and can be."""
        try:
            source = self.source = open_spec(self.spec, self._job.source_options)
            if source.length is None:  # A radio must be let go, even if its turn never comes.
                stack.enter_context(source)
            elif shared and source.seekable and not source.sampling:
                self._cutter = Cutter(_anywhere(self.spec), source, self._job)
                yield from takewhile(lambda _: not self.failure, self._cutter.chunks())
        except Exception as error:
            self.failure = self.failure or chunks.failure_of(error)

    def _read(self, source: Source, outcomes: Iterable[ChunkResults]) -> Iterator[Result]:
        """Join the `outcomes` of its chunks, and read here what no worker has."""
        job, cutter = self._job, self._cutter
        with source:
            if cutter:
                for outcome in outcomes:
                    yield from cutter.join(outcome)
                    if outcome.failure:
                        self.failure = outcome.failure
                        break
            if self.failure:
                return
            try:
                if cutter:
                    yield from cutter.finish()
                else:
                    excerpt = job.times.of(source)
                    yield from job.limited(sense(excerpt, job.settings, compare=job.compare))
            except Exception as error:
                self.failure = chunks.failure_of(error)


def scan_each(
    specs: Iterable[str], job: ScanJob, *, jobs: int = 1, scheduler: str | None = None
) -> Generator[Scan, None, None]:
    """Yield a scan for each source. Use its results up before taking the next.

    Workers run ahead across the ends of files. A source that cannot seek, such as a radio or
    standard input, is read in this process. So is a sparse recording, which each chunk would have
    to index anew.
    """

    def steps() -> Iterator[tuple[Scan, Chunk | None]]:
        for spec in specs:
            scan = Scan(spec, job)
            cut = scan._chunks(stack, shared=jobs > 1 or scheduler is not None)
            for chunk in chain([next(cut, None)], cut):  # Even with no chunk, it has its turn.
                yield scan, chunk

    with ExitStack() as stack:
        behind, ahead = tee(steps())
        work = (chunk for _, chunk in ahead)
        outcomes = ordered_map(chunks.read, work, jobs=jobs, scheduler=scheduler)
        done = zip(stack.enter_context(closing(outcomes)), behind, strict=True)
        for scan, parts in groupby(done, lambda part: part[1][0]):
            if scan.source:
                scan.results = scan._read(scan.source, (outcome for outcome, _ in parts))
            yield scan


def _anywhere(spec: str) -> str:
    """A path that means the same in a worker's own folder."""
    return str(Path(spec).absolute()) if os.path.lexists(spec) or ":" not in spec else spec
