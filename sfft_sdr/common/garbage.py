"""Python's garbage collector, in the processes that are the program's own."""

import gc

_YOUNG_OBJECTS = 20_000


def collect_seldom() -> None:
    """Loading Numba makes many objects and no garbage, and each collection would walk them."""
    gc.set_threshold(_YOUNG_OBJECTS)
