import numpy as np
import pytest

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.source import FrameInfo


@pytest.mark.parametrize(
    ("name", "dtype", "stored", "expected"),
    [
        ("cu8", "u1", (0, 255), -1 + 1j),
        ("CU8", "u1", (127, 128), (-1 + 1j) / 255),
        ("ci8", "i1", (-128, 64), -1 + 0.5j),
        ("cs8", "i1", (-128, 64), -1 + 0.5j),
        ("ci16", "<i2", (-32768, 8192), -1 + 0.25j),
        ("cs16", "<i2", (-32768, 8192), -1 + 0.25j),
        ("ci16_be", ">i2", (-32768, 8192), -1 + 0.25j),
        ("cu16_be", ">u2", (0, 65535), -1 + 1j),
        ("ci32_le", "<i4", (-(2**31), 2**30), -1 + 0.5j),
        ("cu32_le", "<u4", (0, 2**32 - 1), -1 + 1j),
        ("cf32", "<f4", (3, -0.5), 3 - 0.5j),
        ("cf32_be", ">f4", (3, -0.5), 3 - 0.5j),
        ("cf64_be", ">f8", (3, -0.5), 3 - 0.5j),
    ],
)
def test_named_formats_scale_to_full_scale(name, dtype, stored, expected):
    sample_format = SampleFormat.named(name)
    samples = sample_format.to_complex(np.array(stored, dtype).view(sample_format.pair))
    assert samples.dtype == np.complex64
    assert samples[0] == np.complex64(expected)


@pytest.mark.parametrize("name", ["", "u8", "ci12", "cf16", "ci16_xe", "cu8 cu8"])
def test_unknown_names_are_refused(name):
    with pytest.raises(ValueError, match="not a known sample format"):
        SampleFormat.named(name)


def test_real_samples_have_no_q():
    sample_format = SampleFormat.named("ri16_be")
    pairs = np.array([16384, -32768, 0], ">i2").view(sample_format.pair)
    assert sample_format.to_complex(pairs).tolist() == [0.5, -1, 0]


def test_a_memory_frame_hands_out_copies_and_counts_distinct_samples():
    x = (np.arange(12) * (1 - 2j)).astype(np.complex64)
    sample_format = SampleFormat.named("cf32")
    info = FrameInfo(index=0, start_sample=0, n=12, center_hz=0, sample_rate=1)
    frame = MemoryFrame(info, x.view(sample_format.pair), sample_format)
    capture = frame.capture(Request(12, (Stage(2, (0, 1)), Stage(3, (0,)))))
    assert np.array_equal(capture.samples, x[[0, 11, 6, 5, 0, 4, 8]])
    assert not np.shares_memory(capture.samples, x)
    assert frame.samples_transferred == 6
    assert np.array_equal(frame.whole(), x)


@pytest.mark.filterwarnings("error")
def test_a_double_too_large_for_a_float_turns_infinite_without_a_warning():
    sample_format = SampleFormat.named("cf64_le")
    pairs = np.array([1e200, 0.5], "<f8").view(sample_format.pair)
    assert sample_format.to_complex(pairs).tolist() == [complex(np.inf, 0.5)]
