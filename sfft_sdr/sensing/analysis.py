"""The two ways to analyse a frame: by its lines and its PSD, or by its lines alone."""

import time
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.clock import processor_time
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.request import Capture, Request, Stage
from sfft_sdr.core.trace import Trace
from sfft_sdr.drivers.source import Frame
from sfft_sdr.sensing.band import BandKind, classify
from sfft_sdr.sensing.bursts import time_emitters
from sfft_sdr.sensing.channels import misses_burst
from sfft_sdr.sensing.dc_spike import measure_offset
from sfft_sdr.sensing.emitters import find_emitters
from sfft_sdr.sensing.fold import Fold, envelope
from sfft_sdr.sensing.lines import LineDecoder, Lines
from sfft_sdr.sensing.merging import merge
from sfft_sdr.sensing.occupancy import WANDER, measure
from sfft_sdr.sensing.psd import Psd
from sfft_sdr.sensing.reading import Burst, Emitter, Use
from sfft_sdr.sensing.sidebands import CONSTANT_KURTOSIS, join_constant_envelope
from sfft_sdr.sensing.splits import Split, Splits
from sfft_sdr.sensing.window import Window

_TOLERANCE = 1.5
"""Two sets of samples may disagree by this ratio on the power of the same signals."""
_LINES_DOMINATE = 5.0
_NEXT_BEST = {BandKind.BUSY: BandKind.SPARSE, BandKind.FULL: BandKind.PACKED}
_PREFERENCES = {
    band: (band, _NEXT_BEST.get(band, BandKind.CROWDED), *BandKind) for band in BandKind
}


class Meter:
    """It notes the requests, the time they take and the values that clip."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.requests: list[Request] = []
        self.waited = self.worked = 0.0
        """The source's time on the clock and on the processor."""
        self.values = self.clipped = 0

    def __call__(self, request: Request) -> Capture:
        asked, began = time.perf_counter(), processor_time()
        capture = self.frame.capture(request)
        if capture.samples.size != request.positions.size:
            raise ValueError("the source delivered other samples than were asked for")
        self.requests.append(request)
        self.values += 2 * capture.samples.size
        self.clipped += _count_clipped(capture.samples.view(np.float32), *self.frame.rails)
        self.worked += processor_time() - began
        self.waited += time.perf_counter() - asked
        return capture


@kernel
def _count_clipped(parts: np.ndarray, low: float, high: float) -> int:
    lowest, highest, clipped = np.float32(low), np.float32(high), 0
    for i in range(parts.size):
        clipped += (parts[i] <= lowest) | (parts[i] >= highest)
    return clipped


class Analysis(NamedTuple):
    lines: Lines
    psd: Psd | None
    emitters: list[Emitter]
    bursts: list[Burst]
    complete: bool
    """Whether the emitters leave only noise."""
    uses: list[tuple[Use, Stage]]


def lines_alone(
    decoder: LineDecoder, source: Meter, window: Window, trace: Trace | None
) -> Analysis:
    lines = decoder.decode(source, trace)
    emitters = find_emitters(lines.bins, lines.powers, lines.floor, source.frame.info, window)
    complete = lines.resolved and lines.white and lines.validated
    return Analysis(lines, None, emitters, [], complete, _uses(decoder, source.requests[1:]))


