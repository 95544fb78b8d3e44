"""SigMF: a file of raw samples and a JSON file that describes them, as a pair or an archive."""

import os
import reprlib
from dataclasses import replace
from pathlib import Path

from sfft_sdr.common.errors import BadValue, Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.offsets import SIGMF_NAMESPACE, Offsets
from sfft_sdr.drivers.recording.archive import ARCHIVES, read_archive
from sfft_sdr.drivers.recording.captures import Captures
from sfft_sdr.drivers.recording.layout import Layout
from sfft_sdr.drivers.recording.mapped import Extent, MappedFile
from sfft_sdr.drivers.recording.metadata import DATA, META, Metadata, read_metadata
from sfft_sdr.drivers.recording.raw import read_raw
from sfft_sdr.drivers.recording.sdrangel import sdrangel_scaling
from sfft_sdr.drivers.recording.wav import is_wav, read_wav
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError, Undescribed
from sfft_sdr.drivers.tuning import Span

_COLLECTION = ".sigmf-collection"
_KNOWN_EXTENSIONS = ("core", "sdrangel")
_WAV_CONVERTER = "Official SigMF WAV converter"


def is_sigmf(path: Path) -> bool:
    """Whether `path` has a SigMF extension, is a pair's base name, or is a `core:dataset`."""
    if path.name.lower().endswith((META, DATA, _COLLECTION, *ARCHIVES)):
        return True
    if os.path.lexists(path):
        return _sidecar(path) is not None
    return any(map(os.path.lexists, _pair(path)))


def read_sigmf(path: Path, sample_format: SampleFormat | None = None) -> Layout:
    """Find the samples and the tuning. `sample_format` beats the datatype."""
    if path.name.lower().endswith(ARCHIVES):
        return lay_out(*read_archive(MappedFile(path)), sample_format)
    meta, data = _pair(_sidecar(path) or path)
    meta = path if path.suffix.lower() == _COLLECTION else meta
    if not os.path.lexists(meta):
        if not os.path.lexists(data):
            raise SourceError(f"neither {meta} nor {data.name} exists: check the path")
        if sample_format:
            return read_raw(MappedFile(data).whole(), sample_format)
        cause = f"{data} has no metadata beside it"
        remedy = f": put {meta.name} in the same folder, or give the samples' "
        raise Undescribed(cause, remedy, Option.FORMAT, " (such as cf32_le) and ", Option.RATE)
    metadata = read_metadata(MappedFile(meta).whole())
    data = _first_there([data.parent / name for name in metadata.dataset() or [data.name]])
    if os.path.lexists(data):
        layout = lay_out(metadata, MappedFile(data).whole(), sample_format)
        return replace(layout, other_files=(meta,))
    raise SourceError(f"{meta} has no samples beside it: put {data.name} in the same folder")


def with_sidecars(layout: Layout) -> Layout:
    """Add the metadata that names the data file, or may do so, even if it has not been used."""
    path = layout.file.path
    unused = (meta for meta in _beside(path) if meta not in layout.other_files)
    files = (meta for meta in unused if _names(meta, path) is not False)
    return replace(layout, other_files=(*layout.other_files, *files))


def named_data(path: Path) -> list[Path]:
    """Where the metadata of the recording at `path` says its samples are, if it says so."""
    try:
        meta, _ = _pair(path)
        return [meta.parent / name for name in read_metadata(MappedFile(meta).whole()).dataset()]
    except SourceError:
        return []


def _pair(path: Path) -> tuple[Path, Path]:
    """The metadata file and the data file. A base name may have dots of its own."""
    suffix = path.suffix.lower()
    base = Path(str(path).removesuffix(path.suffix)) if suffix in (META, DATA) else path
    meta, data = (path if end == suffix else _in_either_case(base, end) for end in (META, DATA))
    return meta, data


def _in_either_case(base: Path, suffix: str) -> Path:
    return _first_there([Path(f"{base}{suffix}"), Path(f"{base}{suffix.upper()}")])


def _first_there(paths: list[Path]) -> Path:
    return next(filter(os.path.lexists, paths), paths[0])


def _beside(path: Path) -> list[Path]:
    """The metadata files whose names go with a file of another kind."""
    if path.suffix.lower() in (META, DATA) or not os.path.lexists(path):
        return []
    metas = (_in_either_case(base, META) for base in (path.parent / path.stem, path))
    return list(filter(os.path.lexists, dict.fromkeys(metas)))


