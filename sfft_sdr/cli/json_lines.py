"""Readings and alerts as lines of JSON. Their fields are a public promise, listed in the docs."""

import json
import math

import numpy as np

from sfft_sdr.drivers.offsets import Offsets
from sfft_sdr.recorder.metadata import iso_time
from sfft_sdr.sensing.reading import Artefact, Emitter, Reading
from sfft_sdr.sensing.reference import Comparison
from sfft_sdr.track.tracker import Track

_TAILS = np.array([f"{thousandths / 1000}, "[1:] for thousandths in range(1000)], bytes)


def json_line(
    reading: Reading, comparison: Comparison | None, file: str | None, *, bins: bool, psd: bool
) -> str:
    # Estimates are rounded far below their errors. Their last bits depend on the processor, and
    # on whether a kernel came from the cache, and output should not.
    frame = reading.frame
    hz_digits = 4 - math.floor(math.log10(frame.bin_hz))
    calibrated = frame.level_offset_db is not None

    def band(found: Emitter | Artefact) -> dict[str, float]:
        return {
            "frequency_hz": round(found.frequency_hz, hz_digits),
            "bandwidth_hz": round(found.bandwidth_hz, hz_digits),
            "power_dbfs": round(found.power_dbfs, 4),
        }

    emitters = zip(reading.emitters, reading.emitter_db, reading.emitter_ids, strict=True)
    fields: dict[str, object] = {
        "frame": frame.index,
        "start_sample": frame.start_sample,
        "time": frame.time and iso_time(frame.time),
        "n": frame.n,
        "center_hz": frame.center_hz,
        "sample_rate": frame.sample_rate,
        "algorithm": reading.algorithm,
        "status": reading.status,
        "reason": reading.reason,
        "samples_used": reading.samples_used,
        "samples_transferred": reading.samples_transferred,
        "samples_repeated": frame.repeated,
        "samples_discarded": frame.samples_discarded,
        "observed": frame.observed,
        "clipped": reading.clipped,
        "dc_dbfs": None if reading.dc_dbfs is None else round(reading.dc_dbfs, 4),
        "floor_dbfs": round(reading.floor_dbfs, 4),
        "explained": round(reading.explained, 6),
        "rbw_hz": reading.rbw_hz,
        "emitters": [
            {**band(each), **({"power_db": round(db, 4)} if calibrated else {}), "id": number}
            for each, db, number in emitters
        ],
        "artefacts": [{"kind": each.kind, **band(each)} for each in reading.artefacts],
        **Offsets.of(frame).fields(),
    }
    if calibrated:
        fields["floor_db"] = round(reading.floor_db, 4)
    if file is not None:
        fields["file"] = file
    levels: dict[str, np.ndarray | None] = {}
    if bins:
        fields["bins"] = reading.bins.tolist()
        levels["bin_dbfs"] = reading.bin_dbfs
        if calibrated:
            levels["bin_db"] = reading.bin_db
    if psd:
        levels["psd_dbfs_hz"] = reading.psd_dbfs_hz
        if calibrated:
            levels["psd_db_hz"] = reading.psd_db_hz
    if comparison:
        coverage = comparison.coverage
        fields["coverage"] = None if coverage is None else round(coverage, 6)
        fields["strong_bins"] = comparison.strong
        fields["recall"] = comparison.recall
        fields["ghosts"] = comparison.ghosts.size
        fields["speedup"] = comparison.speedup
        fields["full_fft"] = comparison.fft
    arrays = "".join(f', "{name}": {json_levels(each)}' for name, each in levels.items())
    return f"{json.dumps(fields, allow_nan=False)[:-1]}{arrays}}}"


def alert_line(kind: str, track: Track, level_offset_db: float | None, file: str | None) -> str:
    fields = {
        "alert": kind,
        "id": track.id,
        "start_s": round(track.first_seen, 6),
        "start_time": track.start_time and iso_time(track.start_time),
        **({"end_s": round(track.last_seen, 6)} if kind == "end" else {}),
        "frequency_hz": round(track.frequency_hz, 1),
        "bandwidth_hz": round(track.bandwidth_hz, 1),
        "power_dbfs": round(track.power_dbfs, 2),
    }
    if level_offset_db is not None:
        fields["power_db"] = round(track.power_dbfs + level_offset_db, 2)
    return json.dumps(fields | ({"file": file} if file else {}))


def json_levels(levels: np.ndarray | None) -> str:
    """As `json.dumps` writes levels in dB that are rounded to three decimals, ten times as fast."""
    if levels is None or not levels.size:
        return "null" if levels is None else "[]"
    wholes, thousandths = np.divmod(np.rint(np.abs(levels, dtype=float) * 1000).astype(int), 1000)
    span = range(wholes.min(), wholes.max() + 1)
    heads = np.array([f"{sign}{whole}" for whole in span for sign in ("", "-")], bytes)
    text = np.empty(levels.size, [("head", heads.dtype), ("tail", _TAILS.dtype)])
    text["head"] = heads.take(2 * (wholes - span.start) + np.signbit(levels))
    text["tail"] = _TAILS.take(thousandths)
    return "[" + text.tobytes().translate(None, b"\0")[:-2].decode() + "]"
