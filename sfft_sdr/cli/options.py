"""The argument and options of every command that reads a source."""

import inspect
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from sfft_sdr.common.units import parse_hz, parse_rbw

if TYPE_CHECKING:
    from sfft_sdr.drivers.source import SourceOptions
    from sfft_sdr.sensing.settings import Settings

_Command = Callable[..., None]


def flag(usage: str, text: str, **settings: Any) -> Any:
    """An option with the help `text`. `usage` has its names and its value, as ``-n --size N``."""
    names = [word for word in usage.split() if word.startswith("-")]
    value = usage.removeprefix(" ".join(names)).strip()
    return typer.Option(*names, metavar=value or None, help=text, **settings)


@contextmanager
def as_usage_error() -> Iterator[None]:
    """A block or decorator that reads a flag's value. Typer would drop the error's message."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise typer.BadParameter(str(error)) from None


def check_seconds(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise typer.BadParameter(f"{seconds:g} is no time to run for: give a number above 0")
    return seconds


def binary_output(out: Path) -> Path:
    """The name of the file for some samples, where ``-`` stands for standard output."""
    if str(out) == "-" and sys.stdout.isatty():
        raise typer.BadParameter("samples cannot go to a terminal: add a pipe, or > FILE")
    return Path("/dev/stdout") if str(out) == "-" else out


def _check_start(seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds < math.inf:
        raise typer.BadParameter(f"{seconds:g} is no time in a recording: give seconds from 0")
    return seconds


def _parse_db(text: str, refusal: str) -> float:
    try:
        if math.isfinite(db := float(text.lower().removesuffix("db"))):
            return db
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} is not {refusal}")


def _parse_gain(text: str) -> float | str:
    if text.strip().lower() == "auto":
        return "auto"
    return _parse_db(text, "a gain: give dB, such as 30, or auto")


def _parse_level_offset(text: str) -> float:
    return _parse_db(text, "a level offset: give dB, such as -32.5")


parse_frequency = as_usage_error()(parse_hz)
_parse_rbw = as_usage_error()(parse_rbw)
count_flag = partial(flag, min=1)
hertz_flag = partial(flag, parser=parse_frequency)
seconds_flag = partial(flag, callback=check_seconds)

SOURCES = (
    "pluto[:URI], rtlsdr[:INDEX or SERIAL], rtl_tcp://HOST:PORT, gather://HOST:PORT, "
    "serial:PORT[@BAUD], soapy:driver=NAME, sim[:SCENE], a recording's path, "
    "or - for standard input."
)
Source = Annotated[str, typer.Argument(metavar="SOURCE", help=SOURCES)]
Frequency = Annotated[
    float | None, hertz_flag("-f --frequency HZ", "Centre frequency, as 433.92M.")
]
Rate = Annotated[float | None, hertz_flag("-s --rate HZ", "Sample rate, as 2.4M.")]
# Typer takes no union of a number and a word.
Gain = Annotated[
    Any, flag("-g --gain DB", "A radio's gain in dB, or auto.  [default: auto]", parser=_parse_gain)
]
Ppm = Annotated[
    float | None, flag("-p --ppm PPM", "Parts per million by which a radio's clock runs fast.")
]
Bandwidth = Annotated[
    float | None,
    hertz_flag("--bandwidth HZ", "A radio's analogue filter.  [default: follows the rate]"),
]
BIAS_TEE = "Put power on the radio's antenna socket until exit."
BiasTee = Annotated[bool, flag("--bias-tee", BIAS_TEE)]
DirectSampling = Annotated[
    Literal["off", "i", "q"] | None, flag("--direct-sampling", "Bypass an RTL-SDR's tuner, for HF.")
]
Format = Annotated[
    str | None,
    flag(
        "--format NAME",
        "A raw recording's samples, by SigMF's names: cu8, ci8, ci16_le, cf32_le, ...",
    ),
]
SwapIq = Annotated[
    bool, flag("--swap-iq", "Exchange I and Q, if a recording's spectrum is mirrored.")
]
FrequencyOffset = Annotated[
    float | None,
    hertz_flag(
        "--frequency-offset HZ",
        "The antenna's frequency minus the radio's: -125M for an upconverter, 9750M for an "
        "LNB. -f and all results are then at the antenna.",
    ),
]
LevelOffset = Annotated[
    float | None,
    flag(
        "--level-offset DB",
        "Your calibration: also report each level as dBFS plus this.",
        parser=_parse_level_offset,
    ),
]
Size = Annotated[
    int | None,
    flag("-n --size N", "Samples in a frame.  [default: 1048576 from 30 MS/s up, else 65536]"),
]
Budget = Annotated[
    float | None,
    flag(
        "--budget SHARE",
        "The largest share of a frame to sample.  [default: 0.02 to 0.125, by size]",
    ),
]
# Importing `algorithms.NAMES` would load Numba for --help. A test keeps this list complete.
_ALGORITHMS = (
    "pursuit, dt1, dt2, dt3, ffast, rffast, dsfft or auto. Add -published for the paper's own "
    "form of its six, and a colon to set parameters, as dt3-published:B=256,a_m=3."
)
Algorithm = Annotated[str, flag("--algorithm NAME", _ALGORITHMS)]
DEFAULT_WINDOW = "blackman-harris"
WINDOWS = "blackman-harris, flat-top, blackman or hann."
Window = Annotated[str, flag("--window NAME", WINDOWS)]
Rbw = Annotated[
    Any,
    flag(
        "--rbw auto|HZ|off",
        "The PSD's resolution bandwidth. With off, the whole budget goes to the lines.",
        parser=_parse_rbw,
    ),
]

Start = Annotated[
    float | None, flag("--start T", "Begin T seconds into a recording.", callback=_check_start)
]
Seconds = Annotated[
    float | None, seconds_flag("--seconds S", "Stop after S seconds of the source's time.")
]


def source_options(
    frequency: Frequency = None,
    rate: Rate = None,
    gain: Gain = None,
    ppm: Ppm = None,
    bandwidth: Bandwidth = None,
    bias_tee: BiasTee = False,
    direct_sampling: DirectSampling = None,
    sample_format: Format = None,
    swap_iq: SwapIq = False,
    frequency_offset: FrequencyOffset = None,
    level_offset: LevelOffset = None,
) -> "SourceOptions":
    """The flags that set a source up, as a group for `with_flags`."""
    from sfft_sdr.drivers.source import SourceOptions

    return SourceOptions(
        center_hz=frequency,
        sample_rate=rate,
        gain=gain,
        ppm=ppm,
        bandwidth_hz=bandwidth,
        bias_tee=bias_tee or None,
        direct_sampling=direct_sampling,
        format=sample_format,
        swap_iq=swap_iq or None,
        frequency_offset_hz=frequency_offset,
        level_offset_db=level_offset,
    )


def sensing_settings(
    size: Size = None,
    budget: Budget = None,
    algorithm: Algorithm = "pursuit",
    window: Window = DEFAULT_WINDOW,
    rbw: Rbw = "auto",
) -> "Settings":
    """The flags that say how to sense, as a group for `with_flags`."""
    from sfft_sdr.sensing.settings import Settings

    return Settings(n=size, budget=budget, algorithm=algorithm, window=window, rbw=rbw)


def with_flags(**groups: Callable[..., Any]) -> Callable[[_Command], _Command]:
    """Replace each named parameter of a command by the flags that its group function takes.

    The command receives what the function makes of them. For example,
    ``@with_flags(source_options=source_options)`` serves a parameter of that name.
    """
    flags = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def decorate(command: _Command) -> _Command:
        def run(*arguments: Any, **given: Any) -> None:
            for name, group in groups.items():
                given[name] = group(**{key: given.pop(key) for key in flags[name] if key in given})
            command(*arguments, **given)

        parameters = [
            flag.replace(kind=own.kind)
            for own in inspect.signature(command).parameters.values()
            for flag in flags.get(own.name, {own.name: own}).values()
        ]
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        vars(run)["__signature__"] = inspect.Signature(parameters)
        return run

    return decorate
