"""Runs HiGHS on a thread of its own, since it may go for seconds without heeding a limit or a cancel."""

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import highspy
import numpy as np

from solver.arrays import Vector
from solver.linalg.oversight import POLL_SECONDS, poll

_Event = highspy.cb.HighsCallbackType


class Event(NamedTuple):
    """Of a search: a better point with its value, or else progress."""

    bound: float
    nodes: int
    value: float
    point: Vector | None


def run(highs: highspy.Highs, listener: Callable[[Event], bool]) -> None:
    """The listener runs on the caller's thread while HiGHS waits, and says whether to stop. If it or `poll`
    raises, HiGHS is left to wind down, and must not be used again."""
    events, replies = SimpleQueue[Event | BaseException | None](), SimpleQueue[bool]()
    stops, last = False, None

    def callback(kind: object, _: str, state: Any, reply: Any, __: object) -> None:
        nonlocal stops, last
        has_point, now = (
            kind == _Event.kCallbackMipImprovingSolution,
            (state.mip_dual_bound, state.mip_node_count),
        )
        if not stops and (has_point or now != last):
            point, last = (np.array(state.mip_solution), None) if has_point else (None, now)
            events.put(Event(*now, state.objective_function_value, point))
            stops = replies.get()
        if not has_point:
            reply.user_interrupt = stops

    def work() -> None:
        try:
            highs.run()
            events.put(None)
        except BaseException as error:
            events.put(error)
        highs.setCallback(None, None)  # which holds this frame, and through it the model

    highs.setCallback(callback, None)
    highs.startCallback(_Event.kCallbackMipImprovingSolution)
    highs.startCallback(_Event.kCallbackMipInterrupt)
    (thread := threading.Thread(target=work, name="auglag-highs")).start()
    try:
        while True:
            with suppress(Empty):
                if (event := events.get(timeout=POLL_SECONDS)) is None:
                    return thread.join()
                if isinstance(event, BaseException):
                    raise event
                replies.put(listener(event))
            poll()
    finally:
        replies.put(True)
