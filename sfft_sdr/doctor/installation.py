"""Checks of the interpreter, the kernel cache, Qt, the packages and the radios' C libraries.

Each library is loaded in another process, where a crash or a hang harms nothing.
"""

import json
import os
import platform
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Literal, NamedTuple

from packaging.requirements import Requirement

import sfft_sdr
from sfft_sdr.doctor.report import Finding, Verdict

_TIMEOUT_SECONDS = 60
_MARK = "sfft-sdr probe: "
# The mark tells the answer from what libraries print, and _exit skips their clean-up.
_CHILD = f"""
import json, os, sys
sys.path.append(sys.argv[2])
scope = {{"answer": ""}}
try:
    exec(sys.argv[1], scope)
    result = "answered", str(scope["answer"])
except Exception as error:
    ours = type(error).__module__.startswith("sfft_sdr.")
    text = getattr(error, "obstacle", error)
    result = ("refused", str(text)) if ours else ("raised", f"{{type(error).__name__}}: {{text}}")
print("\\n" + {_MARK!r} + json.dumps(result), flush=True)
os._exit(0)
"""
_NO_JIT = "not used, as NUMBA_DISABLE_JIT is set"
_CACHE_FOLDER = f"""
from sfft_sdr.core import jit, kernel_cache
answer = (kernel_cache.folder() or "") if jit.JIT_ENABLED else "{_NO_JIT}"
"""
_SOAPY = """
from sfft_sdr.drivers.soapy.library import load_library
library = load_library()
modules = ", ".join(path.name for path in library.module_files())
answer = f"{library.version}, with {modules or 'no module'}"
"""
_START_QT = "from sfft_sdr.gui.display import require_qt; require_qt()"


class ProbeResult(NamedTuple):
    kind: Literal["answered", "refused", "raised", "died"]
    """A refusal is one of this program's own errors, which name their remedy."""
    text: str


def probe(code: str, **environment: str) -> ProbeResult:
    """Run `code` with these extra variables, and return what it assigns to ``answer``."""
    # Without the working folder on its path, the child needs this to find a bare checkout.
    package_folder = str(Path(sfft_sdr.__file__).parent.parent)
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD, code, package_folder],
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return ProbeResult("died", f"no answer in {_TIMEOUT_SECONDS} s")
    _, marked, answer = child.stdout.rpartition(_MARK)
    if marked:
        return ProbeResult(*json.loads(answer.partition("\n")[0]))
    status = child.returncode
    cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return ProbeResult("died", f"Python crashed: {cause}")


def describe_system() -> Finding:
    python = f"{platform.python_implementation()} {platform.python_version()}"
    text = f"{sfft_sdr.__version__}, {python}, {platform.platform()}"
    return Finding(Verdict.OK, "sfft-sdr", text)


def check_cache() -> Finding:
    subject, result = "kernel cache", probe(_CACHE_FOLDER)
    if result.kind != "answered":
        text = f"the kernels do not load ({result.text}): reinstall numba and sfft-sdr"
        return Finding(Verdict.FAIL, subject, text)
    if not result.text:
        text = (
            "no folder is writable, so every start compiles the kernels again: "
            "set NUMBA_CACHE_DIR to a folder of your own"
        )
        return Finding(Verdict.FAIL, subject, text)
    return Finding(Verdict.OK, subject, result.text)


def check_qt() -> Finding:
    """With no display, Qt is tried off screen, and no fault of it counts as a failure."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    headless = sys.platform not in ("darwin", "win32") and not any(map(os.environ.get, names))
    result = probe(_START_QT, QT_QPA_PLATFORM="offscreen") if headless else probe(_START_QT)
    works = result.kind == "answered"
    if headless:
        state = "Qt starts off screen" if works else result.text
        text = f"there is no display, so use `sfft-sdr scan`, or start from a desktop\n{state}"
        return Finding(Verdict.NOTE, "Qt", text)
    return Finding(Verdict.OK if works else Verdict.FAIL, "Qt", "starts" if works else result.text)


def check_soapy() -> Finding:
    """Only the library is loaded. Its modules are listed by file, and search for no device."""
    result = probe(_SOAPY)
    if result.kind == "answered":
        return Finding(Verdict.OK, "SoapySDR", result.text)
    text = result.text
    if result.kind != "refused":
        text = f"the library does not load ({text}): reinstall it"
    return Finding(Verdict.FAIL, "SoapySDR", text)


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
    "from sfft_sdr.drivers.rtl.usb import library_path, load_bindings\n"
    "answer = library_path(load_bindings().librtlsdr).name",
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
    result = probe(group.code)
    if result.kind == "answered":
        found += filter(None, [result.text])
    elif result.kind == "refused":
        faults.append(result.text)
    else:
        faults.append(
            f"they do not load ({result.text}): run `pip install --force-reinstall {where}"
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
