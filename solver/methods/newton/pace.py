"""Whether Newton's steps are getting anywhere."""

from solver.linalg.norms import largest
from solver.methods.newton.move import Move
from solver.problem.residuals import LOOSEST

_SHORT = 1e-2
"""A step length."""
_HARDLY_LOWER, _MOST, _NOTICEABLE = 0.99, 0.5, 0.1
"""Shares of the violation."""
_FAILED, _TINY, _SLOW = 3, 5, 10
"""So many steps of a kind in a row call for something else."""
_WILD, _WILD_MULTIPLIER = 3, 1e8
"""And so many in all that leave the violation as it was, with multipliers this far above the gradient."""
_SLOW_AT_BOUNDS = 50
"""With linear constraints every step lowers the violation, and minimising it alone would be no faster."""


class Pace:
    """Counts the steps in a row of each kind."""

    def __init__(self, *, linear: bool) -> None:
        self._linear, self._only_bounds = linear, False
        self._failed = self._slow = self._wild = self.tiny = 0

    def note(self, move: Move | None) -> None:
        if move is None:
            self._failed += 1
            return
        before, after, short = move.old.violation, move.new.violation, move.length < _SHORT
        self._only_bounds = self._linear and move.lag <= _NOTICEABLE * before
        slow = after > max(LOOSEST, _HARDLY_LOWER * before) and (short or move.lag > _MOST * after)
        self._failed = 0
        self.tiny = self.tiny + 1 if move.tiny else 0
        self._slow = self._slow + 1 if slow else 0
        if after > max(LOOSEST, (1 - _NOTICEABLE) * before):
            self._wild += largest(move.new.y) > _WILD_MULTIPLIER * max(1.0, largest(move.new.g))

    @property
    def is_stuck(self) -> bool:
        slow = self._slow >= (_SLOW_AT_BOUNDS if self._only_bounds else _SLOW)
        return slow or self._failed >= _FAILED or self.tiny >= _TINY or self._wild >= _WILD
