"""LICQ, MFCQ and CPLD (Birgin, Haeser and Martínez, Definition 2.1) for the binding constraints."""

import math

import numpy as np
import scipy  # loads `optimize`, which is slow to import, on first use
from scipy.linalg import lapack

from solver.arrays import Indices, Vector
from solver.findings.cpld import cpld_evidence
from solver.findings.wording import LISTED, listing
from solver.linalg.norms import finite_part
from solver.report import Condition, Evidence, Qualifications
from solver.verdict.active import ActiveSet
from solver.verdict.examination import Examination

_DEPENDENT = 1e-6
"""Unit gradients count as dependent when a combination of unit size is this short."""
_GRAM_RESOLVES = 1e-5
"""Above this, the Gram matrix gives a singular value to enough digits, at a quarter of the cost."""


def skipped_qualifications(forced: bool) -> Qualifications:
    skipped = Condition(evidence="undetermined", message="Skipped.")
    remedy = "they would not fit in memory" if forced else 'the option `"diagnostics": "full"` runs them'
    message = f"These tests were skipped for the size of the problem; {remedy}."
    return Qualifications(
        message=message, licq=skipped, mfcq=skipped, cpld=skipped, dependent=[], unique_multipliers=None
    )


def qualifications(examination: Examination, active: ActiveSet, *, degenerate: bool) -> Qualifications:
    """A `degenerate` point only approaches its limit, so its large multipliers show what cancels there."""
    normals = active.pattern.dense(finite_part(active.normals))
    threshold = _DEPENDENT
    if degenerate and (weights := active.multipliers * active.lengths).any():
        threshold = max(threshold, 2 * float(np.linalg.norm(normals.T @ weights) / np.linalg.norm(weights)))
    least, combinations = _dependencies(normals, threshold)
    if not combinations.shape[1]:
        follows = Condition(evidence="holds", message="Holds, because LICQ does.")
        licq = Condition(
            evidence="holds", value=least, message="The binding constraints' gradients are independent."
        )
        message = "The binding constraints are independent of each other, so the prices are unique."
        return Qualifications(
            message=message, licq=licq, mfcq=follows, cpld=follows, dependent=[], unique_multipliers=True
        )

    involved = np.flatnonzero(np.abs(combinations).max(axis=1) > 1e-4)
    names = [name for k in involved[:LISTED] if (name := active.label(int(k)))]
    cancelling = _cancel(normals, active.sides, involved, threshold)
    cpld: Evidence = "holds"
    if cancelling:
        cpld = "fails" if degenerate else cpld_evidence(examination, active, normals, involved, threshold)
    unique = False if cancelling else _multipliers_unique(examination, active, combinations)
    prices = {True: "are unique all the same", False: "are not unique", None: "may not be unique"}[unique]
    return Qualifications(
        message=(
            f"The gradients of {listing(names, len(involved))} vanish or depend on each other here, "
            f"and the prices {prices}."
        ),
        licq=Condition(
            evidence="fails", value=least, message="The binding constraints' gradients are dependent."
        ),
        mfcq=Condition(
            evidence="fails" if cancelling else "holds",
            message=(
                "Some binding constraints cancel each other, "
                "so their prices can be made as large as one likes."
            )
            if cancelling
            else "Some direction leads strictly inside all binding inequalities, so the prices are bounded.",
        ),
        cpld=Condition(
            evidence=cpld,
            message={
                "holds": (
                    "Constraints that cancel here also do nearby: they are merely redundant, "
                    "and prices exist."
                ),
                "fails": (
                    "Constraints that cancel here do not nearby: they only touch, and prices need not exist."
                ),
                "undetermined": "Too many constraints cancel to try every set, or none can be tried nearby.",
            }[cpld],
        ),
        dependent=names,
        unique_multipliers=unique,
    )


def _dependencies(normals: Vector, threshold: float) -> tuple[float | None, Vector]:
    """The least singular value, and a basis of the combinations of rows that vanish."""
    count, n = normals.shape
    if not count:
        return None, np.empty((0, 0))
    if count <= n:
        square = lapack.dsyevr(normals @ normals.T, compute_v=0, range="I", il=1, iu=1, overwrite_a=1)[0][0]
        if square > max(_GRAM_RESOLVES, threshold) ** 2:
            return math.sqrt(square), np.empty((count, 0))
    left, values, _ = np.linalg.svd(normals, full_matrices=count > n)
    return float(values[-1]) if count <= n else 0.0, left[:, np.count_nonzero(values > threshold) :]


def _cancel(normals: Vector, sides: Vector, involved: Indices, threshold: float) -> bool:
    """Whether some of the gradients are positively dependent."""
    equalities, inequalities = involved[sides[involved] == 0], involved[sides[involved] != 0]
    if _dependencies(normals[equalities], threshold)[1].shape[1]:
        return True
    if not len(inequalities):
        return False
    # The shortest convex combination of the outward normals, apart from what the equalities span.
    outward = (normals[inequalities] * sides[inequalities, None]).T
    if len(equalities):
        _, values, right = np.linalg.svd(normals[equalities], full_matrices=False)
        span = right[values > threshold]
        outward = outward - span.T @ (span @ outward)
    system, target = np.vstack([outward, np.ones(len(inequalities))]), np.append(np.zeros(len(outward)), 1.0)
    return bool(scipy.optimize.nnls(system, target, maxiter=50 * len(inequalities))[1] <= threshold)


def _multipliers_unique(examination: Examination, active: ActiveSet, combinations: Vector) -> bool | None:
    """They are not if a vanishing combination can be added without giving any inequality the wrong sign."""
    weights = np.abs(active.multipliers) * active.lengths / examination.objective_size
    at_zero = (active.sides != 0) & (weights <= _DEPENDENT)
    limits = combinations[at_zero] * active.sides[at_zero, None]
    if not len(limits) or np.linalg.matrix_rank(limits, _DEPENDENT) < combinations.shape[1]:
        return False
    found = scipy.optimize.linprog(-limits.sum(axis=0), -limits, np.zeros(len(limits)), bounds=(-1, 1))
    return bool(found.fun > -_DEPENDENT) if found.success else None
