"""Which reader a file needs: by the format that is given, its metadata, its header or its name."""

from pathlib import Path

from sfft_sdr.common.errors import BadValue, Option
from sfft_sdr.common.notices import News, Notice
from sfft_sdr.drivers.recording import names
from sfft_sdr.drivers.recording.gnuradio import find_headers, read_meta_sink
from sfft_sdr.drivers.recording.layout import Layout
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.npy import read_npy
from sfft_sdr.drivers.recording.portapack import samples_beside, with_text_file
from sfft_sdr.drivers.recording.raw import read_raw
from sfft_sdr.drivers.recording.sdrangel import read_sdriq
from sfft_sdr.drivers.recording.sigmf import is_sigmf, lay_out, read_sigmf, with_sidecars
from sfft_sdr.drivers.recording.text import is_text, read_csv
from sfft_sdr.drivers.recording.wav import read_wav
from sfft_sdr.drivers.recording.xml_headers import uff_metadata
from sfft_sdr.drivers.recording.ziq import read_ziq
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError, Undescribed

_CONTAINERS = {
    "wav": read_wav,
    "npy": read_npy,
    "sdriq": read_sdriq,
    "ziq": read_ziq,
    "csv": read_csv,
}
_CHOICES = "cu8, ci8, ci16_le, ci16_be, cf32_le, cf32_be, sc16q11, wav, sigmf, npy, sdriq or ziq"
_TEXT = (".csv", ".tsv", ".txt", ".json", ".xml")
_COMPRESSED = (".gz", ".xz", ".bz2", ".zst", ".7z", ".rar", ".flac", ".coco")


def read_layout(path: Path, format_name: str | None) -> Layout:
    """Map the recording at `path` and find its samples."""
    name = None if format_name is None else format_name.strip().lower()
    given = None if name in (None, "sigmf", *_CONTAINERS) else _named(str(name))
    if name == "sigmf" or (name not in _CONTAINERS and is_sigmf(path)):
        return with_sidecars(read_sigmf(path, given))
    return with_sidecars(_read_other(MappedFile(samples_beside(path) or path), name, given))


def _named(name: str) -> SampleFormat:
    try:
        return names.format_called(name)
    except BadValue as error:
        raise Undescribed(str(error), ": ", Option.FORMAT, f" takes {_CHOICES}") from None


def _read_other(file: MappedFile, name: str | None, given: SampleFormat | None) -> Layout:
    if files := find_headers(file):
        return read_meta_sink(*files, given)
    if metadata := uff_metadata(file):
        return lay_out(metadata, file.whole(), given)
    if is_text(file.data[:4096]) or (not name and file.path.suffix.lower() in _TEXT):
        return read_csv(file)
    name = name or _format_by_name(file.path)
    if name in _CONTAINERS:
        return _CONTAINERS[name](file)
    if not given and names.may_be_real(file.path.name):
        doubt = f"{file.path} is read as I and Q in {name}, as SatDump means {file.path.suffix}, "
        doubt += "but other programs mean one real channel: for that, give "
        Notice(doubt, Option.FORMAT, f" r{name[1:]}").publish()
    elif not given:
        News(f"format {name}, from the file name").publish()
    return with_text_file(read_raw(file.whole(), _named(name)))


def _format_by_name(path: Path) -> str:
    if names.is_demodulated_name(path.name):
        raise SourceError(
            f"{path} is named as rtl_433 names one demodulated channel, which is not I/Q: "
            "record a .cu8 or .cs16 instead"
        )
    if path.suffix.lower() in _COMPRESSED:
        raise SourceError(f"{path} is compressed: unpack it and open the result")
    if (name := names.format_in_name(path.name)) is None:
        cause = f"the name of {path} does not tell its format"
        raise Undescribed(cause, ": give ", Option.FORMAT, f" with {_CHOICES}")
    return name
