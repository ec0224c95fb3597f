"""The functions and constants that the language knows."""

import math
from typing import NamedTuple


class Signature(NamedTuple):
    least: int
    most: int | None
    options: tuple[str, ...] = ()
    """Further arguments, which may be given by name."""


ELEMENTARY = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "abs"),
)
_OF_ONE = (
    *("sign", "floor", "ceil", "log1p", "expm1", "log2", "cbrt", "square"),
    *("sigmoid", "softplus", "erfc", "normcdf", "lgamma", "gamma", "radians", "degrees"),
)
ENTRYWISE = {
    **dict.fromkeys((*ELEMENTARY, *_OF_ONE), Signature(1, 1)),
    **dict.fromkeys(("atan2", "xlogy", "maximum", "minimum", "power", "logaddexp", "huber"), Signature(2, 2)),
    "round": Signature(1, 2),
    "hypot": Signature(2, None),
    "clip": Signature(3, 3),
}
ALONG_AXES = {
    **dict.fromkeys(("sum", "prod", "mean", "logsumexp"), Signature(1, 1, ("axis", "keepdims"))),
    **dict.fromkeys(("min", "max"), Signature(1, None, ("axis", "keepdims"))),
    "norm": Signature(1, 1, ("ord", "axis", "keepdims")),
    **dict.fromkeys(("var", "std"), Signature(1, 1, ("axis", "ddof", "keepdims"))),
    **dict.fromkeys(("cumsum", "cumprod", "softmax"), Signature(1, 1, ("axis",))),
    "diff": Signature(1, 1, ("n", "axis")),
}
OF_LISTS = {
    "stack": Signature(1, 1, ("axis",)),
    **dict.fromkeys(("vstack", "hstack", "column_stack"), Signature(1, 1)),
}
OF_ARRAYS = {
    **dict.fromkeys(("inv", "cholesky", "det", "logdet"), Signature(1, 1)),
    **dict.fromkeys(("solve", "outer", "cross", "polyval"), Signature(2, 2)),
    "reshape": Signature(2, None),
    "roll": Signature(1, 1, ("shift", "axis")),
    "diag": Signature(1, 1, ("k",)),
    "eye": Signature(1, 1, ("M", "k")),
    "trace": Signature(1, 1, ("offset",)),
    "trapezoid": Signature(1, 1, ("x", "dx", "axis")),
    "linspace": Signature(2, 2, ("num", "endpoint")),
}
OF_TIME = dict.fromkeys(("der", "integral"), Signature(1, 1))
FUNCTIONS = {
    **ENTRYWISE,
    **ALONG_AXES,
    **OF_LISTS,
    **OF_ARRAYS,
    **OF_TIME,
    **dict.fromkeys(("len", "array", "ravel", "transpose", "concatenate", "ones", "zeros"), Signature(1, 1)),
    **dict.fromkeys(("where", "interp"), Signature(3, 3)),
    **dict.fromkeys(("dot", "complements"), Signature(2, 2)),
    "range": Signature(1, 3),
    "enumerate": Signature(1, 1, ("start",)),
    "zip": Signature(1, None),
}
ALIASES = {
    **{"arc" + name[1:]: name for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")},
    "ln": "log",
    "fabs": "abs",
    "absolute": "abs",
    "pow": "power",
    "arange": "range",
    "matmul": "dot",
    "flatten": "ravel",
    "expit": "sigmoid",
    "gammaln": "lgamma",
    "ndtr": "normcdf",
    "asarray": "array",
    "list": "array",
    "deg2rad": "radians",
    "rad2deg": "degrees",
    "identity": "eye",
    "trapz": "trapezoid",
}
PREFIXES = frozenset({"np", "numpy", "math"})

CONSTANTS = {"pi": math.pi, "π": math.pi, "inf": math.inf}
"""These yield to a declared name, and so does `None`."""
PREFIXED_CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
BUILT_IN = frozenset({*CONSTANTS, "None"})
