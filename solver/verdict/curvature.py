"""The second-order test: the Lagrangian's curvature in the critical cone.

Strongly active constraints stay active. Weakly active ones may be left, but to one side only. The
least curvature in such a cone is that of one of its faces, so the faces are searched, and those below a face
that curves up are passed over.
"""

from collections import deque

import numpy as np

from solver.arrays import Mask, Vector
from solver.linalg.inertia import InertiaControl, least_curvature
from solver.linalg.kkt import HELD, KKT, RIGID, Inertia
from solver.linalg.norms import largest
from solver.verdict.active import ActiveSet
from solver.verdict.examination import Examination
from solver.verdict.newton_step import NewtonStep, scaled_system
from solver.verdict.thresholds import DOWNWARD, FLAT, ROUGHLY, SUBSETS, WORK


def curvature_at(e: Examination, step: NewtonStep, diagnostics: str) -> "Curvature | None":
    """A model is large if the work does not afford a whole search. Its curvature is found only where there is
    cause, and on three faces."""
    active = ActiveSet(e)
    if e.entries * SUBSETS <= WORK or diagnostics == "full":
        return Curvature(e, active, step.kkt.twin(), SUBSETS)
    suspect = e.hessian.any() and (step.control.indefinite or not active.strong.all())
    return Curvature(e, active, step.kkt.twin(), 3) if suspect else None


class Curvature:
    def __init__(self, examination: Examination, active: ActiveSet, kkt: KKT, faces: int) -> None:
        """Looks at no more than so many `faces`."""
        self._examination, self._active, e = examination, active, examination
        pattern, rows = e.model.callbacks.hessian_pattern, e.pattern
        own = pattern.symmetric_times(np.abs(e.hessian), e.sizes * e.free) / e.sizes
        self._scale = np.maximum(own, ROUGHLY * e.objective_size / (len(own) * e.sizes**2)) ** -0.5
        self._hessian, self._jacobian, _ = scaled_system(
            pattern.pointers, pattern.columns, e.hessian, rows.pointers, rows.columns, e.jacobian, self._scale
        )
        self._kkt = kkt
        self.directions: list[tuple[Vector, float, tuple[int, ...]]] = []
        """Those that curve down, or with the curvature 0 not at all, with the signs that the cone allows.
        The steepest is first."""
        self.complete = self._search(faces)
        self.directions.sort(key=lambda found: found[1])
        self.strict = self.complete and not self.directions
        """Whether every allowed direction curves up."""

    def _search(self, faces: int) -> bool:
        """Says whether no face was left out."""
        active, complete = self._active, True
        queue, seen = deque([active.strong]), {active.strong.tobytes()}
        for _ in range(faces):
            if not queue:
                break
            held = queue.popleft()
            hessian, p, jacobian, d = self._system(held)
            if self._kkt.factor(hessian, p - FLAT, jacobian, d) is Inertia.RIGHT:
                continue
            if (found := self._lowest(held)) is None:
                complete = False
                continue
            direction, curvature = found
            e = self._examination
            outward = (
                active.sides * active.pattern.times(active.normals, (direction / e.sizes)[e.free]) * ~held
            )
            blocked = outward > FLAT, outward < -FLAT
            allowed = tuple(sign for sign, rows in zip((1, -1), blocked, strict=True) if not rows.any())
            self.directions += [(direction, curvature, allowed)] * bool(allowed)
            if allowed and curvature < 0:
                return True
            if allowed:
                continue  # no face below a level one curves down, though one beside it may
            children = [held | rows for rows in blocked]
            children += [held | (np.arange(len(held)) == k) for k in np.flatnonzero(~held)[:faces]]
            for k, child in enumerate(children):
                if child.tobytes() not in seen:
                    seen.add(child.tobytes())
                    (queue.appendleft if k < len(blocked) else queue.append)(child)
        return complete and not queue

    def _system(self, held: Mask) -> tuple[Vector, Vector, Vector, Vector]:
        active, e, count = self._active, self._examination, len(self._active.rows)
        p, d = np.where(e.free, 0.0, RIGID), np.full(len(e.c), RIGID)
        d[active.rows[held[:count]]], p[active.bounds[held[count:]]] = HELD, RIGID
        return self._hessian, p, self._jacobian, d

    def _lowest(self, held: Mask) -> tuple[Vector, float] | None:
        """A face's direction of least curvature, with its largest entry the size of its variable."""
        e, kkt, control = self._examination, self._kkt, InertiaControl(self._kkt, DOWNWARD)
        if control.solve(*self._system(held), np.zeros(kkt.n + kkt.m)) is None:
            return None
        if (found := least_curvature(kkt, control.delta)) is None:
            return None
        direction = found[0][: kkt.n] * self._scale * e.free
        return direction / largest(direction / e.sizes), found[1] if found[1] < -DOWNWARD else 0.0
