"""From the measurements of one source to its readings, with a memory of the frames before."""

from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from sfft_sdr.common.units import dbfs
from sfft_sdr.core.clock import processor_time
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.detector import Detector, Findings
from sfft_sdr.detect.options import MEMORY_FRAMES, SETTLING_SECONDS
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.psd import SEGMENT_WINDOW, Psd
from sfft_sdr.sensing.mean_psd import MeanPsd
from sfft_sdr.sensing.reading import Artefact, Burst, Emitter, Reading
from sfft_sdr.track.clock import Clock
from sfft_sdr.track.tracker import Track, Tracker

_emitter = partial(tuple.__new__, Emitter)
"""Thrice as quick as its own constructor."""


class Watch:
    """Give it the frames in their order. A retune, a seek or an outage clears its memory."""

    def __init__(self) -> None:
        self._clock = Clock()
        self._tracker = Tracker(self._clock)
        self._detector: Detector | None = None
        self.newest: Measurement | None = None
        self._blur = 0.0
        self._mean: Psd | None = None
        self._listed: list[Detection] | None = None
        self._last: tuple[Findings, float] | None = None

    def add(self, measurement: Measurement) -> Reading:
        started, frame, events = processor_time(), measurement.frame, []
        self.newest = measurement
        before = self._clock.frame if self._detector else None
        if (
            before
            and self._detector
            and (breaks(before, frame) or not self._detector.suits(measurement))
        ):
            events = self._settle_all(self._tracker, end=breaks(before, frame))
            if (before.center_hz, before.sample_rate) != (frame.center_hz, frame.sample_rate):
                self._tracker.forget()
            self._detector = self._mean = None
        adjoins = bool(
            self._detector and before and frame.start_sample == before.start_sample + before.n
        )
        if not self._detector:
            self._detector = Detector(measurement)
            self._averager = MeanPsd(measurement.psd.power.size if measurement.psd else 0)
            self._blur = SEGMENT_WINDOW.lobe_bins / (
                measurement.psd.power.size if measurement.psd else frame.n
            )
        start = self._clock.now
        self._clock.add(frame)
        found = self._detector.add(measurement, start, adjoins=adjoins)
        if found.survey is not None:
            horizon = self._clock.now - self._detector.settling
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
        signals = [each for each in alone._last[0].present if each.kind == "signal"]
        now = [each._replace(start=self._clock.now - reading.frame.n) for each in signals]
        ids = self._tracker.identify(now, blur) if self._detector else reading.emitter_ids
        tracks = self._tracker.tracks if self._detector else reading.tracks
        return replace(reading, emitter_ids=ids, tracks=tracks, ongoing=self.ongoing)

    def ongoing(self) -> list[Track]:
        """The events that no reading has had yet, as they would be if the source ended now."""
        if not self._detector:
            return []
        return self._settle_all(self._tracker.copy(), end=True)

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

        if found.present is not self._listed:
            self._listed, rate = found.present, frame.sample_rate
            self._is_signal = [each.kind == "signal" for each in found.present]
            self._centres = [frame.center_hz + each.centre * rate for each in found.present]
            self._widths = [each.width * rate for each in found.present]
            self._ids = self._tracker.identify(
                [*compress(found.present, self._is_signal)], self._blur
            )
        figures = [*zip(self._centres, self._widths, dbfs(found.powers).tolist(), strict=True)]
        emitters = [*map(_emitter, compress(figures, self._is_signal))]
        artefacts = (
            []
            if len(emitters) == len(figures)
            else [
                Artefact(each.kind, *own)
                for each, own in zip(found.present, figures, strict=True)
                if each.kind != "signal"
            ]
        )
        origin = self._clock.now - frame.n
        bursts = [
            Burst(
                max(0, round(p.start - origin)),
                round(p.stop - origin),
                float(dbfs(p.power)),
                Emitter(*own),
            )
            for p in found.packets
            for each, own in zip(found.present, figures, strict=True)
            if each.origin == "packet" and p.meets(each) and p.stop > origin
        ]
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
            emitter_ids=self._ids,
            artefacts=artefacts,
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


def breaks(before: FrameInfo, frame: FrameInfo) -> bool:
    """No event outlasts a change of band, an outage or a gap in a recording.

    A radio that cannot send every frame skips some, and that is no gap unless it lasts.
    """
    skipped = frame.first_new_sample - before.start_sample - before.n
    retuned = (frame.center_hz, frame.sample_rate) != (before.center_hz, before.sample_rate)
    longest = max(
        SETTLING_SECONDS * frame.sample_rate, MEMORY_FRAMES * frame.n * (frame.observed < 1 / 2)
    )
    gap = frame.observed == 1 and skipped + frame.samples_discarded > 0
    return retuned or gap or frame.after_outage or not 0 <= skipped <= longest
