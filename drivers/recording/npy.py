"""NumPy's .npy: one complex array, or I and Q in two columns.

Only the header goes through NumPy, so nothing is unpickled and a truncated file still opens.
"""

import io
import math
import tokenize

import numpy as np
from numpy.lib import format as npy_format

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Layout, Planar, Storage, in_runs
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError, Undescribed

_MAX_HEADER_BYTES = 4096
# NumPy parses the header as Python, and lets these through from a damaged one.
_HEADER_ERRORS = (ValueError, TypeError, IndexError, SyntaxError, tokenize.TokenError)
COMPLEX_TYPES = {"c8", "c16"}
COLUMN_TYPES = {"u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"}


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
    storage: Storage
    if fortran_order and dtype.kind != "c":
        values = np.frombuffer(file.data, dtype, room // dtype.itemsize, offset)
        if not 0 < stated < values.size:
            raise file.without_samples()
        storage = Planar(values[:stated], values[stated : 2 * stated], pair)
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
