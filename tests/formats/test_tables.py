"""A table gives the clean result however it was saved, or a message that names the cause."""

import csv
import datetime
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import auglag
from solver.errors import InvalidProblem
from solver.formats.table_file import csv_text
from solver.request import parse_request


def column(table, name="flow_rate"):
    table = {"csv": table} if isinstance(table, str) else table
    document = {"tables": {"obs": table}, "variables": ["x"], "minimize": f"x*sum(obs.t + obs.{name})"}
    return parse_request(document).parsed.parameters[f"obs.{name}"].entries.tolist()


@pytest.mark.parametrize(
    "table",
    [
        "t,flow rate\n1,0.5\n2,1234.25",
        "\ufefft ; flow  rate \r\n1;0,5\r\n2;1.234,25\r\n",
        "t\tflow rate\r1\t0,5\r\r2\t1\u00a0234,25\r",
        'Pump trial, 2024\n,,\n,t,"flow rate"\n,1,.5\n,,\n,2,"1,234.25"\n\n',
        "sep=;\nt;flow_rate;note\n1;5E-1;a, b, c\n2;1234.25;\n",
        "t   flow_rate\n1   0.5\n2   1234.25  \n",
        "t|Flow Rate|\n1|0.5|\n2|1234.25|\n",
        "# t flow_rate\n1 0.5\n2 1234.25\n",
        "% t flow_rate\n1 0.5\n2 1234.25\n",
        "# t flow_rate\n7 1 0.5\n8 2 1234.25\n",
        't,flow rate,note\n1,0.5,"wet,\nthen dry, cold, dark"\n2,1234.25,5" pipe\n',
        'note,t,flow rate\n"two\nlines",1,0.5\nTotal,2,1234.25\n',
        {"csv": "t,flow rate\n1,0.5\n3,\n,7\n4,NA\n2,1234.25", "missing": "drop"},
        {"csv": "t;flow rate\n1;0,500\n2;1.234,250", "decimal": ","},
        {"columns": {"t": [1, 2, 3], "flow rate": [0.5, "1234.25", None]}, "missing": "drop"},
    ],
)
def test_as_saved(table):
    assert column(table) == [0.5, 1234.25]


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        ("Title\nt,flow rate\n1,2\n2,\n", "row 2 (line 4), column `flow rate`: this cell is blank"),
        ("t,flow rate\n1,2\n2,3\n3,4 kg\n", "`4 kg` is not a number"),
        ("t;flow rate\n1;1,250\n2;3,500\n", "may be 1250 or 1.25"),
        ("t;flow rate\n1;1,5\n2;3.5\n", "differ in their decimal mark"),
        ("t,flow rate\n1,0,5\n2,1,5\n", "line 2 has 3 cells"),
        ("t,flow rate,t\n1,2,3\n", "two columns are called `t`"),
        ("site,t,flow rate\nA,1,2\nB,2,3\nTotal,3,5\n", "total of the rows"),
        ("site,t,flow rate\nTotal,3,5\nA,1,2\nB,2,3\n", "row 1 (line 2), column `t`: this is the total"),
        ("site,t,flow rate\nA,1,2\nB,2,3\nSumme:,3,5\nMean,1.5,2.5\n", "row 3 (line 4)"),
        ("site,t,flow rate\nA,1,2\nB,2,3\nC,7,3\nAverage,3.33,2.67\n", "this is the average"),
        ("site,t,flow rate\nA,1,2\nB,2,3\nNorth total,3,5\nC,9,9\n", "row 3 (line 4)"),
        ("site,t,flow rate\nA,1,2\nB,2,3\n,3,5\n", "row 3 (line 4)"),
        ("site,n,t,flow rate\nA,4,1,2\nB,5,2,3\nTotal,9,1.6,2.6\n", "column `n`: this is the total"),
        ('t,flow rate,note\n1,2,ok\n2,3,"approx\n3,4,ok\n', "line 3: a quote opens here"),
        ('t,flow rate,note\n1,2,"approx\n3,4\n', "line 2: a quote opens here"),
        ('t,flow rate,note\n1,2,sun\n2,3,"\n3,4,"\n4,5,rain\n', "line 3: a quote opens here"),
        ('note;t;flow rate\nsun;1;2\n";2;3\n";3;4\n', "line 3: a quote opens here"),
        ("t\tflow rate\n1\t1.210\n2\t980\n", "may be 1.21 or 1210"),
        ("t,flow rate\n1,1.213\n2,987\n", "may be 1.213 or 1213"),
        ("t;flow rate\n1;1,213\n2;1,100\n3;1,007\n4;987\n", "may be 1213 or 1.213"),
        ("t\tflow rate\tsensors\n1\t9.125\t1,2\n", "may be 9.125 or 9125"),
        ("1,2\n3,4\n", "put a header above"),
        ("t,flow rate\n", "rows of data"),
        ("time;level\n1;2\n", "it has `time`, `level`"),
        ({"csv": "t,flow rate\n1,2\n1,3\n", "index": "t"}, "`1` is there twice"),
        ({"columns": {"t": [1, 2], "flow rate": [1]}}, "`flow rate` has 1"),
        ({"missing": "drop"}, "either `csv` or `columns`"),
    ],
)
def test_refusals(table, advice):
    with pytest.raises(InvalidProblem) as caught:
        column(table)
    assert advice in str(caught.value)


