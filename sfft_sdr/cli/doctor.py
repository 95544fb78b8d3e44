"""``sfft-sdr doctor``: prints each finding as it is made."""

from typing import Annotated

import typer

from sfft_sdr.cli.options import SensingFlags, SourceFlags, flag


def doctor(
    source: Annotated[
        str | None, typer.Argument(metavar="SOURCE", help="A source to try, as for scan.")
    ] = None,
    loopback: Annotated[
        bool, flag("--loopback", "Send test tones through a Pluto's digital loopback.")
    ] = False,
    *,
    tuning: SourceFlags,
    sensing: SensingFlags,
) -> None:
    """Check the installation and a source, and give the remedy for each fault."""
    if loopback and (source or "").partition(":")[0] != "pluto":
        raise typer.BadParameter(
            "only a Pluto has one: run sfft-sdr doctor pluto --loopback", param_hint="'--loopback'"
        )

    from sfft_sdr.doctor.checks import Trial, run_checks
    from sfft_sdr.doctor.report import closing_text, finding_text

    # The flags are read only on request: that loads NumPy, which may be what is broken.
    trial = Trial(source, tuning.options, sensing.settings, loopback) if source else None
    failures = 0
    for finding in run_checks(trial):
        print(finding_text(finding), flush=True)
        failures += finding.failed
    print(closing_text(failures), flush=True)
    if failures:
        raise typer.Exit(1)
