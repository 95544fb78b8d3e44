"""Sparse FFTs, and spectrum sensing for software-defined radio built on them."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sfft_sdr.api import SourceError, events, extract, open_source, sense
    from sfft_sdr.transform.plan import Plan, SparseSpectrum, next_length, sfft

__all__ = [
    "Plan",
    "SourceError",
    "SparseSpectrum",
    "events",
    "extract",
    "next_length",
    "open_source",
    "sense",
    "sfft",
]
__version__ = "0.2.0"

# In a checkout, drivers/ and gui/ lie beside this package, not in it.
if not (Path(__file__).parent / "drivers").is_dir():
    __path__.append(str(Path(__file__).parent.parent))


def __getattr__(name: str) -> object:
    """Load Numba on first use, so that the command line answers at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    transforms = "Plan", "SparseSpectrum", "next_length", "sfft"
    module = "transform.plan" if name in transforms else "api"
    value = globals()[name] = getattr(importlib.import_module(f"sfft_sdr.{module}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
