from typing import Literal

Status = Literal[
    "optimal",
    "near_optimal",
    "degenerate",
    "feasible",
    "infeasible",
    "unbounded",
    "evaluation_error",
    "iteration_limit",
    "time_limit",
    "stalled",
    "cancelled",
]
