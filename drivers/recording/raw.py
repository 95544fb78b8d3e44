"""Interleaved samples whose format is known from elsewhere."""

from collections.abc import Sequence

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Layout, in_runs
from sfft_sdr.drivers.recording.mapped import Extent
from sfft_sdr.drivers.recording.plausibility import check_format
from sfft_sdr.drivers.samples import SampleFormat


def read_raw(
    extent: Extent, sample_format: SampleFormat, headers: Sequence[tuple[int, int]] = ()
) -> Layout:
    """Take every whole sample. `headers` are left out: ascending (next sample, size in bytes)."""
    file, width = extent.file, sample_format.pair.itemsize
    parts, done = [], 0
    for sample, size in headers:
        if (before := (sample - done) * width) >= extent.size:
            break
        parts.append(extent._replace(size=before))
        extent, done = extent.trimmed(head=before + size), sample
    parts.append(extent)
    runs = [(part.offset, part.size // width) for part in parts if part.size >= width]
    storage = in_runs(file, sample_format.pair, runs)
    check_format(str(file.path), max(parts, key=lambda part: part.size).view(), sample_format)
    if extent.size % width:
        doubt = f"{file.path} ends in mid-sample, so it is truncated or needs another "
        Notice(doubt, Option.FORMAT, f"; reading its {storage.length} whole samples").publish()
    return Layout(file, sample_format, storage)
