"""The window's view of a range that is wider than the source's band."""

from sfft_sdr.gui.sweep.panel import SweepPanel

__all__ = ["SweepPanel"]
