"""The fields for `SourceOptions` and `Settings`. The toolbar and the settings panel place them."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import get_args

import numpy as np
from PySide6.QtWidgets import QCheckBox, QWidget

from sfft_sdr.algorithms import NAMES, PUBLISHED
from sfft_sdr.common.units import format_hz, parse_hz, parse_rbw
from sfft_sdr.drivers.tuning import DirectSampling, Limits, Span, Tuning
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.controls.field import (
    AUTO,
    OFF,
    Field,
    parse_bandwidth,
    parse_budget,
    parse_gain,
    parse_level_offset,
    parse_number,
    parse_size,
)
from sfft_sdr.gui.controls.frequency_field import FrequencyField, dial_text
from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.sensing.resolutions import round_resolutions
from sfft_sdr.session import State

_USUAL_RATES = (250e3, 1e6, 1.024e6, 2.048e6, 2.4e6, 4e6, 10e6, 20e6, 30.72e6, 61.44e6)
_USUAL_FREQUENCIES = (100e6, 145e6, 315e6, 433.92e6, 868.3e6, 915e6, 1090e6, 2437e6)
_USUAL_OFFSETS = (0.0, -125e6, 9750e6, 10600e6)
_SIZES = tuple(1 << power for power in range(11, 23))
_BUDGETS = (AUTO, "0.5%", "1%", "2%", "5%", "12.5%", "25%", "50%")


class TuningControls:
    """A source's settings, offered as its limits allow."""

    def __init__(self, controller: Controller) -> None:
        self.frequency = FrequencyField()
        self.rate = Field("Rate", "The sample rate, as 2.4M", parse_hz, letters=10)
        self.gain = Field("Gain", "In dB. Too much causes clipping.", parse_gain, letters=6)
        self.bandwidth = Field(
            "Bandwidth", "The analogue filter. On auto, it follows the rate.", parse_bandwidth
        )
        self.ppm = Field(
            "Clock error",
            "Parts per million by which the radio's clock runs fast",
            partial(parse_number, unit="ppm", example="-12.5"),
        )
        self.direct_sampling = Field(
            "Direct sampling", "Bypass the tuner, for HF", choices=get_args(DirectSampling)
        )
        self.bias_tee = QCheckBox("Power the antenna")
        self.bias_tee.setAccessibleName("Bias tee")
        self.bias_tee.setToolTip("For a powered amplifier. It is off again at the next start.")
        self.bias_tee.clicked.connect(
            lambda: controller.retune("bias_tee", self.bias_tee.isChecked())
        )
        self.frequency_offset = Field(
            "Frequency offset",
            "The antenna's frequency minus the radio's:\n"
            "-125M for an upconverter, 9750M for an LNB, or 0 for neither",
            parse_hz,
            map(format_hz, _USUAL_OFFSETS),
        )
        self.level_offset = Field(
            "Level offset",
            "Your calibration: the dB to add to a level in dBFS, or off.\n"
            "It holds only at the gain at which you measured it.",
            parse_level_offset,
            (OFF,),
        )
        fields = {
            "center_hz": self.frequency,
            "sample_rate": self.rate,
            "gain": self.gain,
            "bandwidth_hz": self.bandwidth,
            "ppm": self.ppm,
            "direct_sampling": self.direct_sampling,
            "frequency_offset_hz": self.frequency_offset,
            "level_offset_db": self.level_offset,
        }
        _connect(fields, controller.retune, controller)

    def available(self, limits: Limits) -> dict[QWidget, bool]:
        """Which of the settings that only some sources have are there."""
        return {
            self.gain: bool(limits.gain or limits.automatic_gain),
            self.bandwidth: bool(limits.bandwidth_hz),
            self.ppm: bool(limits.ppm),
            self.direct_sampling: limits.direct_sampling,
            self.bias_tee: limits.bias_tee,
        }

    def show_tuning(self, tuning: Tuning, limits: Limits) -> None:
        self.frequency.offer(map(dial_text, _within(_USUAL_FREQUENCIES, limits.center_hz)))
        self.frequency.show_value(dial_text(tuning.center_hz))
        self.rate.offer(format_hz(hz, "S/s") for hz in _within(_USUAL_RATES, limits.sample_rate))
        self.rate.show_value(format_hz(tuning.sample_rate, "S/s"))
        self.gain.offer([AUTO] * limits.automatic_gain + [f"{db:g} dB" for db in _gains(limits)])
        self.gain.show_value(AUTO if tuning.gain == "auto" else f"{tuning.gain:g} dB")
        self.bandwidth.offer([AUTO, *map(format_hz, _within(_USUAL_RATES, limits.bandwidth_hz))])
        self.bandwidth.show_value(format_hz(tuning.bandwidth_hz) if tuning.bandwidth_hz else AUTO)
        self.ppm.show_value(f"{tuning.ppm:g} ppm")
        self.direct_sampling.show_value(tuning.direct_sampling)
        self.bias_tee.setChecked(tuning.bias_tee)
        self.frequency_offset.show_value(format_hz(tuning.frequency_offset_hz))
        offset_db = tuning.level_offset_db
        self.level_offset.show_value(OFF if offset_db is None else f"{offset_db:g} dB")


