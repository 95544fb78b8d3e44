"""All that relies on Numba's private parts. For its sake, Numba's version is bounded from above.

Left to itself, Numba optimises a function and generates its machine code, and then does both again
within each caller, at every level of nesting. It also compiles a function anew for each kind of
caller. Here a step is translated once for each signature, and LLVM works once, on the whole kernel.
"""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core import sigutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps

Signature = tuple[Any, ...]
"""The Numba types of a call's arguments."""


class _Altered:
    """Acts as `original`, but for the `changes` to its attributes."""

    def __init__(self, original: Any, **changes: object) -> None:
        vars(self).update(changes, _original=original)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """As Numba's, which also builds a pipeline of passes for each mere declaration."""
        defined = [function for function in module.functions if not function.is_declaration]
        module.data_layout = str(self._codegen.target_data)
        super()._optimize_functions(_Altered(module, functions=defined))


class _StepLibrary(_Library):
    """Code that is only ever linked into a kernel."""

    @property
    def codegen(self) -> Any:
        """It has no address for its environment. `Dispatcher.build` sets that in the kernel."""
        return _Altered(self._codegen, set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


@contextmanager
def _linking_only(context: Any) -> Iterator[None]:
    """Treat all that a kernel calls as steps, which includes Numba's `min` and `np.empty`."""
    context.refresh()  # This compiles the runtime, which must be loaded.
    codegen = context.codegen()
    before, codegen._library_class = codegen._library_class, _StepLibrary
    try:
        yield
    finally:
        codegen._library_class = before


class _Step(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """A constant argument gets no version of its own."""
        keywords = {name: types.unliteral(kind) for name, kind in dict(keywords).items()}
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)


def _step(function: Any, options: dict[str, Any], *, allocates: bool) -> Any:
    options = options | {"nopython": True, "no_cpython_wrapper": True, "_nrt": allocates}
    return _Step(function, targetoptions=options)


def register_step(function: Any, options: dict[str, Any], *, allocates: bool) -> None:
    """Let compiled code call `function`. Unless it `allocates`, it counts no references."""
    function.compiled = _step(function, options, allocates=allocates)  # The type's link is weak.
    function._numba_type_ = types.Dispatcher(function.compiled)


class Dispatcher(CPUDispatcher):
    """A function that calls `provide` with each new signature, which must `load` or `build` it.

    Compiled code that calls it gets a copy of its own, as of a step.
    """

    def __init__(
        self, function: Any, options: dict[str, Any], provide: Callable[[Any, Signature], None]
    ) -> None:
        self._as_step, self._provide = _step(function, options, allocates=True), provide
        options = options | {"nopython": True, "nogil": True}
        super().__init__(function, targetoptions=options, pipeline_class=_KernelCompiler)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._as_step)

    @property
    def processor(self) -> object:
        """What machine code must have been made for."""
        return self.targetctx.codegen().magic_tuple()

    def compile(self, signature: Any) -> Any:
        signature = tuple(sigutils.normalize_signature(signature)[0])
        if signature not in self.overloads:  # Waiting for the lock could take a compilation's time.
            with global_compiler_lock:
                if signature not in self.overloads:
                    self._provide(self, signature)
        return self.overloads[signature].entry_point

    def build(self, signature: Signature) -> bytes | None:
        """Compile it, and return what `load` takes, unless that would hold addresses."""
        with _linking_only(self.targetctx):
            super().compile(signature)
        result = self.overloads[signature]
        for environment in result._find_referenced_environments():
            result.codegen.set_env(environment.env_name, environment)
        if result.library.has_dynamic_globals:
            return None
        return bytes(dumps((signature, result._reduce())))

    def load(self, signature: Signature, code: bytes) -> bool:
        """Return whether `code` was of use."""
        self.targetctx.refresh()
        built_for, parts = pickle.loads(code)
        if built_for == signature:
            self.add_overload(CompileResult._rebuild(self.targetctx, *parts))
        return signature in self.overloads
