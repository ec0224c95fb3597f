"""NumPy's and SciPy's functions, in the language of a request. Importing this fills `RULES`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from auglag.optimize.tracing import refusals
from auglag.optimize.tracing.arrays import RULES, Rule, Traced, ids_of, refuse, traced
from auglag.optimize.tracing.tape import Ids, Shape, Tape

_NAMED_ALIKE = (
    *("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "cbrt", "square", "sin", "cos", "tan", "sinh"),
    *(
        "cosh",
        "tanh",
        "arcsin",
        "arccos",
        "arctan",
        "arcsinh",
        "arccosh",
        "arctanh",
        "absolute",
        "fabs",
        "sign",
    ),
    *(
        "floor",
        "ceil",
        "radians",
        "degrees",
        "deg2rad",
        "rad2deg",
        "erf",
        "erfc",
        "expit",
        "gamma",
        "gammaln",
    ),
)
_ENTRYWISE = {
    **{name: name + "({})" for name in (*_NAMED_ALIKE, "ndtr")},
    **{name: name + "({}, {})" for name in ("arctan2", "hypot", "maximum", "minimum", "logaddexp", "xlogy")},
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{}*{}",
    "divide": "{}/{}",
    "negative": "-{}",
    "power": "{}^{}",
    "float_power": "{}^{}",
    "floor_divide": "{}//{}",
    "remainder": "{} % {}",
    "reciprocal": "1/{}",
    "exp2": "2^{}",
    "exp10": "10^{}",
    "rint": "round({})",
    "huber": "huber({}, {})",
    "less": "{} < {}",
    "less_equal": "{} <= {}",
    "greater": "{} > {}",
    "greater_equal": "{} >= {}",
    "equal": "{} == {}",
    "not_equal": "{} != {}",
    "fmax": "maximum({}, {})",
    "fmin": "minimum({}, {})",
    **dict.fromkeys(("logical_and", "bitwise_and"), "({} != 0)*({} != 0)"),
    **dict.fromkeys(("logical_or", "bitwise_or"), "1 - ({} == 0)*({} == 0)"),
    **dict.fromkeys(("logical_not", "invert"), "{} == 0"),
    **dict.fromkeys(("positive", "conjugate", "conj", "real"), "{}"),
    "heaviside": "({0} > 0) + ({0} == 0)*{1}",
    "logit": "log({0}) - log1p(-{0})",
    "log_expit": "-softplus(-{})",
    "log_ndtr": "log(ndtr({}))",
    "xlog1py": "xlogy({}, 1 + {})",
    "entr": "-xlogy({0}, {0})",
    "rel_entr": "xlogy({0}, {0}/{1})",
    "betaln": "lgamma({0}) + lgamma({1}) - lgamma({0} + {1})",
    "sinc": "sin(pi*{0})/(pi*{0})",
}
_MOVING = (
    *(
        "reshape",
        "ravel",
        "transpose",
        "swapaxes",
        "moveaxis",
        "squeeze",
        "expand_dims",
        "broadcast_to",
        "copy",
    ),
    *("atleast_1d", "atleast_2d", "roll", "flip", "tile", "repeat", "take", "delete", "diag", "diagonal"),
    *("triu", "tril", "split", "array_split", "hsplit", "vsplit"),
)
_JOINING = ("concatenate", "stack", "hstack", "vstack", "column_stack", "dstack")


def _applied(tape: Tape, formula: str, operands: list[Ids], shape: Shape) -> Traced:
    return traced(tape, tape.define(formula, operands, shape))


def _entrywise(formula: str, tape: Tape, *values: Any) -> Traced:
    operands = [ids_of(tape, value) for value in values]
    shapes = {each.shape for each in operands} - {()}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    return _applied(tape, formula, operands, shape)


def _outer(formula: str, tape: Tape, left: Any, right: Any) -> Traced:
    a, b = ids_of(tape, left), ids_of(tape, right)
    return _entrywise(formula, tape, traced(tape, a.reshape(a.shape + (1,) * b.ndim)), right)


def _moved(move: Rule, tape: Tape, value: Any, *given: Any, **named: Any) -> Any:
    moved = move(ids_of(tape, value), *given, **named)
    return [traced(tape, part) for part in moved] if isinstance(moved, list) else traced(tape, moved)


def _joined(join: Rule, tape: Tape, values: Any, *given: Any, **named: Any) -> Traced:
    return traced(tape, join([ids_of(tape, value) for value in values], *given, **named))


def _reduced(formula: str, tape: Tape, value: Any, axis: Any = None, *, keepdims: bool = False) -> Traced:
    """The formula is open for one more argument."""
    ids = ids_of(tape, value)
    axes = np.lib.array_utils.normalize_axis_tuple(range(ids.ndim) if axis is None else axis, ids.ndim)
    kept = [1 if k in axes else length for k, length in enumerate(ids.shape) if keepdims or k not in axes]
    if len(axes) == ids.ndim:
        result = tape.define(formula + ")", [ids.ravel()], ())
    else:
        rows = np.moveaxis(ids, axes, range(-len(axes), 0)).reshape(math.prod(kept), -1)
        result = tape.define(formula + ", axis=1)", [rows], rows.shape[:1])
    return traced(tape, result.reshape(kept))


def _spread(name: str, tape: Tape, value: Any, axis: Any = None, *, ddof: int = 0, **named: Any) -> Traced:
    return _reduced(f"np.{name}({{}}, ddof={int(ddof)}", tape, value, axis, **named)


def _running(name: str, tape: Tape, value: Any, axis: int | None = None) -> Traced:
    ids = ids_of(tape, value).ravel() if axis is None else ids_of(tape, value)
    return _applied(tape, f"{name}({{}}, axis={int(axis or 0)})", [ids], ids.shape)


def _norm(tape: Tape, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Traced:
    if ord in (None, "fro"):
        return _reduced("norm({}", tape, x, axis, keepdims=keepdims)
    if not (np.ndim(x) == 1 or isinstance(axis, int)) or not ord >= 1:
        refuse(tape, "of a matrix only Frobenius's norm can be traced, and of a vector the orders from 1")
    return _reduced(f"norm({{}}, ord={float(ord)}", tape, x, axis, keepdims=keepdims)


def _product(tape: Tape, left: Any, right: Any) -> Any:
    a, b = ids_of(tape, left), ids_of(tape, right)
    if max(a.ndim, b.ndim) > 2:
        refuse(tape, "a product takes vectors and matrices; for more axes write `np.einsum`")
    if not (a.ndim and b.ndim):
        return traced(tape, a) * traced(tape, b)
    return _applied(tape, "{} @ {}", [a, b], a.shape[:-1] + b.shape[1:])


def _of_matrix(name: str, axes: int, tape: Tape, matrix: Any) -> Traced:
    ids = ids_of(tape, matrix)
    return _applied(tape, name + "({})", [ids], ids.shape[:axes])


def _where(tape: Tape, condition: Any, then: Any, otherwise: Any) -> Traced:
    if isinstance(condition, Traced):
        return _entrywise("where({} != 0, {}, {})", tape, condition, then, otherwise)
    return traced(tape, np.where(condition, ids_of(tape, then), ids_of(tape, otherwise)))


def _clip(tape: Tape, value: Any, a_min: Any = None, a_max: Any = None, **named: Any) -> Any:
    low, high = named.get("min", a_min), named.get("max", a_max)
    value = value if low is None else _entrywise("maximum({}, {})", tape, value, low)
    return value if high is None else _entrywise("minimum({}, {})", tape, value, high)


def _diff(tape: Tape, value: Any, n: int = 1, axis: int = -1, prepend: Any = (), append: Any = ()) -> Traced:
    ids = np.moveaxis(ids_of(tape, value), axis, 0)
    before, after = (ids_of(tape, end).reshape(-1, *ids.shape[1:]) for end in (prepend, append))
    ids = np.concatenate([before, ids, after])
    for _ in range(n):
        ids = tape.define("{} - {}", [ids[1:], ids[:-1]], ids[1:].shape)
    return traced(tape, np.moveaxis(ids, 0, axis))


def _filled(fill: float | None, tape: Tape, shape: Any, fill_value: Any = None, **_: Any) -> Traced:
    return traced(tape, np.full(shape, ids_of(tape, fill_value if fill is None else fill)))


def _filled_like(fill: float | None, tape: Tape, model: Traced, *given: Any, **named: Any) -> Traced:
    return _filled(fill, tape, named.pop("shape", None) or model.shape, *given[: fill is None], **named)


def _shaped_like(formula: str, which: int) -> Callable[..., Traced]:
    def rule(tape: Tape, *values: Any) -> Traced:
        operands = [ids_of(tape, value) for value in values]
        return _applied(tape, formula, operands, operands[which].shape)

    return rule


def _astype(tape: Tape, value: Any, dtype: Any = float, **_: Any) -> Traced:
    if np.dtype(dtype).kind not in "fO":
        refuse(tape, refusals.COMPLEX if np.dtype(dtype).kind == "c" else refusals.NUMBER)
    return traced(tape, ids_of(tape, value).copy())


def _slogdet(tape: Tape, matrix: Any) -> Any:
    """Defined where the determinant is positive."""
    sign = _entrywise("sign({})", tape, _of_matrix("det", 0, tape, matrix))
    return type(np.linalg.slogdet([[1.0]]))(sign, _applied(tape, "log(det({}))", [ids_of(tape, matrix)], ()))


_FILLS = {"zeros": 0.0, "empty": 0.0, "ones": 1.0, "full": None}
RULES.update(
    {
        **{name: partial(_entrywise, formula) for name, formula in _ENTRYWISE.items()},
        **{f"{name}.outer": partial(_outer, formula) for name, formula in _ENTRYWISE.items()},
        **{name: partial(_moved, getattr(np, name)) for name in _MOVING},
        **{name: partial(_joined, getattr(np, name)) for name in _JOINING},
        **{name: partial(_reduced, f"np.{name}({{}}") for name in ("sum", "prod", "mean", "min", "max")},
        **{name: partial(_spread, name) for name in ("var", "std")},
        **{name: partial(_running, name) for name in ("cumsum", "cumprod")},
        **{name: partial(_filled, fill) for name, fill in _FILLS.items()},
        **{f"{name}_like": partial(_filled_like, fill) for name, fill in _FILLS.items()},
        **{name: partial(_of_matrix, name, 2) for name in ("inv", "cholesky")},
        **dict.fromkeys(("matmul", "dot"), _product),
        **dict.fromkeys(("astype", "array", "asarray"), _astype),
        "norm": _norm,
        "where": _where,
        "clip": _clip,
        "diff": _diff,
        "slogdet": _slogdet,
        "det": partial(_of_matrix, "det", 0),
        "solve": _shaped_like("solve({}, {})", 1),
        "polyval": _shaped_like("polyval({}, {})", 1),
        "interp": _shaped_like("interp({}, {}, {})", 0),
        "outer": lambda tape, a, b: _outer("{}*{}", tape, np.ravel(a), np.ravel(b)),
        "trace": lambda tape, a, offset=0: a.diagonal(offset).sum(-1),
        "append": lambda tape, a, b, axis=None: traced(
            tape, np.append(ids_of(tape, a), ids_of(tape, b), axis)
        ),
        "linspace": lambda _, a, b, *given, **named: (
            a + np.multiply.outer(np.linspace(0, 1, *given, **named), b - a)
        ),
        "amax": partial(_reduced, "np.max({}"),
        "amin": partial(_reduced, "np.min({}"),
        **{name: lambda _, value, name=name: getattr(value, name) for name in ("shape", "ndim", "size")},
    }
)
