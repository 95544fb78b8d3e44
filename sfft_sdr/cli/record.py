"""``sfft-sdr record``."""

from pathlib import Path
from typing import Annotated

import typer

from sfft_sdr.cli import options
from sfft_sdr.cli.options import SensingFlags, SourceFlags, count_flag, flag
from sfft_sdr.common.interrupts import interrupts_deferred
from sfft_sdr.common.wording import counted

_OUT = "The recording's name, whose suffix is optional, or - for stdout."


def record(
    source: options.Source,
    out: Annotated[Path, typer.Argument(metavar="OUT", help=_OUT)],
    frames: Annotated[int | None, count_flag("--frames M", "Stop after M frames.")] = None,
    start: options.Start = None,
    seconds: options.Seconds = None,
    sparse: Annotated[bool, flag("--sparse", "Keep only the samples that sensing reads.")] = False,
    force: Annotated[bool, flag("--force", "Replace OUT if it exists.")] = False,
    *,
    tuning: SourceFlags,
    sensing: SensingFlags,
) -> None:
    """Save whole frames as SigMF, with the emitters as annotations, or only the sample sets."""
    from rich.console import Console

    from sfft_sdr.drivers import SourceError
    from sfft_sdr.drivers.excerpt import TimeRange
    from sfft_sdr.drivers.schemes import open_spec
    from sfft_sdr.recorder.recorder import Recorder
    from sfft_sdr.sensing.loop import paced, sense

    out, settings = options.binary_output(out), sensing.settings()
    with open_spec(source, tuning.options()) as opened:
        recorder = Recorder(out, opened, sparse=sparse, force=force)
        # At full speed, the endless simulator would fill the disk while its user watches.
        endless = opened.length is None and opened.seekable and not (frames or seconds)
        try:
            with Console(stderr=True).status("Waiting for the first frame") as status:
                excerpt = TimeRange(start, seconds).of(opened)
                results = sense(excerpt, settings, sink=interrupts_deferred()(recorder.add))
                for _ in paced(results) if endless else results:
                    count = counted(recorder.frames, "frame")
                    status.update(f"{count}, {recorder.seconds:.1f} s. Ctrl-C ends the recording.")
                    if recorder.frames == frames:
                        break
        finally:
            with interrupts_deferred():
                recorder.close()
    if not recorder.frames:
        raise SourceError(f"{opened.name} gave no frame: nothing was recorded")
    if recorder.unfinished:
        raise typer.Exit(1)