def lines_and_psd(splits: Splits, source: Meter, window: Window, trace: Trace | None) -> Analysis:
    info, short = source.frame.info, splits.by_band[BandKind.SPARSE].segments
    probe = source(splits.probe)
    buckets = splits.folding.stage.buckets
    folded, segments = probe.samples[:buckets], probe.samples[buckets:]
    offset, doubt = measure_offset(folded, segments, short.weights) if info.dc_spike else (0j, None)
    fold = splits.folding.read(folded, offset)
    occupancy = probed = measure(short, segments, fold, doubt)

    can_pack = BandKind.PACKED in splits.by_band
    band = classify(fold, occupancy, segments, info.sample_rate, can_pack=can_pack)
    split = _split_for(band.kind, splits, source.frame)
    pool = split.reuse.pool(probe, source)
    background = WANDER * abs(offset) ** 2
    if band.kind in (BandKind.PACKED, BandKind.FULL):
        # Channels on a raster can cancel in the fold, which would make bursts of the segments.
        background = max(background, occupancy.periodograms.sum(axis=1).min())
    read, stretches = split.envelope.read(pool, offset, background, fold.quiet)
    sampler = split.reuse.sampler(pool, source)
    uses: list[tuple[Use, Stage]] = [
        ("fold", splits.folding.stage),
        ("segments", split.segments.stage),
    ]
    if split.segments.count != short.count or split.segments.length != short.length:
        samples = sampler(split.segments.request).samples
        full = not split.lines and (band.false_floor > 0 or band.kind is BandKind.PACKED)
        occupancy = measure(split.segments, samples, fold, doubt, full)
    if split.lines:
        asked = len(source.requests)
        lines = split.lines.decode(sampler, trace)
        uses += _uses(split.lines, source.requests[asked:])
    else:
        lines = _no_lines(fold, window)

    emitters, beyond_lines = merge(lines, occupancy, info, window)
    noise = occupancy.noise
    if len(emitters) > 1 and fold.kurtosis < CONSTANT_KURTOSIS:
        # Two carriers can beat in step with the fold, so the segments must show the same.
        kurtosis = max(fold.kurtosis, envelope(segments)[-1])
        emitters = join_constant_envelope(emitters, kurtosis, noise)
    emitters, bursts, added = time_emitters(
        emitters, stretches, occupancy, split.segments, read, info
    )
    beyond_lines += added
    # What the lines leave of a wide signal is not white, and fills their buckets unevenly.
    accounted = noise + beyond_lines + lines.floor
    # Lines that leave far less than the PSD's floor show that it is made of carriers, not noise.
    left = lines.unexplained / window.noise_bins
    floor_is_lines = _TOLERANCE * left < min(noise, lines.found / window.noise_bins + left)
    if split.lines:
        # What the fold shows to be lines is no wide emitter: the lines were too many to resolve.
        # Steady lines that share a bucket can add up in the fold to more than the band's power.
        narrow = fold.lines if bursts else min(fold.lines, occupancy.psd.power.sum())
        swamped = 2 * beyond_lines > narrow > _LINES_DOMINATE * fold.spread
        too_full = swamped or (band.false_floor > 0 and left > _TOLERANCE * fold.spread)
    else:
        too_full = band.hides_signals(noise)
    # Fewer segments than the probe's lie between those, and may miss what they caught.
    missed = split.segments.count < short.count and misses_burst(probed, emitters, info)
    complete = (
        lines.validated
        and not (too_full or missed)
        and all(burst.emitter for burst in bursts)
        and (lines.resolved or (beyond_lines > 0 and not floor_is_lines))
        and left <= _TOLERANCE * accounted
    )
    return Analysis(lines, occupancy.psd, emitters, bursts, complete, uses)


def _split_for(band: BandKind, splits: Splits, frame: Frame) -> Split:
    """That of the band where there is one. A sparse recording's frame decides for itself."""
    options = [split for each in _PREFERENCES[band] if (split := splits.by_band.get(each))]
    for split in options:
        if split.reuse.further is None or frame.holds(split.reuse.further):
            return split
    return options[0]


def _no_lines(fold: Fold, window: Window) -> Lines:
    """The fold has shown that no bin is stronger than the floor."""
    return Lines(
        bins=np.empty(0, np.int64),
        powers=np.empty(0),
        found=0.0,
        floor=max(fold.threshold, fold.strongest),
        unexplained=fold.total * window.noise_bins,
        resolved=True,
        white=True,
        validated=True,
    )


def _uses(decoder: LineDecoder, further: list[Request]) -> list[tuple[Use, Stage]]:
    *first, run = decoder.request.stages
    stages = [*first, *(stage for request in further for stage in request.stages)]
    return [*(("lines", stage) for stage in stages), ("validation", run)]
