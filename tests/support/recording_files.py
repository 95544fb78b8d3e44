"""Recordings written by hand from the layouts of their formats, and checks of how they play."""

import io
import json
import struct
import tarfile

import numpy as np
import pytest

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.recording import open_recording
from sfft_sdr.drivers.source import SourceError, SourceOptions

TUNED = {"sample_rate": 1e6, "center_hz": 1e8}


def columns(dtype, length=1000):
    rng, dtype = np.random.default_rng(0), np.dtype(dtype)
    if dtype.kind == "f":
        return rng.uniform(-1, 1, (length, 2)).astype(dtype)
    limits = np.iinfo(dtype)
    return rng.integers(limits.min, limits.max, (length, 2), endpoint=True).astype(dtype)


def meaning(iq):
    values = iq.astype(float)
    if iq.dtype.kind == "u":
        values = (values - 127.5) / 127.5
    elif iq.dtype.kind == "i":
        values /= -np.iinfo(iq.dtype).min
    return values[:, 0] + 1j * values[:, 1]


def opened(path, **options):
    return open_recording(str(path), SourceOptions(**options))


def request(n):
    return Request(n, (Stage(1, (0, n // 2, n - 1)), Stage(n, (1,))))


def assert_plays(source, iq, sizes=None):
    """The source gives `iq` in consecutive frames of these sizes, both gathered and whole."""
    assert source.length == len(iq)
    truth, start = meaning(iq), 0
    for index, n in enumerate(sizes or [len(iq) // 3, len(iq) - len(iq) // 3, 1]):
        frame = source.next_frame(request(n))
        if start == len(iq) or n > len(iq):
            assert frame is None
            return
        assert frame.info.repeated == max(0, start + n - len(iq))
        start -= frame.info.repeated
        assert (frame.info.index, frame.info.start_sample, frame.info.n) == (index, start, n)
        expected = truth[start : start + n]
        samples = frame.capture(request(n)).samples
        assert samples.dtype == frame.whole().dtype == np.complex64
        assert np.abs(samples - expected[request(n).positions]).max() < 1e-7
        assert np.abs(frame.whole() - expected).max() < 1e-7
        assert frame.samples_transferred == n
        start += n


def assert_refused(path, pattern, **options):
    with pytest.raises(SourceError, match=pattern) as caught:
        opened(path, **options)
    assert "\n" not in str(caught.value)


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def fmt(encoding=1, channels=2, rate=48000, bits=16, extension=b""):
    block = channels * bits // 8
    fields = struct.pack("<HHIIHH", encoding, channels, rate, rate * block, block, bits)
    return chunk(b"fmt ", fields + extension)


def riff(*chunks):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks))


def chunked_wav(pieces):
    marker = chunk(b"kiwi", b"x" * 9)
    return riff(fmt(), *(marker + chunk(b"data", piece.tobytes()) for piece in pieces))


def tar(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, body in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(body)
            archive.addfile(member, io.BytesIO(body))
    return content.getvalue()


def places(source, n):
    """The start, centre, rate and gap of each frame."""
    frames = [frame.info for frame in iter(lambda: source.next_frame(request(n)), None)]
    return [(f.start_sample, f.center_hz, f.sample_rate, f.samples_discarded) for f in frames]


def written(path, content):
    path.write_bytes(content)
    return path


def sigmf_pair(folder, fields=(), captures=({"core:frequency": 1e8},), encoding="utf-8", base="x"):
    document = {
        "global": {"core:datatype": "ci16_le", "core:sample_rate": 2e6, "core:author": "Zoé"}
        | dict(fields),
        "captures": captures,
    }
    columns("<i2").tofile(folder / f"{base}.sigmf-data")
    text = json.dumps(document, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    return written(folder / f"{base}.sigmf-meta", text.encode(encoding))
