"""A reading as one line of JSON. Its fields are a public promise, listed in docs/usage.md."""

import json

from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison


def json_line(
    reading: Reading, comparison: Comparison | None, *, bins: bool, file: str | None = None
) -> str:
    frame = reading.frame
    fields: dict[str, object] = {
        "frame": frame.index,
        "start_sample": frame.start_sample,
        "n": frame.n,
        "center_hz": frame.center_hz,
        "sample_rate": frame.sample_rate,
        "algorithm": reading.algorithm,
        "status": reading.status,
        "samples_used": reading.samples_used,
        "samples_transferred": reading.samples_transferred,
        "samples_discarded": frame.samples_discarded,
        "observed": frame.observed,
        "clipped": reading.clipped,
        "dc_dbfs": reading.dc_dbfs,
        "floor_dbfs": reading.floor_dbfs,
        "explained": reading.explained,
        "emitters": [
            {
                "frequency_hz": emitter.frequency_hz,
                "bandwidth_hz": emitter.bandwidth_hz,
                "power_dbfs": emitter.power_dbfs,
            }
            for emitter in reading.emitters
        ],
    }
    if file is not None:
        fields["file"] = file
    if bins:
        fields["bins"] = reading.bins
        fields["bin_dbfs"] = reading.bin_dbfs.astype(float).round(3)
    if comparison:
        fields["recall"] = comparison.recall
        fields["ghosts"] = comparison.ghosts.size
        fields["speedup"] = comparison.speedup
    return json.dumps(fields, allow_nan=False, default=lambda array: array.tolist())
