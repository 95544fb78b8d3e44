"""A simulated receiver that computes only the samples that are asked for."""

from sfft_sdr.drivers.simulator.scene import (
    AM,
    FM,
    FSK,
    OOK,
    Block,
    Bursts,
    Carrier,
    Hopper,
    Passband,
    Receiver,
    Scene,
)
from sfft_sdr.drivers.simulator.scene_file import built_in_scenes, load_scene
from sfft_sdr.drivers.simulator.source import SimulatedFrame, Simulator, open_simulator
from sfft_sdr.drivers.simulator.truth import Spell, spells
from sfft_sdr.drivers.simulator.tuning import Transmission

__all__ = [
    "AM",
    "FM",
    "FSK",
    "OOK",
    "Block",
    "Bursts",
    "Carrier",
    "Hopper",
    "Passband",
    "Receiver",
    "Scene",
    "SimulatedFrame",
    "Simulator",
    "Spell",
    "Transmission",
    "built_in_scenes",
    "load_scene",
    "open_simulator",
    "spells",
]
