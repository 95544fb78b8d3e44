"""From the measurements of one source to its readings, with a memory of the frames before."""

import copy
from dataclasses import replace

import numpy as np

from sfft_sdr.common.units import dbfs
from sfft_sdr.core.clock import processor_time
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.detector import Detector, Findings
from sfft_sdr.detect.options import LONGEST_PACKET_FRAMES, MEMORY_FRAMES
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.psd import SEGMENT_WINDOW, Psd
from sfft_sdr.sensing.mean_psd import MeanPsd
from sfft_sdr.sensing.reading import Artefact, Burst, Emitter, Reading
from sfft_sdr.track.clock import Clock
from sfft_sdr.track.tracker import Track, Tracker

_SETTLING_SECONDS = 2.0
"""An event is final so long after its time, within what the memory allows."""


class Watch:
    """Give it the frames in their order. A retune, a seek or an outage clears its memory."""

    def __init__(self) -> None:
        self._clock = Clock()
        self._tracker = Tracker(self._clock)
        self._detector: Detector | None = None
        self.newest: Measurement | None = None
        self._blur = 0.0
        self._mean: Psd | None = None
        self._last: tuple[Findings, float] | None = None

    def add(self, measurement: Measurement) -> Reading:
        started, frame, events = processor_time(), measurement.frame, []
        self.newest = measurement
        before = self._clock.frame if self._detector else None
        if (
            before
            and self._detector
            and (_breaks(before, frame) or not self._detector.suits(measurement))
        ):
            events = self._settle_all(self._tracker, end=_breaks(before, frame))
            if (before.center_hz, before.sample_rate) != (frame.center_hz, frame.sample_rate):
                self._tracker.forget()
            self._detector = self._mean = None
        if not self._detector:
            self._detector = Detector(measurement)
            self._averager = MeanPsd(measurement.psd.power.size if measurement.psd else 0)
            self._blur = SEGMENT_WINDOW.lobe_bins / (
                measurement.psd.power.size if measurement.psd else frame.n
            )
        start = self._clock.now
        self._clock.add(frame)
        adjoins = bool(before and frame.start_sample == before.start_sample + before.n)
        found = self._detector.add(measurement, start, adjoins=adjoins)
        if found.survey is not None:
            frames = np.clip(
                _SETTLING_SECONDS / frame.seconds, LONGEST_PACKET_FRAMES + 3, MEMORY_FRAMES / 2
            )
            horizon = self._clock.now - int(frames) * frame.n
            events += self._tracker.settle(found.survey, horizon, self._detector.pause, self._blur)
        self._mean = self._averager.add(measurement.psd) if measurement.psd else None
        self._last = found, processor_time() - started
        return self._reading(measurement, found, events, measurement.seconds + self._last[1])

    def again(self, measurement: Measurement) -> Reading:
        """Read the newest frame once more. With another layout, it has to stand alone."""
        if self._last and self._detector and self._detector.suits(measurement):
            found, seconds = self._last
            return self._reading(measurement, found, [], measurement.seconds + seconds)
        alone = Watch()
        reading, blur = alone.add(measurement), alone._blur
        assert alone._last
        signals = sorted(
            (d for d, _ in alone._last[0].present if d.kind == "signal"), key=lambda d: d.centre
        )
        now = [each._replace(start=self._clock.now - reading.frame.n) for each in signals]
        ids = self._tracker.identify(now, blur) if self._detector else reading.emitter_ids
        tracks = self._tracker.tracks if self._detector else reading.tracks
        return replace(reading, emitter_ids=ids, tracks=tracks, ongoing=self.ongoing)

    def ongoing(self) -> list[Track]:
        """The events that no reading has had yet, as they would be if the source ended now."""
        if not self._detector:
            return []
        return self._settle_all(
            copy.deepcopy(self._tracker, {id(self._clock): self._clock}), end=True
        )

    def _settle_all(self, tracker: Tracker, *, end: bool) -> list[Track]:
        assert self._detector
        events = tracker.settle(
            self._detector.survey(), self._clock.now, self._detector.pause, self._blur
        )
        return events + tracker.end_events() if end else events

    def _reading(
        self, measurement: Measurement, found: Findings, events: list[Track], seconds: float
    ) -> Reading:
        started, frame, lines = processor_time(), measurement.frame, measurement.lines

        def in_units(each: Detection, power: float) -> Emitter:
            hz = frame.center_hz + each.centre * frame.sample_rate
            return Emitter(hz, each.width * frame.sample_rate, float(dbfs(power)))

        present = sorted(found.present, key=lambda pair: pair[0].centre)
        signals = [pair for pair in present if pair[0].kind == "signal"]
        emitters = [in_units(*pair) for pair in signals]
        origin = self._clock.now - frame.n
        bursts = [
            Burst(
                max(0, round(p.start - origin)),
                round(p.stop - origin),
                float(dbfs(p.power)),
                emitter,
            )
            for (each, _), emitter in zip(signals, emitters, strict=True)
            if each.origin == "packet"
            for p in found.packets
            if p.meets(each) and p.stop > origin
        ]
        ids = self._tracker.identify([each for each, _ in signals], self._blur)
        return Reading(
            frame=frame,
            algorithm=measurement.algorithm,
            reason=found.reason,
            samples_used=measurement.samples_used,
            samples_transferred=measurement.samples_transferred,
            clipped=measurement.clipped,
            floor_dbfs=float(dbfs(lines.floor)) if lines else 0.0,
            explained=lines.found / (lines.found + lines.unexplained)
            if lines and lines.found
            else 0.0,
            bins=lines.bins if lines else np.empty(0, np.int64),
            bin_dbfs=dbfs(lines.powers) if lines else np.empty(0),
            psd=measurement.psd,
            mean_psd=self._mean,
            emitters=emitters,
            emitter_ids=ids,
            artefacts=[
                Artefact(d.kind, *in_units(d, power)) for d, power in present if d.kind != "signal"
            ],
            bursts=sorted(bursts),
            events=events,
            tracks=self._tracker.tracks,
            ongoing=self.ongoing,
            requests=measurement.requests,
            uses=measurement.uses,
            trace=measurement.trace,
            capture_seconds=measurement.capture_seconds,
            decode_seconds=seconds + processor_time() - started,
        )


def _breaks(before: FrameInfo, frame: FrameInfo) -> bool:
    """No event outlasts a change of band, an outage or a gap in a recording.

    A radio that cannot send every frame skips some, and that is no gap unless it lasts.
    """
    skipped = frame.first_new_sample - before.start_sample - before.n
    retuned = (frame.center_hz, frame.sample_rate) != (before.center_hz, before.sample_rate)
    longest = max(
        _SETTLING_SECONDS * frame.sample_rate, MEMORY_FRAMES * frame.n * (frame.observed < 1 / 2)
    )
    gap = frame.observed == 1 and skipped + frame.samples_discarded > 0
    return retuned or gap or frame.after_outage or not 0 <= skipped <= longest
