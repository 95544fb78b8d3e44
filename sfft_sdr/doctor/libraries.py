"""The Python packages, their versions, and the C libraries behind the radios."""

from importlib import metadata
from typing import NamedTuple

from packaging.requirements import Requirement

from sfft_sdr.doctor.finding import Finding, Verdict
from sfft_sdr.doctor.probe import probe


class Group(NamedTuple):
    """Packages that are of use only together."""

    subject: str
    extra: str
    """The extra that installs them, or nothing for those that are required."""
    packages: tuple[str, ...]
    """The main ones. Without the first, an extra counts as not installed."""
    code: str
    """Loads them, and may name the C library that they found in ``answer``."""


CORE = Group("packages", "", ("numpy", "scipy", "numba"), "import numpy, scipy.fft, numba")
PLUTO = Group(
    "Pluto libraries",
    "pluto",
    ("pyadi-iio",),
    "from sfft_sdr.drivers.pluto.library import load_libraries\n"
    "answer = 'libiio {}.{}'.format(*load_libraries()[1].version)",
)
RTL = Group(
    "RTL-SDR libraries",
    "rtlsdr",
    ("pyrtlsdr",),
    "from sfft_sdr.drivers.rtl.library import load_bindings\n"
    "import os\n"
    "answer = os.path.basename(load_bindings().librtlsdr._name)",
)


def check_libraries(group: Group) -> Finding:
    """Load the group in another process, and hold its versions against our requirements."""
    wanted = _requirements(group)
    versions = {each.name: number for each in wanted if (number := _version(each.name))}
    target = f'".[{group.extra}]"' if group.extra else "."
    where = f"{target}` in your clone of sfft-sdr"
    install = f"run `pip install {where}"
    if group.extra and group.packages[0] not in versions:
        return Finding(Verdict.NOTE, group.subject, f"not installed. To add them, {install}")

    found = [f"{name} {version}" for name, version in versions.items()]
    faults = [
        f"{each.name}{each.specifier} is needed: {install}"
        for each in wanted
        if each.name not in versions
        or not each.specifier.contains(versions[each.name], prereleases=True)
    ]
    outcome = probe(group.code)
    if outcome.kind == "answered":
        found += filter(None, [outcome.text])
    elif outcome.kind == "refused":
        faults.append(outcome.text)
    else:
        faults.append(
            f"they do not load ({outcome.text}): run `pip install --force-reinstall {where}"
        )
    text = "\n".join([", ".join(found) or "versions unknown", *faults])
    return Finding(Verdict.FAIL if faults else Verdict.OK, group.subject, text)


def _requirements(group: Group) -> list[Requirement]:
    """Those of one extra alone, or with no extra those that every installation has."""
    try:
        declared = [Requirement(line) for line in metadata.requires("sfft-sdr") or ()]
    except metadata.PackageNotFoundError:  # A checkout that was never installed declares none.
        return [Requirement(name) for name in group.packages]

    def applies(requirement: Requirement, extra: str) -> bool:
        return not requirement.marker or requirement.marker.evaluate({"extra": extra})

    extra = group.extra
    return [each for each in declared if applies(each, extra) and not (extra and applies(each, ""))]


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
