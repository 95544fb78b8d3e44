"""NumPy's .npy: one complex array, or I and Q in two columns.

Only the header goes through NumPy, so nothing is unpickled and a truncated file still opens.
"""

import io
import math
import tokenize
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Interleaved, Layout, Planar, Storage
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError, Undescribed

__all__ = ["COLUMN_TYPES", "COMPLEX_TYPES", "read_npy"]

_MAX_HEADER_BYTES = 4096
# NumPy parses the header as Python, and lets these through from a damaged one.
_HEADER_ERRORS = (ValueError, TypeError, IndexError, SyntaxError, tokenize.TokenError)
COMPLEX_TYPES = {"c8", "c16"}
COLUMN_TYPES = {"u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"}


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype
    offset: int


def read_npy(file: MappedFile) -> Layout:
    """Find the array's samples, or those of them that a truncated file still has."""
    header = _read_header(file)
    sample_format = SampleFormat.of(_component(file, header))
    width = sample_format.pair.itemsize
    stated = math.prod(header.shape) * header.dtype.itemsize // width
    storage = _find_samples(file, header, sample_format, stated)
    if storage.length < stated:
        Notice(
            f"{file.path} is truncated; "
            f"reading the {storage.length} of its {stated} samples that are there"
        ).publish()
    elif extra := file.size - header.offset - stated * width:
        Notice(f"{file.path} has {extra} bytes after its array, which are not read").publish()
    return Layout(file, sample_format, storage)


def _read_header(file: MappedFile) -> _Header:
    stream = io.BytesIO(file.data[:_MAX_HEADER_BYTES])
    try:
        if npy_format.read_magic(stream) == (1, 0):
            shape, fortran_order, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, fortran_order, dtype = npy_format.read_array_header_2_0(stream)
    except _HEADER_ERRORS:
        cause = f"{file.path} has a missing, truncated or broken .npy header"
        remedy = ": save it again with numpy.save, or give the "
        raise Undescribed(cause, remedy, Option.FORMAT, " of its raw samples") from None
    return _Header(shape, fortran_order, dtype, stream.tell())


def _component(file: MappedFile, header: _Header) -> np.dtype:
    """The type of one I or Q value, if the array is a single series of complex samples."""
    shape, dtype = header.shape, header.dtype
    order, code = dtype.str[0], dtype.str[1:]
    is_series = sum(size != 1 for size in shape) <= 1
    if code in COMPLEX_TYPES and is_series:
        return np.dtype(f"{order}f{dtype.itemsize // 2}")
    if code in COLUMN_TYPES and shape[1:] == (2,):
        return dtype
    if dtype.hasobject:
        found = "pickled objects, which are never loaded"
    elif code in COLUMN_TYPES:
        found = f"real-valued {dtype.name} of shape {shape}"
    else:
        found = f"{dtype.name} of shape {shape}"
    raise SourceError(
        f"{file.path} holds {found}: save complex64 of shape (n,), "
        "or I and Q as float32 or int16 of shape (n, 2)"
    )


def _find_samples(
    file: MappedFile, header: _Header, sample_format: SampleFormat, stated: int
) -> Storage:
    planar = header.fortran_order and header.dtype.kind != "c"
    step = header.dtype.itemsize if planar else sample_format.pair.itemsize
    # A planar sample is whole only where its Q, in the second column, is there.
    tail_offset = header.offset + (stated * step if planar else 0)
    length = min(stated, (file.size - tail_offset) // step)
    if length <= 0:
        raise SourceError(
            f"{file.path} holds no whole sample, so it is empty or truncated: save or copy it again"
        )
    if planar:
        return Planar(file, sample_format, (header.offset, tail_offset), length)
    return Interleaved(file, sample_format, header.offset, length)
