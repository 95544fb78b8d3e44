"""The row of figures under the spectra."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from sfft_sdr.gui.feed import Spectra
from sfft_sdr.gui.labels import plain_label
from sfft_sdr.wording import milliseconds, percent


class _Figure(NamedTuple):
    caption: str
    meaning: str
    text: Callable[[Spectra], str]


_FIGURES = (
    _Figure(
        "Status",
        "Incomplete: the samples hold energy above the noise that the sparse spectrum lacks.\n"
        "A larger --budget finds more.",
        lambda spectra: spectra.reading.status,
    ),
    _Figure(
        "Emitters",
        "Groups of bins that each look like one transmitter. A DC spike is not counted.",
        lambda spectra: str(len(spectra.reading.emitters)),
    ),
    _Figure(
        "Power explained",
        "The share of the frame's power that lies in the reported bins.",
        lambda spectra: percent(spectra.reading.explained),
    ),
    _Figure(
        "Detection floor",
        "A bin below this level is not reported. Sampling less raises it.",
        lambda spectra: f"{spectra.reading.floor_dbfs:.1f} dBFS",
    ),
    _Figure(
        "Sampled",
        "The share of the frame's samples that the sparse FFT read.",
        lambda spectra: percent(spectra.reading.share_sampled),
    ),
    _Figure(
        "Observed",
        "The share of recent time that lies in the frames analysed. A burst in a gap is missed.",
        lambda spectra: percent(spectra.reading.frame.observed),
    ),
    _Figure(
        "Clipping",
        "The share of sampled values at the converter's limit.\n"
        "Clipping makes false signals: lower the gain.",
        lambda spectra: percent(spectra.reading.clipped) if spectra.reading.clipped else "none",
    ),
    _Figure(
        "Sparse FFT time",
        "From the gathered samples to the emitters.",
        lambda spectra: milliseconds(spectra.reading.decode_seconds),
    ),
    _Figure(
        "Full FFT time",
        "From all samples to the power of each bin.",
        lambda spectra: milliseconds(spectra.comparison.seconds),
    ),
)


class Figures(QWidget):
    """What the frame on show cost, and how far its sparse spectrum can be trusted."""

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, QLabel] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(0)
        for column, figure in enumerate(_FIGURES):
            value = self.values[figure.caption] = plain_label("value", "-")
            for row, label in enumerate((plain_label("caption", figure.caption), value)):
                label.setToolTip(figure.meaning)
                grid.addWidget(label, row, column)

    def draw(self, spectra: Spectra) -> None:
        for figure in _FIGURES:
            self.values[figure.caption].setText(figure.text(spectra))