def _names(meta: Path, path: Path) -> bool | SourceError:
    """Whether `meta` has `path` as its dataset, or else why that cannot be told."""
    try:
        return path.name in read_metadata(MappedFile(meta).whole()).dataset()
    except SourceError as error:
        return error


def _sidecar(path: Path) -> Path | None:
    """The metadata beside a file of another kind, if it names that file as its dataset."""
    for meta in _beside(path):
        if isinstance(named := _names(meta, path), SourceError):
            Notice(f"the metadata beside {path} is not used: ", *named.args).publish()
        elif named:
            return meta
    return None


def lay_out(metadata: Metadata, data: Extent, given: SampleFormat | None) -> Layout:
    """Find in `data` the samples that `metadata` describes. `given` beats their stated type."""
    _warn_of_extensions(metadata)
    fields, captures, stereo = metadata.fields, Captures(metadata), _is_stereo(metadata)
    if stereo and not given and data.offset == 0 and is_wav(data.file):
        # Its own header knows better: it may have a centre, unsigned bytes or many data chunks.
        layout = read_wav(data.file)
    else:
        sample_format = sdrangel_scaling(metadata, given or _stated_format(metadata))
        data = data.trimmed(tail=metadata.whole_number(fields, "core:trailing_bytes"))
        real = sample_format.real and not stereo
        layout = read_raw(data, replace(sample_format, real=real), captures.headers())
    try:
        made_with = Offsets.from_fields(fields, f"{SIGMF_NAMESPACE}:")
    except SourceError as error:
        raise SourceError(f"in {metadata.name}, {error}: correct or remove that field") from None
    segments = captures.segments(layout.storage.length)
    if segments[0].center_hz is None:
        segments = tuple(s._replace(center_hz=layout.segments[0].center_hz) for s in segments)
    return replace(
        layout,
        segments=segments,
        stereo=stereo,
        timestamps=captures.timestamps(),
        offset=metadata.whole_number(fields, "core:offset"),
        made_with=made_with,
    )


def _limits(metadata: Metadata) -> Span | None:
    match metadata.fields.get(f"{SIGMF_NAMESPACE}:rails"):
        case None:
            return None
        case [int(low) | float(low), int(high) | float(high)] if -1e18 < low < high < 1e18:
            return Span(low, high)
    raise SourceError(
        f"{SIGMF_NAMESPACE}:rails in {metadata.name} is not a lowest and a highest value: "
        "correct or remove that field"
    )


def _is_stereo(metadata: Metadata) -> bool:
    """Whether there are two real channels. Others than these or a single one are refused."""
    channels = metadata.whole_number(metadata.fields, "core:num_channels", 1)
    if channels == 2 and str(metadata.fields.get("core:datatype")).lower().startswith("r"):
        Notice(f"{metadata.name} has two real channels, which are read as I and Q").publish()
        return True
    if channels != 1:
        raise SourceError(
            f"core:num_channels in {metadata.name} is {channels}, and only one channel or two real "
            "ones are supported: save each channel as a recording of its own"
        )
    return False


def _warn_of_extensions(metadata: Metadata) -> None:
    listed = metadata.fields.get("core:extensions")
    if isinstance(listed, dict):  # The drafts have a version or "optional" for each name.
        listed = [{"name": name, "optional": listed[name] == "optional"} for name in listed]
    needed = [
        extension.get("name")
        for extension in (listed if isinstance(listed, list) else ())
        if isinstance(extension, dict) and not extension.get("optional")
    ]
    if unknown := [name for name in needed if name not in _KNOWN_EXTENSIONS]:
        names = ", ".join(reprlib.repr(name) for name in unknown[:5])
        Notice(
            f"{metadata.name} requires an extension that is not supported ({names}), so its "
            "samples or tuning may be misread: check the result against its recorder"
        ).publish()


def _stated_format(metadata: Metadata) -> SampleFormat:
    if metadata.sample_format:
        return metadata.sample_format
    name = metadata.fields.get("core:datatype")
    if not isinstance(name, str):
        cause = f"{metadata.name} names no core:datatype"
        raise Undescribed(cause, ": give ", Option.FORMAT, ", such as cf32_le")
    if name == "ri8" and metadata.fields.get("core:recorder") == _WAV_CONVERTER:
        name = "ru8"  # It copies the bytes of a WAV, which are unsigned.
    try:
        return replace(SampleFormat.named(name), limits=_limits(metadata))
    except BadValue as error:
        cause = f"{metadata.name}: core:datatype {error}"
        raise Undescribed(cause, "; if the field is wrong, give ", Option.FORMAT) from None
