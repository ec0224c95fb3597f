from pathlib import Path

import highspy
import numpy as np
import pytest
from scipy import sparse

from solver.solve import solve
from tests.formats.reference import evaluate, graph_values, read, refusal, request, split_relation

BLEND = Path(__file__).with_name("blend.qps")
SMALL = """NAME small
ROWS
 N cost
 L cap
COLUMNS
 x cost 1 cap 1
 y cost 2 cap 1
RHS
 rhs cap 4
ENDATA
"""


def small(before, insertion):
    return SMALL.replace(f"{before}\n", f"{insertion}\n{before}\n")


def test_fixed_form_with_spaces_and_digits_in_names():
    assert read(BLEND.read_bytes(), "blend.qps") == {
        "name": "BLEND",
        "variables": {
            "ORE A": {"lower": 0.5, "upper": 4},
            "2": {"lower": 0},
            "FREE": {},
            "FIXED": {"lower": 2, "upper": 2},
            "BELOW": {"upper": 1},
            "PLAIN": {"lower": 0},
        },
        "minimize": "1.5*`ORE A` - 2*`2` + 3*FIXED + 0.5*BELOW + PLAIN"
        " + 2*`ORE A`^2 + `ORE A`*`2` + `2`^2 + 0.5*BELOW^2 + 7",
        "constraints": {
            "CAP": "2 <= `ORE A` + `2` + 4*PLAIN <= 10",
            "NEED": "2 <= 2*`ORE A` + FREE <= 7",
            "MIX UP": "3 <= `ORE A` + FIXED <= 5",
            "MIX DOWN": "1 <= `2` - BELOW <= 4",
            "100": "`2` - FREE == 0",
        },
    }


def random_program(rng, columns=7, rows=6):
    def limits(count):
        lower = rng.choice([-np.inf, 0.0, -2.5, 1.0], count)
        upper = np.where(np.isfinite(lower), lower, -3.0) + rng.choice([0.0, 4.0, np.inf], count)
        return lower, upper

    model = highspy.HighsModel()
    lp, hessian = model.lp_, model.hessian_
    lp.num_col_, lp.num_row_, hessian.dim_ = columns, rows, columns
    lp.sense_ = highspy.ObjSense.kMaximize if rng.random() < 0.5 else highspy.ObjSense.kMinimize
    lp.col_cost_, lp.offset_ = rng.normal(size=columns), rng.normal()
    (lp.col_lower_, lp.col_upper_), (lp.row_lower_, lp.row_upper_) = limits(columns), limits(rows)
    lp.col_names_, lp.row_names_ = [f"x.{j}" for j in range(columns)], [f"r{i}" for i in range(rows)]
    matrix, square = rng.integers(-2, 3, (rows, columns)), rng.integers(-2, 3, (columns, columns))
    square = square @ square.T
    for target, dense in ((lp.a_matrix_, matrix), (hessian, np.tril(square))):
        packed = sparse.csc_array(dense.astype(float))
        target.start_, target.index_, target.value_ = packed.indptr, packed.indices, packed.data
    return model, matrix, square


@pytest.mark.parametrize("seed", range(12))
def test_what_highs_writes_reads_back(seed, tmp_path):
    rng = np.random.default_rng(seed)
    model, matrix, square = random_program(rng)
    highs, path, lp = highspy.Highs(), tmp_path / "random.mps", model.lp_
    highs.silent()
    highs.passModel(model)
    highs.writeModel(str(path))

    document = read(path.read_bytes(), path.name)

    x = rng.normal(size=lp.num_col_)
    point = dict(zip(lp.col_names_, x, strict=True))
    objective = document["maximize" if lp.sense_ == highspy.ObjSense.kMaximize else "minimize"]
    assert evaluate(objective, document, point) == pytest.approx(
        lp.offset_ + lp.col_cost_ @ x + x @ square @ x / 2
    )
    restricting = np.isfinite(lp.row_lower_) | np.isfinite(lp.row_upper_)
    assert graph_values(request(path.read_bytes(), path.name), point) == pytest.approx(
        [evaluate(objective, document, point), *(matrix @ x)[restricting]]
    )
    assert [each.get("lower", -np.inf) for each in document["variables"].values()] == list(lp.col_lower_)
    assert [each.get("upper", np.inf) for each in document["variables"].values()] == list(lp.col_upper_)
    for name, *expected in zip(lp.row_names_, lp.row_lower_, matrix @ x, lp.row_upper_, strict=True):
        if np.isinf(expected[::2]).all():
            assert name not in document["constraints"]
        else:
            lower, body, upper = split_relation(document["constraints"][name])
            assert [lower, evaluate(body, document, point), upper] == pytest.approx(expected)


@pytest.mark.parametrize(
    "section",
    [
        "QUADOBJ\n x x 2\n x y 3",
        "QUADOBJ\n x x 2\n x y 1.5\n y x 1.5",
        "QUADOBJ\n x x 2\n y x 3",
        "QMATRIX\n x x 2\n x y 3\n y x 3",
    ],
)
def test_a_triangle_and_a_full_matrix_mean_the_same(section):
    document = read(small("ENDATA", section), "a.qps")
    assert evaluate(document["minimize"], document, {"x": 5, "y": 7}) == 5 + 14 + 25 + 3 * 35


def test_a_quadratic_constraint_has_no_half():
    document = read(small("ENDATA", "QCMATRIX cap\n x x 2\n x y 3\n y x 3"), "a.mps")
    assert document["constraints"] == {"cap": "x + y + 2*x^2 + 6*x*y <= 4"}


