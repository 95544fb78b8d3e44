"""Over-the-air recordings, against their manifest and readers that share no code with ours."""

import re

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers import open_source
from sfft_sdr.drivers.source import SourceError, SourceOptions
from support import RECORDINGS, shared_recordings

RAW = {"cu8": ("u1", 127.5, 127.5), "ci8": ("i1", 0, 128), "ci16_le": ("<i2", 0, 32768)}


def true_samples(entry):
    path = RECORDINGS / entry["file"]
    if entry["format"] == "npy":
        return np.load(path)
    if entry["format"] == "sigmf":
        return sigmf.fromfile(path).read_samples()
    if entry["receiver"] == "KiwiSDR":
        blocks = re.findall(rb"kiwi.{14}data\0\x08\0\0(.{2048})", path.read_bytes(), re.DOTALL)
        parts = np.frombuffer(b"".join(blocks), "<i2") / 32768
    elif entry["format"] == "wav":
        parts = wavfile.read(path)[1].ravel() / 32768
    else:
        dtype, zero, scale = RAW[entry["format"]]
        parts = (np.fromfile(path, dtype).astype(float) - zero) / scale
    return parts.view(complex)


def needed_flags(entry):
    if entry["file"].endswith((".bin", ".dat")):
        return SourceOptions(
            format=entry["format"], sample_rate=entry["sample_rate"], center_hz=entry["center_hz"]
        )
    return SourceOptions(sample_rate=None if entry["sample_rate"] else 1e6)


@pytest.mark.parametrize("entry", shared_recordings())
def test_opens_at_full_length_with_the_true_tuning_and_samples(entry):
    truth = true_samples(entry)
    request = Request(65536, (Stage(256, (0, 3, 77, 255)),))
    with open_source(str(RECORDINGS / entry["file"]), needed_flags(entry)) as source:
        assert source.length == entry["samples"] == truth.size
        assert source.sample_rate == (entry["sample_rate"] or 1e6)
        assert source.center_hz == (entry["center_hz"] or 0)
        for start in range(0, truth.size, request.n):
            frame = source.next_frame(request)
            expected = truth[: start + request.n][-request.n :]
            assert np.abs(frame.whole() - expected).max() < 1e-7
            assert np.abs(frame.capture(request).samples - expected[request.positions]).max() < 1e-7
        assert source.next_frame(request) is None


@pytest.mark.parametrize("entry", shared_recordings())
def test_without_flags_it_opens_rightly_or_names_the_flag(entry):
    path = str(RECORDINGS / entry["file"])
    if needed_flags(entry) == SourceOptions():
        assert open_source(path).sample_rate == entry["sample_rate"]
    else:
        with pytest.raises(SourceError, match=r"--format|--rate"):
            open_source(path)


@pytest.mark.parametrize("entry", shared_recordings())
def test_only_a_wrong_format_draws_a_warning(entry, caplog):
    path = str(RECORDINGS / entry["file"])
    open_source(path, needed_flags(entry))
    assert "--format" not in caplog.text
    truth = "cf32_le" if entry["format"] == "sigmf" else entry["format"]
    for wrong in {"cu8", "ci8", "ci16_le", "ci16_be", "cf32_le", "cf32_be", "cf64_le"} - {truth}:
        caplog.clear()
        open_source(path, SourceOptions(format=wrong, sample_rate=1e6))
        assert f"--format {truth}" in caplog.text
