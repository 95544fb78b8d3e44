"""The commands, their flags and their help."""

import json
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sfft_sdr
from sfft_sdr.cli import options, process
from sfft_sdr.cli.doctor import doctor
from sfft_sdr.cli.extract import extract
from sfft_sdr.cli.options import count_flag, flag, seconds_flag
from sfft_sdr.cli.paper import paper
from sfft_sdr.cli.record import record
from sfft_sdr.cli.rtl_power import SweepCommand
from sfft_sdr.cli.sweep import sweep
from sfft_sdr.common.outputs import check_name, print_whole
from sfft_sdr.common.wording import printable

if TYPE_CHECKING:
    from sfft_sdr.drivers.source import SourceOptions
    from sfft_sdr.sensing.settings import Settings

_STYLE = {"help_option_names": ["-h", "--help"], "max_content_width": 100}

app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings=_STYLE)
_bench = typer.Typer(help="Measure speed on this machine.", rich_markup_mode=None)
app.add_typer(_bench, name="bench")

_sensing_flags = options.with_flags(
    source_options=options.source_options, settings=options.sensing_settings
)

_log = logging.getLogger(__name__)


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
        _show_simulator(context)


def _show_simulator(context: typer.Context) -> None:
    from sfft_sdr.gui.display import DisplayError, require_screen

    try:
        require_screen()
    except DisplayError as error:
        _log.warning(
            "%s\nShowing the simulator in the terminal. Ctrl-C ends it.", printable(error.obstacle)
        )
        scan(["sim"])
    else:
        gui(context, "sim")


@app.command()
@_sensing_flags
def scan(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help=options.SOURCES)],
    frames: Annotated[
        int | None, count_flag("--frames M", "Stop each source after M frames.")
    ] = None,
    start: options.Start = None,
    seconds: options.Seconds = None,
    as_json: Annotated[bool, flag("--json", "Print a JSON line per frame.")] = False,
    bins: Annotated[bool, flag("--bins", "With --json, add the bins.")] = False,
    psd: Annotated[bool, flag("--psd", "With --json, add the PSD.")] = False,
    compare: Annotated[bool, flag("--compare", "Score each frame against its full FFT.")] = False,
    events: Annotated[
        Path | None, flag("--events FILE", "Write the events to a .csv or .sigmf-meta.")
    ] = None,
    summary: Annotated[
        Path | None, flag("--summary FILE.csv", "Write a row for each transmitter.")
    ] = None,
    report: Annotated[
        Path | None, flag("--report FILE.html", "Write a page with that, and pictures.")
    ] = None,
    raster: Annotated[
        str | None, flag("--raster STEP[@HZ]", "A row for each channel instead.")
    ] = None,
    alerts: Annotated[
        bool, flag("--alerts", "Print JSON as each transmission starts and ends.")
    ] = False,
    min_power: Annotated[float | None, flag("--min-power DBFS", "Leave out weaker events.")] = None,
    min_duration: Annotated[
        float | None, seconds_flag("--min-duration S", "Leave out shorter events.")
    ] = None,
    ignore: Annotated[
        list[str] | None, flag("--ignore LOW:HIGH", "Leave out a range. It may be repeated.")
    ] = None,
    force: Annotated[bool, flag("--force", "Overwrite the files named.")] = False,
    jobs: Annotated[int, count_flag("--jobs J", "Read recordings with J processes.")] = 1,
    scheduler: Annotated[
        str | None, flag("--scheduler ADDRESS", "Read recordings on a Dask cluster.")
    ] = None,
    *,
    source_options: "SourceOptions",
    settings: "Settings",
) -> None:
    """List the emitters of each frame, or the events of many recordings."""
    if bins and not as_json:
        raise typer.BadParameter("bins are only printed as JSON: add --json", param_hint="'--bins'")
    if psd and not as_json:
        raise typer.BadParameter(
            "the PSD is only printed as JSON: add --json", param_hint="'--psd'"
        )
    if jobs > 1 and scheduler is not None:
        raise typer.BadParameter(
            "a cluster has its own workers: leave it out", param_hint="'--jobs'"
        )

    from sfft_sdr.batch.chunks import ScanJob
    from sfft_sdr.cli.monitoring import Monitoring
    from sfft_sdr.cli.scan import Output, run_scan
    from sfft_sdr.drivers.excerpt import TimeRange
    from sfft_sdr.monitor.selection import Raster, Selection, parse_range

    job = ScanJob(
        source_options=source_options,
        settings=settings,
        compare=compare,
        frames=frames,
        times=TimeRange(start, seconds),
    )
    least = -math.inf if min_power is None else min_power
    monitoring = Monitoring(
        selection=Selection(least, min_duration or 0.0, tuple(map(parse_range, ignore or ()))),
        raster=None if raster is None else Raster.parse(raster),
        summary=summary,
        report=report,
        alerts=alerts,
    )
    output = Output(
        as_json=as_json, bins=bins, psd=psd, events=events, force=force, monitoring=monitoring
    )
    if not run_scan(sources, job, output, jobs=jobs, scheduler=scheduler):
        raise typer.Exit(1)


def _check_screenshot(path: Path | None) -> Path | None:
    if path is None:
        return None
    if path.suffix.lower() != ".png" or path.is_dir():
        raise typer.BadParameter(f"{path} cannot be a PNG file: name a file that ends in .png")
    with options.as_usage_error():
        check_name(path)
    return path


def _given(context: typer.Context, values: dict[str, object]) -> dict[str, object]:
    """Only a flag that was typed may beat a kept setting, and three flags have defaults."""
    origins = {key: context.get_parameter_source(key) for key in ("algorithm", "window", "rbw")}
    untyped = [key for key, origin in origins.items() if not origin or origin.name == "DEFAULT"]
    return {key: value for key, value in values.items() if value is not None and key not in untyped}


@app.command()
@_sensing_flags
def gui(
    context: typer.Context,
    source: options.Source = "sim",
    seconds: Annotated[
        float | None, seconds_flag("--seconds S", "Close S seconds after the first spectrum.")
    ] = None,
    screenshot: Annotated[
        Path | None,
        flag(
            "--screenshot FILE.png",
            "Save a picture of the window at exit.",
            callback=_check_screenshot,
        ),
    ] = None,
    stats: Annotated[
        bool, flag("--stats", "Print fps, frames and dropped as JSON at exit.")
    ] = False,
    *,
    source_options: "SourceOptions",
    settings: "Settings",
) -> None:
    """Show the sparse spectrum beside the full FFT, in a window."""
    from sfft_sdr.gui.display import require_qt

    require_qt()

    from sfft_sdr.gui.application import Run, new_window
    from sfft_sdr.gui.preferences import default_path

    flags = _given(context, vars(source_options) | vars(settings))
    # An exception cannot pass through Qt's event loop, so the window asks instead.
    with process.interrupts_deferred(), new_window(default_path()) as window:
        run = Run(window, seconds=seconds, interrupted=process.interrupted)
        outcome = run.show(source, flags, screenshot)
        if stats:
            print_whole(json.dumps(outcome.stats._asdict()))
    if outcome.failed:
        raise typer.Exit(1)


app.command()(record)
app.command()(extract)
app.command(cls=SweepCommand)(sweep)
app.command()(doctor)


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

    run(rounds, recordings or (), options.source_options(rate=rate, sample_format=sample_format))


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

    with process.interrupts_deferred():
        if not run(seconds, process.interrupted):
            raise typer.Exit(1)
