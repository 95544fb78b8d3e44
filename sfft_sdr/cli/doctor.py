"""``sfft-sdr doctor``: prints each finding as it is made."""

from collections.abc import Callable
from functools import partial, wraps
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from sfft_sdr.cli import options
from sfft_sdr.cli.options import flag

if TYPE_CHECKING:
    from sfft_sdr.drivers.source import SourceOptions
    from sfft_sdr.sensing.settings import Settings

_Made = TypeVar("_Made")


def _deferred(group: Callable[..., _Made]) -> Callable[..., Callable[[], _Made]]:
    """The same flags, but read only on request: that loads NumPy, which may be what is broken."""

    @wraps(group)
    def defer(**flags: Any) -> Callable[[], _Made]:
        return partial(group, **flags)

    return defer


@options.with_flags(
    source_options=_deferred(options.source_options), settings=_deferred(options.sensing_settings)
)
def doctor(
    source: Annotated[
        str | None, typer.Argument(metavar="SOURCE", help="A source to try, as for scan.")
    ] = None,
    loopback: Annotated[
        bool, flag("--loopback", "Send test tones through a Pluto's digital loopback.")
    ] = False,
    *,
    source_options: Callable[[], "SourceOptions"],
    settings: Callable[[], "Settings"],
) -> None:
    """Check the installation and a source, and give the remedy for each fault."""
    if loopback and (source or "").partition(":")[0] != "pluto":
        raise typer.BadParameter(
            "only a Pluto has one: run sfft-sdr doctor pluto --loopback", param_hint="'--loopback'"
        )

    from sfft_sdr.doctor.checks import Trial, run_checks
    from sfft_sdr.doctor.report import closing_text, finding_text

    trial = Trial(source, source_options, settings, loopback) if source else None
    failures = 0
    for finding in run_checks(trial):
        print(finding_text(finding), flush=True)
        failures += finding.failed
    print(closing_text(failures), flush=True)
    if failures:
        raise typer.Exit(1)
