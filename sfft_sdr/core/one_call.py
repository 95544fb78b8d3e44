"""A whole run on an array as one compiled call: gather, FFTs, decoder and validation.

Step by step from Python, the same kernels spend a third of a short run in the interpreter.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sfft_sdr.core.atoms import power
from sfft_sdr.core.fft import plan_fft, transform
from sfft_sdr.core.gather import gather_into
from sfft_sdr.core.jit import kernel, kernel_around, specialised
from sfft_sdr.core.request import Request
from sfft_sdr.core.validation import ValidationBlock, largest_error


class Decoder(NamedTuple):
    """A decoder that is one kernel, for the request that it takes."""

    request: Request
    in_one_call: Callable[..., Any]
    """From `compile_one_call`."""
    arguments: tuple[Any, ...]


@kernel
def summarise(bins: np.ndarray, values: np.ndarray, buckets: int) -> tuple[float, float, int]:
    """The power of all bins, that of the weakest, and the most bins in one of so many buckets."""
    loads, found, weakest, fullest = np.zeros(buckets, np.int32), 0.0, np.inf, 0
    for i in range(bins.size):
        bucket, level = np.uint32(bins[i]) % np.uint32(buckets), power(values[i])
        loads[bucket] += 1
        found, weakest, fullest = found + level, min(weakest, level), max(fullest, loads[bucket])
    return found, weakest, fullest


def compile_one_call(decode: Callable[..., Any]) -> Callable[..., Any]:
    """The run around ``decode(buckets, dynamic_range, *arguments)``.

    That kernel takes the buckets of all stages in one array, whose rows are as long as those of the
    first. It returns their energy, a value that is passed over, and the fields of an `Estimate`.

    The run reads x at `positions`: the stages' sample sets, then validation blocks of one length,
    each with a row of `phases`. A row of `stages` holds a stage's numbers of buckets, FFT passes
    and shifts. Stage after stage, `integers` holds the radices and order of its `FftTables`, and
    `roots` their roots.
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
        rows, end, used = 0, 0, 0
        for stage in range(len(stages)):
            count, passes, shifts = stages[stage, 0], stages[stage, 1], stages[stage, 2]
            sets = samples[end : end + count * shifts].reshape((count, shifts))
            radices, order = integers[used : used + passes], integers[used + passes :]
            transform(sets, radices, order, roots[rows : rows + count])
            rows, end, used = rows + count, end + sets.size, used + passes + count
        buckets = samples[:end].reshape((-1, stages[0, 2]))
        total, _, bins, values, floor, left, resolved, white = decode(
            buckets, dynamic_range, *arguments
        )
        blocks, error = samples[end:].reshape((len(phases), -1)), 0.0
        for i in range(len(phases)):
            error += largest_error(blocks[i], phases[i], bins, values)
        found, weakest, fullest = summarise(bins, values, stages[0, 0])
        return total, found, weakest, fullest, error, bins, values, floor, left, resolved, white

    return kernel_around(decode, one_call)


class OneCall(NamedTuple):
    """A `Decoder`, planned for contiguous arrays of one type.

    ``run(x, dynamic_range, *tables)`` gives the buckets' energy, what `summarise` does, the sum of
    the blocks' largest errors, and the fields of an `Estimate`.
    """

    run: Callable[..., Any]
    tables: tuple[Any, ...]


def plan_one_call(
    decoder: Decoder, blocks: Sequence[ValidationBlock], dtype: np.dtype
) -> OneCall | None:
    """None where a stage needs SciPy's FFT."""
    stages = decoder.request.stages
    ffts = [fft for s in stages if (fft := plan_fft(s.buckets, len(s.shifts), dtype))]
    if len(ffts) < len(stages):
        return None
    tables = (
        np.concatenate([decoder.request.positions, *(block.request.positions for block in blocks)]),
        np.array([(s.buckets, ffts[i].radices.size, len(s.shifts)) for i, s in enumerate(stages)]),
        np.concatenate([part for fft in ffts for part in (fft.radices, fft.order)]),
        np.concatenate([fft.roots for fft in ffts]),
        np.array([block.phases for block in blocks]),
        decoder.arguments,
    )
    run = specialised(decoder.in_one_call, np.empty(0, dtype), 0.0, *tables)
    return OneCall(run, tables)
