"""The ways that a function becomes compiled code."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered so that loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "fastmath": {"contract", "reassoc", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

_log = logging.getLogger(__name__)


def kernel(function: _Function) -> _Function:
    """Compile `function` with Numba on first use, and keep the result on disk.

    A kernel releases the GIL and does not check its indices.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return cast(_Function, numba.njit(nogil=True, **_OPTIONS)(function))
    # Numba watches only a kernel's own file, and would go on using an old copy of code that it
    # calls from another.
    compiled.source_stamp = _source_stamp(function)
    compiled._cache._cache_file._source_stamp = compiled.source_stamp
    return cast(_Function, compiled)


def kernel_around(inner: Callable[..., Any], outer: _Function) -> _Function:
    """Compile a nested function whose only variable from outside is the step `inner`."""
    outer.__qualname__ = f"{outer.__name__}_{inner.__name__}"  # This names its file on disk.
    return kernel(outer)


def step(function: _Function) -> _Function:
    """Compile `function` into the kernels that call it. From Python, it runs as Python.

    A step cannot make or return arrays. In return it counts no references to those it is given,
    which in an inner loop can cost more than the arithmetic.
    """
    return _register(function, _nrt=False)


def allocating_step(function: _Function) -> _Function:
    """A step that may make arrays."""
    return _register(function)


def _register(function: Any, **options: bool) -> Any:
    function.source_stamp = _source_stamp(function)
    return register_jitable(**_OPTIONS, **options)(function)


def _source_stamp(function: Callable[..., Any]) -> frozenset[tuple[float, int]]:
    """Date and size of the function's file, and of the files of all compiled code it can see."""
    status = Path(function.__code__.co_filename).stat()
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    visible = filter(callable, [*function.__globals__.values(), *cells])
    seen = [getattr(value, "source_stamp", ()) for value in visible]
    return frozenset({(status.st_mtime, status.st_size)}).union(*seen)


class _CompileNotice(event.Listener):
    """Says, once a process, why the program is about to pause."""

    said = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.said and str(module).startswith("sfft_sdr."):
            self.said = True
            _log.warning("Compiling the kernels for this machine. Later runs start from the cache.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
