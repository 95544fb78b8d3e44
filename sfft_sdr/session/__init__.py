"""Sensing on a background thread, as the window needs it."""

from sfft_sdr.session.session import SCENE, Session
from sfft_sdr.session.updates import Compared, Snapshot, State, Update

__all__ = ["SCENE", "Compared", "Session", "Snapshot", "State", "Update"]