@pytest.mark.parametrize(
    "sense", ["OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE", "objsense\nmax", "*SENSE:Maximize"]
)
def test_every_way_to_maximize(sense):
    assert read(small("ROWS", sense), "a.mps")["maximize"] == "x + 2*y"


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (" UP b x -1", {"upper": -1}),
        (" LO b x -5\n UP b x -1", {"lower": -5, "upper": -1}),
        (" UP x 1D1", {"lower": 0, "upper": 10}),
        (" UP b x 1e30\n LO b x -inf", {}),
        (" FR b x 0", {}),
    ],
)
def test_bounds(bounds, expected):
    assert read(small("ENDATA", f"BOUNDS\n{bounds}"), "a.mps")["variables"]["x"] == expected


@pytest.mark.parametrize(
    ("before", "insertion", "cause"),
    [
        ("ENDATA", "BOUNDS\n LI b y 2.2\n UI b y 2.8", "`y` is an integer, but no whole number lies"),
        ("ENDATA", "BOUNDS\n SC b y 3", "`y` is semicontinuous"),
        ("ENDATA", "SOS\n S1 SOS s 1", "special ordered sets"),
        ("ENDATA", "INDICATORS\n IF cap x 1", "indicator constraints"),
        ("ENDATA", "BOUNDS\n XX b x 1", "unknown bound type `XX`"),
        ("ENDATA", "BOUNDS\n UP b x 1,5", "write a decimal point"),
        ("ENDATA", "BOUND\n UP b x 1", "did you mean `BOUNDS`"),
        ("ENDATA", " other cost 1", "two sets"),
        ("ENDATA", "QMATRIX\n x y 3", "not symmetric"),
        ("ENDATA", "QUADOBJ\n x y 3\n x y 3", "given twice"),
        ("RHS", " z capp 1", "`capp` is not declared in ROWS; did you mean `cap`?"),
        ("RHS", " y cap 2", "two entries"),
        ("COLUMNS", " N a 1 1 0 0\n N b 0 1 0 0", "weighted objectives"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(before, insertion, cause):
    assert cause in refusal(small(before, insertion), "a.mps")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("ENDATA", "SOS\nENDATA"),
        ("RHS", "RHS\n  * a note"),
        (" L cap", "LAZYCONS\n L cap"),
        (" N cost", " N cost 0 1 1e-06 0"),
        ("RHS", " y cap 0 cap 0\nRHS"),
    ],
)
def test_what_other_programs_write(old, new):
    assert read(SMALL.replace(old, new), "a.mps") == read(SMALL, "a.mps")


def test_a_declared_code_page_is_used():
    text = "* ENCODING=ISO-8859-1\n" + SMALL.replace(" x ", " café ")
    for encoding in ("latin-1", "utf-8"):
        assert "café" in read(text.encode(encoding), "a.mps")["variables"]


def test_a_column_may_first_appear_among_the_bounds():
    result = solve(request(small("ENDATA", "BOUNDS\n FX b z 1"), "a.mps"))
    assert (result.variables["z"], result.diagnostics.notes) == (1, ["`z` has bounds but is not in COLUMNS."])


@pytest.mark.parametrize(("card", "name"), [("BV b x", "x"), ("UI b y 3", "y"), ("LI b y 0", "y")])
def test_a_bound_may_make_an_integer(card, name):
    assert read(small("ENDATA", f"BOUNDS\n {card}"), "a.mps")["variables"][name]["type"] == "integer"


def test_integers_are_kept_unless_fixed_or_relaxed():
    text = small("RHS", " M 'MARKER' 'INTORG'\n z cost 1\n M 'MARKER' 'INTEND'")
    assert read(text, "a.mps")["variables"]["z"] == {"lower": 0, "upper": 1, "type": "integer"}
    assert read(text, "a.mps", options={"relax_integers": True})["variables"]["z"] == {"lower": 0, "upper": 1}
    fixed = text.replace("ENDATA", "BOUNDS\n FX b z 2\nENDATA")
    assert read(fixed, "a.mps")["variables"]["z"] == {"lower": 2, "upper": 2}
    assert "no whole number" in refusal(fixed.replace("z 2", "z 2.5"), "a.mps")


@pytest.mark.parametrize("opened", [request, read])
@pytest.mark.parametrize(
    ("slope", "side", "expected"), [(6e23, 3e23, 0.5), (1e30, 2e30, 2), (1, 1e20, 9), (1, 1e30, 9)]
)
def test_a_huge_right_hand_side_holds_where_it_can_bind(opened, slope, side, expected):
    text = f"ROWS\n N f\n L c\nCOLUMNS\n x f -1 c {slope}\nRHS\n b c {side}\nBOUNDS\n UP b x 9\nENDATA"
    result = solve(opened(text, "a.mps"))
    assert (result.status, result.variables["x"]) == ("optimal", pytest.approx(expected))


def test_crossed_bounds_are_infeasible():
    result = solve(request(small("ENDATA", "BOUNDS\n LO b x 3\n UP b x 2"), "a.mps"))
    assert (result.status, result.diagnostics.infeasibility.irreducible) == (
        "infeasible",
        ["upper bound of x"],
    )


def test_a_file_cut_short_is_refused():
    assert "without ENDATA" in refusal(SMALL.removesuffix("ENDATA\n"), "a.mps")
