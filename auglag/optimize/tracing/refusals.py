"""What cannot be traced, said at the user's own line."""

import sys
import traceback
from collections.abc import Iterable
from types import FrameType

from auglag.errors import Untraceable

BRANCH = (
    "this branches on the value of a variable, and a model must hold for all values. Write "
    "`np.where(condition, a, b)` for an `if`, `np.maximum` and `np.minimum` for `max` and `min`, `&` and `|` "
    "for `and` and `or`, and `bounds` or `constraints` for a guard"
)
NUMBER = (
    "this turns a variable into a plain number. Write `np.exp` for `math.exp` and so on, leave out "
    "`float(...)` and `dtype=float`, and make an array that is to be filled with `np.zeros(n, like=x)`"
)
INDEX = "an index cannot depend on a variable. Write `np.where(condition, a, b)`, or `np.interp` for a table"
COMPLEX = "complex numbers are not supported. Write the real and imaginary parts as arrays of their own"
OTHER = "Keep arrays whole: write `A @ x` for `A.dot(x)`, and `np.stack` for `np.array` of computed parts"
_SCIPY = (
    "this part of SciPy takes only plain numbers. Write it with NumPy and the entrywise functions of "
    "`scipy.special`: `np.linalg` for `scipy.linalg`, a density's formula, `x @ A.T` for a sparse `A @ x`"
)
_LIBRARIES = ("auglag", "numpy", "scipy", "pandas", *sys.stdlib_module_names)


def refusal(reason: str, error: BaseException | None = None) -> Untraceable:
    """At the innermost line outside the libraries: where the error arose, or else where this is called."""
    frames: Iterable[tuple[FrameType, int]] = (
        reversed(list(traceback.walk_tb(error.__traceback__))) if error else traceback.walk_stack(None)
    )
    for frame, line in frames:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        reason = _SCIPY if package == "scipy" else reason
        if package not in _LIBRARIES:
            place = traceback.FrameSummary(frame.f_code.co_filename, line, frame.f_code.co_name)
            shown = f"\n    {place.line}" if place.line else ""
            return Untraceable(f"{place.filename}, line {line}, in {place.name}: {reason}.{shown}")
    return Untraceable(f"{reason}.")
