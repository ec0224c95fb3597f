"""What the solver process makes of a trace and of a point."""

from itertools import count
from types import SimpleNamespace

import numpy as np
import orjson
import pytest

from solver import clock
from solver.batches.summary import summarise
from solver.result import stopped_early, to_json
from solver.solve import solve
from worker.settings import Settings
from worker.solving.__main__ import SolverLoop
from worker.solving.messages import Assignment, Progress, Spent
from worker.solving.trace import FIRST_BYTES, FIRST_ROWS, FURTHER_BYTES, TraceWriter


def saved_point(result):
    return to_json(result.model_copy(update={"status": "cancelled"}))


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
        "job", "owner", to_json(request), None, None, saved_point(solve(request)), Spent(2, 5.0)
    )
    monkeypatch.setattr(clock, "now", count().__next__)
    solved = SolverLoop(None, Settings())._solve(assignment, TraceWriter(None))
    result = orjson.loads(solved.result)
    assert (result["status"], round(result["variables"]["x"])) == ("time_limit", 3)
    assert "best point saved" in result["message"]


def test_a_resumed_job_that_is_stopped_keeps_the_best_point_of_all_attempts():
    request = {"variables": ["x", "y"], "minimize": "-x - 2*y", "constraints": ["x^2 + y^2 == 1"]}
    saved = solve(request | {"variables": {"x": {"start": 1}, "y": {}}, "method": "check"})
    worse = solve(request | {"variables": {"x": {"start": 9}, "y": {}}, "method": "check"})
    better = solve(request)
    sent = []
    loop = SolverLoop(SimpleNamespace(send=sent.append), Settings())
    for point in (worse, better):
        loop._save(point, orjson.loads(to_json(saved)))
    assert [message.result for message in sent] == [to_json(better)]

    limited = request | {"method": "phr", "options": {"max_iterations": 3}}
    assignment = Assignment("job", "owner", to_json(limited), None, None, saved_point(saved), Spent(2, 0.1))
    result = orjson.loads(loop._solve(assignment, TraceWriter(sent.append)).result)
    assert (result["status"], result["iterations"]) == ("iteration_limit", 3)
    assert result["diagnostics"]["feasibility"] <= 1e-6 and result["objective"] <= -1


def test_an_answer_outlives_a_report_that_is_ended_from_outside():
    saved = []
    request = {"variables": ["x"], "minimize": "(x - 3)^2 + (x - 1)^2", "report": {"standard_errors": True}}
    solve(request, on_checkpoint=saved.append)
    result = stopped_early("time_limit", orjson.loads(to_json(saved[-1])), "auto", 11.0)
    assert (result["status"], result["variables"], result["fit"]) == (
        "optimal",
        pytest.approx({"x": 2}),
        None,
    )
    assert result["message"].endswith("The time limit was reached before the report was made.")
