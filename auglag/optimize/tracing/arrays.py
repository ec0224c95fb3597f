"""The stand-ins for arrays and numbers that depend on the variables."""

from collections.abc import Callable, Iterator
from functools import cached_property
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from auglag.optimize.tracing import refusals
from auglag.optimize.tracing.tape import Ids, Shape, Tape, literal

Rule = Callable[..., Any]
RULES: dict[str, Rule] = {}
"""By the name of a NumPy or SciPy function. Each takes the tape, and then that function's arguments."""


class Traced(NDArrayOperatorsMixin):
    """A number. Like NumPy's own, it has no length and never changes."""

    dtype = np.dtype(object)
    __pandas_priority__ = 10_000

    def __init__(self, tape: Tape, ids: Ids) -> None:
        self.tape, self.ids = tape, ids

    @property
    def shape(self) -> Shape:
        return self.ids.shape

    @property
    def ndim(self) -> int:
        return self.ids.ndim

    @property
    def size(self) -> int:
        return self.ids.size

    def __repr__(self) -> str:
        return f"<traced, of shape {self.shape}>"

    def __format__(self, _: str) -> str:
        return repr(self)

    def __bool__(self) -> NoReturn:
        refuse(self.tape, refusals.BRANCH)

    def __float__(self) -> NoReturn:
        refuse(self.tape, refusals.NUMBER)

    __int__ = __float__

    def __index__(self) -> NoReturn:
        refuse(self.tape, refusals.INDEX)

    def __deepcopy__(self, _: object = None) -> "Traced":
        return traced(self.tape, self.ids.copy())

    __copy__ = __deepcopy__

    def __getattr__(self, name: str) -> Any:
        """A method is the function of its name. In an array of objects, NumPy asks each for `exp` too."""
        if name in ("T", "real"):
            return traced(self.tape, getattr(self.ids, name))
        if name in ("reshape", "transpose", "flatten", "item"):
            return lambda *given, **named: traced(self.tape, getattr(self.ids, name)(*given, **named))
        if name in RULES:
            return lambda *given, **named: RULES[name](self.tape, self, *given, **named)
        raise AttributeError(f"an array that is traced has no `{name}`")

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **named: Any
    ) -> Any:
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        if name not in RULES:
            refuse(self.tape, f"`{name}` cannot be part of a model; write it with other functions")
        terms = _combined(name, inputs)
        result = _Combination(self.tape, *terms) if terms else RULES[name](self.tape, *inputs, **named)
        if out and isinstance(out[0], TracedArray):
            out[0][...] = result
            return out[0]
        if out and out[0] is not inputs[0]:  # after `+=`, the name takes the result
            refuse(self.tape, refusals.NUMBER)
        return result

    def __array_function__(self, function: Rule, _: object, given: Any, named: dict[str, Any]) -> Any:
        """One that has no rule is left to NumPy, on arrays of single numbers."""
        if rule := RULES.get(function.__name__):
            return rule(self.tape, *given, **named)
        result = function(*_as_objects(given), **{key: _as_objects(each) for key, each in named.items()})
        is_objects = isinstance(result, np.ndarray) and result.dtype == object
        return traced(self.tape, ids_of(self.tape, result)) if is_objects else result


class TracedArray(Traced):
    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Traced]:
        return (traced(self.tape, part) for part in self.ids)

    def __getitem__(self, index: Any) -> Traced:
        return traced(self.tape, self.ids[self._fixed(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.ids[self._fixed(index)] = ids_of(self.tape, value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        if dtype not in (None, object):
            refuse(self.tape, refusals.NUMBER)
        return _as_objects(self)

    def tolist(self) -> Any:
        return _as_objects(self).tolist()

    def _fixed(self, index: Any) -> Any:
        if any(isinstance(part, Traced) for part in (index if isinstance(index, tuple) else [index])):
            refuse(self.tape, refusals.INDEX)
        return index


class _Combination(Traced):
    """A weighted sum of two numbers, written down only once something else needs it. So a loop that adds up
    terms makes one sum, where a chain of partial sums would have gradients of quadratic size."""

    shape: Shape = ()

    def __init__(self, tape: Tape, *terms: tuple[float, Any]) -> None:
        self.tape, self._terms, self._is_used = tape, terms, False
        for _, term in terms:
            if isinstance(term, _Combination):
                if term._is_used:  # written down now, or each further use would repeat its terms
                    _ = term.ids
                term._is_used = True

    @cached_property
    def ids(self) -> Ids:  # type: ignore[override]
        pending, weights, operands = list(self._terms), [], []
        while pending:
            weight, term = pending.pop()
            if isinstance(term, _Combination) and "ids" not in vars(term):
                pending += [(weight * own, part) for own, part in term._terms]
            else:
                weights.append(f"{literal(weight)}*{{}}")
                operands.append(ids_of(self.tape, term))
        return self.tape.define(" + ".join(reversed(weights)), reversed(operands), ())


def _combined(name: str, inputs: tuple[Any, ...]) -> tuple[tuple[float, Any], ...]:
    """The terms of a linear operation on single numbers, and none for any other."""
    if name not in ("add", "subtract", "multiply"):
        return ()
    left, right = sorted(inputs, key=lambda each: isinstance(each, Traced)) if name == "multiply" else inputs
    if not all(isinstance(each, Real) or type(each) in (Traced, _Combination) for each in inputs):
        return ()
    if name == "multiply":
        return ((float(left), right),) if isinstance(left, Real) else ()
    return (1.0, left), (1.0 if name == "add" else -1.0, right)


def traced(tape: Tape, ids: Any) -> Traced:
    return (TracedArray if np.ndim(ids) else Traced)(tape, np.asarray(ids))


def ids_of(tape: Tape, value: Any) -> Ids:
    """Of anything that NumPy takes for an array."""
    if isinstance(value, Traced):
        if value.tape is not tape:
            refuse(tape, "this uses a value that an earlier call left behind; compute it anew")
        return value.ids
    if isinstance(value, list | tuple) and any(isinstance(each, Traced | list | tuple) for each in value):
        return np.array([ids_of(tape, each) for each in value])
    if np.ma.is_masked(value):
        refuse(tape, "this uses an array with masked entries; fill them in, or leave them out")
    array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if array.dtype.kind == "c":
        refuse(tape, refusals.COMPLEX)
    if array.dtype == object and any(isinstance(each, Traced) for each in array.flat):
        return np.array([ids_of(tape, each) for each in array.flat]).reshape(array.shape)
    return tape.constant(array)


def refuse(tape: Tape, reason: str) -> NoReturn:
    tape.refusal = tape.refusal or refusals.refusal(reason)
    raise tape.refusal


def _as_objects(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_as_objects, value))
    if not isinstance(value, Traced):
        return value
    objects = np.empty(value.size, object)
    for k, each in enumerate(value.ids.flat):
        objects[k] = traced(value.tape, each)
    return objects.reshape(value.shape)
