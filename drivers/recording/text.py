"""Text, which holds samples only if it is bladeRF-cli's CSV: a line of "I, Q" for each."""

import re
from array import array
from codecs import BOM_UTF16_BE, BOM_UTF16_LE

import numpy as np

from sfft_sdr.common.notices import News
from sfft_sdr.drivers.recording.layout import Interleaved, Layout
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.names import format_called
from sfft_sdr.drivers.recording.unpacking import once_a_worker
from sfft_sdr.drivers.source import SourceError

_UTF_16 = (BOM_UTF16_LE, BOM_UTF16_BE)
_PRINTABLE = re.compile(rb"[\t\n\r -~\x80-\xff]*")
_MARKS = re.compile(
    rb'[\n\r]|^[\[{ ]+"\w+":|": ?["\[{]|</\w+>|"/>|<\?xml|^\[*(-?[\d.]+\]?[,; ] ?\[?){16}'
)
_NUMBER = r'"?\s*([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"?'
_SAMPLE = re.compile(rf'\s*{_NUMBER}(?:\s*[,;]\s*|\s+){_NUMBER}[\s",;]*', re.IGNORECASE)
_NO_SAMPLE = re.compile(r'(?:[\s"]*I[\s",;]+Q)?[\s",;]*', re.IGNORECASE)
_LONGEST_LINE = 4096


def is_text(head: bytes) -> bool:
    """By its first bytes. Samples that reach the code of a line break pass other controls too."""
    head = head[2:].replace(b"\0", b"") if head.startswith(_UTF_16) else head
    is_legible = head.decode(errors="replace").count("\ufffd") < len(head) / 4
    return bool(is_legible and _PRINTABLE.fullmatch(head) and _MARKS.search(head))


@once_a_worker
def read_csv(file: MappedFile) -> Layout:
    """Load the samples. Any other text is refused, with the line that shows what it is."""
    if file.data[:2] in _UTF_16:
        raise SourceError(f"{file.path} is text in UTF-16: if it lists I and Q, save it as UTF-8")
    sample_format, values = format_called("sc16q11"), array("h")
    with file.path.open(encoding="utf-8-sig", errors="replace") as text:
        for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
            match = _SAMPLE.fullmatch(" ".join(line.split()))  # Long blanks would slow it.
            pair = [*map(float, match.groups())] if match else []
            if pair and all(x.is_integer() and abs(x) <= sample_format.full_scale for x in pair):
                values.extend(map(int, pair))
            elif values and re.fullmatch(r"[-\d]+[, -]*", line):  # It has no end.
                file.warn_truncated()
            elif not _NO_SAMPLE.fullmatch(line):
                kind = {"<": "XML", "{": "JSON", "[": "JSON"}.get(line.lstrip()[0], "text")
                raise SourceError(
                    f"{file.path} is {kind}, and its line {number}, {line.strip()[:40]!r}, is not "
                    "a bladeRF's 'I, Q' of two 12-bit integers: name a file of samples, or "
                    "convert it with numpy.save"
                )
    if not values:
        raise file.without_samples()
    News("a bladeRF's CSV, whose full scale is 2048").publish()
    return Layout(file, sample_format, Interleaved(np.asarray(values, "<i2").view(np.uint32)))
