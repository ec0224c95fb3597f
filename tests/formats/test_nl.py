import math
import struct
from pathlib import Path

import pyomo.environ as pyo
import pytest

from solver.problem.units import infer_units
from tests.formats.reference import (
    compiled,
    evaluate,
    graph_values,
    one_objective,
    read,
    refusal,
    request,
    split_relation,
)

RANGES = Path(__file__).with_name("ranges.nl").read_text()
# The numbers after a record's key, and then those on each of the lines that follow it without a key.
LAYOUTS = {
    "S": ("iis", "id"), "V": ("iii", "id"), "C": ("i", ""), "O": ("ii", ""), "J": ("ii", "id"),
    "G": ("ii", "id"), "x": ("i", "id"), "d": ("i", "id"), "k": ("i", "i"), "o": ("i", "i"),
    "v": ("i", ""), "n": ("d", ""), "r": ("", "bound"), "b": ("", "bound"),
}  # fmt: skip


def as_binary(text, order, form="b"):
    def pack(layout, words):
        return b"".join(
            struct.pack(f"{order}i", len(word)) + word.encode()
            if kind == "s"
            else struct.pack(
                order + (kind.replace("i", "q") if form == "h" else kind),
                float(word) if kind == "d" else int(word),
            )
            for kind, word in zip(layout, words, strict=True)
        )

    lines = text.splitlines()
    header = [form + lines[0][1:], *lines[1:5], f" 0 0 {1 if order == '<' else 2} 1", *lines[6:10], ""]
    content, following = "\n".join(header).encode(), ""
    for line in lines[10:]:
        if line[0] in LAYOUTS:
            layout, following = LAYOUTS[line[0]]
            layout = "h" if form != "b" and line[0] == "o" else layout
            content += line[:1].encode() + pack(layout, line[1:].split())
        elif following == "bound":
            content += line[:1].encode() + pack("d" * len(line[1:].split()), line[1:].split())
        else:
            content += pack(following, line.split())
    return content


def written(model, folder):
    path = folder / "model.nl"
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    names = {ending: path.with_suffix(f".{ending}").read_bytes() for ending in ("row", "col")}
    return {"content": path.read_bytes(), "filename": path.name, **names}


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0.3)
    model.y = pyo.Var(["a b"], initialize=1.7)
    return model


def test_ranges_defined_variables_starts_and_dual_starts():
    assert read(RANGES, "ranges.nl") == {
        "variables": {
            "v0": {"lower": 0, "upper": 4, "start": 1.5, "scale": 0.4},
            "v1": {"upper": 3, "start": 0.5},
            "v2": {},
        },
        "definitions": {"d0": "v0*v1", "d1": "d0 + 2*v2"},
        "maximize": "log(v0 + 1) + -d1^2 + v1",
        "constraints": {"c0": "1 <= d0 + v0^2 + 2*v2 <= 5", "c1": "v0 + v1 - v2 == 2"},
        "warm_start": {"multipliers": {"c0": 0.25, "c1": 0}},
    }


@pytest.mark.parametrize("form", "bzh")
@pytest.mark.parametrize("order", "<>")
def test_binary_reads_as_text_does(order, form):
    text = RANGES.replace("C1\nn0", "C1\no54\n3\nn1\nv0\nv2")
    assert read(as_binary(text, order, form), "a.nl") == read(text, "a.nl")


def test_a_solve_parses_no_text(monkeypatch):
    monkeypatch.delattr("solver.language.checker.parse")
    values = graph_values(request(RANGES, "a.nl"), {"v0": 2, "v1": 3, "v2": 5})
    assert values == pytest.approx([math.log(3) - 16**2 + 3, 6 + 4 + 10, 0])


def test_scaling_factors_set_the_units():
    suffixes = "S5 1 scaling_factor\n1 0.0009765625\nS2 1 scaling_factor\n0 64\nV3"
    text = RANGES.replace("V3", suffixes).replace("0 2.5", "0 4096")
    model = compiled(request(text, "a.nl"))
    units = infer_units(model, model.start)
    assert (units.variables[0], units.rows[1], units.objective) == (1 / 4096, 1024, 1 / 64)
    plain = compiled(request(text, "a.nl", {"scaling_factors": False}))
    assert (plain.scale, plain.row_scale, plain.objective_scale) == (None, None, None)


