"""Total each transmitter's airtime in a recording: python monitor_band.py [RECORDING]."""

import sys
from collections import defaultdict

import numpy as np

import sfft_sdr

if len(sys.argv) > 1:
    source = sfft_sdr.open_source(sys.argv[1])
else:  # Two seconds of noise, with a carrier that is on for a quarter of each.
    seconds = np.arange(4_800_000) / 2.4e6
    noise = np.random.default_rng(0).normal(0, 0.005, 2 * seconds.size).view(complex)
    carrier = 0.1 * np.exp(2j * np.pi * 300e3 * seconds) * (seconds % 1 > 0.75)
    source = sfft_sdr.open_source(noise + carrier, rate=2.4e6, frequency=433.92e6)

by_transmitter = defaultdict(list)
with source:
    for event in sfft_sdr.events(source):
        by_transmitter[event.id].append(event)

for events in by_transmitter.values():
    airtime = sum(event.end_s - event.start_s for event in events)
    print(f"{events[0].frequency_hz / 1e6:.3f} MHz: {len(events)} times, for {airtime:.1f} s")
