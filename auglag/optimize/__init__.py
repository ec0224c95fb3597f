"""SciPy's `minimize`, `least_squares` and `curve_fit`, for functions that are written with NumPy.

A function is traced into a model, which is solved in this process or, given a `client`, on a service.
"""

from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, OptimizeWarning

from auglag.errors import Untraceable
from auglag.optimize.fitting import curve_fit, least_squares
from auglag.optimize.minimizing import minimize

__all__ = [
    "Bounds",
    "LinearConstraint",
    "NonlinearConstraint",
    "OptimizeResult",
    "OptimizeWarning",
    "Untraceable",
    "curve_fit",
    "least_squares",
    "minimize",
]
