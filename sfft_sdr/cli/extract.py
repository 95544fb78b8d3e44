"""``sfft-sdr extract``."""

import time
from pathlib import Path
from typing import Annotated

import typer

from sfft_sdr.cli import options
from sfft_sdr.cli.options import SensingFlags, SourceFlags, flag, hertz_flag
from sfft_sdr.common.interrupts import interrupts_deferred

_OUT = "A SigMF name, a file that ends in .cu8, .cs8, .cs16 or .cf32, or - for cf32 on stdout."


def extract(
    source: options.Source,
    out: Annotated[Path, typer.Argument(metavar="OUT", help=_OUT)],
    at: Annotated[float, hertz_flag("--at HZ", "The channel's frequency.")],
    width: Annotated[
        float, hertz_flag("--width HZ", "Its width, which is the sample rate of OUT.")
    ],
    start: options.Start = None,
    seconds: options.Seconds = None,
    amplify: Annotated[
        float, flag("--amplify DB", "Scale the samples, as for a decoder.", min=-200, max=200)
    ] = 0,
    force: Annotated[bool, flag("--force", "Replace OUT if it exists.")] = False,
    *,
    tuning: SourceFlags,
    sensing: SensingFlags,
) -> None:
    """Save one channel as IQ, also from a sparse recording or a gathering device."""
    from sfft_sdr.channel.extraction import Extraction, tune_beside
    from sfft_sdr.drivers.excerpt import TimeRange
    from sfft_sdr.drivers.schemes import open_spec
    from sfft_sdr.recorder.channel_file import ChannelFile
    from sfft_sdr.sensing.loop import Pacer

    out, settings = options.binary_output(out), sensing.settings()
    with open_spec(source, tuning.options()) as opened:
        if tuning.center_hz is None:
            tune_beside(opened, at, width)
        pieces = Extraction(opened, at, width, settings, TimeRange(start, seconds))
        # At full speed, the endless simulator would fill the disk while its user watches.
        pacer = Pacer() if opened.length is None and opened.seekable and not seconds else None
        with ChannelFile(out, opened, at, width, force=force) as file:
            for piece in pieces:
                piece.samples = piece.samples * 10 ** (amplify / 20)
                with interrupts_deferred():
                    file.add(piece)
                if pacer:
                    pacer.spend(len(piece) / width)
                    time.sleep(pacer.delay())
