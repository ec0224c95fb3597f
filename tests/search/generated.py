"""Small models with integers, and their answers by enumeration."""

import itertools
import math

import numpy as np

from solver.solve import solve

# In a, b and c, which are positive, and u, which has either sign.
CONVEX = [
    "{u}^2",
    "{u}^4",
    "abs({u})",
    "exp({u}/3)",
    "-log({a})",
    "-sqrt({a})",
    "1/{a}",
    "{a}^1.5",
    "{a}^3/20",
    "cosh({u}/2)",
    "max({u}, {a} - 4, 1/{b})",
    "-min({a}, log({b}))",
    "max({u}, 0)^2",
    "{u}^2/{a}",
    "{a}^3/({b}*sqrt({c}))",
    "-sqrt({a}*{b})",
    "-{a}^0.2*{b}^0.3*{c}^0.4",
    "10/({a}^0.5*{b}^1.5)",
    "-{a}/(1 + {a})",
    "{a}*log({a})",
    "{a}*log({a}/{b})",
    "-{b}*log(1 + {a}/{b})",
    "{b}*exp({u}/{b}/4)",
    "sqrt({u}^2 + {a}^2 + 1)",
    "sqrt({a}^2 + {a}*{b} + {b}^2)",
    "(abs({u})^3 + {a}^3)^(1/3)",
    "log(exp({u}) + 2*exp({a}) + 1)",
    "({a}^2 - {a}*{b} + {b}^2)/4",
    "exp({u}^2/20)",
]
NONCONVEX = [
    "{a}*{u}",
    "-{u}^2",
    "{u}^3/9",
    "3*sin({u})",
    "sqrt({a})",
    "log({a} + {b})",
    "{a}/({b} + {u}^2)",
    "-abs({u})",
    "min({u}, {a} - 3)",
    "{a}^1.5/{b}",
    "-{a}^0.6*{b}^0.6",
    "{a}*exp({u}/3)",
    "sqrt({u}^2 + {a})",
]


def term(rng, text, names):
    """Each name ranges within 0 to 3."""

    def affine(weights, constant):
        return (
            "("
            + " + ".join(f"{w:g}*{name}" for w, name in zip(weights, names, strict=True) if w)
            + f" + {constant})"
        )

    def weights(choices):
        return rng.choice(choices, len(names)) * (rng.permutation(len(names)) < rng.integers(1, 3))

    positive = {key: affine(weights([0.5, 1, 1.5]), rng.choice([0.5, 1, 2])) for key in "abc"}
    return text.format(u=affine(weights([-1, 0.7, 1]), round(rng.uniform(-2, 1), 2)), **positive)


def model(seed, kinds=CONVEX, continuous=0):
    """In units from 1e-5 to 1e5, with a constant, on/off rows and either sense."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 4 if continuous else 6))
    variables = {
        f"n{k}": {"type": "integer", "lower": 0, "upper": int(rng.choice([1, 3]))} for k in range(count)
    }
    names, rows = list(variables), []

    def unit():
        return 10.0 ** (rng.integers(-5, 6) * (rng.random() < 0.5))

    for k in range(continuous):
        size = unit()
        variables[f"x{k}"] = {"lower": 0, "upper": 3 * size}
        names.append(f"(x{k}/{size:g})")
        rows += [f"{names[-1]} <= {rng.choice([3, 1e4, 1e8]):g}*n{k}"] * (rng.random() < 0.6)

    def function(terms):
        parts = [f"{rng.uniform(0.3, 2):.2f}*({term(rng, rng.choice(kinds), names)})" for _ in range(terms)]
        return " + ".join([*parts, *(f"{rng.normal():.2f}*{name}" for name in names)])

    inside = dict.fromkeys(variables, 0.0) | {f"n{k}": rng.uniform(0, 1) for k in range(count)}
    for _ in range(rng.integers(3)):
        body, size = function(int(rng.integers(3))), unit()
        rows.append(
            f"{size:g}*({body}) <= {size * (round(value(body, inside), 3) + rng.uniform(-0.5, 2)):.6g}"
        )
    sign, size = rng.choice([1, -1]), unit()
    objective = f"{sign * size:g}*({function(int(rng.integers(4)))} + {rng.choice([0, 0, 1e5]):g})"
    request = {"variables": variables, "minimize" if sign > 0 else "maximize": objective, "constraints": rows}
    return request, sign, size


def value(text, point):
    return eval(text.replace("^", "**"), vars(math) | point)


def enumerated(request, sign):
    """The least value, times the sign; ∞ for none. Python evaluates a model with no continuous variable."""
    integers = {name: each for name, each in request["variables"].items() if "type" in each}
    others = {name: each for name, each in request["variables"].items() if name not in integers}
    best = math.inf
    for values in itertools.product(*(range(each["upper"] + 1) for each in integers.values())):
        point = dict(zip(integers, values, strict=True))
        if others:
            result = solve(request | {"variables": others, "parameters": point})
            if result.status != "infeasible" and result.diagnostics.feasibility <= 1e-8:
                best = min(best, sign * result.objective)
        elif all(value(row, point) for row in request["constraints"]):
            best = min(best, sign * value(request.get("minimize") or request["maximize"], point))
    return best
