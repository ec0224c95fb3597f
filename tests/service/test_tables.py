import csv

import pytest

from service.tables import to_csv


def test_csv_keeps_text_as_text():
    rows = [{"a": "=1+1", "b": -2.5}, {"a": 'two\n"lines", too', "@c": [1, 2]}]
    assert list(csv.reader(to_csv(rows, ["b"]).splitlines(keepends=True))) == [
        ["b", "a", "'@c"],
        ["-2.5", "'=1+1", ""],
        ["", 'two\n"lines", too', "[1,2]"],
    ]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("text", ["a;=1", " =1", "a\n@b", 'a;"+1', "\t-1", "＝1", ["x;=1"], "a\t=1\r=2"])
def test_no_cell_is_a_formula_whatever_parts_the_cells(text, delimiter):
    lines = to_csv([{"a": 1, "b": text}], ()).splitlines()
    cells = [cell for line in lines for cell in line.split(delimiter)]
    assert not any(cell.lstrip(' "').startswith(("=", "+", "-", "@", "＝")) for cell in cells)
