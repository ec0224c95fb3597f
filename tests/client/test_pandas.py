"""Labels, order, missing values and types arrive as the caller holds them, or are refused with the cause."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy

import auglag

OVER_ROWS = {"variables": {"x": {"over": "obs"}}, "minimize": "sum((x - obs.v)^2)"}
MEAN = {"variables": ["x"], "minimize": "sum((x - p)^2)"}
INDEXES = {
    "dates": pd.date_range("2024-03-01", periods=3),
    "hours in a zone": pd.date_range("2024-03-01 23:00", periods=3, freq="h", tz="Europe/Paris"),
    "a repeated hour": pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Paris"),
    "months": pd.period_range("2024-01", periods=3, freq="M"),
    "durations": pd.to_timedelta([1, 2, 3], "h"),
    "floats": pd.Index([0.5, 1.0, 2.25]),
    "digits": pd.Index(["10", "20", "30"]),
    "padded digits": pd.Index(["1.10", "1.20", "2"], name="section"),
    "bins": pd.interval_range(0, 3),
    "pairs": pd.MultiIndex.from_tuples([("10", 0.5), ("10", 1.5), ("20", 0.5)], names=["a", "b"]),
}


@pytest.mark.parametrize("name", INDEXES)
def test_an_answer_comes_back_on_the_index_that_went_in(name):
    frame = pd.DataFrame({"v": [1.0, 2.0, 3.0]}, INDEXES[name])
    model = pickle.loads(pickle.dumps(auglag.compile(OVER_ROWS, tables={"obs": frame})))
    for result in (auglag.solve(OVER_ROWS, tables={"obs": frame}), model.solve()):
        frame["x"] = found = result.to_pandas("x")
        assert frame["x"].tolist() == pytest.approx([1, 2, 3])
        assert found.index.equals(frame.index)


@pytest.mark.parametrize("rows", [[2, 0, 1], [0, 4, 7]])
def test_a_frame_that_was_sorted_or_filtered_gets_its_rows_back(rows):
    frame = pd.DataFrame({"v": [1.0, 2.0, 3.0]}, rows)
    frame["x"] = auglag.solve(
        OVER_ROWS | {"variables": {"x": {"shape": 3}}}, tables={"obs": frame}
    ).to_pandas("x")
    assert frame["x"].tolist() == pytest.approx([1, 2, 3])


def test_a_grid_and_its_prices_come_back_on_their_sets():
    days, sites = INDEXES["dates"], ["10", "20"]
    want = pd.DataFrame([[1, 2], [3, 4], [5, 6]], days, sites)
    problem = {
        "sets": {"days": days, "sites": sites},
        "parameters": {"want": want},
        "variables": {"x": {"over": ["days", "sites"]}},
        "minimize": "sum((x - want)^2)",
        "constraints": {"cap": "sum(x, axis=1) <= 99"},
    }
    result = auglag.solve(problem)
    assert (result.to_pandas("x") - want).abs().max().max() < 1e-6
    assert result.to_pandas("cap").index.equals(days)


def test_midnight_keeps_its_zone():
    frame = pd.DataFrame({"v": [1, 2, 3]}, INDEXES["hours in a zone"])
    labels = auglag.solve(OVER_ROWS, tables={"obs": frame}).variables["x"]
    assert [*map(pd.Timestamp, labels)] == frame.index.tolist()


def test_dates_have_places():
    frame = pd.DataFrame({"v": [1, 2, 3]}, INDEXES["dates"])
    result = auglag.solve(OVER_ROWS | {"constraints": ["x[0] == 7"]}, tables={"obs": frame})
    assert result.to_pandas("x").tolist() == pytest.approx([7, 2, 3])


def test_a_column_named_like_the_index_is_kept():
    frame = pd.DataFrame({"v": [5, 5, 9]}).groupby("v").agg({"v": "count"})
    assert auglag.solve(OVER_ROWS, tables={"obs": frame}).variables["x"] == pytest.approx({"5": 2, "9": 1})


@pytest.mark.parametrize(
    "data",
    [
        pd.Series([Decimal("1.5"), Decimal("2.5")]),
        [Fraction(3, 2), Decimal("2.5")],
        np.array([1.5, 2.5], ">f8"),
        np.array([1, 3], ">i4"),
        np.array([1.5, 2.5], np.longdouble),
        np.array([Decimal(1), 3], object),
        np.ma.array([1.5, 2.5]),
        pd.array([1, 3], "Int64"),
    ],
)
def test_numbers_of_any_type(data):
    assert auglag.solve(MEAN, parameters={"p": data}).variables["x"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (np.ma.masked_values([1, 3, -9999], -9999), r"parameters.p\[2\]: this entry is masked"),
        (np.ma.masked_values([[1, 3], [-1, 2]], -1), r"parameters.p\[1\]\[0\]"),
        ([1, np.ma.masked], r"parameters.p\[1\]"),
        (np.array([1, 2], "timedelta64[ns]"), "divide it by a unit"),
        (np.array([1j]), "real numbers"),
        (math.sin, "parameters.p: .* with SymPy"),
        ({1, 2}, "parameters.p: a request cannot hold a set"),
        (pd.Series([1, 2], [1, "1"]), "two keys are spelled"),
    ],
)
def test_what_a_request_cannot_hold(data, cause):
    with pytest.raises(auglag.BadArgument, match=cause):
        auglag.solve(MEAN, parameters={"p": data})


@pytest.mark.parametrize(
    "name", ["sinc", "cot", "sec", "csc", "coth", "sech", "acot", "factorial", "Heaviside"]
)
@pytest.mark.parametrize("at", [0.02, 0.7, -1.5])
def test_sympy_functions_without_a_name_of_ours(name, at):
    x = sympy.Symbol("x")
    call = getattr(sympy, name)(x + 1) * 2
    problem = {"variables": {"x": {"start": at - 1}}, "minimize": call, "method": "check"}
    assert auglag.solve(problem).objective == pytest.approx(float(call.subs(x, at - 1)), rel=1e-12)


def test_sinc_has_its_peak_at_zero():
    x = sympy.Symbol("x")
    result = auglag.solve({"variables": {"x": {"start": 1}}, "maximize": sympy.sinc(x)})
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


@pytest.mark.parametrize(
    ("name", "hint"),
    [("solve", ""), ("inv", ""), ("spline", ""), ("der", ""), ("sni", "sin"), ("sqr", "sqrt")],
)
def test_hints_are_near(name, hint):
    with pytest.raises(auglag.Refused) as refusal:
        auglag.solve({"variables": ["x"], "minimize": f"{name}(x)"})
    assert str(refusal.value).partition("did you mean `")[2].removesuffix("`?") == hint
