"""Decides which hop each frequency is taken from, and lists each signal once."""

from itertools import pairwise

import numpy as np

from sfft_sdr.common.units import dbfs
from sfft_sdr.detect.detection import measure
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sweep.hop_spectrum import HopSpectrum, Signal
from sfft_sdr.sweep.hops import HopPlan

Slice = tuple[HopSpectrum, tuple[float, float]]
"""A hop, and the span in hertz that is taken from it."""
_Chain = list[tuple[Signal, Slice]]
"""The parts of one signal in adjoining slices."""


def cut_slices(spectra: list[HopSpectrum], plan: HopPlan) -> list[Slice]:
    """Move each seam to where it cuts the fewest signals in its overlap, and has the most room.

    Two hops hear a signal at different times and with different tuning errors. Cut in two, it could
    be counted twice or fall between them.
    """
    readers = [spectra[hop] for hop in plan.readers]
    seams, overlap = plan.seams * plan.bin_hz, plan.overlap * plan.bin_hz
    cuts = [seams[0] - overlap]
    for (below, above), seam in zip(pairwise(readers), seams[1:-1], strict=True):
        bands = np.reshape([each[:2] for each in below.signals + above.signals], (-1, 2))
        ends = seam - overlap, seam + overlap
        edges = np.unique(np.append(bands, ends).clip(*ends))
        places = (edges[:-1] + edges[1:]) / 2
        severed = ((bands[:, :1] < places) & (places < bands[:, 1:])).sum(axis=0)
        cuts.append(places[np.lexsort([-np.diff(edges), severed])[0]])
    return list(zip(readers, pairwise([*cuts, seams[-1] + overlap]), strict=True))


def list_emitters(slices: list[Slice]) -> list[Emitter]:
    """By ascending frequency. What the hops on both sides of a cut hear on it is one signal."""
    chains: list[_Chain] = []
    crossing: _Chain = []
    for piece in slices:
        spectrum, (low, high) = piece
        before, crossing = crossing, []
        for signal in spectrum.signals:
            if signal.high_hz <= low or signal.low_hz >= high:
                continue
            if before and signal.low_hz < low:
                chain, before = before, []
            else:
                chains.append(chain := [])
            chain.append((signal, piece))
            if signal.high_hz > high:
                crossing = chain
    return sorted(emitter for chain in chains for emitter in _measured(chain))


def _measured(chain: _Chain) -> list[Emitter]:
    """A signal of one hop belongs to the slice of its centre. Others are measured afresh."""
    (first, (_, (low, high))), (last, _) = chain[0], chain[-1]
    if len(chain) == 1:
        return [first.emitter] if low <= first.emitter.frequency_hz < high else []
    edges, span_hz = np.linspace(first.low_hz, last.high_hz, 1025), last.high_hz - first.low_hz
    excess = np.sum([hop.excess(edges.clip(*span)) for _, (hop, span) in chain], axis=0)
    centre, width, power = measure(excess, 0.5 / excess.size - 0.5, 1 / excess.size)
    return [Emitter(first.low_hz + (centre + 0.5) * span_hz, width * span_hz, float(dbfs(power)))]
