"""The commands, their flags and their help."""

import json
from pathlib import Path
from typing import Annotated

import typer

import sfft_sdr
from sfft_sdr.cli import options
from sfft_sdr.cli.doctor import doctor
from sfft_sdr.cli.extract import extract
from sfft_sdr.cli.options import (
    SensingFlags,
    SourceFlags,
    count_flag,
    flag,
    seconds_flag,
    with_flags,
)
from sfft_sdr.cli.paper import paper
from sfft_sdr.cli.record import record
from sfft_sdr.cli.rtl_power import SweepCommand
from sfft_sdr.cli.scan_flags import ScanFlags
from sfft_sdr.cli.sweep import sweep
from sfft_sdr.common.errors import NEW_LINE
from sfft_sdr.common.interrupts import interrupted, interrupts_deferred
from sfft_sdr.common.notices import Notice
from sfft_sdr.common.outputs import check_name, print_whole

_STYLE = {"help_option_names": ["-h", "--help"], "max_content_width": 100}

app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings=_STYLE)
_bench = typer.Typer(help="Measure speed on this machine.", rich_markup_mode=None)
app.add_typer(_bench, name="bench")


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, flag("--version", "Show the version and exit.")] = False,
) -> None:
    """A spectrum analyser that reads only a share of the samples.

    With no command, it shows the simulator: in a window, or in the terminal if there is no display.
    """
    if version:
        print(f"sfft-sdr {sfft_sdr.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        _show_simulator()


def _show_simulator() -> None:
    from sfft_sdr.gui.display import DisplayError, require_screen

    try:
        require_screen()
    except DisplayError as error:
        instead = "Showing the simulator in the terminal. Ctrl-C ends it."
        Notice(error.obstacle, NEW_LINE, instead).publish()
        scan(["sim"], ScanFlags(), SourceFlags(), SensingFlags())
    else:
        gui(tuning=SourceFlags(), sensing=SensingFlags())


def scan(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help=options.SOURCES)],
    flags: ScanFlags,
    tuning: SourceFlags,
    sensing: SensingFlags,
) -> None:
    """List the emitters of each frame, or the events of many recordings."""
    from sfft_sdr.batch.chunks import ScanJob
    from sfft_sdr.cli.scan import run_scan
    from sfft_sdr.drivers.excerpt import TimeRange

    job = ScanJob(
        source_options=tuning.options(),
        settings=sensing.settings(),
        compare=flags.compare,
        frames=flags.frames,
        times=TimeRange(flags.start, flags.seconds),
    )
    if not run_scan(sources, job, flags):
        raise typer.Exit(1)


def _parse_screenshot(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() != ".png" or path.is_dir():
        raise typer.BadParameter(f"{path} cannot be a PNG file: name a file that ends in .png")
    check_name(path)
    return path


def gui(
    source: options.Source = "sim",
    seconds: Annotated[
        float | None, seconds_flag("--seconds S", "Close S seconds after the first spectrum.")
    ] = None,
    screenshot: Annotated[
        Path | None,
        options.parsed_flag(_parse_screenshot, "--screenshot FILE.png", "Save a picture at exit."),
    ] = None,
    stats: Annotated[
        bool, flag("--stats", "Print fps, frames and dropped as JSON at exit.")
    ] = False,
    *,
    tuning: SourceFlags,
    sensing: SensingFlags,
) -> None:
    """Show the sparse spectrum beside the full FFT, in a window."""
    from sfft_sdr.gui.display import require_qt

    sensing.settings()  # A bad one is refused before a window opens.
    require_qt()

    from sfft_sdr.gui.application import Run, new_window
    from sfft_sdr.gui.preferences import default_path

    flags = options.given(tuning) | options.given(sensing)  # They beat the settings that are kept.
    # An exception cannot pass through Qt's event loop, so the window asks instead.
    with interrupts_deferred(), new_window(default_path()) as window:
        run = Run(window, seconds=seconds, interrupted=interrupted)
        outcome = run.show(source, flags, screenshot)
        if stats:
            print_whole(json.dumps(outcome.stats._asdict()))
    if outcome.failed:
        raise typer.Exit(1)


for _command in (scan, gui, record, extract, sweep, doctor):
    app.command(cls=SweepCommand if _command is sweep else None)(with_flags(_command))


_Rounds = Annotated[int, count_flag("--rounds R", "How often to time each.")]


@_bench.command()
def speed(rounds: _Rounds = 10) -> None:
    """Time the transform against the dense FFTs that are installed. It needs 4 GB of memory."""
    from sfft_sdr.bench.speed import run

    run(rounds)


@_bench.command()
def live(
    recordings: Annotated[
        list[str] | None, typer.Argument(metavar="[RECORDING]...", help="Time these as well.")
    ] = None,
    rounds: _Rounds = 5,
    rate: options.Rate = None,
    sample_format: options.Format = None,
) -> None:
    """Time whole runs from memory to events, beside a dense analyser."""
    from sfft_sdr.bench.live import run

    run(rounds, recordings or (), SourceFlags(sample_rate=rate, format=sample_format).options())


@_bench.command()
def commands() -> None:
    """Time scan, record, sweep and the window as whole processes, beside a dense analyser."""
    from sfft_sdr.bench.commands import run

    run()


@_bench.command()
def link(
    seconds: Annotated[float, seconds_flag("--seconds S", "How long each runs.")] = 5,
    program: Annotated[
        Path | None, flag("--program FILE", "This computer's build of sfft-gather.")
    ] = None,
) -> None:
    """Compare gathering on the device with sending whole frames, through a 20 MB/s link."""
    from sfft_sdr.bench.link import run

    run(seconds, program)


@_bench.command()
def sensing(
    parts: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PART]...", help="Only these: families of random bands, intercept or kinds."
        ),
    ] = None,
    seeds: Annotated[int, count_flag("--seeds S", "How often to draw each band anew.")] = 10,
    frames: Annotated[
        int | None, count_flag("--frames M", "Score so many frames of each band.")
    ] = None,
    bursts: Annotated[int, count_flag("--bursts B", "How many of each kind and length.")] = 100,
) -> None:
    """Score events on random bands beside a short FFT of as many samples, and on lone bursts."""
    from sfft_sdr.bench.sensing.report import run

    run(parts or (), seeds, frames, bursts)


_bench.command()(paper)


@_bench.command("gui")
def bench_gui(
    seconds: Annotated[float, seconds_flag("--seconds S", "How long to run.")] = 10,
) -> None:
    """Measure the window's frame rate, its longest stall and its memory over time."""
    from sfft_sdr.gui.display import require_qt

    require_qt()

    from sfft_sdr.bench.gui import run

    with interrupts_deferred():
        if not run(seconds, interrupted):
            raise typer.Exit(1)
