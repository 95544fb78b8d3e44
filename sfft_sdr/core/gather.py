"""Picking the requested samples out of a frame in memory."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from sfft_sdr.core.jit import JIT_ENABLED, kernel
from sfft_sdr.core.request import Capture, Request

_LINE = 64
_BATCH = 96
"""Nearly every sample misses all the caches, so this many are prefetched while the last are read.

Taking turns by batches is up to a third quicker than by samples.
"""
_COMPILED = frozenset(map(np.dtype, ["u2", "u4", "u8", "i2", "f4", "f8", "c8", "c16"]))


class ArraySampler:
    """Samples an array of any type and layout as `precision`, and keeps a list of `requests`."""

    __slots__ = ("_precision", "_x", "requests")

    def __init__(self, x: np.ndarray, precision: type) -> None:
        self._x, self._precision = x, np.dtype(precision)
        self.requests: list[Request] = []

    def __call__(self, request: Request) -> Capture:
        self.requests.append(request)
        samples = gather(self._x, request)
        if samples.dtype != self._precision:
            samples = samples.astype(self._precision)
        return Capture(request, samples)


def gather(x: np.ndarray, request: Request) -> np.ndarray:
    """The requested items of a frame, in a new array."""
    if x.shape != (request.n,):
        raise ValueError(f"a request for a frame of {request.n} was put to one of {x.size}")
    positions, dtype = request.positions, x.dtype
    if dtype not in _COMPILED or not x.flags.aligned:
        return x[positions]
    items = np.empty(positions.size, dtype)
    x = x.view()
    x.flags.writeable = False  # So that a radio's frame and a mapped file's share one kernel.
    gather_into(x, positions, items)
    return items


@intrinsic
def _prefetch(context: Any, address: Any) -> Any:
    """Start fetching an address into the second-level cache.

    That level keeps over twice as many fetches in flight as plain loads do.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, second_level, of_data = flag(0), flag(2), flag(1)
        place = builder.inttoptr(arguments[0], pointer)
        builder.call(function, [place, for_reading, second_level, of_data])

    return numba.void(numba.int64), generate


@kernel
def gather_into(x: np.ndarray, positions: np.ndarray, items: np.ndarray) -> None:
    """Copy ``x[positions]`` to `items`. Each turn prefetches a batch and copies the one before."""
    start, stride, line = np.int64(x.ctypes.data), x.strides[0], 0
    for batch in range(-_BATCH, positions.size, _BATCH):
        coming = positions[batch + _BATCH : batch + 2 * _BATCH if JIT_ENABLED else 0]
        for position in coming:
            address = start + stride * position
            if address // _LINE != line:  # A second prefetch of a line costs as much as the first.
                _prefetch(address)
                line = address // _LINE
        for i in range(max(batch, 0), min(batch + _BATCH, positions.size)):
            items[np.uintp(i)] = x[np.uintp(positions[np.uintp(i)])]
