"""``sfft-sdr record``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sfft_sdr.cli import options, process
from sfft_sdr.cli.options import count_flag, flag
from sfft_sdr.common.wording import counted

if TYPE_CHECKING:
    from sfft_sdr.drivers.source import Frame, Sampling, Source, SourceOptions
    from sfft_sdr.recorder.recorder import Recorder
    from sfft_sdr.sensing.loop import Result
    from sfft_sdr.sensing.reading import Reading
    from sfft_sdr.sensing.settings import Settings


@options.with_flags(source_options=options.source_options, settings=options.sensing_settings)
def record(
    source: options.Source,
    out: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="The recording's name, whose suffix is optional, or - for stdout."
        ),
    ],
    frames: Annotated[int | None, count_flag("--frames M", "Stop after M frames.")] = None,
    start: options.Start = None,
    seconds: options.Seconds = None,
    sparse: Annotated[bool, flag("--sparse", "Keep only the samples that sensing reads.")] = False,
    force: Annotated[bool, flag("--force", "Replace OUT if it exists.")] = False,
    *,
    source_options: "SourceOptions",
    settings: "Settings",
) -> None:
    """Save whole frames as SigMF, with the emitters as annotations, or only the sample sets."""
    from rich.console import Console

    from sfft_sdr.drivers import SourceError
    from sfft_sdr.drivers.excerpt import TimeRange
    from sfft_sdr.drivers.schemes import open_spec
    from sfft_sdr.recorder.recorder import Recorder

    out = options.binary_output(out)
    with open_spec(source, source_options) as opened:
        recorder = Recorder(out, opened, sparse=sparse, force=force)
        # At full speed, the endless simulator would fill the disk while its user watches.
        endless = opened.length is None and opened.seekable and not (frames or seconds)
        try:
            with Console(stderr=True).status("Waiting for the first frame") as status:
                excerpt = TimeRange(start, seconds).of(opened)
                for _ in _recorded(excerpt, settings, recorder, in_real_time=endless):
                    count = counted(recorder.frames, "frame")
                    status.update(f"{count}, {recorder.seconds:.1f} s. Ctrl-C ends the recording.")
                    if recorder.frames == frames:
                        break
        finally:
            with process.interrupts_deferred():
                recorder.close()
    if not recorder.frames:
        raise SourceError(f"{opened.name} gave no frame: nothing was recorded")
    if recorder.unfinished:
        raise typer.Exit(1)


def _recorded(
    source: "Source", settings: "Settings", recorder: "Recorder", *, in_real_time: bool
) -> Iterator["Result"]:
    from sfft_sdr.sensing.loop import paced, sense

    def write(frame: "Frame", reading: "Reading", sampling: "Sampling") -> None:
        with process.interrupts_deferred():
            recorder.add(frame, reading, sampling)

    results = sense(source, settings, sink=write)
    return paced(results) if in_real_time else results
