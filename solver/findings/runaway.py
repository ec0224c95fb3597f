"""The variables that have no best value."""

from typing import Literal

import numpy as np

from solver.findings.wording import LISTED
from solver.verdict.verdict import Verdict


def runaway(verdict: Verdict) -> dict[str, Literal["+inf", "-inf"]] | None:
    """Each with the way it runs off, the fastest first."""
    if not (verdict.flaw and verdict.runs_away):
        return None
    e, direction, layout = verdict.examination, verdict.flaw.direction, verdict.examination.model.variables
    found = np.flatnonzero(e.outward(direction)[: layout.size])
    found = found[np.argsort(-np.abs(direction / e.sizes)[found], kind="stable")][:LISTED]
    return {layout.label(j): "+inf" if direction[j] > 0 else "-inf" for j in found.tolist()}