class SensingControls:
    """Frame size, budget, window, algorithm and resolution bandwidth."""

    def __init__(self, controller: Controller) -> None:
        self.size = Field(
            "Frame size", "Samples in a frame, as 65536 or 2^16. More give finer bins.", parse_size
        )
        self.budget = Field(
            "Budget",
            "The largest share of a frame to sample. On auto, it follows the band.",
            parse_budget,
            _BUDGETS,
            letters=5,
        )
        self.window = Field(
            "Window", "Trades the width of a peak against its side lobes", choices=WINDOWS
        )
        self.algorithm = Field(
            "Algorithm",
            "The sparse FFT that decodes. The Lab sets its parameters.",
            choices=NAMES + PUBLISHED,
            letters=6,
        )
        self.rbw = Field(
            "RBW",
            "The resolution bandwidth of the PSD, as 10k. On auto, it follows the band.\n"
            "Off gives all samples to the lines. A larger budget or frame allows a finer one.",
            parse_rbw,
            (AUTO, OFF),
            letters=7,
        )
        fields = {
            "n": self.size,
            "budget": self.budget,
            "window": self.window,
            "algorithm": self.algorithm,
            "rbw": self.rbw,
        }
        _connect(fields, controller.configure, controller)

    def show_settings(self, state: State, limits: Limits) -> None:
        settings, length = state.settings, state.length
        if not (settings and settings.budget and state.tuning):
            return
        resolutions = round_resolutions(settings, state.tuning.sample_rate)
        self.rbw.offer([AUTO, *map(format_hz, resolutions), OFF])
        largest = min(size for size in (limits.largest_frame, length, _SIZES[-1]) if size)
        self.size.offer(str(size) for size in _SIZES if size <= largest)
        self.size.show_value(str(settings.n))
        self.budget.show_value(AUTO if state.auto_budget else f"{100 * settings.budget:.3g}%")
        self.window.show_value(settings.window)
        # With parameters, it is none of the usual names.
        self.algorithm.offer(dict.fromkeys([*NAMES, *PUBLISHED, settings.algorithm]))
        self.algorithm.show_value(settings.algorithm)
        rbw = settings.rbw
        self.rbw.show_value(rbw if isinstance(rbw, str) else format_hz(rbw))


def _connect(
    fields: dict[str, Field], change: Callable[[str, object], None], controller: Controller
) -> None:
    for key, field in fields.items():
        field.chosen.connect(partial(change, key))
        field.refused.connect(controller.fail)


def _within(values: Iterable[float], spans: tuple[Span, ...]) -> list[float]:
    return [value for value in values if any(low <= value <= high for low, high in spans)]


def _gains(limits: Limits) -> Iterable[float]:
    return limits.gain_steps or _within(np.arange(-100.0, 101, 5), limits.gain)
