"""Whether bytes look like samples of the format that they are said to have.

Read rightly, samples crowd around zero or around one exponent, so a simple code for their
magnitudes is short. Read wrongly, they scatter.
"""

import math

import numpy as np

from sfft_sdr.common.errors import Option, Part
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Storage
from sfft_sdr.drivers.recording.text import is_text
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError

_WAV = ("a WAV file: open it as a file, with ", Option.FORMAT, " wav")
_SIGNATURES: dict[bytes, tuple[Part, ...]] = {
    b"RIFF": _WAV,
    b"RF64": _WAV,
    b"\x93NUMPY": ("a .npy file: open it as a file, with ", Option.FORMAT, " npy"),
    b"ZIQ_": ("SatDump's ZIQ: open it as a file, with ", Option.FORMAT, " ziq"),
    b"\x1f\x8b\x08": ("a gzip file: unpack it first",),
    b"\xfd7zXZ": ("an xz file: unpack it first",),
    b"\x28\xb5\x2f\xfd": ("a zstd file: unpack it first",),
    b"PK\x03\x04": ("a zip file: unpack it first",),
}
_CANDIDATES = ("cu8", "ci8", "ci16_le", "ci16_be", "cf32_le", "cf32_be", "cf64_le")
_BLOCKS, _BLOCK_BYTES = 32, 512
_FEWEST_PATTERNS = 16
"""With fewer distinct 8-byte words, as in silence or a test pattern, any format would do."""
_MARGIN = 0.2
"""In bits a byte: by how much another format must fit better."""
_FLOAT_OCTAVES = 40
"""Most floats that are samples lie within so many powers of two of 1."""


def check_format(name: str, content: np.ndarray, claimed: SampleFormat) -> None:
    """Warn if `content`, bytes that start with a sample, does not look like the `claimed` format.

    Only 16 KiB are examined. Text is refused, but no sample's value can make the check fail.
    """
    head = content[:4096].tobytes()
    if is_text(head):
        raise SourceError(f"{name} holds text, and not raw samples: open a CSV as a file")
    for signature, meaning in _SIGNATURES.items():
        if head.startswith(signature):
            doubt = f"{name} is read as samples, any header too, but starts like "
            Notice(doubt, *meaning).publish()
            return
    blocks = content[: content.size - content.size % _BLOCK_BYTES].reshape(-1, _BLOCK_BYTES)
    excerpt = blocks[:: 1 + len(blocks) // _BLOCKS].flatten()
    if best := _better_format(excerpt, claimed):
        doubt = f"the bytes of {name} do not look like the format in use, so the spectrum may be "
        Notice(doubt, "false: try ", Option.FORMAT, f" {best}").publish()


def are_signed(storage: Storage) -> bool:
    """Whether pairs of bytes that should be unsigned have a shorter code if they are signed."""
    places = np.linspace(0, storage.length - 1, min(storage.length, 8192), dtype=np.int64)
    pairs = storage.at(places)
    codes = pairs.view(np.uint8).reshape(-1, 2)
    is_shorter = _polar_bits(codes ^ 128) < _polar_bits(codes) - 2 * _MARGIN
    return is_shorter and np.unique(pairs).size >= _FEWEST_PATTERNS


def _polar_bits(codes: np.ndarray) -> float:
    """A signal has all phases alike, even a strong carrier, whose values do not crowd around zero.

    So the code gives a radius and a place on that circle, or else a place on the border of the
    range. It is no clipping where only one of I and Q reaches that.
    """
    radii, at_rail = np.hypot(*(codes - 127.5).T), (codes == 0) | (codes == 255)
    shares = at_rail.mean(axis=0)
    rails = at_rail.sum(axis=1) * (shares.max() < 4 * shares.min())
    places = np.choose(rails, [2 * np.pi * radii, 4 * 256, 4])
    return _entropy(np.where(rails, -rails, radii.round())) + float(np.log2(places).mean())


def _better_format(excerpt: np.ndarray, claimed: SampleFormat) -> str | None:
    if np.unique(excerpt.view(np.uint64)).size < _FEWEST_PATTERNS or _is_sound(excerpt, claimed):
        return None
    costs = {
        name: _bits_per_byte(excerpt, SampleFormat.named(name).component) for name in _CANDIDATES
    }
    best = min(costs, key=costs.__getitem__)
    return best if costs[best] < _bits_per_byte(excerpt, claimed.component) - _MARGIN else None


def _is_sound(excerpt: np.ndarray, claimed: SampleFormat) -> bool:
    """Whether they have an order that the codes below miss, and that no wrong reading would give.

    A strong carrier lies on a circle within full scale. Bytes in a wider type keep their 256 steps.
    """
    with np.errstate(all="ignore"):
        samples = claimed.to_complex(excerpt[: excerpt.size // 48 * 48].view(claimed.pair))
        radii, levels = np.abs(samples), np.unique(samples.view(np.float32))
        steps = np.ptp(levels) / np.diff(levels).min(initial=np.inf)
        is_widened = claimed.component.itemsize > 1 and 1 < steps < 1.1 * 256
        return bool(is_widened or max(6 * radii.std(), 0.1) < radii.mean() < 1.1)


def _bits_per_byte(excerpt: np.ndarray, component: np.dtype) -> float:
    """The length of a code that gives each value's order of magnitude, and then its other bits."""
    words = excerpt.view(f"{component.str[0]}u{component.itemsize}").astype(np.uint64)
    bits = _float_bits if component.kind == "f" else _integer_bits
    return bits(words, component) / component.itemsize


def _float_bits(words: np.ndarray, component: np.dtype) -> float:
    kind = np.finfo(component)
    exponents = (words >> np.uint64(kind.nmant)).astype(np.int64) % 2**kind.nexp
    octaves = np.abs(exponents[words != 0] - kind.maxexp)
    if np.mean(octaves > _FLOAT_OCTAVES) > 0.5:
        return math.inf
    # Floats that were made from integers end in zeros, which cost nothing.
    mantissas = (words % np.uint64(2**kind.nmant)).astype(np.int64) | 2**kind.nmant
    zeros = np.frexp(mantissas & -mantissas)[1] - 1
    return _entropy(exponents * 64 + zeros) + float(np.maximum(kind.nmant - zeros, 1).mean())


def _integer_bits(words: np.ndarray, component: np.dtype) -> float:
    half = 2 ** (8 * component.itemsize - 1)
    codes = words.astype(np.int64)
    values = (codes ^ half if component.kind == "i" else codes) - half
    magnitudes = np.where(values < 0, ~values, values)
    # Clipped values are an order of their own, or overload would pass for the other signedness.
    orders = np.where(magnitudes == half - 1, -1, np.frexp(magnitudes)[1])
    if np.mean(orders == 8 * component.itemsize - 1) > 0.9:
        return math.inf  # A signal passes through zero, but the wrong signedness leaves a hole.
    # Low bits that never change are padding, as where 12 bits stand at the top of 16.
    changing = int(np.bitwise_or.reduce(codes ^ codes[0]))
    padding = max(0, (changing & -changing).bit_length() - 1)
    return _entropy(orders) + float(np.maximum(orders - padding, 1).mean())


def _entropy(symbols: np.ndarray) -> float:
    shares = np.unique(symbols, return_counts=True)[1] / symbols.size
    return -float(shares @ np.log2(shares))
