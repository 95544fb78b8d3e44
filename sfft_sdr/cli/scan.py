"""``sfft-sdr scan``: picks the view that suits stdout, and feeds it every frame."""

import sys
from collections.abc import Iterable, Iterator

from rich.console import Console

from sfft_sdr.cli import process
from sfft_sdr.cli.json_lines import json_line
from sfft_sdr.cli.live_table import LiveTable
from sfft_sdr.cli.plain_text import frame_text
from sfft_sdr.cli.score import Score
from sfft_sdr.drivers.source import Source
from sfft_sdr.sensing.loop import sense
from sfft_sdr.sensing.pacing import Result, paced
from sfft_sdr.sensing.sensor import Settings
from sfft_sdr.wording import describe_source


def run_scan(
    source: Source,
    settings: Settings,
    *,
    frames: int | None,
    as_json: bool,
    bins: bool,
    compare: bool,
) -> None:
    """Print the readings of `source` until it ends or `frames` of them are out."""
    results: Iterator[Result] = sense(source, settings, compare=compare)
    if frames is not None:
        results = (result for _, result in zip(range(frames), results, strict=False))
    if as_json:
        for reading, comparison in results:
            _print(json_line(reading, comparison, bins=bins))
        return

    score = Score()
    console = Console()
    try:
        if sys.stdout.isatty() and console.is_interactive:
            _show_table(console, source, score.counting(results))
        else:
            _print_frames(source, score.counting(results))
    finally:
        # Ctrl-C is the usual end of an endless source, and deserves its score too.
        if score.frames:
            _print(score.summary())


def _show_table(console: Console, source: Source, results: Iterable[Result]) -> None:
    with LiveTable(console, source.name) as table:
        simulated = source.length is None and not source.live
        for reading, comparison in paced(results) if simulated else results:
            with process.interrupts_deferred():
                table.show(reading, comparison)


def _print_frames(source: Source, results: Iterable[Result]) -> None:
    for count, (reading, comparison) in enumerate(results):
        if count == 0:
            _print(describe_source(source.name, reading) + "\n")
        _print(frame_text(reading, comparison) + "\n")


def _print(text: str) -> None:
    with process.interrupts_deferred():
        print(text, flush=True)
