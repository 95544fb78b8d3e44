"""A whole run on an array as one compiled call: gather, FFTs, decoder and validation.

Step by step from Python, the same kernels spend a third of a short run in the interpreter.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sfft_sdr.core.atoms import power
from sfft_sdr.core.fft import plan_fft, transform
from sfft_sdr.core.gather import gather_into
from sfft_sdr.core.jit import kernel_around, specialised
from sfft_sdr.core.request import Request
from sfft_sdr.core.validation import FirstRequest, largest_error


class Decoder(NamedTuple):
    """A decoder that is one kernel, for a request whose stages all have the same shifts."""

    request: Request
    in_one_call: Callable[..., Any]
    """From `compile_one_call`."""
    arguments: tuple[Any, ...]


def compile_one_call(decode: Callable[..., Any]) -> Callable[..., Any]:
    """The run around ``decode(buckets, dynamic_range, *arguments)``.

    That kernel takes the buckets of all stages as rows of one array. It returns their energy, a
    value that is passed over, and the fields of an `Estimate`.

    The run reads x at `positions`: the stages' sample sets, then the validation block, to which
    `phases` belong. A row of `stages` holds a stage's numbers of buckets, FFT passes and shifts.
    Stage after stage, `integers` holds the radices and order of its `FftTables`, and `roots` their
    roots.
    """

    def one_call(
        x: np.ndarray,
        dynamic_range: float,
        positions: np.ndarray,
        stages: np.ndarray,
        integers: np.ndarray,
        roots: np.ndarray,
        phases: np.ndarray,
        arguments: tuple[Any, ...],
    ) -> tuple[Any, ...]:
        samples = np.empty(positions.size, x.dtype)
        gather_into(x, positions, samples)
        rows, shifts, used = 0, stages[0, 2], 0
        for stage in range(len(stages)):
            count, passes = stages[stage, 0], stages[stage, 1]
            sets = samples[rows * shifts : (rows + count) * shifts].reshape((count, shifts))
            radices, order = integers[used : used + passes], integers[used + passes :]
            transform(sets, radices, order, roots[rows : rows + count])
            rows, used = rows + count, used + passes + count
        buckets = samples[: rows * shifts].reshape((rows, shifts))
        total, _, bins, values, floor, left, resolved, white = decode(
            buckets, dynamic_range, *arguments
        )
        error, found = largest_error(samples[rows * shifts :], phases, bins, values), 0.0
        for value in values:
            found += power(value)
        return total, found, error, bins, values, floor, left, resolved, white

    return kernel_around(decode, one_call)


class OneCall(NamedTuple):
    """A `Decoder`, planned for contiguous arrays of one type.

    ``run(x, dynamic_range, *tables)`` gives the buckets' energy, the power found, the largest error
    in the validation block, and the fields of an `Estimate`.
    """

    request: Request
    run: Callable[..., Any]
    tables: tuple[Any, ...]


def plan_one_call(decoder: Decoder, validation_length: int, dtype: np.dtype) -> OneCall | None:
    """None where a stage needs SciPy's FFT."""
    first, stages = FirstRequest(decoder.request, validation_length), decoder.request.stages
    ffts = [fft for s in stages if (fft := plan_fft(s.buckets, len(s.shifts), dtype))]
    if len(ffts) < len(stages):
        return None
    shifts = len(stages[0].shifts)
    tables = (
        first.request.positions,
        np.array([(fft.order.size, fft.radices.size, shifts) for fft in ffts]),
        np.concatenate([part for fft in ffts for part in (fft.radices, fft.order)]),
        np.concatenate([fft.roots for fft in ffts]),
        first.validation.phases,
        decoder.arguments,
    )
    run = specialised(decoder.in_one_call, np.empty(0, dtype), 0.0, *tables)
    return OneCall(first.request, run, tables)