def test_equal_parts_are_one_node():
    graph = compiled(request(one_objective("o2 o41 o1 v0 v1 o46 o1 v0 v1"), "a.nl")).callbacks.graph
    assert len(graph.op) == len(["v0", "v1", "-", "sin", "cos", "*"])


def test_every_function_that_pyomo_writes_keeps_its_value(model, tmp_path):
    x, y = model.x, model.y["a b"]
    circular = ["sin", "cos", "tan", "asin", "acos", "atan"]
    functions = ["exp", "log", "log10", "sqrt", *circular, "sinh", "cosh", "tanh", "asinh", "atanh"]
    bodies = [getattr(pyo, name)(x * y) for name in functions] + [
        pyo.acosh(y),
        abs(x - y),
        x / (y * x + 1) / y,
        (-2) * (x - y) ** 3 - (x + y) * (x - y),
        2**x**y - (y**x) ** -2,
        pyo.Expr_if(pyo.inequality(0, x, 1), x * y, x - y) * x,
    ]
    model.rows = pyo.Constraint(range(len(bodies)), rule=lambda _, k: (-50, bodies[k], 50))

    files = written(model, tmp_path)
    document = read(**files)

    point = {name: each["start"] for name, each in document["variables"].items()}
    assert point == {"x": 0.3, "y[a b]": 1.7}
    texts = [split_relation(text)[1] for text in document["constraints"].values()]
    assert graph_values(request(**files), point)[1:] == pytest.approx(
        [evaluate(text, document, point) for text in texts], rel=1e-14
    )
    for position, expected in enumerate(bodies):
        lower, body, _ = split_relation(document["constraints"][f"rows[{position}]"])
        assert evaluate(body, document, point) - lower == pytest.approx(pyo.value(expected) + 50, rel=1e-14)


@pytest.mark.parametrize(
    ("prefix", "expected"),
    [
        ("o1 v0 o1 v1 n1", 3 - (5 - 1)),
        ("o3 v0 o2 v1 n-2", 3 / (5 * -2)),
        ("o5 n-2 o5 v0 n1", -8),
        ("o77 o16 v0", 9),
        ("o11 3 v0 v1 n4", 3),
        ("o12 2 v0 v1", 5),
        ("o48 v0 v1", math.atan2(3, 5)),
        ("o6 v0 v1", 0),
        ("o35 o34 o20 o22 v1 v0 o24 v0 l4 s1 s2", 1),
        ("o64 3 n-1 n-2 n1 n2 n4 v0", 2 * 1 + 1 * 4),
        ("o0 o13 o3 v1 n-2 o14 o3 v1 v0", -3 + 2),
        ("o4 o16 v1 v0", math.fmod(-5, 3)),
        ("o55 o1 n-2 v1 v0", -2),
        ("o58 o3 v1 v0 n2", 1.66),
        ("o35 o73 o29 v0 n4 o29 v1 n6 n1 n2", 1),
        ("o35 o72 o30 v0 v1 o23 v0 n2 n1 n1 n2", 2),
        ("o35 o70 2 o28 v0 n3 o71 2 o22 v1 n0 o29 v1 n0 v0 v1", 3),
        ("o35 o1 v0 n1 v1 n7", 5),
        ("o35 " + "o21 o29 v0 n-5 " * 150 + "o29 v1 n0 v0 v1", 3),
        ("o79 v0", 1 / (1 + math.exp(-3))),
        ("o0 o80 o16 v0 n2 o80 v1 n0.5", -9 + math.sqrt(5)),
        ("o11 3 nInfinity v1 o12 2 v0 n-Infinity", 3),
        ("o0 o5 n2 v0 o5 v0 v1", 8 + 243),
        ("o0 n+1 o2 n.5 v0", 2.5),
    ],
)
def test_operators_that_only_other_writers_use(prefix, expected):
    document = read(one_objective(prefix), "a.nl")
    assert evaluate(document["minimize"], document, {"v0": 3, "v1": 5}) == pytest.approx(expected)
    straight = graph_values(request(one_objective(prefix), "a.nl"), {"v0": 3, "v1": 5})
    assert straight == pytest.approx([expected])


