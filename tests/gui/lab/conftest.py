import pytest

from sfft_sdr.drivers.simulator import Block, Receiver, Scene, Simulator
from sfft_sdr.gui.lab.scene import lab_scene
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings


@pytest.fixture
def run():
    """Makes the traced reading of the test scene's first frame, and that frame."""

    def make(algorithm="pursuit", emitters=10, snr_db=20, n=65536, rbw="off"):
        sensor = Sensor(Settings(n=n, budget=0.125, algorithm=algorithm, rbw=rbw))
        frame = Simulator(lab_scene(emitters, snr_db)).next_frame(sensor.request)
        return sensor.read(frame, trace=True), frame

    return make


@pytest.fixture
def stations():
    """The traced reading of a frame with three wide signals, and that frame."""
    receiver = Receiver(center_hz=100e6, sample_rate=2.4e6, noise_dbfs=-60)
    blocks = tuple(
        Block(frequency_hz=hz, bandwidth_hz=300e3, power_dbfs=-30)
        for hz in (99.3e6, 100e6, 100.6e6)
    )
    sensor = Sensor(Settings(n=65536, budget=0.125, algorithm="dsfft"))
    frame = Simulator(Scene(receiver=receiver, emitters=blocks)).next_frame(sensor.request)
    reading = sensor.read(frame, trace=True)
    return reading, frame
