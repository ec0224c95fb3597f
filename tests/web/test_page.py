"""The page in a real browser, against a real service."""

import json
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from tests.client.problems import EXAMPLES, SLOW
from tests.web.steps import button, solve, visit, write_json


def test_an_example_is_solved_drawn_and_reopened_by_its_link(page, server_url):
    visit(page, server_url)
    solve(page)
    link = page.url
    page.goto("about:blank")
    page.goto(link)

    expect(page.get_by_role("status")).to_contain_text("objective 0.0086156")
    expect(page.get_by_label("Objective", exact=True)).to_have_value("(1 - x)^2 + 100*(y - x^2)^2")
    expect(page.get_by_role("row").filter(has_text="disc")).to_contain_text("−0.03865")
    expect(page.locator("#convergence g.series")).to_have_count(3)
    for part in (".band", ".infeasible", ".boundary", "g.series path", ".marker.answer"):
        expect(page.locator(f"#landscape {part}").first).to_be_visible()
    expect(page.locator("#landscape .marker.answer")).to_be_in_viewport()
    expect(page.locator(".findings").first).to_contain_text("disc")


def test_integers_are_edited_typeset_and_solved(page, server_url):
    visit(page, server_url, "generators")
    expect(page.locator("#mathematics")).to_contain_text("{0,1}")
    solve(page)
    expect(page.get_by_role("status")).to_contain_text("objective 6896.875")
    expect(page.locator("#convergence")).to_contain_text("relative gap")
    page.get_by_label("variable 2 type").fill("integer")
    expect(page.locator("#mathematics")).to_contain_text("ℤ")
    solve(page)
    expect(page.get_by_role("status")).to_contain_text("objective 6896.88")


def test_a_fault_shows_at_its_cell_and_goes_when_mended(page, server_url):
    visit(page, server_url)
    cell = page.get_by_label("constraint 1 relation")
    cell.fill("x^2 + yy^2 <= 1")
    expect(cell).to_have_accessible_description("unknown name yy; did you mean y? x^2 + yy^2 <= 1")
    expect(page.locator(".fault mark")).to_have_text("yy")
    button(page, "Solve").click()
    expect(cell).to_be_focused()

    cell.fill("x^2 + y^2 ≤ 0.25")
    expect(page.locator(".fault")).to_have_count(0)
    expect(page.locator("#mathematics")).to_contain_text("≤0.25")


def test_a_fault_that_only_expansion_finds_shows_at_its_cell(page, server_url):
    visit(page, server_url, "hs71")
    page.get_by_label("Objective", exact=True).fill("sum(x[i+1] for i in range(n))")
    button(page, "Solve").click()
    expect(page.get_by_label("Objective", exact=True)).to_have_attribute("aria-invalid", "true")


def test_broken_json_is_explained(page, server_url):
    visit(page, server_url)
    write_json(page, '{"variables": ["x"],}')
    expect(page.locator("#faults")).to_contain_text("remove the comma")


@pytest.mark.parametrize(
    "example",
    ["optimal_control", "market_equilibrium", "portfolio", "shipping", "curve_fit", "landing", "pooling"],
)
def test_the_form_loses_nothing(page, server_url, example):
    visit(page, server_url, example)
    with page.expect_download() as saved:
        button(page, "Save").click()
    assert json.loads(saved.value.path().read_bytes()) == json.loads(
        (EXAMPLES / f"{example}.json").read_bytes()
    )


def test_methods_are_compared_on_one_plot(page, server_url):
    names = {method["name"] for method in httpx.get(f"{server_url}/v1/methods").json()["methods"]}
    rivals = names - {"auto", "check"}
    visit(page, server_url)
    button(page, "Compare methods").click()
    expect(page.locator("#comparison .badge.good")).to_have_count(len(rivals))
    assert set(page.locator("#convergence .legend li").all_inner_texts()) == rivals
    button(page, "phr").click()
    expect(page.locator("#progress")).to_contain_text("of phr")


def test_a_running_job_is_plotted_live_and_cancelled(page, server_url):
    visit(page, server_url)
    write_json(page, json.dumps(SLOW))
    solve(page, "Solving")
    expect(page.locator("#convergence g.series")).to_have_count(3)
    button(page, "Cancel").click()
    expect(page.get_by_role("status")).to_contain_text("Cancelled")
    expect(page.get_by_role("img", name="x against its index")).to_be_visible()


def test_an_infeasible_model_is_explained(page, server_url):
    visit(page, server_url, "infeasible")
    solve(page, "Infeasible")
    expect(page.get_by_role("status")).to_contain_text("holds_a_litre")


def test_a_qps_file_is_opened(page, server_url):
    visit(page, server_url)
    page.locator("#file").set_input_files(Path(__file__).parents[1] / "formats/blend.qps")
    expect(page.locator("#mathematics")).to_contain_text("MIX DOWN")
    solve(page)


def test_names_stay_text(page, server_url):
    name = "<img src=x onerror=alert(1)>"
    visit(page, server_url)
    problem = {"variables": [name, "y"], "minimize": f"`{name}`^2 + y^2", "constraints": {name: "y >= 1"}}
    write_json(page, json.dumps(problem))
    solve(page)
    for part in ("#mathematics", "#answer", "#landscape"):
        expect(page.locator(part)).to_contain_text(name)
    expect(page.locator("main img")).to_have_count(0)


def test_a_key_is_asked_for_and_kept_out_of_the_link(page, keyed_server, api_keys):
    page.goto(keyed_server.url)
    for key, reason in (("wrong", "needs an API key"), (api_keys[0], "did not accept")):
        expect(page.get_by_role("dialog")).to_contain_text(reason)
        page.locator("#key").fill(key)
        page.keyboard.press("Enter")
    expect(page.locator("math").first).to_be_visible()
    solve(page)
    assert api_keys[0] not in page.url


def test_by_keyboard_on_a_narrow_screen(page, server_url):
    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, server_url, "hs71")
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.ariaLabel") == "parameter 2 value":
            break
    page.keyboard.press("Control+A")
    page.keyboard.type("26")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("status")).to_contain_text("objective 17.56")
    expect(page.get_by_role("status")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_an_unknown_job_is_named(page, server_url):
    page.goto(f"{server_url}/#job=0123")
    expect(page.get_by_role("alert")).to_contain_text("job")
