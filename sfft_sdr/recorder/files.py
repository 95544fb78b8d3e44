"""Where a recording goes."""

from collections.abc import Collection
from pathlib import Path

from sfft_sdr.common.errors import BadValue, Option
from sfft_sdr.common.outputs import OutputFile, claim, is_stream
from sfft_sdr.drivers.recording.metadata import DATA, META
from sfft_sdr.drivers.sparse import SUFFIX

_SIGMF = (META, DATA, ".sigmf")


def paths_for(out: Path, *, sparse: bool) -> list[Path]:
    """The files of a recording called `out`. The first is the one to open."""
    suffix = out.suffix.lower()
    if is_stream(out):
        return [out]
    if sparse:
        return [out if suffix else Path(f"{out}{SUFFIX}")]
    base = out.with_suffix("") if suffix in _SIGMF else out
    return [Path(f"{base}{META}"), Path(f"{base}{DATA}")]


def claim_files(
    out: Path, inputs: Collection[Path], *, sparse: bool, force: bool
) -> list[OutputFile]:
    """The outputs for `paths_for`. A name that may not be used raises ValueError or OSError."""
    if sparse and out.suffix.lower() in _SIGMF:
        raise BadValue(f"a sparse recording is not SigMF: give a name that ends in {SUFFIX}")
    if not sparse and out.suffix.lower() == SUFFIX:
        raise BadValue(
            f"{SUFFIX} is for sparse recordings: add ", Option.SPARSE, ", or give another name"
        )
    if out.is_dir():
        raise BadValue(f"{out} is a folder: name a file in it")
    return claim(paths_for(out, sparse=sparse), inputs, force=force)
