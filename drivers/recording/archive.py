"""Find the files of a SigMF archive, which is a plain tar file, without unpacking it."""

import io
import tarfile
from pathlib import PurePosixPath

from sfft_sdr.drivers.recording.mapped import Extent, MappedFile
from sfft_sdr.drivers.source import SourceError

__all__ = ["list_archive"]

_MAX_MEMBERS = 1000
_MAX_HEADER_BYTES = 2**16
_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ", b"PK\x03\x04", b"\x28\xb5\x2f\xfd")


class _HeaderReader(io.FileIO):
    """`tarfile` loads an extended header whole, whatever size it claims to have."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or not 0 <= size <= _MAX_HEADER_BYTES:
            raise tarfile.ReadError("oversized header")
        return super().read(size)


def list_archive(file: MappedFile) -> dict[PurePosixPath, Extent]:
    """The regular files before any damage. The last may reach past the end of a cut archive."""
    if file.data[:8].startswith(_COMPRESSED):
        raise SourceError(
            f"{file.path} is a compressed archive, which cannot be read in place: "
            "unpack it (gunzip, unxz or unzip) and open the result"
        )
    members = {}
    try:
        with _HeaderReader(file.path) as reader, tarfile.open(fileobj=reader, mode="r:") as archive:
            for count, member in enumerate(archive):
                if count == _MAX_MEMBERS:
                    raise SourceError(
                        f"{file.path} has more than the {_MAX_MEMBERS} entries allowed in an "
                        "archive: unpack it (tar xf) and open one recording"
                    )
                if _is_plain(member):
                    extent = Extent(file, member.offset_data, member.size)
                    members[PurePosixPath(member.name)] = extent
    except (tarfile.TarError, OSError, ValueError, IndexError, OverflowError, RecursionError):
        if not members:
            raise SourceError(
                f"{file.path} is not a tar file, as a SigMF archive must be: copy it again"
            ) from None
    return members


def _is_plain(member: tarfile.TarInfo) -> bool:
    # macOS packs each file's attributes as a twin whose name starts with "._".
    is_twin = PurePosixPath(member.name).name.startswith("._")
    return member.isreg() and not member.issparse() and member.size >= 0 and not is_twin
