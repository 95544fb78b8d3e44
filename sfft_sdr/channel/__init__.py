"""One channel's waveform, filtered out of whole frames or rebuilt from the sample sets."""
