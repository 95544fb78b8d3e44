"""The newest reading, redrawn in place on a terminal."""

import math
import sys
import time
from functools import partial

from rich.console import Console
from rich.live import Live
from rich.text import Text

from sfft_sdr.cli.plain_text import emitter_heading, emitter_row, figure_lines
from sfft_sdr.cli.text_spectrum import spectrum_rows
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.loop import Result
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison
from sfft_sdr.sensing.summary import describe_source

_REFRESH_SECONDS = 0.25
_MOST_SPECTRUM_ROWS = 10
_SPECTRUM_SHARE = 0.4
"""Of the rows that the figures leave. The emitters get the rest."""


class LiveTable:
    """Takes every reading, draws four a second, and leaves the last one on the screen."""

    def __init__(self, console: Console, name: str, window: Window) -> None:
        self._console = console
        self._name, self._window = name, window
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

    def close(self) -> None:
        if self._newest:
            self._live.update(self._render(*self._newest))
        self._live.stop()

    def _render(self, reading: Reading, comparison: Comparison | None) -> Text:
        width, height = self._console.size
        texts = figure_lines(reading, comparison)
        figures = [Text(row) for text in texts for row in _broken_at_commas(text, width)]
        for figure in figures:
            figure.highlight_words(["incomplete", "clipping"], "bold yellow")
        title = Text(describe_source(self._name, reading), "bold")
        lines = [*title.wrap(self._console, width), *figures, Text()]
        # The scale, a gap, the heading and the prompt take four more.
        rows = min(max(int(_SPECTRUM_SHARE * (height - len(lines) - 4)), 1), _MOST_SPECTRUM_ROWS)
        plain = self._console.options.ascii_only
        lines += spectrum_rows(reading, self._window, width, rows, ascii_only=plain)
        lines += [Text(), Text(emitter_heading(reading.frame.level_offset_db), "bold")]
        # A line stays free for the prompt.
        lines += map(Text, _emitter_rows(reading, height - len(lines) - 1))
        return Text("\n", no_wrap=True, overflow="crop").join(lines)


def _broken_at_commas(text: str, width: int) -> list[str]:
    """The rows of `text`, so that no figure is cut off or parted from its name."""
    first, *others = text.split(", ")
    rows = [first]
    for figure in others:
        if len(joined := f"{rows[-1]}, {figure}") <= width:
            rows[-1] = joined
        else:
            rows.append(figure)
    return rows


def _emitter_rows(reading: Reading, room: int) -> list[str]:
    """All emitters by frequency if they fit in `room` lines, or else the strongest first."""
    emitters = reading.emitters
    row = partial(emitter_row, level_offset_db=reading.frame.level_offset_db)
    if len(emitters) <= max(room, 1):
        return list(map(row, emitters))
    strongest = sorted(emitters, key=lambda emitter: -emitter.power_dbfs)[: max(room - 1, 1)]
    return [*map(row, strongest), f"   and {len(emitters) - len(strongest)} weaker"]
