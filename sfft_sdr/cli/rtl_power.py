"""The flags that `sweep` has from rtl_power and its forks, and what each becomes here."""

import logging
import math
import re
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from sfft_sdr.cli import options
from sfft_sdr.cli.options import flag, hertz_flag

if TYPE_CHECKING:
    from sfft_sdr.drivers.source import SourceOptions
    from sfft_sdr.sensing.settings import Settings
    from sfft_sdr.sweep import Grid

_BRANCHES = {"1": "i", "2": "q"}
_SMOOTHINGS = ("avg", "iir")
_OTHER_WINDOWS = ("rectangle", "hamming", "hann-poisson", "bartlett", "youssef", "kaiser")

_log = logging.getLogger(__name__)


class SweepCommand(TyperCommand):
    """-D stands alone in rtl_power, and takes a number in its forks. Typer has no such flag."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = []
        for word, following in zip(args, [*args[1:], ""], strict=False):
            words.append(word)
            if re.fullmatch(r"-[1PTOEL]*D", word) and not re.fullmatch(r"[\d.]+[kMG]?", following):
                words.append("1")
        return super().parse_args(ctx, words)


def _parse_grid(text: str) -> "Grid":
    from sfft_sdr.sweep import Grid

    with options.as_usage_error():
        return Grid.parse(text)


def _quantity(text: str, units: dict[str, float], refusal: str) -> float:
    unit = units.get(text[-1:].lower())
    try:
        value = float(text[:-1]) * unit if unit else float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise typer.BadParameter(f"{text!r} is not {refusal}")
    return value


def _parse_time(text: str) -> float:
    return _quantity(text, {"s": 1, "m": 60, "h": 3600}, "a time: write it like 10, 30s, 5m or 1h")


def _parse_crop(text: str) -> float:
    return _quantity(text, {"%": 0.01}, "a share: write it like 20% or 0.2")


def _parse_rate(text: str) -> float | str:
    return text if text in _SMOOTHINGS else options.parse_frequency(text)


def _parse_mode(text: str) -> str:
    if text != "0" and text not in _BRANCHES:
        raise typer.BadParameter(f"there is no mode {text} here: give 0 (off), 1 (I) or 2 (Q)")
    return text


Range = Annotated[
    Any, flag("-f --frequency LOW:HIGH:BIN", "The range, as 400M:470M:1k.", parser=_parse_grid)
]
Interval = Annotated[
    Any, flag("-i --interval TIME", "Average for this long; 0 is one pass.", parser=_parse_time)
]
ExitTimer = Annotated[
    Any, flag("-e --exit-timer TIME", "Stop after this long, as 30s, 5m or 1h.", parser=_parse_time)
]
Crop = Annotated[
    Any, flag("-c --crop SHARE", "Of the band, left unused.  [default: 20%]", parser=_parse_crop)
]
Device = Annotated[str | None, flag("-d --device INDEX|SERIAL", "Which dongle rtlsdr means.")]
Single = Annotated[bool, flag("-1 --single", "Stop after one sweep.")]
PeakHold = Annotated[bool, flag("-P --peak-hold", "Keep each bin's highest level, not its mean.")]
Epoch = Annotated[bool, flag("-E --epoch", "Start CSV lines with Unix time and the device.")]
Linear = Annotated[bool, flag("-L --linear", "Write linear power, not dBFS.")]

_Rate = Annotated[Any, flag("-s --rate HZ", "Sample rate, as 2.4M.", parser=_parse_rate)]
_ForksRate = Annotated[float | None, hertz_flag("-r HZ", "The same as -s.")]
_BiasTee = Annotated[bool, flag("-T --bias-tee", options.BIAS_TEE)]
_Mode = Annotated[
    str | None, flag("-D [0|1|2]", "Direct sampling: off, I or Q. Alone, I.", parser=_parse_mode)
]
_Window = Annotated[str, flag("-w --window NAME", options.WINDOWS)]
_IDLE = "Accepted as rtl_power's, and has no effect."


def idle_flags(
    fir_size: Annotated[int | None, flag("-F SIZE", _IDLE)] = None,
    offset_tuning: Annotated[bool, flag("-O", _IDLE)] = False,
    threads: Annotated[int | None, flag("-t THREADS", _IDLE)] = None,
) -> None:
    """Say of each that is given why it has no meaning here. A group for `with_flags`."""
    if fir_size is not None:
        _say_idle("-F", "nothing is downsampled, so there is no filter to choose")
    if offset_tuning:
        _say_idle("-O", "the hops already keep clear of the DC spike")
    if threads is not None:
        _say_idle("-t", "one thread reads each hop")


def radio_options(
    rate: _Rate = None,
    forks_rate: _ForksRate = None,
    gain: options.Gain = None,
    ppm: options.Ppm = None,
    bandwidth: options.Bandwidth = None,
    bias_tee: _BiasTee = False,
    direct_sampling: options.DirectSampling = None,
    mode: _Mode = None,
    frequency_offset: options.FrequencyOffset = None,
    level_offset: options.LevelOffset = None,
) -> "SourceOptions":
    """A source's flags, but for the centre frequency and those of recordings."""
    if rate in _SMOOTHINGS:
        _say_idle(f"-s {rate}", "passes are averaged evenly, and -s with a number is the rate")
        rate = None
    if None not in (rate, forks_rate) and rate != forks_rate:
        raise typer.BadParameter("-s gives another rate: leave one out", param_hint="'-r'")
    branch: Any = _BRANCHES.get(mode or "")
    if mode and direct_sampling not in (None, branch or "off"):
        raise typer.BadParameter("--direct-sampling differs: leave one out", param_hint="'-D'")
    return options.source_options(
        rate=forks_rate if rate is None else rate,
        gain=gain,
        ppm=ppm,
        bandwidth=bandwidth,
        bias_tee=bias_tee,
        direct_sampling=direct_sampling or branch,
        frequency_offset=frequency_offset,
        level_offset=level_offset,
    )


def sensing_settings(
    size: options.Size = None,
    budget: options.Budget = None,
    algorithm: options.Algorithm = "pursuit",
    window: _Window = options.DEFAULT_WINDOW,
    rbw: options.Rbw = "auto",
) -> "Settings":
    """The flags that say how to sense, where the window may be any of rtl_power's."""
    if window in _OTHER_WINDOWS:
        reason = f"there is no such window here, so the window is {options.DEFAULT_WINDOW}"
        _say_idle(f"-w {window}", reason)
        window = options.DEFAULT_WINDOW
    return options.sensing_settings(size, budget, algorithm, window, rbw)


def _say_idle(flag: str, reason: str) -> None:
    _log.warning("%s has no effect: %s.", flag, reason)
