"""Stereo WAV (RIFF or RF64), with I on the left and Q on the right.

The chunks are walked here because `wave` and `scipy.io.wavfile` give only one data chunk, and a
KiwiSDR writes thousands. A recorder that was killed may also have left their sizes wrong.
"""

import itertools
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Layout, Segment, in_runs
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.plausibility import are_signed
from sfft_sdr.drivers.samples import PACKED_24, SampleFormat
from sfft_sdr.drivers.source import SourceError, Undescribed

_SIGNATURES = (b"RIFF", b"RF64", b"BW64")
_RIFF_HEADER = struct.Struct("<4sI4s")
_CHUNK_HEADER = struct.Struct("<4sI")
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_DS64 = struct.Struct("<12x4s4xQQ")
_UNKNOWN_SIZE = 0xFFFF_FFFF
_MAX_PADDING = 512
"""Up to this many stray bytes after the samples are padding or a tag, and more are samples."""
_MOST_CHUNKS = 2**22
_MOST_SMALL_CHUNKS, _SMALL_CHUNK_BYTES = 1000, 256
"""A KiwiSDR writes two chunks for each 2 KiB, and four million of them in a day."""
_FMT = struct.Struct("<HHIIHH")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SUBFORMAT = struct.Struct("<24xH")
_FORMATS = {
    (_PCM, 8): SampleFormat.named("cu8"),
    (_PCM, 16): SampleFormat.named("ci16_le"),
    (_PCM, 24): PACKED_24,
    (_PCM, 32): SampleFormat.named("ci32_le"),
    (_FLOAT, 32): SampleFormat.named("cf32_le"),
    (_FLOAT, 64): SampleFormat.named("cf64_le"),
}
# Of two Windows SYSTEMTIMEs the first's month, and then the centre in Hz.
_AUXI = struct.Struct("<2xH28xI")
_AUXI_XML = re.compile(rb'RadioCenterFreq="(\d{1,12})"')
_MAX_AUXI_BYTES = 2**16


class _Chunk(NamedTuple):
    """`offset` and `size` are those of the body."""

    name: bytes
    offset: int
    size: int

    @property
    def end(self) -> int:
        """Where the next chunk starts."""
        return self.offset + self.size + self.size % 2


