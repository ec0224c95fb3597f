"""The record of a traced function: a definition for each operation, and a parameter for each constant array.

Every entry of these has an id, and a traced array is an array of ids. So NumPy itself does all that only
moves entries about, with its own views, assignments and errors.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int64]
Shape = tuple[int, ...]


class Text(NamedTuple):
    """An expression, and the steps that it names."""

    text: str
    uses: frozenset[int] = frozenset()


class _Step(NamedTuple):
    name: str
    shape: Shape
    source: Text | NDArray[Any] | None
    """A formula, numbers, or None for the variables."""


class Tape:
    def __init__(self) -> None:
        self._steps: list[_Step] = []
        self._starts = [0]
        self._constants: dict[tuple[Shape, bytes], Ids] = {}
        self.refusal: Exception | None = None
        """The first, which NumPy or the user's code may have caught."""
        self.constant(np.zeros(()))  # NumPy fills with the id 0, as in `diag`

    def variables(self, name: str, size: int) -> Ids:
        return self._add(name, (size,), None)

    def constant(self, numbers: NDArray[Any]) -> Ids:
        numbers = np.array(numbers, float)
        if (key := (numbers.shape, numbers.tobytes())) not in self._constants:
            self._constants[key] = self._add(f"p{len(self._steps)}", numbers.shape, numbers)
        return self._constants[key].copy()

    def define(self, formula: str, operands: Iterable[Ids], shape: Shape) -> Ids:
        """The formula has a `{}` for each operand."""
        if not math.prod(shape):
            return np.zeros(shape, np.int64)
        return self._add(f"v{len(self._steps)}", shape, _filled(formula, [*map(self.text, operands)]))

    def text(self, ids: Ids) -> Text:
        """It needs no brackets."""
        if not ids.size:
            return Text(f"zeros({list(ids.shape)})")
        first = bisect_right(self._starts, ids.item(0)) - 1
        step, places = self._steps[first], ids - self._starts[first]
        if not ids.shape:
            if isinstance(step.source, np.ndarray):
                return Text(literal(step.source.item(int(places))))
            index = ", ".join(map(str, np.unravel_index(places, step.shape)))
            return Text(f"{step.name}[{index}]" if index else step.name, frozenset([first]))
        if ids.shape == step.shape and np.array_equal(places.ravel(), np.arange(ids.size)):
            return Text(step.name, frozenset([first]))
        return _filled(
            f"reshape({{}}, {list(ids.shape)})" if ids.ndim > 1 else "{}", [self._gathered(ids.ravel())]
        )

    def fields(self, texts: Iterable[Text]) -> dict[str, Any]:
        """The parts of a request that these expressions need."""
        needed = set[int]().union(*(each.uses for each in texts))
        definitions, parameters = dict[str, str](), dict[str, Any]()
        for k in reversed(range(len(self._steps))):
            name, _, source = self._steps[k]
            if k in needed and isinstance(source, Text):
                definitions[name] = source.text
                needed |= source.uses
            elif k in needed and isinstance(source, np.ndarray):
                parameters[name] = source
        return {"parameters": parameters, "definitions": dict(reversed(definitions.items()))}

    def _gathered(self, ids: Ids) -> Text:
        owners = np.searchsorted(self._starts, ids, side="right") - 1
        used, ranks = np.unique(owners, return_inverse=True)
        steps = [self._steps[k] for k in used]
        offsets = np.cumsum([0, *(math.prod(step.shape) for step in steps)])
        places = ids - np.array([self._starts[k] for k in used])[ranks] + offsets[ranks]
        parts = [
            step.name if len(step.shape) == 1 else f"ravel({step.name})" if step.shape else f"[{step.name}]"
            for step in steps
        ]
        if not any(step.shape for step in steps):
            parts = [f"[{', '.join(step.name for step in steps)}]"]
        whole = parts[0] if len(parts) == 1 else f"concatenate([{', '.join(parts)}])"
        pool = Text(f"({whole})", frozenset(used.tolist()))
        if np.array_equal(places, np.arange(offsets[-1])):
            return pool
        return _filled("{}[{}]", [pool, self.text(self.constant(places))])

    def _add(self, name: str, shape: Shape, source: Text | NDArray[Any] | None) -> Ids:
        self._steps.append(_Step(name, shape, source))
        self._starts.append(self._starts[-1] + math.prod(shape))
        return np.arange(*self._starts[-2:], dtype=np.int64).reshape(shape)


def _filled(formula: str, parts: list[Text]) -> Text:
    uses = frozenset[int]().union(*(part.uses for part in parts))
    return Text(formula.format(*(part.text for part in parts)), uses)


def literal(number: float) -> str:
    return "(0/0)" if math.isnan(number) else f"({number!r})" if number < 0 else repr(number)