def test_other_columns_settle_the_decimal_mark():
    assert column("t;flow rate\n0,5;1,250\n") == [1.25]


@pytest.mark.parametrize(
    "text",
    [
        't,flow rate,sensors\n0,9.125,"1,2"\n1,7.250,1\n2,5.875,2\n',
        "t;flow rate;version\n0;9,125;1.2\n1;7,250;1.2\n2;5,875;1.2\n",
        "t\tflow rate\n0\t9.125\n1\t7.250\n2\t5.875\n",
    ],
)
def test_an_unused_column_does_not_turn_decimals_into_thousands(text):
    assert column(text) == [9.125, 7.25, 5.875]


def test_a_grade_called_average_is_data():
    assert column("grade,t,flow rate\nPoor,1,1\nFair,2,2\nAverage,3,3\nGood,4,4\nBest,5,5\n") == [
        1,
        2,
        3,
        4,
        5,
    ]


@pytest.mark.parametrize(
    ("cell", "remedy"),
    [
        ("15%", "0.15 for 15%"),
        ("$1.5", "currency"),
        ("TRUE", "1 and 0"),
        ("2024-03-01", "days"),
        ("4 kg", "unit"),
    ],
)
def test_a_column_of_words_is_named_with_the_remedy(cell, remedy):
    problem = {
        "tables": {"obs": {"csv": f"t,cost\n1,{cell}\n"}},
        "variables": ["x"],
        "minimize": "x*sum(obs.cost)",
    }
    with pytest.raises(auglag.Refused, match=f"column `cost` of `obs`.*{remedy}"):
        auglag.solve(problem)


def labelled(labels, **more):
    rows = "".join(f"{label},{k + 1}\n" for k, label in enumerate(labels))
    table = {"obs": {"csv": f"key,want\n{rows}", "index": "key"}}
    problem = {"tables": table, "variables": {"x": {"over": "obs"}}, "minimize": "sum((x - obs.want)^2)"}
    return auglag.solve(problem | more)


@pytest.mark.parametrize(
    "labels", [["2024.09", "2024.10"], ["1E2", "2E3"], ["1.1", "1.2", "1.10"], ["+1", "+2"], ["007", "8"]]
)
def test_labels_come_back_as_typed(labels):
    last = labels[-1]
    result = labelled(
        labels,
        parameters={"cap": dict.fromkeys(labels, 9), "wider": dict.fromkeys([*labels, "5.50"], 8)},
        constraints={
            "all": "x <= cap",
            "each": "x[k] <= wider[k] for k in obs",
            "one": f"x[k] <= 0.5 for k in obs if k == '{last}'",
            "named": f"x['{last}'] >= -1",
        },
    )
    assert list(result.variables["x"]) == list(result.multipliers["each"]) == labels
    assert list(result.multipliers["one"]) == [last]
    assert result.variables["x"][last] == pytest.approx(0.5)


