"""The sparse factorisation against NumPy's dense eigenvalues and solutions."""

import itertools
import math
import threading
import time
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from threadpoolctl import threadpool_info, threadpool_limits

from solver.auto import runner
from solver.compiler import Compiler
from solver.ingredients import monitor
from solver.limits import Limits
from solver.linalg import lanes, ordering, oversight, supernodal
from solver.linalg.analysis import analyse
from solver.linalg.factors import Dense
from solver.linalg.kkt import KKT, Inertia
from solver.linalg.supernodal import Supernodal
from solver.solve import solve
from solver.sparse import Pattern


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """On a busy machine the reference is otherwise a hundred times slower."""
    with threadpool_limits(1):
        yield


def lower_triangle(matrix):
    """With the whole diagonal, zeros included."""
    size = matrix.shape[0]
    lower = scipy.sparse.csr_array(scipy.sparse.tril(matrix, -1) + scipy.sparse.eye_array(size))
    lower.sort_indices()
    pattern = Pattern(lower.indptr.astype(np.int32), lower.indices.astype(np.int32), size)
    lower.data[pattern.diagonal] = matrix.diagonal()
    return pattern, lower.data


def adjacency(matrix):
    return ordering.both_triangles(lower_triangle(matrix)[0])


def sparse_factors(pattern):
    return Supernodal(pattern, analyse(pattern))


def laplacian(*sides):
    matrix = scipy.sparse.csr_array((1, 1))
    for side in sides:
        line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
        matrix = scipy.sparse.kronsum(matrix, line, format="csr")
    return matrix


