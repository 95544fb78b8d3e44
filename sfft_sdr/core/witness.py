"""A run of consecutive samples that vouches for a result with fewer bins than allowed.

A comb of evenly spaced tones can be a train of pulses that misses every sample set. It cannot
hide from a run as long as it has teeth, because a Vandermonde matrix has full rank.
"""

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.core.request import Request, Stage

_TEETH_PER_BIN = 16
_SHORTEST = 256
_LONGEST = 4096


def witness_request(n: int, k: int) -> Request:
    length = min(n, max(_SHORTEST, min(_TEETH_PER_BIN * k, _LONGEST)))
    return Request(n, (Stage(1, tuple(range(length))),))


def largest_error(samples: np.ndarray, n: int, bins: np.ndarray, values: np.ndarray) -> float:
    """The largest power of the difference between the run and the tones that should make it."""
    steps = np.exp(-2j * np.pi / n * bins)
    model = _synthesise(
        np.array([values.real, values.imag]), np.array([steps.real, steps.imag]), samples.size
    )
    return float(np.abs(samples - model).max() ** 2)


@kernel
def _synthesise(phasors: np.ndarray, steps: np.ndarray, length: int) -> np.ndarray:
    """Sum the phasors at each delay. Real and imaginary parts lie apart, so this vectorises."""
    model = np.empty(length, np.complex128)
    for delay in range(length):
        total_real = total_imag = 0.0
        for i in range(phasors.shape[1]):
            real, imag = phasors[0, i], phasors[1, i]
            total_real += real
            total_imag += imag
            phasors[0, i] = real * steps[0, i] - imag * steps[1, i]
            phasors[1, i] = real * steps[1, i] + imag * steps[0, i]
        model[delay] = complex(total_real, total_imag)
    return model
