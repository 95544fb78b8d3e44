"""The argument and options of every command that reads a source."""

from typing import Annotated

import typer

DEFAULT_ALGORITHM = "pursuit"


def _parse_hz(text: str) -> float:
    from sfft_sdr.units import parse_hz

    try:
        return parse_hz(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


Source = Annotated[
    str, typer.Argument(metavar="SOURCE", help="sim, sim:SCENE or the path of a recording.")
]
Frequency = Annotated[
    float | None,
    typer.Option(
        "-f", "--frequency", parser=_parse_hz, metavar="HZ", help="Centre frequency, as 433.92M."
    ),
]
Rate = Annotated[
    float | None,
    typer.Option("-s", "--rate", parser=_parse_hz, metavar="HZ", help="Sample rate, as 2.4M."),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="A raw recording's samples, by SigMF's names: cu8, ci8, ci16_le, cf32_le, ...",
    ),
]
Size = Annotated[
    int | None,
    typer.Option(
        "-n",
        "--size",
        metavar="N",
        help="Samples in a frame.  [default: 1048576 from 30 MS/s up, else 65536]",
    ),
]
Budget = Annotated[
    float | None,
    typer.Option(
        "--budget",
        metavar="SHARE",
        help="The largest share of a frame to sample.  [default: 0.02 to 0.125, by size]",
    ),
]
# Importing `algorithms.NAMES` would load Numba for --help. A test keeps this list complete.
_ALGORITHMS = "pursuit, dt1, dt2, dt3, ffast, rffast, dsfft or auto."
Algorithm = Annotated[str, typer.Option("--algorithm", metavar="NAME", help=_ALGORITHMS)]