def test_brackets_hold_where_rounding_depends_on_them():
    document = request(one_objective("o1 o0 v0 o1 v1 n1e17 n1"), "a.nl")
    assert graph_values(document, {"v0": 3, "v1": 1e17}) == [2]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("o43", "o99", "line 30: unknown operator o99"),
        ("o43", "o57", "the operator `round` is not supported"),
        ("o43", "o43\nv0", "expected a segment"),
        ("C1\nn0", "C1\nv4", "variable 4 is not declared before its use"),
        ("C1\nn0", "C0\nn0", "constraint 0 is given twice"),
        ("0 1.5", "0 1,5", "expected a number, but found `1,5`"),
        ("0 1.5", "7 1.5", "index 7 is out of range"),
        ("V3", "F0 1 -1 steam\nV3", "the imported function `steam`"),
        ("1 3\n3\n", "2 1e21\n3\n", "1e+20 or more counts as infinite"),
    ],
)
def test_a_fault_is_named_in_the_files_own_terms(old, new, cause):
    assert cause in refusal(RANGES.replace(old, new, 1), "a.nl")


def test_deep_nesting_stays_within_the_parsers_limit():
    document = read(one_objective("o41 " * 3000 + "v0"), "a.nl")
    expected = 1.0
    for _ in range(3000):
        expected = math.sin(expected)
    assert evaluate(document["minimize"], document, {"v0": 1.0}) == expected


def test_a_sum_nested_term_by_term_is_flat():
    assert read(one_objective("o0 v1 " * 20_000 + "v0"), "a.nl")["minimize"] == "v1 + " * 20_000 + "v0"
    assert len(compiled(request(one_objective("o0 v1 " * 20_000 + "v0"), "a.nl")).callbacks.graph.op) == 3


@pytest.mark.parametrize("domain", [pyo.Integers, pyo.Binary])
@pytest.mark.parametrize("power", [1, 2])
def test_a_discrete_variable_keeps_its_type(model, tmp_path, domain, power):
    model.trucks = pyo.Var(domain=domain)
    model.cost = pyo.Objective(expr=model.x**2 + model.trucks**power + model.y["a b"])
    variables = read(**written(model, tmp_path))["variables"]
    assert [name for name, each in variables.items() if each.get("type") == "integer"] == ["trucks"]
    relaxed = compiled(request(**written(model, tmp_path), options={"relax_integers": True}))
    assert relaxed.notes[0].startswith("Integrality is ignored")
    model.trucks.bounds = (1, 1)
    assert read(**written(model, tmp_path))["variables"]["trucks"] == {"lower": 1, "upper": 1}


def test_special_ordered_sets_are_refused(model, tmp_path):
    model.w = pyo.Var(range(3), bounds=(0, 1))
    model.cost = pyo.Objective(expr=sum(model.w.values()))
    model.one = pyo.SOSConstraint(var=model.w, sos=1)
    assert "special ordered sets" in refusal(**written(model, tmp_path))


def test_of_several_objectives_the_first_is_used_unless_another_is_chosen(model, tmp_path):
    model.first, model.second = pyo.Objective(expr=model.x), pyo.Objective(expr=-model.x, sense=pyo.maximize)
    files = written(model, tmp_path)
    assert read(**files)["minimize"] == "x"
    assert "first of 2 objectives" in compiled(request(**files)).notes[0]
    assert read(**files, options={"objno": 2})["maximize"] == "-x"
    assert "objno cannot be 3" in refusal(**files, options={"objno": 3})


def test_names_from_another_model_are_refused():
    assert "has 2 names where the .nl file needs 3" in refusal(RANGES, "a.nl", col=b"x\ny\n")


def test_a_file_cut_short_is_refused():
    lines = RANGES.splitlines(keepends=True)
    for kept in range(1, len(lines)):
        assert refusal("".join(lines[:kept]), "a.nl").startswith("file: line")
    binary = as_binary(RANGES, "<")
    for kept in range(1, len(binary)):
        assert refusal(binary[:kept], "a.nl").startswith("file: ")
