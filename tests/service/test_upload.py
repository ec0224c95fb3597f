"""Problem files, sent as a form."""

import gzip
import json

import pytest

from benchmarks.load.problems import HS71
from tests.formats.test_tables import workbook
from tests.support.api import faults, refusal

MPS = b"""NAME cheap
ROWS
 N cost
 G need
COLUMNS
 x cost 2 need 1
RHS
 rhs need 4
ENDATA
"""


@pytest.mark.parametrize("file", [("cheap.MPS", MPS), ("cheap.mps.gz", gzip.compress(MPS)), ("größe", MPS)])
def test_a_file_is_solved(http, file):
    job = http.post("/v1/jobs/upload?wait=60", files={"file": file}).json()
    assert job["result"]["objective"] == pytest.approx(8)


def test_a_files_request_comes_back_translated_and_can_be_sent_again(http):
    changes = json.dumps({"options": {"relax_integers": True, "time_limit": 9}})
    job = http.post("/v1/jobs/upload", files={"file": ("a.mps", MPS)}, data={"request": changes})
    request = http.get(f"{job.headers['Location']}/request").json()
    assert request == {
        "name": "cheap",
        "variables": {"x": {"lower": 0}},
        "minimize": "2*x",
        "constraints": {"need": "x >= 4"},
        "options": {"time_limit": 9},
    }
    assert http.post("/v1/jobs?wait=60", json=request).json()["result"]["objective"] == pytest.approx(8)


def test_the_request_part_is_merged_key_by_key(http):
    file = json.dumps(HS71 | {"options": {"tolerance": 1e-7}})
    changes = {"name": "lower", "method": "newton", "parameters": {"floor": 20}, "options": {"time_limit": 9}}
    job = http.post(
        "/v1/jobs/upload", files={"file": ("a.json", file)}, data={"request": json.dumps(changes)}
    )
    stored = http.get(f"{job.headers['Location']}/request").json()
    assert stored == HS71 | changes | {
        "parameters": {"n": 4, "floor": 20},
        "options": {"tolerance": 1e-7, "time_limit": 9},
    }


def test_a_repeated_upload_is_one_job(http):
    arguments = {"files": {"file": ("cheap.mps", MPS)}, "headers": {"Idempotency-Key": "upload"}}
    first, second = (http.post("/v1/jobs/upload", **arguments).json() for _ in range(2))
    assert first["id"] == second["id"]


@pytest.mark.parametrize(
    ("arguments", "field", "words"),
    [
        ({"json": HS71}, "file", "multipart"),
        ({"files": {"model": ("a.mps", MPS)}}, "model", "unknown part"),
        ({"files": {"request": (None, "{}")}}, "file", "`file` part"),
        ({"files": [("file", ("a.mps", MPS))] * 2}, "file", "twice"),
        ({"files": {"file": ("a.mps", MPS[:-8])}}, "file", "cut short"),
        ({"files": {"file": ("a.mps", b"")}}, "file", "empty"),
        ({"files": {"file": ("a.mps", MPS)}, "data": {"request": "{"}}, "request", "invalid JSON"),
        (
            {"files": {"file": ("a.mps", MPS)}, "data": {"request": '{"metod": 1}'}},
            "request.metod",
            "`method`",
        ),
    ],
)
def test_a_faulty_form_is_explained(http, arguments, field, words):
    assert words in faults(http.post("/v1/jobs/upload", **arguments))[field]


def test_a_damaged_form_is_refused(http):
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    assert (
        "damaged" in refusal(http.post("/v1/jobs/upload", content=b"no form", headers=headers), 400)["detail"]
    )


def test_a_form_sent_to_the_json_route_is_pointed_on(http):
    assert "/v1/jobs/upload" in faults(http.post("/v1/jobs", files={"file": ("a.mps", MPS)}))[""]


def test_a_table_is_a_part_of_its_own(http):
    model = {"tables": {"obs": {"missing": "drop"}}, "variables": ["x"], "minimize": "sum((x - obs.y)^2)"}
    files = {"file": ("a.json", json.dumps(model)), "data.obs": ("obs.csv", "t;y\n1;0,5\n2;\n3;2,5")}
    job = http.post("/v1/jobs/upload?wait=60", files=files).json()
    assert job["result"]["variables"]["x"] == pytest.approx(1.5)


def test_a_workbook_is_read_as_the_page_reads_it(http):
    book = workbook(first=[["t"], [1.125], [980]])
    model = b'{"variables": ["x"], "minimize": "sum((x - obs.t)^2)"}'
    files = {"file": ("m.json", model), "data.obs": ("obs.xlsx", book)}
    job = http.post("/v1/jobs/upload?wait=30", files=files).json()
    assert job["result"]["variables"]["x"] == pytest.approx(981.125 / 2)
    assert http.post("/v1/page/table", content=book).json().startswith("t\n1.125\n980\n")
