"""Random plans and signals, to see whether "ok" is ever wrong. Run it with a count for more."""

import collections
import math
import sys

import numpy as np

from sfft_sdr import Plan, next_length
from sfft_sdr.algorithms import NAMES
from support.signals import on_bins, unit_values

KINDS = ("equal", "spread", "one weak", "comb", "pulses")


def random_plan(rng):
    algorithm = "auto" if rng.random() < 0.6 else str(rng.choice(NAMES))
    k, snr_db = int(2 ** rng.uniform(0, 6.5)), float(rng.choice([math.inf, 40, 20, 20, 20, 10, 0]))
    options = {"algorithm": algorithm, "snr_db": snr_db}
    n = next_length(2 ** int(rng.choice([10, 13, 14, 14, 14, 15, 15, 16, 17])), k, **options)
    return Plan(n, k, norm="forward", seed=int(rng.integers(100)), **options), snr_db


def random_spectrum(kind, n, k, rng):
    count = k if rng.integers(2) else int(rng.integers(1, k + 1))
    spectrum, bins = np.zeros(n, complex), rng.choice(n, count, replace=False)
    periods = (
        [period for period in range(2, min(n, 4097)) if n % period == 0]
        if kind in KINDS[3:]
        else []
    )
    if kind == "comb":
        bins = np.unique((bins[0] + rng.choice(periods) * np.arange(count)) % n)
    spectrum[bins] = unit_values(bins.size, rng)
    if kind == "spread":
        spectrum[bins] *= 10 ** (-rng.uniform(0, rng.uniform(0, 50), count) / 20)
    elif kind == "one weak":
        spectrum[bins[0]] *= 10 ** (-rng.uniform(10, 35) / 20)
    elif kind == "pulses":  # With as much power as the tones, and on for 1/64 of the time or more.
        period = rng.choice(periods)
        width = math.ceil(period / 2 ** rng.uniform(1, 6))
        pulses = np.roll(np.arange(period) < width, rng.integers(period))
        spectrum[:: n // period] += np.fft.fft(pulses) * math.sqrt(count / (width * period))
    return spectrum


def fault_of(result, spectrum, x, k):
    """What is wrong with a result that is "ok", if anything."""
    sizes = np.abs(spectrum)
    if (sizes[result.bins] < 1e-9).any():
        return "ghost"
    # A bin counts as missing if it is there both with the noise and without.
    missing = np.minimum(sizes, np.abs(np.fft.fft(x, norm="forward")))
    missing[result.bins] = 0
    if missing.max() > 1.001 * result.threshold + 1e-9:
        return "missing above the threshold"
    if result.bins.size < k and missing.max() ** 2 > np.abs(result.values).max() ** 2 / 1000:
        return "missing within 30 dB"
    return None


def outcomes(seed, runs):
    """The kind of each signal on one random plan, and its status or fault."""
    rng = np.random.default_rng(seed)
    plan, snr_db = random_plan(rng)
    for _ in range(runs):
        kind = str(rng.choice(KINDS))
        spectrum = random_spectrum(kind, plan.n, plan.k, rng)
        x = on_bins(plan.n, slice(None), spectrum, rng, snr_db + rng.choice([0, 0, 10, 60]))
        x = x if snr_db == math.inf else x.astype(np.complex64)
        result = plan(x)
        yield (
            kind,
            (result.status == "ok" and fault_of(result, spectrum, x, plan.k)) or result.status,
        )


if __name__ == "__main__":
    counts = collections.Counter(
        o for seed in range(int(sys.argv[1]) // 50) for o in outcomes(seed, 50)
    )
    for outcome, count in sorted(counts.items()):
        print(*outcome, count, sep="\t")
