"""The public name of sensing in the background. Its threads are in `sfft_sdr.session`."""

from sfft_sdr.session import Session

__all__ = ["Session"]
