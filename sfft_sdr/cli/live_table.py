"""The newest reading, redrawn in place on a terminal."""

import math
import sys
import time
from typing import Self

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.text import Text

from sfft_sdr.cli.plain_text import EMITTER_HEADING, emitter_row, figure_lines
from sfft_sdr.sensing.pacing import Result
from sfft_sdr.sensing.reading import Emitter, Reading
from sfft_sdr.sensing.reference import Comparison
from sfft_sdr.units import format_hz
from sfft_sdr.wording import describe_source

_REFRESH_SECONDS = 0.25
_BLOCKS = " ▁▂▃▄▅▆▇█"
_ASCII_BLOCKS = " .:-=+*#@"
_DB_PER_BLOCK = 7.5


class LiveTable:
    """Takes every reading, draws four a second, and leaves the last one on the screen."""

    def __init__(self, console: Console, name: str) -> None:
        self._console = console
        self._name = name
        # Messages go above the table, unless the user has sent them elsewhere.
        self._live = Live(console=console, auto_refresh=False, redirect_stderr=sys.stderr.isatty())
        self._newest: Result | None = None
        self._drawn_at = -math.inf

    def show(self, reading: Reading, comparison: Comparison | None) -> None:
        self._newest = reading, comparison
        if time.monotonic() - self._drawn_at >= _REFRESH_SECONDS:
            # Starting hides the cursor, so it waits until compiling is over.
            self._live.start()
            self._live.update(self._render(*self._newest), refresh=True)
            self._drawn_at = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._newest:
            self._live.update(self._render(*self._newest))
        self._live.stop()

    def _render(self, reading: Reading, comparison: Comparison | None) -> Text:
        width, height = self._console.size
        blocks = _ASCII_BLOCKS if self._console.options.ascii_only else _BLOCKS
        position, *figures = map(Text, figure_lines(reading, comparison))
        position.highlight_words(["incomplete"], "bold yellow")
        for figure in figures:
            figure.highlight_words(["clipping"], "bold yellow")
        title = Text(describe_source(self._name, reading), "bold")
        lines = [
            *title.wrap(self._console, width),
            position,
            *figures,
            Text(),
            Text(_spectrum(reading, width, blocks), "cyan"),
            Text(_scale(reading, width), "dim"),
            Text(),
            Text(EMITTER_HEADING, "bold"),
        ]
        # A line stays free for the prompt.
        lines += map(Text, _emitter_rows(reading.emitters, height - len(lines) - 1))
        return Text("\n", no_wrap=True, overflow="crop").join(lines)


def _emitter_rows(emitters: list[Emitter], room: int) -> list[str]:
    """All emitters by frequency if they fit in `room` lines, or else the strongest first."""
    if len(emitters) <= max(room, 1):
        return list(map(emitter_row, emitters))
    strongest = sorted(emitters, key=lambda emitter: -emitter.power_dbfs)[: max(room - 1, 1)]
    return [*map(emitter_row, strongest), f"   and {len(emitters) - len(strongest)} weaker"]


def _spectrum(reading: Reading, width: int, blocks: str) -> str:
    """The band in `width` characters, each as high as its strongest bin stands over the floor."""
    n = reading.frame.n
    columns = (reading.bins.astype(np.int64) + n // 2) % n * width // n
    steps = np.ceil((reading.bin_dbfs - reading.floor_dbfs) / _DB_PER_BLOCK)
    heights = np.zeros(width, int)
    np.maximum.at(heights, columns, steps.clip(1, len(blocks) - 1).astype(int))
    return "".join(blocks[height] for height in heights)


def _scale(reading: Reading, width: int) -> str:
    frame = reading.frame
    low, middle, high = (
        format_hz(frame.center_hz + side * frame.sample_rate / 2) for side in (-1, 0, 1)
    )
    left = f"|{low}".ljust(width // 2) + f"|{middle}"
    return left + f"{high}|".rjust(width - len(left))
