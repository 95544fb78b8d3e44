"""The flags that several commands share."""

import inspect
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from sfft_sdr.common.units import parse_hz, parse_rbw

if TYPE_CHECKING:
    from sfft_sdr.drivers.source import SourceOptions
    from sfft_sdr.sensing.settings import Settings


def flag(usage: str, text: str, **settings: Any) -> Any:
    """An option with the help `text`. `usage` has its names and its value, as ``-n --size N``."""
    names = [word for word in usage.split() if word.startswith("-")]
    value = usage.removeprefix(" ".join(names)).strip()
    return typer.Option(*names, metavar=value or None, help=text, **settings)


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a group of flags as one parameter, whose type is a dataclass of them."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for own in inspect.signature(command).parameters.values():
        if is_dataclass(own.annotation):
            groups[own.name] = own.annotation
            parameters += inspect.signature(groups[own.name]).parameters.values()
        else:
            parameters.append(own.replace(kind=own.KEYWORD_ONLY))

    def run(**values: Any) -> None:
        for name, group in groups.items():
            keys = inspect.signature(group).parameters
            values[name] = group(**{key: values.pop(key) for key in keys})
        command(**values)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(run)["__signature__"] = inspect.Signature(parameters)
    return run


@contextmanager
def as_usage_error() -> Iterator[None]:
    """A block or decorator that reads a flag's value. Typer would drop the error's message."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise typer.BadParameter(str(error)) from None


def parsed_flag(parse: Callable[[str], object], usage: str, text: str) -> Any:
    """A `flag` whose value is read by `parse`, which may raise ValueError."""
    return flag(usage, text, parser=as_usage_error()(parse))


def binary_output(out: Path) -> Path:
    """The name of the file for some samples, where ``-`` stands for standard output."""
    if str(out) == "-" and sys.stdout.isatty():
        raise typer.BadParameter("samples cannot go to a terminal: add a pipe, or > FILE")
    return Path("/dev/stdout") if str(out) == "-" else out


def _check_seconds(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise typer.BadParameter(f"{seconds:g} is no time to run for: give a number above 0")
    return seconds


def _check_start(seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds < math.inf:
        raise typer.BadParameter(f"{seconds:g} is no time in a recording: give seconds from 0")
    return seconds


def _parse_db(text: str, refusal: str = "a level offset: give dB, such as -32.5") -> float:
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


count_flag = partial(flag, min=1)
hertz_flag = partial(parsed_flag, parse_hz)
seconds_flag = partial(flag, callback=_check_seconds)

SOURCES = (
    "pluto[:URI], rtlsdr[:INDEX or SERIAL], rtl_tcp://HOST:PORT, gather://HOST:PORT, "
    "serial:PORT[@BAUD], soapy:driver=NAME, sim[:SCENE], a recording's path, "
    "or - for standard input."
)
BIAS_TEE = "Put power on the radio's antenna socket until exit."
WINDOWS = "blackman-harris, flat-top, blackman or hann.  [default: blackman-harris]"
# Importing `algorithms.NAMES` would load Numba for --help. A test keeps this list complete.
_ALGORITHMS = (
    "pursuit, dt1, dt2, dt3, ffast, rffast, dsfft or auto. Add -published for the paper's own "
    "form of its six, and a colon to set parameters, as dt3-published:B=256,a_m=3.  "
    "[default: pursuit]"
)
_GAIN = "A radio's gain in dB, or auto.  [default: auto]"
_BANDWIDTH = "A radio's analogue filter.  [default: follows the rate]"
_FORMAT = "A raw recording's samples, by SigMF's names: cu8, ci8, ci16_le, cf32_le, ..."
_FREQUENCY_OFFSET = (
    "The antenna's frequency minus the radio's: -125M for an upconverter, 9750M for an LNB. "
    "-f and all results are then at the antenna."
)
_LEVEL_OFFSET = "Your calibration: also report each level as dBFS plus this."
_SIZE = "Samples in a frame.  [default: 1048576 from 30 MS/s up, else 65536]"
_BUDGET = "The largest share of a frame to sample.  [default: 0.02 to 0.125, by size]"
_RBW = "The PSD's resolution bandwidth. With off, the lines get the whole budget.  [default: auto]"

Source = Annotated[str, typer.Argument(metavar="SOURCE", help=SOURCES)]
Rate = Annotated[float | None, hertz_flag("-s --rate HZ", "Sample rate, as 2.4M.")]
Format = Annotated[str | None, flag("--format NAME", _FORMAT)]
Start = Annotated[
    float | None, flag("--start T", "Begin T seconds into a recording.", callback=_check_start)
]
Seconds = Annotated[
    float | None, seconds_flag("--seconds S", "Stop after S seconds of the source's time.")
]


@dataclass(frozen=True, kw_only=True)
class SourceFlags:
    """The flags that set a source up, under their names in `SourceOptions`."""

    center_hz: Annotated[
        float | None, hertz_flag("-f --frequency HZ", "Centre frequency, as 433.92M.")
    ] = None
    sample_rate: Rate = None
    # Typer takes no union of a number and a word.
    gain: Annotated[Any, parsed_flag(_parse_gain, "-g --gain DB", _GAIN)] = None
    ppm: Annotated[
        float | None, flag("-p --ppm PPM", "Parts per million by which a radio's clock runs fast.")
    ] = None
    bandwidth_hz: Annotated[float | None, hertz_flag("--bandwidth HZ", _BANDWIDTH)] = None
    bias_tee: Annotated[bool | None, flag("--bias-tee", BIAS_TEE)] = None
    direct_sampling: Annotated[
        Literal["off", "i", "q"] | None,
        flag("--direct-sampling", "Bypass an RTL-SDR's tuner, for HF."),
    ] = None
    format: Format = None
    swap_iq: Annotated[
        bool | None, flag("--swap-iq", "Exchange I and Q, if a recording's spectrum is mirrored.")
    ] = None
    frequency_offset_hz: Annotated[
        float | None, hertz_flag("--frequency-offset HZ", _FREQUENCY_OFFSET)
    ] = None
    level_offset_db: Annotated[Any, parsed_flag(_parse_db, "--level-offset DB", _LEVEL_OFFSET)] = (
        None
    )

    def options(self) -> "SourceOptions":
        from sfft_sdr.drivers.source import SourceOptions

        return SourceOptions(**given(self))


@dataclass(frozen=True, kw_only=True)
class SensingFlags:
    """The flags that say how to sense, under their names in `Settings`, which has the defaults."""

    n: Annotated[int | None, flag("-n --size N", _SIZE)] = None
    budget: Annotated[float | None, flag("--budget SHARE", _BUDGET)] = None
    algorithm: Annotated[str | None, flag("--algorithm NAME", _ALGORITHMS)] = None
    window: Annotated[str | None, flag("--window NAME", WINDOWS)] = None
    rbw: Annotated[Any, parsed_flag(parse_rbw, "--rbw auto|HZ|off", _RBW)] = None

    def settings(self) -> "Settings":
        from sfft_sdr.sensing.settings import Settings

        return Settings(**given(self))


def given(flags: SourceFlags | SensingFlags) -> dict[str, Any]:
    """Those of the flags that were typed."""
    return {name: value for name, value in vars(flags).items() if value is not None}
