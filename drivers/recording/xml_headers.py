"""Samples that XML describes: the .uff of the DAB programs, and Rohde & Schwarz's iq.tar."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from sfft_sdr.drivers.recording.description import stated_hz
from sfft_sdr.drivers.recording.mapped import Extent, MappedFile
from sfft_sdr.drivers.recording.metadata import Fields, Metadata
from sfft_sdr.drivers.samples import PACKED_24, SampleFormat
from sfft_sdr.drivers.source import SourceError
from sfft_sdr.drivers.tuning import Span

_TYPES = {"uint8": "u8", "uint16": "u16", "float32": "f32", "float64": "f64"}
_TYPES |= {f"int{bits}": f"i{bits}" for bits in (8, 16, 32)}
_MOST_UFF_BYTES = 2**16
_QT_DAB_OFFSET = 5000
"""Qt-DAB states no offset, and pads its header to this size."""


def uff_metadata(file: MappedFile) -> Metadata | None:
    """What the header of Qt-DAB or AbracaDABra says, in SigMF's terms, if `file` has one."""
    head, end, _ = file.data[:_MOST_UFF_BYTES].partition(b"</SDR>")
    if not end:
        return None
    with _reading(file):
        root = ElementTree.fromstring(head + end)
        channels, block = (_only(root, tag).attrib for tag in ("Channels", "Datablock"))
        order = "".join(each.attrib["Value"] for each in root.iter("Channel"))
        domain = {"IQ": "c", "QI": "c", "I": "r", "Q": "r"}[order or "IQ"]
        ending = "_be" if channels.get("Ordering") == "MSB" else "_le"
        stored: SampleFormat = PACKED_24
        if (domain, channels["Container"], ending) != ("c", "int24", "_le"):
            stored = SampleFormat.named(domain + _TYPES[channels["Container"]] + ending)
        if stored.component.kind == "i" and 1 < (bits := int(channels.get("Bits", 0))) <= 32:
            stored = replace(stored, full_scale=min(stored.full_scale, 2.0 ** (bits - 1)))
        capture: Fields = {"core:header_bytes": int(block.get("Offset", _QT_DAB_OFFSET))}
        if (time := root.find("Time[@Unit='UTC']")) is not None:
            capture["core:datetime"] = time.get("Value")
        capture["core:frequency"] = _hz(root.find(".//Frequency"))
        fields = {"core:sample_rate": _hz(root.find(".//Samplerate"))}
        return Metadata(str(file.path), fields, [capture], replace(stored, swapped=order == "QI"))


def iq_tar_metadata(xml: Extent) -> Metadata:
    """What the XML in an iq.tar says, in SigMF's terms. One volt is full scale."""
    with _reading(xml.file):
        root = ElementTree.fromstring(xml.view().tobytes())
        texts = {each.tag: (each.text or "").strip() for each in root}
        if (channels := int(texts.get("NumberOfChannels", 1))) != 1:
            raise ValueError(f"it has {channels} channels")
        if not 1e-20 < (volts := float(texts.get("ScalingFactor", 1))) < 1e8:
            raise ValueError(f"ScalingFactor is {volts}")
        domain = {"complex": "c", "real": "r"}[texts["Format"]]
        stored = SampleFormat.named(domain + _TYPES[texts["DataType"]])
        limits = Span(*np.multiply(stored.rails, stored.full_scale * volts).tolist())
        fields = {
            "core:sample_rate": _hz(root.find("Clock")),
            "core:dataset": texts["DataFilename"],
        }
        capture = {"core:frequency": _hz(root.find(".//CenterFrequency"))}
        stored = replace(stored, full_scale=1 / volts, limits=limits)
        return Metadata(str(xml.file.path), fields, [capture], stored)


def _only(root: ElementTree.Element, tag: str) -> ElementTree.Element:
    if len(found := list(root.iter(tag))) != 1:
        raise ValueError(f"it has {len(found)} {tag} elements")
    return found[0]


def _hz(element: ElementTree.Element | None) -> object:
    if element is None:
        return None
    unit = element.get("Unit", element.get("unit", ""))
    return stated_hz(element.get("Value", element.text or "") + unit)


@contextmanager
def _reading(file: MappedFile) -> Iterator[None]:
    try:
        yield
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        cause = f"{error} is missing or not supported" if isinstance(error, KeyError) else error
        raise SourceError(
            f"the XML in {file.path} cannot be used ({cause}): save one channel of I and Q again"
        ) from None
