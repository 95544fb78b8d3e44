"""Emitters as SigMF annotations."""

from sfft_sdr.sensing.tracking import Track

Annotation = dict[str, int | float | str]


def annotation(track: Track, sample_rate: float, *, skipped: int = 0) -> Annotation:
    """The box in time and frequency that `track` fills. SigMF wants them in order of their start.

    `skipped` is how many of the source's samples before the track are not in the file.
    """
    start, end = (round(time * sample_rate) for time in (track.first_seen, track.last_seen))
    return {
        "core:sample_start": start - skipped,
        "core:sample_count": end - start,
        "core:freq_lower_edge": track.frequency_hz - track.bandwidth_hz / 2,
        "core:freq_upper_edge": track.frequency_hz + track.bandwidth_hz / 2,
        "core:label": f"{track.power_dbfs:.1f} dBFS",
        "core:generator": "sfft-sdr",
    }