class _Riff:
    """The `chunks`, as far as they make sense. The last may reach past the end of the file."""

    def __init__(self, file: MappedFile) -> None:
        self._file = file
        self._stated_size, self._data_size = _read_sizes(file)
        self._overran = False
        self.chunks = list(self._walk())

    def body(self, name: bytes, limit: int) -> bytes:
        """Up to `limit` bytes of the first chunk of this name, or none."""
        for chunk in self.chunks:
            if chunk.name == name:
                return self._file.data[chunk.offset : chunk.offset + min(chunk.size, limit)]
        return b""

    def damage(self) -> str | None:
        """What is wrong with the file's length, as the end of a sentence."""
        last, size = self.chunks[-1], self._file.size
        end = last.offset + last.size
        if self._overran:
            return "is longer than its header says, as when a recorder is killed"
        if max(end, self._stated_size) > size:
            return "is truncated: it is shorter than its header says"
        if last.end < size:
            return f"ends in {size - end} bytes that its header does not account for"
        return "is longer than its header says" if self._stated_size < end else None

    def _walk(self) -> Iterator[_Chunk]:
        position, seen_data = _RIFF_HEADER.size, False
        for count in itertools.count():
            if (chunk := self._chunk_at(position)) is None:
                return
            if count > min(_MOST_CHUNKS, _MOST_SMALL_CHUNKS + position // _SMALL_CHUNK_BYTES):
                raise SourceError(
                    f"{self._file.path} has more chunks than the limit for a WAV of its size: "
                    "convert it to a plain WAV or raw samples"
                )
            if chunk.name == b"data" and not seen_data:
                seen_data = True
                if self._samples_go_on(chunk):
                    self._overran = True
                    chunk = chunk._replace(size=self._file.size - chunk.offset)
            yield chunk
            position = chunk.end

    def _chunk_at(self, position: int) -> _Chunk | None:
        offset = position + _CHUNK_HEADER.size
        if offset > self._file.size:
            return None
        name, size = _CHUNK_HEADER.unpack_from(self._file.data, position)
        if name == b"data" and size == _UNKNOWN_SIZE:
            size = self._data_size
        return _Chunk(name, offset, size) if _CHUNK_NAME.fullmatch(name) else None

    def _samples_go_on(self, data: _Chunk) -> bool:
        """Recorders write the size when they stop, or now and then, and it wraps at 4 GiB."""
        size = self._file.size
        if data.size == 0 and self._stated_size != size:
            return True
        if size - data.end <= _MAX_PADDING:
            return False
        if self._file.data[data.end : data.end + 4] in (b"ID3\3", b"ID3\4"):
            return False
        # Samples can spell a name, but hardly a size too that leads to the next name or the end.
        after = self._chunk_at(data.end)
        if after is None or after.offset + after.size > max(size, self._stated_size):
            return True
        return size - after.end > _MAX_PADDING and self._chunk_at(after.end) is None


def _broken_header(file: MappedFile) -> SourceError:
    return SourceError(f"{file.path} has a truncated or broken WAV header: record or copy it again")


def _read_sizes(file: MappedFile) -> tuple[int, int]:
    """The stated size of the file, and that of a data chunk that is too large to state its own."""
    if file.size < _DS64.size:
        raise _broken_header(file)
    magic, size, _ = _RIFF_HEADER.unpack_from(file.data)
    if magic == b"RIFX":
        raise SourceError(
            f"{file.path} is a big-endian WAV (RIFX), which is not supported: "
            "convert it to plain WAV or raw samples"
        )
    if not is_wav(file):
        remedy = ": if it holds raw samples, give their "
        raise Undescribed(f"{file.path} has no WAV header", remedy, Option.FORMAT)
    if magic == b"RIFF":
        return _CHUNK_HEADER.size + size, _UNKNOWN_SIZE
    name, size, data_size = _DS64.unpack_from(file.data)
    if name != b"ds64":
        raise _broken_header(file)
    return _CHUNK_HEADER.size + size, data_size


def is_wav(file: MappedFile) -> bool:
    return file.data[:4] in _SIGNATURES and file.data[8:12] == b"WAVE"


def read_wav(file: MappedFile) -> Layout:
    """Find the samples of all the data chunks, the sample rate and any centre frequency."""
    riff = _Riff(file)
    sample_format, rate = _read_fmt(file, riff.body(b"fmt ", _SUBFORMAT.size))
    width = sample_format.pair.itemsize
    data = [chunk for chunk in riff.chunks if chunk.name == b"data"]
    if any(chunk.size % width for chunk in data[:-1]):
        raise _broken_header(file)
    runs = [(offset, min(size, file.size - offset) // width) for _, offset, size in data]
    storage = in_runs(file, sample_format.pair, runs)
    if sample_format.datatype == "cu8" and are_signed(storage):
        Notice(
            f"{file.path} holds signed bytes, unlike a proper WAV, so it is read as ci8"
        ).publish()
        sample_format = SampleFormat.named("ci8")
    if fault := riff.damage():
        Notice(f"{file.path} {fault}; reading the {storage.length} samples found").publish()
    center_hz = _read_auxi(riff.body(b"auxi", _MAX_AUXI_BYTES))
    return Layout(file, sample_format, storage, (Segment(0, center_hz, 0, rate),), stereo=True)


def _read_auxi(body: bytes) -> int | None:
    """The centre, from SpectraVue's structure or SDR Console's XML. Both put 0 for unknown."""
    # Without its zero bytes, UTF-16 reads as ASCII.
    if match := _AUXI_XML.search(body.replace(b"\0", b"")):
        return int(match[1]) or None
    if len(body) < _AUXI.size:
        return None
    month, center_hz = _AUXI.unpack_from(body)
    # No text has so small a number there.
    return center_hz if center_hz and month <= 12 else None


def _read_fmt(file: MappedFile, body: bytes) -> tuple[SampleFormat, int]:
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
    if (sample_format := _FORMATS.get((encoding, bits))) is None:
        raise SourceError(
            f"{file.path} holds {bits}-bit samples in WAV encoding {encoding}, which is not "
            "supported: convert it to 8-, 16-, 24- or 32-bit PCM or to float"
        )
    if block_size != sample_format.pair.itemsize:
        raise _broken_header(file)
    return sample_format, rate
