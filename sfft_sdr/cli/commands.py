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
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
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
        int | None,
        typer.Option("--frames", metavar="M", min=1, help="Stop each source after M frames."),
    ] = None,
    start: options.Start = None,
    seconds: options.Seconds = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON line per frame.")] = False,
    bins: Annotated[bool, typer.Option("--bins", help="With --json, add the bins.")] = False,
    psd: Annotated[bool, typer.Option("--psd", help="With --json, add the PSD.")] = False,
    compare: Annotated[
        bool, typer.Option("--compare", help="Score each frame against its full FFT.")
    ] = False,
    events: Annotated[
        Path | None,
        typer.Option("--events", metavar="FILE", help="Write the events to a .csv or .sigmf-meta."),
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option("--summary", metavar="FILE.csv", help="Write a row for each transmitter."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE.html", help="Write a page with that, and pictures."),
    ] = None,
    raster: Annotated[
        str | None,
        typer.Option("--raster", metavar="STEP[@HZ]", help="A row for each channel instead."),
    ] = None,
    alerts: Annotated[
        bool, typer.Option("--alerts", help="Print JSON as each transmission starts and ends.")
    ] = False,
    min_power: Annotated[
        float | None, typer.Option("--min-power", metavar="DBFS", help="Leave out weaker events.")
    ] = None,
    min_duration: Annotated[
        float | None,
        typer.Option(
            "--min-duration",
            metavar="S",
            callback=options.check_seconds,
            help="Leave out shorter events.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option("--ignore", metavar="LOW:HIGH", help="Leave out a range. It may be repeated."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the files named.")] = False,
    jobs: Annotated[
        int, typer.Option("--jobs", metavar="J", min=1, help="Read recordings with J processes.")
    ] = 1,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Read recordings on a Dask cluster."),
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
    try:
        check_name(path)
    except (ValueError, OSError) as error:
        raise typer.BadParameter(str(error)) from None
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
        float | None,
        typer.Option(
            "--seconds",
            metavar="S",
            callback=options.check_seconds,
            help="Close S seconds after the first spectrum.",
        ),
    ] = None,
    screenshot: Annotated[
        Path | None,
        typer.Option(
            "--screenshot",
            metavar="FILE.png",
            callback=_check_screenshot,
            help="Save a picture of the window at exit.",
        ),
    ] = None,
    stats: Annotated[
        bool, typer.Option("--stats", help="Print fps, frames and dropped as JSON at exit.")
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


_Rounds = Annotated[
    int, typer.Option("--rounds", metavar="R", min=1, help="How often to time each.")
]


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
    seconds: Annotated[
        float,
        typer.Option(
            "--seconds", metavar="S", callback=options.check_seconds, help="How long each runs."
        ),
    ] = 5,
    program: Annotated[
        Path | None,
        typer.Option("--program", metavar="FILE", help="This computer's build of sfft-gather."),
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
    seeds: Annotated[
        int, typer.Option("--seeds", metavar="S", min=1, help="How often to draw each band anew.")
    ] = 10,
    frames: Annotated[
        int | None,
        typer.Option("--frames", metavar="M", min=1, help="Score so many frames of each band."),
    ] = None,
    bursts: Annotated[
        int, typer.Option("--bursts", metavar="B", min=1, help="How many of each kind and length.")
    ] = 100,
) -> None:
    """Score events on random bands beside a short FFT of as many samples, and on lone bursts."""
    from sfft_sdr.bench.sensing.report import run

    run(parts or (), seeds, frames, bursts)


_bench.command()(paper)


@_bench.command("gui")
def bench_gui(
    seconds: Annotated[
        float,
        typer.Option(
            "--seconds", metavar="S", callback=options.check_seconds, help="How long to run."
        ),
    ] = 10,
) -> None:
    """Measure the window's frame rate, its longest stall and its memory over time."""
    from sfft_sdr.gui.display import require_qt

    require_qt()

    from sfft_sdr.bench.gui import run

    with process.interrupts_deferred():
        if not run(seconds, process.interrupted):
            raise typer.Exit(1)
