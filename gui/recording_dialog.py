"""The dialog that asks what a recording holds, where the file does not tell."""

from dataclasses import replace

from PySide6.QtWidgets import (
    QComboBox,
    QLineEdit,
    QWidget,
)

from sfft_sdr.common.units import format_hz, parse_hz
from sfft_sdr.drivers.source import SourceOptions
from sfft_sdr.gui.widgets import FormDialog

_FORMATS = {
    "As the file says": None,
    "cu8: unsigned 8-bit (rtl_sdr, rtl_433)": "cu8",
    "ci8: signed 8-bit (HackRF)": "ci8",
    "ci16_le: signed 16-bit": "ci16_le",
    "ci16_be: signed 16-bit, big-endian": "ci16_be",
    "cf32_le: 32-bit float (gqrx, GNU Radio)": "cf32_le",
    "cf32_be: 32-bit float, big-endian": "cf32_be",
    "sc16q11: signed 12-bit in 16 (bladeRF)": "sc16q11",
    "wav: stereo WAV": "wav",
    "sigmf: SigMF": "sigmf",
    "npy: NumPy array": "npy",
}


class RecordingDialog(FormDialog):
    """Once it is accepted, `options` holds the answers. An empty one leaves it to the file."""

    def __init__(self, parent: QWidget, reason: str, options: SourceOptions) -> None:
        self.options = options
        self.format = QComboBox()
        self.format.setToolTip("How each sample is stored")
        for text, name in _FORMATS.items():
            self.format.addItem(text, name)
        self.format.setCurrentIndex(max(0, self.format.findData(options.format)))
        self.rate = _hz_field(options.sample_rate, "S/s", "2.4M")
        self.frequency = _hz_field(options.center_hz, "Hz", "433.92M")
        fields = {"Format": self.format, "Sample rate": self.rate, "Frequency": self.frequency}
        super().__init__(parent, "Describe the recording", fields, self._read)
        self.say(reason)

    def _read(self) -> None:
        rate, center = (
            parse_hz(field.text()) if field.text().strip() else None
            for field in (self.rate, self.frequency)
        )
        sample_format = self.format.currentData()
        self.options = replace(
            self.options, format=sample_format, sample_rate=rate, center_hz=center
        )


def _hz_field(hz: float | None, unit: str, example: str) -> QLineEdit:
    field = QLineEdit("" if hz is None else format_hz(hz, unit))
    field.setPlaceholderText(f"As the file says, or such as {example}")
    return field
