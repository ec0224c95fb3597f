"""From a Python function to one self-contained object file, and from that to a function that Python can call.

Numba optimises and assembles every callee on its own, and again inside each caller. From its cache it loads
each function's LLVM bitcode too, and imports the modules that it came from. A kernel needs none of that.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, cast

import llvmlite.binding as llvm
from numba import _dynfunc
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import _nrt_python

_ADDRESSES = ("numba.dynamic.globals", ".numba.unresolved")
"""Numba's names for variables that hold an address which is valid in one process only."""


class MachineCode(NamedTuple):
    object_file: bytes
    constants: list[Any]
    """The Python objects, such as dtypes, with which its wrapper builds the results."""


def build(
    function: Callable[..., Any], signature: tuple[Any, ...], options: dict[str, Any], symbol: str
) -> MachineCode:
    """The object file exports the wrapper for Python as `symbol`, and a pointer to its environment."""
    context = cpu_target.target_context
    context.refresh()  # builds Numba's runtime, which does need machine code of its own
    dispatcher = CPUDispatcher(function, targetoptions=options)
    with _without_collections(), _linking_only(context.codegen()):
        dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    JITCodeLibrary._optimize_final_module(compiled.library)
    module = compiled.library._final_module
    exported = {
        compiled.fndesc.llvm_cpython_wrapper_name: symbol,
        compiled.fndesc.env_name: f"{symbol}.environment",
    }
    for value in (*module.functions, *module.global_variables):
        if value.name.startswith(_ADDRESSES):
            raise TypeError(f"{function.__name__} uses a pointer, a huge constant or mutual recursion")
        if value.name in exported:
            value.name = exported[value.name]
        elif not (value.is_declaration or value.name.startswith("llvm.")):
            value.linkage = "internal"  # Numba's names are unique within one process only
    return MachineCode(context.codegen()._tm.emit_object(module), list(compiled.environment.consts))


def load(code: MachineCode, function: Callable[..., Any], symbol: str) -> Callable[..., Any]:
    _declare_runtime()
    codegen = cpu_target.target_context.codegen()
    engine = codegen._engine._ee
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    environment = Environment(function.__globals__)
    environment.consts[:] = code.constants
    codegen.set_env(f"{symbol}.environment", environment)
    module, address = sys.modules[function.__module__], engine.get_function_address(symbol)
    entry_point = _dynfunc.make_function(module, function.__name__, "", address, environment, ())
    return cast(Callable[..., Any], entry_point)


@cache
def _declare_runtime() -> None:
    """The C half of Numba's runtime. Its own start-up also compiles the other half, which kernels hold."""
    for name, address in _nrt_python.c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


class _LinkedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """One that is linked with its callees, but neither optimised as a whole nor assembled."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@contextmanager
def _linking_only(codegen: Any) -> Iterator[None]:
    """The caller holds Numba's compiler lock, so no other thread's functions are compiled this way."""
    codegen._library_class, codegen.set_env = _LinkedLibrary, lambda *_: None
    try:
        yield
    finally:
        del codegen._library_class, codegen.set_env


@contextmanager
def _without_collections() -> Iterator[None]:
    """Searching the compiler's objects for garbage would take a seventh of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
