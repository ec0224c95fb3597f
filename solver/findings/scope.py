"""Whether a verdict holds everywhere."""

from typing import Literal

from solver.graph.convexity import Convexity
from solver.verdict.verdict import Verdict


def scope_of(verdict: Verdict) -> Literal["global", "local"]:
    """The objective has no bearing on whether a problem is infeasible."""
    needed = Convexity.CONSTRAINTS if verdict.status == "infeasible" else Convexity.PROBLEM
    return "global" if verdict.examination.model.convexity >= needed else "local"
