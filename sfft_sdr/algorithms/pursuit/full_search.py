"""Trying all L candidates of a bucket for the one that correlates best with a residual.

Two symmetries let each sum over the shifts serve four candidates. Those i above and i below a
centre have conjugate atoms. And a candidate's *opposite*, N/2 away, has the same atom at even
shifts and its negative at odd ones.
"""

from typing import NamedTuple

import numpy as np

from sfft_sdr.core.atoms import Atoms, power, root
from sfft_sdr.core.jit import allocating_step, step

_REACH = 144
"""Candidates are scored in blocks that reach this far to each side of a centre. A block has one
fewer than twice as many, so 128 would take three blocks for 512."""
_ROW = 2 * _REACH
"""A row of the table: the cosines, then the sines, that lead from a centre to its candidates."""
_GROUP = 4
"""Rows handled in one pass over a block's sums."""
_TAG = 511
"""Bits enough for an offset within a block."""
_LINE = 16
"""Values in a cache line. Vectors that straddle two take twice the time."""


class Table(NamedTuple):
    waves: np.ndarray
    """Rows for the even shifts and then the odd ones, each part padded to whole groups."""
    rows: np.ndarray
    """The row of each shift."""
    even_rows: int


def plan_search(atoms: Atoms, buckets: int) -> Table:
    candidates = atoms.n // buckets
    odd = (atoms.shifts % 2 == 1) & (candidates % 2 == 0)  # With L odd there are no opposites.
    even_rows, odd_rows = (-(-int(part.sum()) // _GROUP) * _GROUP for part in (~odd, odd))
    rows = np.where(odd, even_rows + odd.cumsum(), (~odd).cumsum()) - 1
    angles = 2 * np.pi * (np.outer(atoms.shifts, np.arange(_REACH)) % candidates) / candidates
    waves = _aligned_zeros((even_rows + odd_rows) * _ROW)
    waves.reshape(-1, _ROW)[rows] = np.hstack([np.cos(angles), np.sin(angles)])
    return Table(waves, rows, even_rows)


@allocating_step
def _aligned_zeros(size: int) -> np.ndarray:
    room = np.zeros(size + _LINE, np.float32)
    start = (_LINE - int(room.ctypes.data // 4 % _LINE)) % _LINE
    return room[start : start + size]


class Search(NamedTuple):
    """A table, with work space."""

    table: Table
    buckets: int
    centred: np.ndarray
    """The residual, turned so that the centre's atom is all ones: real and imaginary, by row."""
    even: np.ndarray
    """Over the even shifts: a row of the real parts times the waves, then of the imaginary."""
    odd: np.ndarray


@allocating_step
def new_search(table: Table, buckets: int) -> Search:
    centred = np.zeros(2 * table.waves.size // _ROW, np.float32)
    return Search(table, buckets, centred, _aligned_zeros(2 * _ROW), _aligned_zeros(2 * _ROW))


@step
def best_candidate(
    search: Search, atoms: Atoms, bucket: int, residual: np.ndarray, under: float
) -> tuple[int, float]:
    """The bin of `bucket` whose atom correlates best with `residual`, and its score.

    Only scores `under` a limit count, so that passing one back gives the next best. Single
    precision is enough to rank the candidates once the residual has unit energy.
    """
    energy = 1e-300
    for r in range(residual.size):
        energy += power(residual[r])
    scale, limit = 1 / np.sqrt(energy), np.float32(0.9998 * under)

    table, centred = search.table, search.centred
    sides = 2 if table.even_rows < centred.size // 2 else 1
    best, best_score = bucket, np.float32(0)
    reach = (_REACH - 1) * search.buckets
    for centre in range(bucket + reach, atoms.n // sides + reach, 2 * reach + search.buckets):
        f = centre % atoms.n
        for r in range(residual.size):
            turned = residual[r] * root(atoms, atoms.shifts[r] * f).conjugate()
            centred[2 * table.rows[r]] = scale * turned.real
            centred[2 * table.rows[r] + 1] = scale * turned.imag
        _sum_rows(table.waves, centred, 0, table.even_rows, search.even)
        _sum_rows(table.waves, centred, table.even_rows, centred.size // 2, search.odd)
        for side in range(sides):
            sign = np.float32(1 - 2 * side)
            offset, score = _best_in_block(search.even, search.odd, sign, limit)
            if score > best_score:
                best, best_score = f + offset * search.buckets + side * (atoms.n // 2), score
    return best % atoms.n, float(best_score)


@step
def _sum_rows(
    waves: np.ndarray, centred: np.ndarray, start: int, stop: int, sums: np.ndarray
) -> None:
    for i in range(2 * _ROW):
        sums[i] = 0
    for row in range(start, stop, _GROUP):
        at = 2 * row
        real = centred[at], centred[at + 2], centred[at + 4], centred[at + 6]
        imag = centred[at + 1], centred[at + 3], centred[at + 5], centred[at + 7]
        group = waves[row * _ROW :]
        for i in range(_ROW):
            wave = group[i], group[i + _ROW], group[i + 2 * _ROW], group[i + 3 * _ROW]
            sums[i] += _dot(real, wave)
            sums[i + _ROW] += _dot(imag, wave)


@step
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@step
def _scores(
    even: np.ndarray, odd: np.ndarray, sign: np.float32, i: int
) -> tuple[np.float32, np.float32]:
    """The squared correlations of the candidates i above and i below the centre."""
    real_cos = even[i] + sign * odd[i]
    real_sin = even[i + _REACH] + sign * odd[i + _REACH]
    imag_cos = even[i + _ROW] + sign * odd[i + _ROW]
    imag_sin = even[i + _ROW + _REACH] + sign * odd[i + _ROW + _REACH]
    above = (real_cos - imag_sin) ** 2 + (imag_cos + real_sin) ** 2
    below = (real_cos + imag_sin) ** 2 + (imag_cos - real_sin) ** 2
    return above, below


@step
def _best_in_block(
    even: np.ndarray, odd: np.ndarray, sign: np.float32, under: np.float32
) -> tuple[int, np.float32]:
    """The offset from the centre of the best candidate that scores `under` a limit, and its score.

    Floats that are not negative order like their bits. With the offset in place of a score's last
    bits, one maximum over integers gives both, and that vectorises.
    """
    best = np.int32(_REACH)
    for i in range(_REACH):
        above, below = _scores(even, odd, sign, i)
        best = max(best, _tagged(above, i, under), _tagged(below, -i, under))
    return int(best & _TAG) - _REACH, np.int32(best).view(np.float32)


@step
def _tagged(score: np.float32, offset: int, under: np.float32) -> np.int32:
    bits = np.float32(score if score < under else np.float32(0)).view(np.int32)
    return np.int32(bits & ~_TAG | offset + _REACH)
