"""Numbers, plots and words agree with the result, and faults can be read."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

from tests.client.problems import SLOW
from tests.support.api import read, submit
from tests.web.steps import button, cell, give_file, job_of, run_many, saved, solve, status, visit, write_json

PHONE = {"width": 360, "height": 640}


@pytest.fixture
def shown(page, http, server_url):
    """Opens the link of a job, and gives its result."""

    def show(problem):
        job = read(http, submit(http, problem), wait=60)
        page.goto(f"{server_url}/#job={job['id']}")
        expect(button(page, "Save the result")).to_be_attached()
        return job["result"]

    return show


def fixed(values, **declaration):
    return {"variables": {"x": {"lower": values, "upper": values, **declaration}}, "minimize": "0"}


def ticks(plot):
    return [float(text.replace("−", "-")) for text in plot.locator("text.vertical").all_text_contents()]


@pytest.mark.parametrize(
    ("to", "name", "text"), [("#file", "a.mps", "NAME\nROWS\n Q"), ("#table-file", "a.xlsx", "PK\3\4")]
)
def test_a_refused_file_is_said_on_screen_also_after_the_next_solve(opened, to, name, text):
    opened.set_viewport_size(PHONE)
    give_file(opened, name, text, to)
    expect(opened.get_by_role("alert")).to_be_in_viewport()
    solve(opened)
    expect(opened.get_by_role("alert")).to_be_in_viewport()
    expect(opened.get_by_role("alert")).to_contain_text(f"“{name}” was not")


@pytest.mark.parametrize(("first", "step"), [(0.008615655, 1e-10), (-2.5e7, 3.0), (3e-9, 1e-9), (0, 4e8)])
def test_an_axis_reads_as_the_values(page, shown, first, step):
    shown(fixed([first + k * step for k in range(12)], shape=12))
    plot = page.get_by_role("img", name="x against its index")
    title = plot.locator("text[transform]").text_content().replace("−", "-")
    sign, offset, unit = re.fullmatch(r"x(?: ([-+]) ([^,]+))?(?:, in units of (.+))?", title).groups()
    values = [tick * float(unit or 1) - float(f"{sign}{offset}" if sign else 0) for tick in ticks(plot)]
    assert len(set(values)) >= 2 and all(-1 <= (value - first) / step <= 12 for value in values)
    assert all(
        text.bounding_box()["x"] >= plot.bounding_box()["x"] for text in plot.locator("text.vertical").all()
    )


def test_each_entry_keeps_its_own_digits(page, shown):
    problem = fixed([[2500000, 4], [1234, 16]], shape=[2, 2])
    problem["variables"] |= {
        "small": {"lower": 1.234567e-8, "upper": 1.234567e-8},
        "large": {"lower": 123456789, "upper": 123456789},
    }
    shown(problem)
    matrix = page.get_by_role("group", name="x", exact=True)
    expect(matrix.locator("td div")).to_have_text(["2500000", "4", "1234", "16"])
    expect(page.get_by_role("row").filter(has_text="small")).to_contain_text("1.234567e−8")
    expect(page.get_by_role("row").filter(has_text="large")).to_contain_text("123456789")


def test_a_lone_peak_is_drawn_and_any_row_can_be_found(page, shown):
    shown(fixed("9*(i == 3001) for i in range(5000)", shape=5000))
    plot = page.get_by_role("img", name="x against its index")
    assert plot.locator(".series path").bounding_box()["height"] > plot.bounding_box()["height"] / 2
    listing = page.locator("#answer").get_by_role("group", name="Variables")
    expect(listing).to_contain_text("20 of 5,000 rows")
    listing.get_by_role("searchbox").fill("[3001")
    expect(listing.get_by_role("cell")).to_have_text(["x[3001]", "9"])


def test_an_array_over_uneven_years_is_drawn_against_them(page, shown):
    years = [2100, *range(2020, 2031)]
    shown(fixed("y for y in years", over="years") | {"sets": {"years": years}})
    path = page.locator("#answer figure .series path").get_attribute("d")
    across = [float(x) for x in re.findall(r"[ML]([\d.]+)", path)]
    assert (across[-1] - across[-2]) / (across[1] - across[0]) == pytest.approx(70, rel=0.05)


def test_a_heat_map_has_labels_and_a_scale_that_tells_near_values_apart(page, shown):
    shown(
        fixed([[300 + 0.3 * j for j in range(30)]] * 2, over="sides", shape=30)
        | {"sets": {"sides": ["north", "south"]}}
    )
    picture = page.get_by_role("group", name="x", exact=True)
    for words in ("north", "south", "29", "300", "308.7"):
        expect(picture).to_contain_text(words)
    shades = picture.locator("canvas").evaluate(
        "c => [0, 29].map(x => c.getContext('2d').getImageData(x, 0, 1, 1).data[3])"
    )
    assert shades[1] - shades[0] > 200


def test_violated_rows_come_first(page, shown):
    variables = {"x": {"shape": 400, "lower": 0, "upper": 1}}
    shown({"variables": variables, "constraints": {"need": "x[i] >= 2*(i >= 390) - 0.5 for i in range(400)"}})
    expect(
        page.locator("#answer").get_by_role("group", name="Constraints").get_by_role("row").nth(1)
    ).to_contain_text("need[39")


def test_a_cancelled_sweep_says_so(opened, http):
    write_json(opened, SLOW)
    run_many(opened, 3)
    expect(status(opened)).to_contain_text("Solving")
    button(opened, "Cancel").click()
    expect(status(opened)).to_contain_text(re.compile("Cancelled.*0 of 3 solved, 3 cancelled"))


def test_starts_that_fail_are_told_and_all_solutions_can_be_seen(page, http, server_url):
    visit(page, server_url, "infeasible")
    run_many(page, 3)
    expect(status(page)).to_contain_text("0 of 3 solved, 3 infeasible")
    write_json(
        page, {"variables": {"x": {"lower": -9999, "upper": 9999, "shape": 3}}, "minimize": "sum(sin(x))"}
    )
    run_many(page, 55)
    solutions = page.get_by_role("group", name="Solutions")
    expect(solutions).to_contain_text("20 of 55 rows")
    solutions.get_by_role("button", name="Show more").click()
    expect(solutions.get_by_role("link")).to_have_count(55)


def test_labels_and_sizes_are_read_as_people_type_them(opened):
    for noun, texts in {
        "set": ("towns", "['Seattle', 'San Diego']"),
        "parameter": ("a", "{'Seattle': 1, 'San Diego': 2}"),
    }.items():
        button(opened, f"Add {noun}").click()
        for box, text in zip(opened.get_by_label(re.compile(f"^{noun} \\d")).all()[-2:], texts, strict=True):
            box.fill(text)
    for number, size in enumerate(("2, 3", "towns, 2"), 1):
        cell(opened, f"variable {number} size").fill(size)
    request = json.loads(saved(opened))
    assert (request["sets"], request["parameters"]["a"]) == (
        {"towns": ["Seattle", "San Diego"]},
        {"Seattle": 1, "San Diego": 2},
    )
    assert (request["variables"]["x"]["shape"], request["variables"]["y"]["over"]) == ([2, 3], "towns")
    cell(opened, "set 1 labels").fill("Seattle, San Diego")
    assert json.loads(saved(opened))["sets"] == request["sets"]
    value = opened.get_by_label(re.compile("^parameter \\d")).last
    for text, words in (("[1, 2", "closing"), ("1, 2", "brackets"), ("1,5", "decimals")):
        value.fill(text)
        expect(value).to_have_accessible_description(re.compile(words))


def test_the_help_shows_sets_and_a_table_has_a_decimal_mark(opened):
    opened.get_by_text("How to write it").click()
    expect(opened.locator("#help")).to_contain_text("{'York': 20")
    write_json(opened, {"tables": {"t": {"csv": "a\n1,5", "decimal": ","}}, "variables": ["x"]})
    button(opened, "Form").click()
    expect(cell(opened, "table 1 decimal")).to_have_value(",")


def test_a_number_times_a_fraction_is_no_mixed_number(opened):
    cell(opened, "Objective").fill("2*(1/2)")
    expect(opened.locator("math").first).to_have_text(re.compile("2·12"))


def test_a_fault_in_json_points_at_its_own_copy_of_a_text(opened):
    write_json(opened, '{"variables": ["x"],\n"name": "x + z",\n"minimize": "x + z"}')
    opened.get_by_role("button", name="Line 3, minimize").click()
    opened.keyboard.type("1")
    assert json.loads(saved(opened)) == {"variables": ["x"], "name": "x + z", "minimize": "x + 1"}


def test_on_a_phone_the_verdict_and_the_fault_come_into_view(page, server_url):
    page.set_viewport_size(PHONE)
    visit(page, server_url, "shipping")
    solve(page)
    for _ in range(2):
        expect(page.locator("math").first).to_be_attached()
        expect(status(page)).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        link = page.url
        page.goto("about:blank")
        page.goto(link)
    cell(page, "variable 1 lower").fill("oops")
    page.get_by_label("Sensitivities to").focus()
    page.keyboard.press("Control+Enter")
    expect(page.locator(".fault")).to_be_in_viewport(ratio=1)


def test_the_certificate_and_the_downloads_agree_with_the_result(opened, http):
    solve(opened, "Proved: an exact solution lies within")
    result = read(http, job_of(opened))["result"]
    said = re.search(r"within (\S+) of", status(opened).text_content())[1]
    assert 1 <= float(said.replace("−", "-")) / result["certificate"]["distance"] <= 2
    assert json.loads(saved(opened, "Save the result")) == result
    rows = csv.DictReader(saved(opened, "Save the variables").splitlines())
    assert {row["name"]: float(row["value"]) for row in rows} == result["variables"]


def test_variables_that_run_away_are_named(page, server_url):
    visit(page, server_url, "runaway")
    solve(page, "Stalled")
    expect(page.get_by_role("group", name="run away").get_by_role("cell")).to_have_text(
        ["offset", "−∞", "slope", "+∞"]
    )


def test_a_search_shows_its_best_value_and_its_bound(page, server_url):
    visit(page, server_url, "pooling")
    solve(page, "No point has an objective above 400")
    expect(page.locator("#bounds .legend li")).to_have_text(["best value", "bound"])


def test_a_fit_over_time_shows_trajectories_and_intervals(page, server_url, http):
    visit(page, server_url, "reaction_rates")
    solve(page, "there is no proof")
    interval = read(http, job_of(page))["result"]["fit"]["intervals"]["k_2"]
    row = page.get_by_role("row").filter(has_text="k_2")
    ends = [float(text) for text in row.get_by_role("cell").all_text_contents()[3:5]]
    assert ends == pytest.approx([interval["lower"], interval["upper"]], rel=1e-5)
    expect(row.get_by_role("img", name="leaves out zero")).to_be_visible()
    assert max(ticks(page.get_by_role("img", name="B over time"))) == 0.6
    expect(page.locator("#answer").get_by_role("group", name="Constraints").get_by_role("row")).to_have_count(
        5
    )
