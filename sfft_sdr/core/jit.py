"""Compiling functions with Numba, or running them as Python under ``NUMBA_DISABLE_JIT=1``."""

import pickle
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np

from sfft_sdr.core import compiling, numba_internals

JIT_ENABLED = not numba.config.DISABLE_JIT

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "fastmath": {"contract", "reassoc", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_in_kernel = ContextVar("in_kernel", default=False)


def kernel(function: _Function) -> _Function:
    """Compile `function` with Numba on first use, and keep the result on disk.

    A kernel releases the GIL and does not check its indices.
    """
    return _kernel(function, function.__module__)


def kernel_around(inner: Callable[..., Any], outer: _Function) -> _Function:
    """Compile a nested function whose only variable from outside is the step `inner`."""
    outer.__qualname__ = f"{outer.__name__}_{inner.__name__}"
    return _kernel(outer, inner.__module__)


def _kernel(function: _Function, home: str) -> _Function:
    if not JIT_ENABLED:
        return cast(_Function, _interpreted(function))
    provide = partial(compiling.provide, home, _identity(function))
    return cast(_Function, numba_internals.Dispatcher(function, _OPTIONS, provide))


def specialised(function: _Function, *example: Any) -> _Function:
    """The kernel for arguments of just the types of `example`, which its calls then do not check.

    Finding the types of many arrays takes several microseconds. The caller must see to it that each
    array has the example's dtype, byte order and layout, and is aligned: any other is misread
    without an error. The result cannot be pickled.
    """
    if not JIT_ENABLED:
        return function
    signature = tuple(map(numba.typeof, example))
    return cast(_Function, cast(Any, function).compile(signature))


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Run it as Python, with a kernel's silent overflow and division by zero, and result types."""

    @wraps(function)
    def run(*arguments: Any) -> Any:
        if _in_kernel.get():  # Between kernels, a uint64 must stay one.
            return function(*arguments)
        token = _in_kernel.set(True)
        try:
            with np.errstate(all="ignore"):
                typed = (np.float64(a) if type(a) is float else a for a in arguments)
                return _unboxed(function(*typed))
        finally:
            _in_kernel.reset(token)

    return run


def _unboxed(value: Any) -> Any:
    """The value with Python's scalars in place of NumPy's."""
    if type(value) is tuple:
        return tuple(map(_unboxed, value))
    return value.item() if isinstance(value, np.generic) else value


def step(function: _Function) -> _Function:
    """Compile `function` into the kernels that call it. From Python, it runs as Python.

    A step cannot make or return arrays. In return it counts no references to those it is given,
    which in an inner loop can cost more than the arithmetic.
    """
    return _register(function, allocates=False)


def inlined_step(function: _Function) -> _Function:
    """A step that is copied into its callers, for inner loops that would pass it many arrays."""
    return _register(function, allocates=False, forceinline=True)


def allocating_step(function: _Function) -> _Function:
    """A step that may make arrays."""
    return _register(function, allocates=True)


def _register(function: Any, *, allocates: bool, **options: bool) -> Any:
    numba_internals.register_step(function, _OPTIONS | options, allocates=allocates)
    return function


def _identity(value: Any) -> object:
    """A function's module and name, with those of all that it is a closure over."""
    function = getattr(value, "py_func", value)
    if not hasattr(function, "__code__"):
        return pickle.dumps(value)
    enclosed = (_identity(cell.cell_contents) for cell in function.__closure__ or ())
    return function.__module__, function.__qualname__, *enclosed
