import numpy as np
import pytest

from service.web.landscape import map_problem
from solver.request import validate_request
from solver.solve import solve


def parsed(**document):
    return validate_request({"variables": ["x", "y"]} | document)


def covers(rings, point):
    """By the even-odd rule, as the page fills them."""
    crossings = 0
    for ring in rings:
        (x0, y0), (x1, y1) = (np.array(ring[:-1]) - point).T, (np.array(ring[1:]) - point).T
        crossings += np.sum(((y0 > 0) != (y1 > 0)) & ((x0 * y1 - x1 * y0) * (y1 - y0) > 0))
    return crossings % 2 == 1


def test_the_feasible_set_of_a_half_disc():
    problem = parsed(variables={"x": {"lower": 0}, "y": {}}, constraints={"disc": "1e6*(x^2 + y^2) <= 1e6"})
    landscape = map_problem(problem)
    disc, bound = landscape.boundaries
    assert (disc.name, bound.name, landscape.bands) == ("disc", "bound of x", [])
    assert np.hypot(*np.concatenate(disc.lines).T) == pytest.approx(1, abs=1e-3)
    shaded = [covers(landscape.infeasible, point) for point in [(0.5, 0.5), (0.8, 0.8), (-0.03, 0.1)]]
    assert shaded == [False, True, True]


@pytest.mark.parametrize(
    "goal",
    [
        {"minimize": "(x - 5)^2 + (y + 3)^2"},
        {"maximize": "-(x - 5)^2 - (y + 3)^2"},
        {"minimize": "abs(x - 5) + abs(y + 3)"},
    ],
)
def test_the_first_band_holds_the_best_point(goal):
    bands = map_problem(parsed(**goal), [(5, -3)]).bands
    assert [covers(band, (5, -3)) for band in bands] == [True] + [False] * (len(bands) - 1)


def test_an_undefined_region_is_shaded_and_an_equality_is_only_a_line():
    landscape = map_problem(parsed(minimize="y - log(x)", constraints={"line": "x == y"}))
    assert [each.name for each in landscape.boundaries] == ["line"]
    assert [covers(landscape.infeasible, (x, 0.3)) for x in (-0.5, 0.5)] == [True, False]


@pytest.mark.parametrize(
    "declaration", [{"lower": 3, "upper": 3}, {"lower": 1e15}, {"lower": 0, "upper": 1e-9}]
)
def test_every_axis_holds_its_start(declaration):
    landscape = map_problem(parsed(variables={"x": declaration, "y": {}}, minimize="x + y^2"), [(1e300, 0)])
    assert landscape.axes[0].low < landscape.start[0] < landscape.axes[0].high


def test_only_small_problems_in_two_variables_are_mapped():
    assert map_problem(parsed(parameters={"n": 1}, variables={"x": {"shape": "n + 1"}}))
    assert map_problem(parsed(variables=["x"])) is None
    assert map_problem(parsed(minimize="sum(sin(k*x) for k in range(10^9))")) is None


def test_the_start_is_the_one_that_the_solve_takes():
    request = {"variables": ["x", "y"], "minimize": "x^2 + y^2", "start_seed": 7}
    first = solve(request | {"method": "check"}).variables
    assert map_problem(parsed(**request)).start == pytest.approx([first["x"], first["y"]])
    assert map_problem(parsed(warm_start={"variables": {"y": 4}})).start == [0, 4]
    assert map_problem(parsed(warm_start="a job")).start is None
