"""``sfft-sdr sweep``: where the CSV and the emitters go."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sfft_sdr.cli import rtl_power
from sfft_sdr.cli.options import flag
from sfft_sdr.cli.outlets import STDOUT, Outlets
from sfft_sdr.common.interrupts import interrupts_deferred
from sfft_sdr.common.notices import News, Notice
from sfft_sdr.common.outputs import check_stdout, claim, is_stdout, print_whole

if TYPE_CHECKING:
    from sfft_sdr.sweep import Sweep, Sweeper

_OTHER_PICTURES = ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".webp", ".svg", ".pdf"

_Source = Annotated[str, typer.Argument(metavar="SOURCE", help="A radio, or sim[:SCENE].")]
_File = Annotated[
    str | None,
    typer.Argument(
        metavar="[FILE]", help="For the CSV, or a heatmap if it ends in .png.  [default: stdout]"
    ),
]


def sweep(
    source: _Source,
    file: _File = None,
    *,
    flags: rtl_power.SweepFlags,
    as_json: Annotated[bool, flag("--json", "Print a JSON line per sweep.")] = False,
    force: Annotated[bool, flag("--force", "Overwrite FILE.")] = False,
    radio: rtl_power.RadioFlags,
    sensing: rtl_power.WindowFlags,
) -> None:
    """Retune across a wide range: rtl_power's CSV or a heatmap, and each sweep's emitters."""
    source_options, settings = flags.source_options(radio), sensing.settings()
    if as_json and file == "-":
        raise typer.BadParameter("the CSV and the JSON cannot share stdout: name a file, or none")
    if flags.device is not None and source != "rtlsdr":
        raise typer.BadParameter("it picks a dongle: give rtlsdr as SOURCE", param_hint="'-d'")
    path = None if file in (None, "-") else Path(str(file))
    csv_on_stdout = is_stdout(path) if path else not as_json
    suffix = path.suffix.lower() if path else ""
    if suffix in _OTHER_PICTURES:
        raise typer.BadParameter(f"a heatmap is a PNG: end the name in .png, not {suffix}")

    from sfft_sdr.drivers.schemes import open_spec
    from sfft_sdr.sweep import Sweeper
    from sfft_sdr.sweep.formats import csv_lines, json_line
    from sfft_sdr.sweep.hops import DEFAULT_CROP

    spec = source if flags.device is None else f"{source}:{flags.device}"
    label = (flags.device or "DEFAULT") if flags.epoch else None
    with ExitStack() as stack:
        opened = stack.enter_context(open_spec(spec, source_options))
        check_stdout(opened.files)
        out = stack.enter_context(*claim([path], opened.files, force=force)) if path else None
        picture = None
        if out and suffix == ".png":
            from sfft_sdr.sweep.heatmap import HeatmapFile

            picture = HeatmapFile(out, flags.grid)
            stack.callback(interrupts_deferred()(picture.save))
        crop, gain = DEFAULT_CROP if flags.crop is None else flags.crop, radio.gain
        sweeper = Sweeper(opened, flags.grid, settings, crop=crop, automatic_gain=gain == "auto")
        if opened.limits.gain and gain is None:
            News(f"The gain is fixed at {opened.tuning.gain:g} dB: give -g for another.").publish()
        elif gain == "auto":
            Notice("Automatic gain can differ from hop to hop, and the levels with it.").publish()
        outlets = Outlets(path, finite=flags.single or bool(flags.exit_timer))
        for number, result in enumerate(_sweeps(sweeper, flags)):
            # In one piece, so that a full disk leaves no part of a sweep.
            lines = csv_lines(result, epoch_label=label, linear=flags.linear)
            with interrupts_deferred():
                with outlets.writing(outlets.file):
                    if picture:
                        picture.add(result)
                    elif out:
                        out.append("".join(lines).encode())
                    elif csv_on_stdout:
                        print_whole("".join(lines), end="")
                if csv_on_stdout and not as_json:
                    with suppress(BrokenPipeError):  # The listing is only an aside to the CSV.
                        print(_listing(number, result), file=sys.stderr, flush=True)
                else:
                    with outlets.writing(STDOUT):
                        print_whole((json_line if as_json else _listing)(number, result))


def _sweeps(sweeper: "Sweeper", flags: rtl_power.SweepFlags) -> Iterator["Sweep"]:
    seconds = flags.exit_timer or math.inf
    deadline = time.monotonic() + seconds
    while seconds > 0:
        yield sweeper.sweep(min(flags.interval, seconds), peak_hold=flags.peak_hold)
        seconds = 0 if flags.single else deadline - time.monotonic()


def _listing(number: int, result: "Sweep") -> str:
    from sfft_sdr.cli.plain_text import emitter_table
    from sfft_sdr.sweep.formats import summary

    table = emitter_table(result.emitters, result.level_offset_db) if result.emitters else []
    return "\n".join([f"sweep {number} at {summary(result)}", *table, ""])
