"""The flags that `sweep` has from rtl_power and its forks, and what each becomes here."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from sfft_sdr.cli import options
from sfft_sdr.cli.options import SensingFlags, SourceFlags, flag, hertz_flag, parsed_flag
from sfft_sdr.common.notices import Notice
from sfft_sdr.common.units import parse_hz

if TYPE_CHECKING:
    from sfft_sdr.drivers.source import SourceOptions
    from sfft_sdr.sensing.settings import Settings
    from sfft_sdr.sweep import Grid

_BRANCHES = {"1": "i", "2": "q"}
_SMOOTHINGS = ("avg", "iir")
_OTHER_WINDOWS = ("rectangle", "hamming", "hann-poisson", "bartlett", "youssef", "kaiser")
_IDLE = "Accepted as rtl_power's, and has no effect."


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
    return text if text in _SMOOTHINGS else parse_hz(text)


def _parse_mode(text: str) -> str:
    if text != "0" and text not in _BRANCHES:
        raise typer.BadParameter(f"there is no mode {text} here: give 0 (off), 1 (I) or 2 (Q)")
    return text


@dataclass(frozen=True, kw_only=True)
class RadioFlags(SourceFlags):
    """A source's flags, but for the centre frequency and those of recordings."""

    center_hz: None = field(default=None, init=False)
    format: None = field(default=None, init=False)
    swap_iq: None = field(default=None, init=False)
    sample_rate: Annotated[
        Any, parsed_flag(_parse_rate, "-s --rate HZ", "Sample rate, as 2.4M.")
    ] = None
    bias_tee: Annotated[bool | None, flag("-T --bias-tee", options.BIAS_TEE)] = None


@dataclass(frozen=True, kw_only=True)
class WindowFlags(SensingFlags):
    """The flags that say how to sense, where the window may be any of rtl_power's."""

    window: Annotated[str | None, flag("-w --window NAME", options.WINDOWS)] = None

    def settings(self) -> "Settings":
        if self.window not in _OTHER_WINDOWS:
            return super().settings()
        settings = replace(self, window=None).settings()
        reason = f"there is no such window here, so the window is {settings.window}"
        _say_idle(f"-w {self.window}", reason)
        return settings


@dataclass(frozen=True, kw_only=True)
class SweepFlags:
    """Those that no other command has."""

    grid: Annotated[
        Any, parsed_flag(_parse_grid, "-f --frequency LOW:HIGH:BIN", "The range, as 400M:470M:1k.")
    ]
    interval: Annotated[
        Any, parsed_flag(_parse_time, "-i --interval TIME", "Average for this long; 0 is one pass.")
    ] = "10s"
    exit_timer: Annotated[
        Any, parsed_flag(_parse_time, "-e --exit-timer TIME", "Stop after this long, as 5m or 1h.")
    ] = None
    single: Annotated[bool, flag("-1 --single", "Stop after one sweep.")] = False
    peak_hold: Annotated[
        bool, flag("-P --peak-hold", "Keep each bin's highest level, not its mean.")
    ] = False
    crop: Annotated[
        Any, parsed_flag(_parse_crop, "-c --crop SHARE", "Unused part of the band.  [default: 20%]")
    ] = None
    device: Annotated[
        str | None, flag("-d --device INDEX|SERIAL", "Which dongle rtlsdr means.")
    ] = None
    epoch: Annotated[bool, flag("-E --epoch", "Start CSV lines with Unix time and the device.")] = (
        False
    )
    linear: Annotated[bool, flag("-L --linear", "Write linear power, not dBFS.")] = False
    forks_rate: Annotated[float | None, hertz_flag("-r HZ", "The same as -s.")] = None
    mode: Annotated[
        Any, parsed_flag(_parse_mode, "-D [0|1|2]", "Direct sampling: off, I or Q. Alone, I.")
    ] = None
    fir_size: Annotated[int | None, flag("-F SIZE", _IDLE)] = None
    offset_tuning: Annotated[bool, flag("-O", _IDLE)] = False
    threads: Annotated[int | None, flag("-t THREADS", _IDLE)] = None

    def source_options(self, radio: RadioFlags) -> "SourceOptions":
        """Add -r and -D to the `radio`'s flags, and say which flags have no meaning here."""
        if self.fir_size is not None:
            _say_idle("-F", "nothing is downsampled, so there is no filter to choose")
        if self.offset_tuning:
            _say_idle("-O", "the hops already keep clear of the DC spike")
        if self.threads is not None:
            _say_idle("-t", "one thread reads each hop")
        rate = radio.sample_rate
        if rate in _SMOOTHINGS:
            _say_idle(f"-s {rate}", "passes are averaged evenly, and -s with a number is the rate")
            rate = None
        if None not in (rate, self.forks_rate) and rate != self.forks_rate:
            raise typer.BadParameter("-s gives another rate: leave one out", param_hint="'-r'")
        branch: Any = _BRANCHES.get(self.mode)
        if self.mode and radio.direct_sampling not in (None, branch or "off"):
            raise typer.BadParameter("--direct-sampling differs: leave one out", param_hint="'-D'")
        return replace(
            radio.options(),
            # Inside the range, because the gain may not be allowed at the default frequency.
            center_hz=self.grid.low_hz,
            sample_rate=self.forks_rate if rate is None else rate,
            direct_sampling=radio.direct_sampling or branch,
        )


def _say_idle(flag: str, reason: str) -> None:
    Notice(f"{flag} has no effect: {reason}.").publish()
