"""Sparse recordings: only the sample sets of each frame. docs/record.md defines the format."""

import os
from pathlib import Path

from sfft_sdr.drivers.sparse.records import MAGIC

__all__ = ["SUFFIX", "find_sparse"]

SUFFIX = ".sfft"


def find_sparse(spec: str) -> Path | None:
    """The sparse recording that `spec` names, with or without its suffix, if it names one."""
    taken = os.path.lexists(spec) or os.path.lexists(f"{spec}.sigmf-meta")
    path = spec if taken else spec + SUFFIX
    if not os.path.isfile(path):  # noqa: PTH113  Path.is_file raises on a name that is too long.
        return None
    if path.lower().endswith(SUFFIX):
        return Path(path)
    try:
        with Path(path).open("rb") as file:
            return Path(path) if file.read(len(MAGIC)) == MAGIC else None
    except OSError:
        return None  # The reader of other recordings says why.
