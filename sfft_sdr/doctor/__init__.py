"""The checks of ``sfft-sdr doctor``.

Only `capture` and `loopback` may import NumPy or Numba, so that the others can report on them.
"""
