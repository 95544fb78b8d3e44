"""NumPy's arrays, in memory or in a .npy: complex samples, or I and Q in two columns.

Only a file's header goes through NumPy, so nothing is unpickled and a truncated file still opens.
"""

import io
import math
import tokenize
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Layout, Segment, Storage, in_runs
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError, Undescribed

_MAX_HEADER_BYTES = 4096
# NumPy parses the header as Python, and lets these through from a damaged one.
_HEADER_ERRORS = (ValueError, TypeError, IndexError, SyntaxError, tokenize.TokenError)
_COMPLEX_TYPES = {"c8", "c16"}
_COLUMN_TYPES = {"u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"}


class _NoFile(MappedFile):
    def __init__(self) -> None:
        self.path = Path("the array")

    def check_intact(self) -> None:
        """An array cannot shrink."""


def read_array(array: np.ndarray) -> Layout:
    """It is read where it lies. A series of integers may be I and Q in turn, so it is refused."""
    code, is_series = array.dtype.str[1:], array.ndim == 1
    is_complex, is_real = is_series and code in _COMPLEX_TYPES, is_series and code[0] == "f"
    has_columns = code in _COLUMN_TYPES and (is_real or array.shape[1:] == (2,))
    if not (array.size and (is_complex or has_columns)):
        raise SourceError(
            f"an array of {array.dtype.name} with shape {array.shape} is no signal: give complex "
            "samples of shape (n,), or I and Q of shape (n, 2), as floats or up to 32-bit integers"
        )
    stored = replace(SampleFormat.of(array.real.dtype), real=is_real)
    return Layout(_NoFile(), stored, Storage(array, stored.pair), (Segment(center_hz=0.0),))


def read_npy(file: MappedFile) -> Layout:
    """Find the array's samples, or those of them that a truncated file still has."""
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
    sample_format, offset = SampleFormat.of(_component(file, shape, dtype)), stream.tell()
    pair, room = sample_format.pair, file.size - offset
    stated = math.prod(shape) * dtype.itemsize // pair.itemsize
    if fortran_order and dtype.kind != "c":
        # All of I comes first, so a truncated file lacks the last of Q.
        if (length := min(stated, room // dtype.itemsize - stated)) <= 0:
            raise file.without_samples()
        strides = dtype.itemsize, stated * dtype.itemsize
        storage = Storage(np.ndarray((length, 2), dtype, file.data, offset, strides), pair)
    else:
        storage = in_runs(file, pair, [(offset, min(stated, room // pair.itemsize))])
    if storage.length < stated:
        file.warn_truncated()
    elif extra := room - stated * pair.itemsize:
        Notice(f"{file.path} has {extra} bytes after its array, which are not read").publish()
    return Layout(file, sample_format, storage)


def _component(file: MappedFile, shape: tuple[int, ...], dtype: np.dtype) -> np.dtype:
    """The type of one I or Q value, if the array is a single series of complex samples."""
    order, code = dtype.str[0], dtype.str[1:]
    is_series = sum(size != 1 for size in shape) <= 1
    if code in _COMPLEX_TYPES and is_series:
        return np.dtype(f"{order}f{dtype.itemsize // 2}")
    if code in _COLUMN_TYPES and shape[1:] == (2,):
        return dtype
    if dtype.hasobject:
        found = "pickled objects, which are never loaded"
    elif code in _COLUMN_TYPES:
        found = f"real-valued {dtype.name} of shape {shape}"
    else:
        found = f"{dtype.name} of shape {shape}"
    raise SourceError(
        f"{file.path} holds {found}: save complex64 of shape (n,), "
        "or I and Q as float32 or int16 of shape (n, 2)"
    )
