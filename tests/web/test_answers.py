"""The page's answers, tables, drafts and series, in a real browser."""

import json

from playwright.sync_api import expect

from tests.web.steps import button, solve, visit, write_json

WAVES = {"variables": {"x": {"lower": -10, "upper": 10}}, "minimize": "x^2/20 + sin(x)"}


def top(locator):
    return locator.bounding_box()["y"]


def test_a_fit_from_a_file_leads_with_its_errors_and_curve(page, server_url, tmp_path):
    (table := tmp_path / "my data.csv").write_text(
        "Decay\nt;y\n0;8,1\n1;5,2\n2;3,1\n4;1,3", encoding="utf-16"
    )
    visit(page, server_url)
    problem = {"tables": {"obs": {}}, "variables": ["a", "k"], "minimize": "sum((a*exp(-k*obs.t) - obs.y)^2)"}
    write_json(page, json.dumps(problem))
    page.locator("#table-file").set_input_files(table)
    expect(page.locator("#mathematics")).to_contain_text("has 4 rows")
    button(page, "Form").click()
    page.get_by_label("Standard errors").select_option("true")
    solve(page)
    expect(page.get_by_role("columnheader", name="Standard error")).to_be_visible()
    curve = page.get_by_role("img", name="Data and fit")
    expect(curve.locator("circle")).to_have_count(4)
    expect(curve.locator(".series-1 path")).to_be_visible()
    expect(page.get_by_role("img", name="Residuals").locator("circle")).to_have_count(4)
    assert (
        top(page.get_by_role("group", name="Variables").last) < top(curve) < top(page.locator("#convergence"))
    )


def test_a_plan_shows_by_label_with_its_scope_and_sensitivities(page, server_url):
    visit(page, server_url, "shipping")
    page.get_by_label("Sensitivities to").fill("supply")
    solve(page, "a global claim")
    matrix = page.get_by_role("group", name="ship", exact=True)
    expect(matrix.get_by_role("columnheader")).to_have_text(["", "York", "Bath", "Ely"])
    expect(matrix.get_by_role("row").last.get_by_role("cell")).to_have_text(["Hull", "20", "5", "15"])
    expect(page.get_by_role("row").filter(has_text="made['Leeds']")).to_contain_text("−3")
    expect(page.get_by_role("row").filter(has_text="the objective by supply['Leeds']")).to_contain_text("−3")


def test_a_large_matrix_is_a_heat_map_and_labels_stay_text(page, server_url):
    label = "<img src=x onerror=alert(1)>"
    variables = {"big": {"shape": [20, 30]}, "x": {"over": ["s", "s"]}}
    visit(page, server_url)
    write_json(
        page, json.dumps({"sets": {"s": [label]}, "variables": variables, "constraints": ["big == 1"]})
    )
    solve(page)
    expect(page.get_by_role("img", name="Heat map")).to_be_visible()
    expect(page.get_by_role("columnheader", name=label)).to_be_visible()
    expect(page.locator("main img")).to_have_count(0)


def test_a_conflict_and_the_restarts_are_shown(page, server_url):
    visit(page, server_url, "infeasible")
    solve(page, "Infeasible")
    expect(page.get_by_role("group", name="The conflict").get_by_role("cell")).to_have_text(
        ["holds_a_litre", "fits_the_hand", "fits_the_shelf"]
    )
    expect(page.locator("#convergence > svg .restart").first).to_be_attached()


def test_an_edit_outdates_the_verdict_and_survives_a_reload_and_other_examples(page, server_url):
    objective, choice = page.get_by_label("Objective", exact=True), page.get_by_label("Example")
    visit(page, server_url)
    solve(page)
    for view in ("JSON", "Form"):
        button(page, view).click()
    expect(objective).to_be_visible()
    expect(page.get_by_role("status")).to_contain_text("Optimal")
    objective.fill("(x - 7)^2 + ")
    expect(page.get_by_role("status")).not_to_contain_text("Optimal")
    draft = page.url.partition("#")[2].partition("&")[0]
    page.reload()
    expect(objective).to_have_value("(x - 7)^2 + ")
    choice.select_option("hs71")
    objective.fill("sum(x)")
    choice.select_option(draft)
    expect(objective).to_have_value("(x - 7)^2 + ")
    page.goto(server_url)
    expect(objective).to_have_value("sum(x)")


def test_a_sweep_and_a_multistart_are_plotted(page, server_url):
    visit(page, server_url, "portfolio")
    page.get_by_text("Solve many times").click()
    page.get_by_label("What to vary").select_option("target")
    for label, value in (("from", "0.05"), ("to", "0.08"), ("count", "4")):
        page.get_by_role("spinbutton", name=label).fill(value)
    button(page, "Run").click()
    expect(page.get_by_role("img", name="The objective by target").locator("circle")).to_have_count(4)
    page.get_by_role("link", name="0.06").click()
    expect(page.get_by_role("status")).to_contain_text("Optimal")
    expect(page.get_by_label("parameter 4 value")).to_have_value("0.06")

    write_json(page, json.dumps(WAVES))
    page.get_by_role("spinbutton", name="count").fill("8")
    button(page, "Run").click()
    expect(page.get_by_role("status")).to_contain_text("8 of 8 solved")
    expect(page.get_by_role("group", name="Solutions").get_by_role("row").nth(1)).to_contain_text("−0.887")


def test_the_api_reference_needs_no_other_host(page, server_url):
    page.goto(f"{server_url}/docs")
    expect(page.get_by_text("/v1/batches", exact=True).first).to_be_visible()
