"""Emitters as SigMF annotations."""

from sfft_sdr.sensing.tracking import Track

Annotation = dict[str, int | float | str]


def annotation(track: Track, sample_rate: float) -> Annotation:
    """The box of `track` in time and frequency. SigMF wants them in order of their start."""
    start, end = (round(time * sample_rate) for time in (track.first_seen, track.last_seen))
    return {
        "core:sample_start": start,
        "core:sample_count": end - start,
        "core:freq_lower_edge": round(track.frequency_hz - track.bandwidth_hz / 2, 3),
        "core:freq_upper_edge": round(track.frequency_hz + track.bandwidth_hz / 2, 3),
        "core:label": f"{track.power_dbfs:.1f} dBFS",
        "core:generator": "sfft-sdr",
    }
