"""Views to teach from. `sampling`, `rounds`, `scoring`, `scene` and `contest` use no Qt class."""

from sfft_sdr.gui.lab.panel import LabPanel

__all__ = ["LabPanel"]
