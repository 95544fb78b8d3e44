"""Stereo WAV, with I on the left and Q on the right.

The chunks are walked here because `wave` and `scipy.io.wavfile` give only one data chunk, and a
KiwiSDR writes thousands.
"""

import logging
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from sfft_sdr.drivers.recording.layout import Layout
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.storage import Chunked, Interleaved, Storage
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError

__all__ = ["read_wav"]

_log = logging.getLogger(__name__)

_RIFF_HEADER = struct.Struct("<4sI4s")
_CHUNK_HEADER = struct.Struct("<4sI")
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_FMT = struct.Struct("<HHIIHH")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SUBFORMAT = struct.Struct("<24xH")
_DATATYPES = {
    (_PCM, 8): "cu8",
    (_PCM, 16): "ci16_le",
    (_PCM, 32): "ci32_le",
    (_FLOAT, 32): "cf32_le",
    (_FLOAT, 64): "cf64_le",
}


class _Chunk(NamedTuple):
    name: bytes
    offset: int
    size: int


def read_wav(file: MappedFile) -> Layout:
    """Find the samples of all the data chunks, and the sample rate."""
    stated_size = _read_stated_size(file)
    chunks = list(_walk(file, finished=stated_size == file.size))
    sample_format, rate = _read_fmt(file, chunks)
    storage = _find_samples(file, sample_format, chunks)
    _warn_of_damage(file, stated_size, chunks[-1], storage.length)
    return Layout(file, sample_format, storage, sample_rate=rate)


def _read_stated_size(file: MappedFile) -> int:
    if file.size < _RIFF_HEADER.size:
        raise _broken_header(file)
    magic, size, form = _RIFF_HEADER.unpack_from(file.data)
    if magic in (b"RF64", b"BW64", b"RIFX"):
        raise SourceError(
            f"{file.path} is {magic.decode()}, a kind of WAV that is not supported: "
            "convert it to plain WAV or raw samples"
        )
    if (magic, form) != (b"RIFF", b"WAVE"):
        raise SourceError(
            f"{file.path} has no WAV header: if it holds raw samples, give their --format"
        )
    return _CHUNK_HEADER.size + size


def _walk(file: MappedFile, *, finished: bool) -> Iterator[_Chunk]:
    """The chunks, as far as they make sense. The last may reach past the end of the file."""
    position = _RIFF_HEADER.size
    while position + _CHUNK_HEADER.size <= file.size:
        name, size = _CHUNK_HEADER.unpack_from(file.data, position)
        if not _CHUNK_NAME.fullmatch(name):
            return
        offset = position + _CHUNK_HEADER.size
        if name == b"data" and size == 0 and not finished:
            # Recorders fill in the sizes when they stop, which one that was killed never did.
            size = file.size - offset
        yield _Chunk(name, offset, size)
        position = offset + size + size % 2


def _read_fmt(file: MappedFile, chunks: list[_Chunk]) -> tuple[SampleFormat, int]:
    chunk = next((chunk for chunk in chunks if chunk.name == b"fmt "), None)
    if chunk is None:
        raise _broken_header(file)
    body = file.data[chunk.offset : chunk.offset + min(chunk.size, _SUBFORMAT.size)]
    try:
        encoding, channels, rate, _, block_size, bits = _FMT.unpack_from(body)
        if encoding == _EXTENSIBLE:
            (encoding,) = _SUBFORMAT.unpack(body)
    except struct.error:
        raise _broken_header(file) from None
    if channels != 2:
        found = "is mono" if channels == 1 else f"has {channels} channels"
        raise SourceError(
            f"{file.path} {found}, and I/Q needs stereo: record the baseband, not the audio"
        )
    if (encoding, bits) not in _DATATYPES:
        raise SourceError(
            f"{file.path} holds {bits}-bit samples in WAV encoding {encoding}, which is not "
            "supported: convert it to 8-, 16- or 32-bit PCM or to float"
        )
    sample_format = SampleFormat.named(_DATATYPES[encoding, bits])
    if block_size != sample_format.pair.itemsize:
        raise _broken_header(file)
    return sample_format, rate


def _find_samples(file: MappedFile, sample_format: SampleFormat, chunks: list[_Chunk]) -> Storage:
    width = sample_format.pair.itemsize
    data = [chunk for chunk in chunks if chunk.name == b"data"]
    if any(chunk.size % width for chunk in data[:-1]):
        raise _broken_header(file)
    runs = [(offset, min(size, file.size - offset) // width) for _, offset, size in data]
    if not any(length for _, length in runs):
        raise SourceError(
            f"{file.path} holds no samples, so it is empty or truncated: record or copy it again"
        )
    if len(runs) == 1:
        return Interleaved(file, sample_format, *runs[0])
    return Chunked(file, sample_format, runs)


def _warn_of_damage(file: MappedFile, stated_size: int, last: _Chunk, length: int) -> None:
    end = last.offset + last.size
    if max(end, stated_size) > file.size:
        fault = "is truncated: it is shorter than its header says"
    elif end + last.size % 2 < file.size:
        fault = f"ends in {file.size - end} bytes that its header does not account for"
    elif stated_size < end:
        fault = "is longer than its header says"
    else:
        return
    _log.warning("%s %s; reading the %d samples found", file.path, fault, length)


def _broken_header(file: MappedFile) -> SourceError:
    return SourceError(f"{file.path} has a truncated or broken WAV header: record or copy it again")
