"""The dialog that asks what a recording holds, where the file does not tell."""

from dataclasses import replace

from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from sfft_sdr.common.errors import UserError
from sfft_sdr.common.units import format_hz, parse_hz
from sfft_sdr.drivers.source import SourceOptions
from sfft_sdr.gui.notices import explain
from sfft_sdr.gui.widgets import wrapping_label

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


class RecordingDialog(QDialog):
    """Once it is accepted, `options` holds the answers. An empty one leaves it to the file."""

    def __init__(self, parent: QWidget, reason: str, options: SourceOptions) -> None:
        super().__init__(parent)
        self.options = options
        self.reason = wrapping_label("notice")
        self.reason.setText(reason)
        self.format = QComboBox()
        self.format.setToolTip("How each sample is stored")
        for text, name in _FORMATS.items():
            self.format.addItem(text, name)
        self.format.setCurrentIndex(max(0, self.format.findData(options.format)))
        self.rate = _hz_field(options.sample_rate, "S/s", "2.4M")
        self.frequency = _hz_field(options.center_hz, "Hz", "433.92M")
        choices = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(choices.Open | choices.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        self.setWindowTitle("Describe the recording")
        self.setMinimumWidth(520)
        form = QFormLayout(self)
        form.addRow(self.reason)
        form.addRow("Format", self.format)
        form.addRow("Sample rate", self.rate)
        form.addRow("Centre frequency", self.frequency)
        form.addRow(buttons)

    def accept(self) -> None:
        try:
            rate, center = (
                parse_hz(field.text()) if field.text().strip() else None
                for field in (self.rate, self.frequency)
            )
        except UserError as error:
            self.reason.setText(explain(error))
            return
        sample_format = self.format.currentData()
        self.options = replace(
            self.options, format=sample_format, sample_rate=rate, center_hz=center
        )
        super().accept()


def _hz_field(hz: float | None, unit: str, example: str) -> QLineEdit:
    field = QLineEdit("" if hz is None else format_hz(hz, unit))
    field.setPlaceholderText(f"As the file says, or such as {example}")
    return field