def test_labels_that_are_numbers_can_still_be_computed_with():
    result = labelled(
        ["0.50", "1.00"],
        parameters={"cap": {"0.5": 1, "1": 1}},
        constraints=["x[t] <= t*cap[t] for t in obs", "x <= cap"],
    )
    assert result.variables["x"] == pytest.approx({"0.50": 0.5, "1.00": 1})


def test_encodings():
    assert csv_text("t,θ".encode("utf-16"), "file") == "t,θ"
    assert csv_text("t,T (°C),Größe – €".encode("cp1252"), "file") == "t,T (°C),Größe – €"
    for other in ("t,Москва".encode("cp1251"), "Köln,".encode() + "Köln".encode("cp1252")):
        with pytest.raises(InvalidProblem, match="save it as UTF-8"):
            csv_text(other, "file")


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


READINGS = [
    ["Pump; trial"],
    [],
    ["t", "flow rate", "day"],
    [1, 1.213, datetime.date(2024, 3, 1)],
    [2, 987, 'a "b"\nc'],
]


def test_a_workbook_has_exact_numbers_whatever_the_decimal_mark():
    text = csv_text(workbook(notes=[["none"]], OBS=READINGS), "tables.obs")
    assert column(text) == column({"csv": text, "decimal": ","}) == [1.213, 987]
    assert "2024-03-01\n" in text


def test_a_workbook_from_a_path(tmp_path):
    (path := tmp_path / "obs.xlsx").write_bytes(workbook(first=READINGS))
    problem = {"variables": ["x"], "minimize": "sum((x - obs.t)^2)"}
    assert auglag.solve(problem, tables={"obs": path}).variables["x"] == pytest.approx(1.5)


def archive(name):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as each:
        each.writestr(name, "t,y")
    return saved.getvalue()


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: workbook(a=READINGS, b=READINGS), "the sheets `a`, `b`; call the one to read `obs`"),
        (lambda: workbook(a=[["t", "flow rate"], [1, "=A2*2"]]), "cell B2 is a formula with no value"),
        (lambda: workbook(a=[*READINGS, [3, "#DIV/0!"]]), "line 6.*`#DIV/0!` is not a number"),
        (lambda: workbook(a=[["x" * 30_000, k] for k in range(9)]), "size limit"),
        (lambda: workbook(a=[{16_000: 1}] * 9), "size limit"),
        (lambda: workbook(a=READINGS)[:-99], "damaged or cut short"),
        (workbook, "is empty"),
        (lambda: archive("obs.csv"), "not an .xlsx file"),
        (lambda: b"\xd0\xcf\x11\xe0", "an .xls workbook"),
    ],
)
def test_workbooks_that_are_refused(make, advice):
    with pytest.raises(InvalidProblem, match=advice):
        column(csv_text(make(), "tables.obs", 100_000))


@settings(max_examples=600, derandomize=True, deadline=None)
@given(
    numbers=st.lists(st.integers(-999, 999) | st.integers(-(10**7), 10**7), min_size=2, max_size=6),
    decimals=st.integers(0, 4),
    separator=st.sampled_from(",;\t| "),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], [["Pump trial, 2024"]], [["Run", "7"], []]]),
    note=st.sampled_from(["ok", "1,2", "1.2", "°C; wet", 'a "b"', "two\nlines"]),
    blank_rows=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_any_spelling_gives_the_same_data_or_asks(
    numbers, decimals, separator, mark, encoding, quoting, title, note, blank_rows, ending
):
    values, text = [number / 10**decimals for number in numbers], io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows([*title, ["t", "flow_rate", "note"]])
    for t, value in enumerate(values):
        writer.writerows([[t, f"{value:.{decimals}f}".replace(".", mark), note], *[[]] * blank_rows])
    try:
        assert column(csv_text(text.getvalue().encode(encoding), "file")) == values
    except InvalidProblem as refusal:
        assert decimals == 3 and 'give the table `"decimal"' in str(refusal)
