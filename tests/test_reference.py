import pkgutil
import re

import pytest

import sfft_sdr
import sfft_sdr.drivers
from support.reference import PAGE

# What the manual of the last release showed or promised. Add to these, and never take away.
RELEASED = {
    "sfft_sdr": "Plan SourceError SparseSpectrum next_length open_source sense sfft",
    "sfft_sdr.core.request": "Request Stage",
    "sfft_sdr.drivers": "Block Device Limits LinkError Radio SampleFormat Source SourceOptions "
    "Span Tuning open_source",
    "sfft_sdr.drivers.simulator": "Simulator load_scene Scene Receiver Bursts Carrier AM FM OOK "
    "FSK Hopper Block",
    "sfft_sdr.sensing.session": "Session",
    "sfft_sdr.sweep": "Grid Sweeper",
}
RELEASED_MEMBERS = {
    "SparseSpectrum": "bins values status algorithm indices trace to_dense",
    "Step": "round kinds bins",
    "Source": "center_hz sample_rate length close limits tuning retune next_frame",
    "Reading": "frame status emitters floor_dbfs explained clipped samples_used bins bin_dbfs "
    "bin_frequencies_hz",
    "FrameInfo": "index start_sample n center_hz sample_rate",
    "Emitter": "frequency_hz bandwidth_hz power_dbfs",
    "Device": "name sample_format default_tuning limits tune read close",
    "SampleFormat": "named pair",
    "Request": "positions",
    "Frame": "capture",
    "Capture": "samples",
    "Simulator": "samples_at",
    "SimulatedFrame": "truth",
    "Transmission": "kind frequency_hz bandwidth_hz power_dbfs duty",
    "Scene": "tuned",
    "Session": "poll",
    "Sweeper": "sweep",
    "Sweep": "grid level_dbfs emitters",
    "Grid": "parse frequencies_hz",
}


def test_every_promised_name_is_in_it():
    paths = {f"{module}.{name}" for module, names in RELEASED.items() for name in names.split()}
    for module in (sfft_sdr, sfft_sdr.drivers):
        paths |= {f"{module.__name__}.{name}" for name in module.__all__}
    described = [pkgutil.resolve_name(path) for path in re.findall(r"### `(sfft_sdr\..*)`", PAGE)]
    assert [path for path in paths if f"`{path}`" not in PAGE] == []
    assert [path for path in paths if pkgutil.resolve_name(path) not in described] == []


@pytest.mark.parametrize(("owner", "members"), RELEASED_MEMBERS.items(), ids=list(RELEASED_MEMBERS))
def test_every_promised_member_is_in_it(owner, members):
    (entry,) = re.findall(rf"\n### `(?:[\w.]+\.)?{owner}`\n(.*?)(?=\n###? |\Z)", PAGE, re.DOTALL)
    listed = re.findall(rf"^(?:\| `|#### `{owner}\.)(\w+)`", entry, re.MULTILINE)
    assert set(members.split()) <= set(listed)
