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
        for start in range(0, truth.size - request.n + 1, request.n):
            frame = source.next_frame(request)
            expected = truth[start : start + request.n]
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
