"""What the solver process makes of a trace and of a point."""

from itertools import count

import numpy as np
import orjson

from solver import clock
from solver.batches.summary import summarise
from solver.result import to_json
from solver.solve import solve
from worker.settings import Settings
from worker.solving.__main__ import SolverLoop
from worker.solving.messages import Assignment, Progress, Spent
from worker.solving.trace import FIRST_BYTES, FIRST_ROWS, FURTHER_BYTES, TraceWriter


def written(rows, **fields):
    progress = Progress()
    writer = TraceWriter(progress.extend)
    for iteration in range(rows):
        writer.add({"iteration": iteration, **fields})
    progress.extend(writer.close())
    return progress


def test_a_trace_is_whole_until_a_row_is_really_left_out():
    progress = written(FIRST_ROWS + 1)
    assert (len(progress.rows), progress.thinned) == (FIRST_ROWS + 1, False)
    assert written(FIRST_ROWS + 2).thinned


def test_a_long_trace_keeps_its_start_and_end_and_covers_the_rest():
    kept = [iteration for iteration, _ in written(200_000).rows]
    assert kept[:FIRST_ROWS] == list(range(FIRST_ROWS))
    assert kept[-1] == 199_999
    assert len(kept) < 7500
    assert 0 < min(np.diff(kept)) <= max(np.diff(kept)) <= 256


def test_rows_with_points_are_thinned_by_size():
    progress = written(200, x=[0.123456789] * 50_000)
    assert sum(len(row) for _, row in progress.rows) < FIRST_BYTES + 10 * FURTHER_BYTES
    assert orjson.loads(progress.latest) == {"iteration": 199}


def test_a_sketch_tells_long_points_apart_by_one_small_entry():
    def sketch(point):
        result = {
            "status": "optimal",
            "seconds": {"total": 0},
            "variables": {"x": point.tolist(), "big": 1e9},
        }
        return np.array(summarise(result, sketch=True)["sketch"])

    point = np.linspace(-1, 1, 10_000)
    moved = point.copy()
    moved[1234] += 0.1
    assert abs(sketch(point) - sketch(point + 1e-8)).max() < 1e-5
    assert abs(sketch(point) - sketch(moved)).max() > 0.05


def test_a_resumed_job_that_is_stopped_while_compiling_keeps_its_saved_point(monkeypatch):
    request = {"variables": ["x"], "minimize": "(x - 3)^2", "options": {"time_limit": 5}}
    assignment = Assignment(
        "job", "owner", to_json(request), None, None, to_json(solve(request)), Spent(2, 5.0)
    )
    monkeypatch.setattr(clock, "now", count().__next__)
    solved = SolverLoop(None, Settings())._solve(assignment, TraceWriter(None))
    result = orjson.loads(solved.result)
    assert (result["status"], round(result["variables"]["x"])) == ("time_limit", 3)
    assert "best point saved" in result["message"]
