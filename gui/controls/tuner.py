"""Tuning from the plots: dragging the axis, centring on an emitter, and going to a bookmark."""

import math

from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.views import SpectraView
from sfft_sdr.sensing.reading import Reading

_BINS_FROM_SPIKE, _RBWS_FROM_SPIKE = 32, 2
_STEPS_IN_VIEW = 200
"""A drag tunes to round frequencies, of which at least so many lie across the plot."""


def _clear_of_spike(reading: Reading | None) -> float:
    """How far a carrier must be from the centre, or it would merge with the receiver's spike."""
    if not (reading and reading.frame.dc_spike):
        return 0.0
    return max(_BINS_FROM_SPIKE * reading.frame.bin_hz, _RBWS_FROM_SPIKE * (reading.rbw_hz or 0))


class Tuner:
    """A recording cannot be tuned, so there these commands only move the view."""

    def __init__(self, view: SpectraView, controller: Controller) -> None:
        self._view, self._controller = view, controller
        self._pressed_hz = self._asked_hz = 0.0
        self._centred = (math.inf, math.inf)
        """The tuning that was last asked for by `centre_on`, and the frequency that was meant."""
        for plot in view.plots:
            plot.frequency_axis.dragged.connect(self._drag)
        view.centre_chosen.connect(self.centre_on)

    @property
    def middle_hz(self) -> float:
        """The middle of the view, or the frequency just beside it that was centred on."""
        (low, high), (center_hz, meant_hz) = self._view.ranges.hz, self._centred
        tuning = self._controller.state.tuning
        is_there = tuning and abs(tuning.center_hz - center_hz) < abs(meant_hz - center_hz)
        return meant_hz if is_there and low < meant_hz < high else (low + high) / 2

    def centre_on(self, hz: float) -> None:
        """Make a frequency the centre, at the same zoom."""
        self._view.ranges.centre_on(hz)
        if self._controller.is_tunable:
            center_hz = float(round(hz - _clear_of_spike(self._view.newest)))
            self._centred = center_hz, hz
            self._view.ranges.await_tuning(center_hz, hz)
            self._controller.retune("center_hz", center_hz)

    def centre_on_marker(self) -> None:
        """Centre on the emitter at the newest marker, or on the highest peak if there is none."""
        if not self._view.markers.placed:
            self._view.markers.add_at_next_peak()
        if placed := self._view.markers.placed:
            self.centre_on(self._view.emitter_near(placed[-1].hz))

    def can_reach(self, hz: float) -> bool:
        """Whether the source can be tuned, or else has this frequency in its band."""
        tuning = self._controller.state.tuning
        in_band = tuning is not None and abs(hz - tuning.center_hz) <= tuning.sample_rate / 2
        return in_band or self._controller.is_tunable

    def _drag(self, moved_hz: float, is_start: bool) -> None:
        if not (tuning := self._controller.state.tuning):
            return
        if is_start:
            self._pressed_hz = self._asked_hz = tuning.center_hz
        low, high = self._view.ranges.hz
        step = 10.0 ** max(0, math.floor(math.log10((high - low) / _STEPS_IN_VIEW)))
        hz = round((self._pressed_hz - moved_hz) / step) * step
        if hz != self._asked_hz and hz >= 0:
            self._asked_hz = hz
            self._controller.retune("center_hz", hz)