def random_saddle(seed):
    """From a forest to nearly dense, with many zeros on the diagonal, and never singular by its pattern."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 260))
    m, density = int(rng.integers(0, n + 1)), 10 ** rng.uniform(-3, -0.7)
    lower = np.tril(rng.normal(size=(n + m, n + m)) * (rng.random((n + m, n + m)) < density), -1)
    lower[n:, n:] = 0
    lower[n + np.arange(m), np.arange(m)] = rng.uniform(1, 2, m)
    if seed % 3 == 0:
        lower[n - 1, : n - 1] = rng.normal(size=n - 1)
    diagonal = rng.normal(size=n) * ((np.arange(n) >= m) | (rng.random(n) < 0.5))
    return lower + lower.T + np.diag(np.append(diagonal, np.zeros(m)))


def strictest(factors):
    while factors.be_stricter():
        pass
    return factors


@pytest.mark.parametrize("kind", [Dense, sparse_factors])
def test_inertia_and_solutions_are_the_dense_ones(kind):
    for seed in range(40):
        matrix = random_saddle(seed)
        pattern, entries = lower_triangle(scipy.sparse.csr_array(matrix))
        factors, right = strictest(kind(pattern)), np.cos(np.arange(len(matrix)))
        eigenvalues, expected = np.linalg.eigvalsh(matrix), np.linalg.solve(matrix, right)
        condition = np.abs(eigenvalues).max() / np.abs(eigenvalues).min()
        for sign in (1, -1):  # the second time in used storage
            assert factors.factor(sign * entries) == (sign * eigenvalues < 0).sum(), seed
            error = np.abs(sign * factors.solve(right) - expected).max()
            assert error <= 1e-12 * condition * np.abs(expected).max(), seed


@pytest.mark.parametrize("seed", range(10))
def test_units_do_not_change_the_inertia(seed):
    matrix = random_saddle(seed)
    units = 10 ** np.random.default_rng(seed).uniform(-4, 4, len(matrix))
    pattern, entries = lower_triangle(scipy.sparse.csr_array(units[:, None] * matrix * units))
    assert sparse_factors(pattern).factor(entries) == (np.linalg.eigvalsh(matrix) < 0).sum()


def test_an_empty_row_is_singular():
    matrix = laplacian(12, 12).tolil()
    matrix[70, :] = matrix[:, 70] = 0
    pattern, entries = lower_triangle(matrix.tocsr())
    factors = sparse_factors(pattern)
    assert factors.factor(entries) is None
    entries[pattern.diagonal[70]] = -1
    assert factors.factor(entries) == 1


def test_a_mesh_has_the_inertia_of_its_known_eigenvalues():
    line = 2 - 2 * np.cos(np.pi * np.arange(1, 15) / 15)
    eigenvalues = np.array([sum(parts) for parts in itertools.product(line, repeat=3)])
    matrix = laplacian(14, 14, 14) - 1.3 * scipy.sparse.eye_array(14**3)
    pattern, entries = lower_triangle(matrix)
    factors, right = sparse_factors(pattern), np.cos(np.arange(14**3))
    assert not factors.is_stable
    assert factors.factor(entries) == (eigenvalues < 1.3).sum()
    np.testing.assert_allclose(matrix @ factors.solve(right), right, atol=1e-7)


def test_dearer_orderings_are_tried_as_the_fill_grows(monkeypatch):
    tried, by_feral = [], ordering._by_feral
    monkeypatch.setattr(ordering, "_by_feral", lambda graph, how: tried.append(how) or by_feral(graph, how))
    assert ordering.best_ordering(adjacency(laplacian(5000))).counts.max() == 2
    assert ordering.best_ordering(adjacency(np.ones((300, 300)))).counts.max() == 300
    assert not tried
    assert ordering.best_ordering(adjacency(laplacian(70, 70))).counts.sum() < 70**3 / 2  # half of a band's
    assert tried == ["amd"]
    cube = adjacency(laplacian(26, 26, 26))
    assert (
        ordering.best_ordering(cube).work
        < ordering._predicted(cube, by_feral(Pattern(*cube[:2], cube.order), "amd"), np.inf).work
    )


@pytest.mark.parametrize("density", [1.0, 0.5, 0.15])
def test_many_long_rows_do_not_pile_up_on_the_stack(density):
    rng, n, m = np.random.default_rng(0), 300, 3000
    rows = scipy.sparse.csr_array(rng.normal(size=(m, n)) * (rng.random((m, n)) < density))
    matrix = scipy.sparse.block_array([[np.eye(n), rows.T], [rows, -scipy.sparse.eye_array(m)]], format="csr")
    pattern, entries = lower_triangle(matrix)
    analysis, expected = analyse(pattern), np.cos(np.arange(n + m))
    assert analysis.stack_size <= 3 * analysis.largest_front**2
    factors = Supernodal(pattern, analysis)
    assert factors.factor(entries) == m
    np.testing.assert_allclose(factors.solve(matrix @ expected), expected, atol=1e-8)


def test_delays_stay_within_their_room():
    """No pivot passes the usual threshold until the last row, which touches them all, has its turn."""
    size = 20_000
    matrix = scipy.sparse.lil_array(1e-6 * scipy.sparse.eye_array(size))
    matrix[-1, :] = matrix[:, -1] = 1.0
    pattern, entries = lower_triangle(matrix.tocsr())
    factors, expected = sparse_factors(pattern), np.cos(np.arange(size))
    assert factors.factor(entries) == 1
    np.testing.assert_allclose(factors.solve(matrix @ expected), expected, atol=1e-5)


def heavy_system(curvature):
    """Each variable of a mesh has a row of its own, so the inertia is right whatever the curvature."""
    size = 9**3
    hessian, h = lower_triangle(curvature * laplacian(9, 9, 9))
    rows = laplacian(9, 9, 9)
    rows.sort_indices()
    jacobian = Pattern(rows.indptr.astype(np.int32), rows.indices.astype(np.int32), size)
    whole = scipy.sparse.block_array([[curvature * rows, rows], [rows, None]])
    return KKT(hessian, jacobian), (h, np.zeros(size), rows.data, np.full(size, 1e-30)), whole


@pytest.mark.parametrize("curvature", [1.0, 1e-9, -1e-18, 0.0])
def test_a_heavy_factor_turns_to_pivoting_where_it_must(curvature):
    kkt, system, whole = heavy_system(curvature)
    expected = np.cos(np.arange(whole.shape[0]))
    assert kkt.factor(*system) is Inertia.RIGHT
    np.testing.assert_allclose(kkt.solve(whole @ expected), expected, atol=1e-5)


@pytest.mark.parametrize("zeros", [0, 40])
def test_cores_change_no_digit(monkeypatch, zeros):
    """Zeros on the diagonal delay pivots, and the lanes must give up."""
    monkeypatch.setattr(supernodal, "_WORTH_CORES", 0)
    outcomes, in_lanes = [], lanes.Lanes.factor
    monkeypatch.setattr(
        lanes.Lanes, "factor", lambda *given: outcomes.append(in_lanes(*given)) or outcomes[-1]
    )
    pattern, entries = lower_triangle(scipy.sparse.block_diag([laplacian(13, 13, 13), laplacian(50, 50)]))
    entries[pattern.diagonal[: 97 * zeros : 97]] = 0.0
    analysis, results = analyse(pattern), []
    for count in (1, 2, 3):
        monkeypatch.setattr(lanes.cores, "borrowed", lambda count=count: nullcontext(count))
        factors = Supernodal(pattern, analysis)
        results.append((factors.factor(entries), factors.solve(np.ones(pattern.width)).tobytes()))
    assert results[0][0] is not None
    assert results[0] == results[1] == results[2]
    assert outcomes == [not zeros] * 2


def test_the_cores_are_those_of_blas_and_go_back_to_it():
    def in_use():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    with threadpool_limits(2):
        with lanes.cores.borrowed() as count, lanes.cores.borrowed() as again:
            assert (count, again, in_use()) == (2, 2, {1})
        assert in_use() == {2}


def test_a_stopped_factorisation_ends_its_thread_and_spoils_no_later_one(monkeypatch):
    outcomes, factor_fronts = [], supernodal.factor_fronts
    checked = threading.Event()

    def held_until_stopped(tree, entries, scale, threshold, factor, space, *rest):
        while not space.scratch.stop[0]:
            checked.wait(0.001)
        outcomes.append(factor_fronts(tree, entries, scale, threshold, factor, space, *rest))
        checked.set()

    def check():
        raise TimeoutError

    pattern, entries = lower_triangle(laplacian(20, 20))
    factors = sparse_factors(pattern)
    with monkeypatch.context() as patch, oversight.interruptible(check), pytest.raises(TimeoutError):
        patch.setattr(supernodal, "_QUICK", 0)
        patch.setattr(supernodal, "factor_fronts", held_until_stopped)
        factors.factor(entries)
    assert factors.factor(-entries) == 400
    assert checked.wait(60)
    assert outcomes[0] < 0


CHAIN = {
    "variables": {"x": {"shape": 150, "lower": -1, "start": 1}},
    "minimize": "sum((x[i] - x[i+1])^2 + cos(x[i]) for i in range(149))",
}


@pytest.mark.parametrize("during", ["method", "verdict"])
def test_the_time_limit_ends_a_factorisation_that_would_not_end(monkeypatch, during):
    factor_fronts, verdict, stage, clock = supernodal.factor_fronts, runner.assess, ["method"], [0.0]

    def endless(tree, entries, scale, threshold, factor, space, *rest):
        while stage[-1] == during and not space.scratch.stop[0]:
            clock[0] = math.inf
            time.sleep(0.001)
        return factor_fronts(tree, entries, scale, threshold, factor, space, *rest)

    monkeypatch.setattr(supernodal, "_QUICK", 0)
    monkeypatch.setattr(supernodal, "factor_fronts", endless)
    monkeypatch.setattr(runner, "assess", lambda *given: stage.append("verdict") or verdict(*given))
    monkeypatch.setattr(monitor, "clock", SimpleNamespace(now=lambda: clock[0]))
    assert solve(CHAIN).status == "time_limit"


def test_the_solves_of_a_model_analyse_its_pattern_once(monkeypatch):
    analysed = []
    monkeypatch.setattr(
        "solver.linalg.kkt.analyse", lambda pattern: analysed.append(pattern) or analyse(pattern)
    )
    compiler = Compiler(Limits())
    for options in ({"diagnostics": "full"}, {}):
        assert solve(CHAIN | {"options": options}, compiler=compiler).status == "optimal"
    assert len(analysed) == 1
