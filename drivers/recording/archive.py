"""SigMF archives and iq.tar: a tar is read in place, and a compressed tar or a zip is unpacked."""

import io
import tarfile
import zipfile
from collections.abc import Callable
from contextlib import closing
from pathlib import PurePosixPath

from sfft_sdr.drivers.recording.mapped import Extent, MappedFile
from sfft_sdr.drivers.recording.metadata import DATA, META, Metadata, check_size, read_metadata
from sfft_sdr.drivers.recording.unpacking import Unpacker, is_compressed, once_a_worker, unpacking
from sfft_sdr.drivers.recording.xml_headers import iq_tar_metadata
from sfft_sdr.drivers.source import SourceError

_CODECS = ("", ".gz", ".xz", ".bz2", ".zst")
_SHORT_NAMES = (".tgz", ".txz", ".tbz2", ".tzst", ".zip")
ARCHIVES = (*(base + codec for base in (".sigmf", ".tar") for codec in _CODECS), *_SHORT_NAMES)
"""The extensions. The content tells which kind it is."""

_XML = ".xml"
_MAX_MEMBERS = 1000
_MAX_HEADER_BYTES, _MAX_HEADERS_BYTES = 2**16, 2**22
"""Of one tar header, and of all of them."""
_MAX_DIRECTORY_BYTES = 2**20
_MAX_PADDING = 2**20
"""Of a tar, between its last member and the checksum of its compression."""
_TAR_ERRORS = (tarfile.TarError, OSError, ValueError, IndexError, OverflowError, RecursionError)
_ZIP_ERRORS = (zipfile.BadZipFile, OSError, ValueError, OverflowError, RuntimeError, EOFError)


@once_a_worker
def read_archive(file: MappedFile) -> tuple[Metadata, Extent]:
    """The metadata and the data of the one recording in `file`."""
    if file.data[:4] == b"PK\x03\x04":
        return _read_zip(file)
    if is_compressed(file):
        with unpacking(file) as unpacker:
            members = _list_tar(file, unpacker.read_at)
            file = unpacker.finish(_MAX_PADDING)
    else:
        members = _list_tar(file, lambda offset, size: file.data[offset : offset + size])
    sizes = {name: size for name, (_, size) in members.items()}
    metadata, data = _recording(file, sizes, lambda name: Extent(file, *members[name]))
    if data != data.trimmed():
        file.warn_truncated()
    return metadata, data


def _recording(
    file: MappedFile, sizes: dict[PurePosixPath, int], extent: Callable[[PurePosixPath], Extent]
) -> tuple[Metadata, Extent]:
    metas = [name for name in sizes if _is_metadata(name, META)]
    metas = metas or [name for name in sizes if _is_metadata(name, _XML)]
    if len(metas) > 1:
        raise SourceError(
            f"{file.path} holds {len(metas)} recordings: unpack it and open one of them"
        )
    if not metas:
        raise SourceError(
            f"{file.path} is truncated, or holds no {META} or {_XML}: copy it again, or unpack it"
        )
    check_size(file.path, sizes[metas[0]])
    text = extent(metas[0]).trimmed()
    metadata = read_metadata(text) if _is_metadata(metas[0]) else iq_tar_metadata(text)
    wanted = metadata.dataset() or [metas[0].stem + DATA, metas[0].stem + DATA.upper()]
    found = [path for name in wanted if (path := metas[0].parent / name) in sizes]
    if not found:
        raise SourceError(
            f"{file.path} does not hold {wanted[0]} as a plain file: unpack it, or copy it again"
        )
    return metadata, extent(found[0])


def _is_metadata(name: PurePosixPath, suffix: str = META) -> bool:
    # macOS packs each file's attributes as a twin whose name starts with "._".
    return name.suffix.lower() == suffix and not name.name.startswith("._")


def _too_many_members(file: MappedFile) -> SourceError:
    return SourceError(
        f"{file.path} has more than the {_MAX_MEMBERS} entries allowed in an archive: "
        "unpack it and open one recording"
    )


class _HeaderReader(io.RawIOBase):
    """`tarfile` loads an extended header whole, whatever size it claims to have."""

    def __init__(self, read_at: Callable[[int, int], bytes]) -> None:
        self._read_at, self._position, self._left = read_at, 0, _MAX_HEADERS_BYTES

    def tell(self) -> int:
        return self._position

    def seek(self, position: int, whence: int = io.SEEK_SET, /) -> int:
        if position < self._position - tarfile.BLOCKSIZE:
            raise tarfile.ReadError("negative size")
        self._position = position
        return position

    def read(self, size: int = -1, /) -> bytes:
        if not 0 <= size <= min(_MAX_HEADER_BYTES, self._left):
            raise tarfile.ReadError("oversized header")
        content = self._read_at(self._position, size)
        self._position, self._left = self._position + len(content), self._left - size
        return content


def _list_tar(
    file: MappedFile, read_at: Callable[[int, int], bytes]
) -> dict[PurePosixPath, tuple[int, int]]:
    """Each regular file's offset and size, up to any damage. The last may reach past the end."""
    members = {}
    try:
        with tarfile.open(fileobj=_HeaderReader(read_at), mode="r:") as archive:
            for count, member in enumerate(archive):
                if count == _MAX_MEMBERS:
                    raise _too_many_members(file)
                if member.isreg() and not member.issparse() and member.size >= 0:
                    members[PurePosixPath(member.name)] = member.offset_data, member.size
    except _TAR_ERRORS:
        if not members:
            raise SourceError(
                f"{file.path} is not a tar file, as such an archive must be: copy it again"
            ) from None
    return members


class _DirectoryReader(io.FileIO):
    """`zipfile` loads the directory whole, in one read."""

    def __init__(self, file: MappedFile) -> None:
        super().__init__(file.path)
        self._file = file

    def read(self, size: int | None = -1, /) -> bytes:
        left = max(0, self._file.size - self.tell())
        if (size := left if size is None or size < 0 else min(size, left)) > _MAX_DIRECTORY_BYTES:
            raise _too_many_members(self._file)
        return super().read(size)


def _read_zip(file: MappedFile) -> tuple[Metadata, Extent]:
    try:
        with _DirectoryReader(file) as reader, zipfile.ZipFile(reader) as archive:
            if len(archive.infolist()) > _MAX_MEMBERS:
                raise _too_many_members(file)
            members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist()}
            sizes = {name: member.file_size for name, member in members.items()}
            return _recording(file, sizes, lambda name: _unzip(file, archive, members[name]))
    except _ZIP_ERRORS:
        raise SourceError(f"{file.path} is a truncated or broken zip file: copy it again") from None


def _unzip(file: MappedFile, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Extent:
    # With other methods, `zipfile` unpacks without any limit on memory.
    is_encrypted = member.flag_bits & 1
    if is_encrypted or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise SourceError(
            f"{file.path} is encrypted, or compressed with another method than Deflate: "
            "unpack it and open the result"
        )
    with archive.open(member) as stream, closing(Unpacker(file, stream)) as unpacker:
        unpacker.reach(member.file_size)
        return unpacker.finish().whole()
