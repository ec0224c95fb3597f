"""Problems whose truth is known in closed form, each restated at random: shifted, scaled, permuted, with rows
repeated and with variables substituted. The answers are model-derived."""

import math
import re
from typing import NamedTuple

import numpy as np

from benchmarks.claims.case import Case, Truth, box, random_units
from solver.arrays import Vector

_CLOSE = 2e-3


class _Known(NamedTuple):
    objective: str
    rows: tuple[str, ...]
    """In a, b and c."""
    start: tuple[float, ...]
    answer: tuple[float, ...] | Truth
    """The one local minimiser, with NaN for what it leaves open; or the status, if there is none."""


_ROOT = math.sqrt(0.5)
KNOWN = {
    "valley": _Known("100*(b - a^2)^2 + (1 - a)^2", (), (-1.2, 1), (1, 1)),
    "disc": _Known("a + b", ("a^2 + b^2 <= 1",), (0.3, -0.1), (-_ROOT, -_ROOT)),
    "vertex": _Known("-3*a - 5*b", ("a + 2*b <= 14", "3*a - b <= 7", "a >= 0", "b >= 0"), (1, 1), (4, 5)),
    "entropy": _Known("a*log(a) + b*log(b) + c*log(c)", ("a + b + c == 3",), (0.5, 1, 2), (1, 1, 1)),
    "quartic": _Known("(a - 1)^4 + (a - b)^2", (), (3, -1), (1, 1)),
    "weakly active": _Known("(a - 1)^2 + (b - 2)^2", ("a + b <= 3",), (-1, 0), (1, 2)),
    "ridge": _Known("(a + b - 2)^2 + (c - 1)^2", (), (0.3, 0.4, 3), (math.nan, math.nan, 1)),
    "from a saddle": _Known("a^2 - b^2 + b^4/2", ("b >= 0",), (1, 0), (0, 1)),
    "past an inflection": _Known("3*a^4 - 4*a^3 + (b - a)^2", (), (-1, -2), (1, 1)),
    "kink": _Known("abs(a - 2) + (b - a/2)^2 + a/4", (), (0, 0), (2, 1)),
    "root": _Known("0", ("a*exp(b) == 2", "a - b == 2"), (1, 1), (2, 0)),
    "fading tail": _Known("(a - 1)^2 + exp(-b)", (), (0, 0), "stalled"),
    "slow tail": _Known("(a - 1)^2 + 1/(1 + b^2)", (), (0, 1), "stalled"),
    "curved valley": _Known("(a*b - 1)^2 + a^2", (), (1, 1), "stalled"),
    "asymptote of a row": _Known("b", ("b >= exp(-a)",), (0, 2), "stalled"),
    "separated": _Known("log(1 + exp(-a - b)) + log(1 + exp(a - b))", (), (0.2, 0.1), "stalled"),
    "apart": _Known("a", ("a^2 + b^2 <= 1", "a + b >= 2"), (0, 0), "infeasible"),
    "parabola": _Known("-a", ("b >= a^2",), (0, 1), "unbounded"),
}


def restated(rng: np.random.Generator) -> Case:
    known = list(KNOWN.values())[rng.integers(len(KNOWN))]
    n = len(known.start)
    shifts, substitutes, mixes, repeats = rng.random(4) < 0.4
    # The known problem's variables are mix·w + shift, where w is u or sinh(u), and u is x in its units.
    mix = (np.eye(n) + mixes * np.tril(rng.integers(-2, 3, (n, n)), -1))[:, rng.permutation(n)]
    shift, bent = shifts * rng.integers(-20, 21, n), substitutes & (rng.random(n) < 0.5)
    *units, objective_unit, row_unit = random_units(rng, n + 2)
    w = [f"{'sinh' * int(curved)}(x[{j}]/{units[j]:g})" for j, curved in enumerate(bent)]
    names = {
        name: "("
        + " + ".join([*(f"{k:g}*{term}" for k, term in zip(row, w, strict=True) if k), f"{offset}"])
        + ")"
        for name, row, offset in zip("abc", mix, shift, strict=False)
    }

    def written(text: str, unit: float) -> str:
        return f"{unit:g}*(" + re.sub(r"\b[abc]\b", lambda name: names[name[0]], text) + ")"

    def is_minimiser(x: Vector) -> bool:
        u = x / units
        found = mix @ np.where(bent, np.sinh(u), u) + shift
        return not isinstance(known.answer, str) and not (np.abs(found - known.answer) > _CLOSE).any()

    rows = []
    for k in rng.permutation(len(known.rows) * (1 + repeats)):
        left, relation, right = re.split(" ([<>=]=) ", known.rows[k % len(known.rows)])
        unit = row_unit * rng.integers(1, 4)
        rows.append(f"{written(left, unit)} {relation} {written(right, unit)}")
    start, free = np.linalg.solve(mix, known.start - shift), np.full(n, np.inf)
    request = {
        "variables": box(np.array(units), np.where(bent, np.arcsinh(start), start), -free, free),
        "minimize": written(f"{known.objective} + {shifts * 10 ** rng.integers(7)}", objective_unit),
        "constraints": rows,
    }
    return Case(request, known.answer if isinstance(known.answer, str) else "optimal", is_minimiser)
