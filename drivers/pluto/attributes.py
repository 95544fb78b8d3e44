"""Where a Pluto keeps its settings. Devices go by name, as their numbers vary with firmware."""

from typing import Literal, NamedTuple, Self

PHY = "ad9361-phy"
ADC = "cf-ad9361-lpc"
DAC = "cf-ad9361-dds-core-lpc"


class Attribute(NamedTuple):
    """An IIO attribute, and what to call it in a message."""

    label: str
    name: str
    kind: Literal["device", "debug", "input", "output"] = "device"
    channel: str = "voltage0"
    device: str = PHY

    @property
    def available(self) -> Self:
        """The attribute that publishes the values which this one accepts."""
        return self._replace(name=f"{self.name}_available")


FREQUENCY = Attribute("frequency", "frequency", "output", "altvoltage0")
RATE = Attribute("sample rate", "sampling_frequency", "input")
BANDWIDTH = Attribute("bandwidth", "rf_bandwidth", "input")
GAIN = Attribute("gain", "hardwaregain", "input")
GAIN_MODE = Attribute("gain mode", "gain_control_mode", "input")
FIR_ON = Attribute("FIR filter", "voltage_filter_fir_en", "input", "out")
CRYSTAL = Attribute("clock correction", "xo_correction")
CALIBRATION = Attribute("calibration mode", "calib_mode")
LOOPBACK = Attribute("loopback", "loopback", "debug")
TX_GAIN = Attribute("transmit gain", "hardwaregain", "output")
TX_LO_OFF = Attribute("transmit oscillator's power-down", "powerdown", "output", "altvoltage1")
RX_FPGA_RATE = Attribute("FPGA decimator", "sampling_frequency", "input", device=ADC)
TX_FPGA_RATE = Attribute("FPGA interpolator", "sampling_frequency", "output", device=DAC)
TONE_GENERATORS = tuple(
    Attribute("tone generator", "raw", "output", f"altvoltage{i}", DAC) for i in range(4)
)
