"""Loops that NumPy cannot express, compiled by Numba once and cached on disk. None depends on a model.

One object file is kept for each kernel that Python calls, with its callees compiled in. The key is the
content of the kernel's module and of all that it imports from `solver`, directly or not, with the versions of
Python, Numba, NumPy and SymPy, and the CPU. So an edit or an upgrade recompiles only the kernels that can
depend on it, and their old entries are then removed. This reaches into Numba's internals, which is why its
version is capped.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from solver import clock
from solver.jit import cache, machine_code

Function = TypeVar("Function", bound=Callable[..., Any])
_IN_PLACE: dict[str, Any] = {"_nrt": False, "fastmath": {"contract", "reassoc"}}
_OPTIONS = {"nopython": True, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_listeners: list[Callable[[], None]] = []


def kernel(function: Function) -> Function:
    """Arithmetic follows IEEE 754: a division by zero gives ∞ or NaN and raises nothing."""
    return cast(Function, Kernel(function))


def bare_kernel(function: Function) -> Function:
    """It cannot make arrays, and so counts no references: handing arrays to another such costs nothing."""
    return cast(Function, Kernel(function, _nrt=False))


def dense_kernel(function: Function) -> Function:
    """One that allocates nothing, so its slices count no references, and whose sums may be regrouped to
    use vector instructions."""
    return cast(Function, Kernel(function, **_IN_PLACE))


def dense_part(function: Function) -> Function:
    """A `dense_kernel` that only kernels call, and that is always inlined."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True, **_IN_PLACE)(function))


@contextmanager
def before_compiling(listener: Callable[[], None]) -> Iterator[None]:
    """Inside, it is called once, before the first kernel that is not in the cache is compiled."""
    _listeners.append(listener)
    try:
        yield
    finally:
        if listener in _listeners:
            _listeners.remove(listener)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A call from Python runs cached machine code, which holds all that the kernel calls. A call from
    another kernel is compiled into that one, with no wrapper for Python and no entry in the cache."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._options = _OPTIONS | options
        super().__init__(function, targetoptions=self._options | {"no_cpython_wrapper": True})
        # Taken at import, since the files may be upgraded while this process runs.
        self._key = cache.key_of(inspect.getfile(function))
        self.entry_points: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def _compile_for_args(self, *arguments: Any) -> Callable[..., Any]:
        """Numba calls this when Python passes types for which there is no entry point yet."""
        signature = tuple(map(self.typeof_pyval, arguments))
        with global_compiler_lock:
            if signature not in self.entry_points:
                name = cache.entry_name(self._key, self.py_func.__qualname__, signature)
                code = cache.fetch(name, lambda: self._build(signature, name))
                self.entry_points[signature] = machine_code.load(code, self.py_func, name)
                self._insert([each._code for each in signature], self.entry_points[signature], False)
        return self.entry_points[signature]

    def _build(self, signature: tuple[Any, ...], name: str) -> machine_code.MachineCode:
        with clock.paused():
            while _listeners:
                _listeners.pop()()
            return machine_code.build(self.py_func, signature, self._options, name)

    def add_overload(self, compiled: Any) -> None:
        """Numba's own would also offer it to Python, which cannot call it."""
        self.overloads[tuple(compiled.signature.args)] = compiled
