"""Users' functions of one vector of variables, traced onto one tape."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auglag.errors import Untraceable
from auglag.optimize.tracing import refusals, rules  # noqa: F401 (for its table)
from auglag.optimize.tracing.arrays import Traced, ids_of, traced
from auglag.optimize.tracing.tape import Tape, Text

Function = Callable[[Any], Any]
Vector = NDArray[np.float64]


def value_of(function: Function, x: Vector) -> Vector:
    """On plain numbers, and as a vector."""
    with np.errstate(all="ignore"):
        value = np.asarray(function(x.copy()))
    if value.dtype.kind == "c":
        raise refusals.refusal(refusals.COMPLEX)
    return value.astype(float).ravel()


class Tracer:
    """The variables are called `x`."""

    def __init__(self, start: Vector) -> None:
        self._start, self._tape = start, Tape()
        self._x = self._tape.variables("x", len(start))

    def trace(self, function: Function) -> Traced:
        """Its values as a vector. A fault of the function's own is raised as it is, by a plain call."""
        count, tape = len(value_of(function, self._start)), self._tape
        try:
            with np.errstate(all="ignore"):
                ids = ids_of(tape, function(traced(tape, self._x.copy()))).ravel()
        except Exception as error:
            if tape.refusal is error:
                raise
            reason = f"this works on numbers, but cannot be traced ({error}). {refusals.OTHER}"
            raise tape.refusal or refusals.refusal(reason, error) from error
        if tape.refusal:
            raise tape.refusal
        if len(ids) != count:
            raise Untraceable(
                f"the function gives {count} values on numbers, but {len(ids)} when it is traced"
            )
        return traced(tape, ids)

    def request(self, objective: Traced | None, rows: list[Traced]) -> tuple[dict[str, Any], list[str]]:
        """Without its constraints, and the text of each row."""
        texts = [self._tape.text(row.ids) for row in rows]
        goal = Text("0") if objective is None else self._tape.text(objective.ids.reshape(()))
        return self._tape.fields([goal, *texts]) | {"minimize": goal.text}, [each.text for each in texts]
