"""Nothing that was typed is lost."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.web.steps import button, cell, drafts, give_file, saved, solve, status, visit, write_json


def test_two_tabs_on_one_draft_keep_both_edits(opened, new_page):
    cell(opened, "Objective").fill("x^2")
    other = new_page(opened)
    other.goto(opened.url)
    cell(other, "Objective").fill("x^2 + 2")
    expect(drafts(opened)).to_have_count(1)
    opened.wait_for_function("() => Object.values(localStorage).join().includes('x^2 + 2')")
    cell(opened, "Objective").fill("x^2 + 1")
    for page, text in ((opened, "x^2 + 1"), (other, "x^2 + 2")):
        page.reload()
        expect(cell(page, "Objective")).to_have_value(text)


def test_rounds_of_solve_reload_and_edit_stay_in_one_draft(opened):
    for k in range(3):
        cell(opened, "Objective").fill(f"(x - {k})^2 + y^2")
        solve(opened)
        opened.reload()
        expect(cell(opened, "Objective")).to_have_value(f"(x - {k})^2 + y^2")
    expect(drafts(opened)).to_have_count(1)


def test_no_draft_is_pushed_out_and_those_of_the_last_release_open(opened):
    rows = {"variables": [["x", "", "0", "", ""]], "sets": [], "tables": [], "parameters": []}
    rows |= {"definitions": [], "operator": [], "constraints": [], "options": []}
    for k in range(25):
        state = {"draft": {"goal": "minimize", "objective": f"x + {k}", "rows": rows, "rest": {}}}
        record = json.dumps({"id": f"old{k}", "title": "Old", "saved": k, "state": state})
        opened.evaluate("([key, text]) => localStorage.setItem(key, text)", [f"auglag.draft.old{k}", record])
    cell(opened, "Objective").fill("x")
    expect(drafts(opened)).to_have_count(26)
    opened.get_by_label("Example").select_option("draft=old0")
    expect(cell(opened, "Objective")).to_have_value("x + 0")
    solve(opened)


def test_a_draft_is_named_deleted_and_brought_back(opened):
    cell(opened, "Objective").fill("x^4")
    opened.get_by_role("link", name="Jobs and drafts").click()
    cell(opened, "Name of draft 1").fill("<b>quartic</b>")
    expect(drafts(opened)).to_contain_text("<b>quartic</b>")
    button(opened, "Delete draft 1").click()
    expect(drafts(opened)).to_have_count(0)
    button(opened, "Undo").click()
    expect(drafts(opened)).to_have_count(1)
    opened.reload()
    expect(cell(opened, "Name of draft 1")).to_have_value("<b>quartic</b>")
    expect(cell(opened, "Objective")).to_have_value("x^4")


def test_drafts_with_large_tables_do_not_fill_the_storage(opened):
    for k in range(3):
        table = {"csv": "a\n" + f"{k}.123456789\n" * 180_000, "columns": None}
        give_file(
            opened,
            f"{k}.json",
            json.dumps({"tables": {"t": table}, "variables": ["x"], "minimize": f"x^2 + {k}"}),
        )
        expect(opened.locator("#mathematics")).to_contain_text(f"+{k}")
    expect(drafts(opened)).to_have_count(3)
    opened.reload()
    expect(opened.locator("#mathematics")).to_contain_text("+2")
    expect(opened.get_by_role("alert")).to_have_count(0)


def test_two_rows_of_one_name_are_saved_and_opened_for_mending(opened):
    button(opened, "Add constraint").click()
    cell(opened, "constraint 2 name").fill("disc")
    cell(opened, "constraint 2 relation").fill("x >= 0.5")
    expect(cell(opened, "constraint 2 name")).to_have_accessible_description(re.compile("disc"))
    text = saved(opened)
    assert text.count('"disc"') == 2
    button(opened, "New").click()
    give_file(opened, "twice.json", text)
    expect(cell(opened, "constraint 2 relation")).to_have_value("x >= 0.5")
    expect(cell(opened, "constraint 1 name")).to_have_value("disc")


def test_a_file_of_broken_json_opens_with_its_fault_marked(opened):
    text = '{\n  "variables": ["x"],\n  "minimize": oops\n}'
    give_file(opened, "broken.json", text)
    source = opened.get_by_label("The problem as JSON")
    expect(source).to_have_value(text)
    expect(opened.locator(".fault mark")).to_have_text("oops")
    expect(opened.locator("#line-numbers")).to_have_text("1 2 3 4")
    expect(opened.locator("#line-numbers mark")).to_have_text("3")
    button(opened, "Solve").click()
    expect(source).to_be_focused()
    opened.keyboard.type('"x^2"')
    solve(opened)


def test_files_with_dots_in_their_names_are_different_tables_and_a_replacement_can_be_undone(opened):
    for name, text in (("run.1.csv", "a\n1"), ("run.2.csv", "a\n2"), ("run-2.csv", "a\n3")):
        give_file(opened, name, text, "#table-file")
        expect(opened.get_by_label("csv").last).to_have_value(text)
    button(opened, "Undo").click()
    assert json.loads(saved(opened))["tables"] == {"run_1": {"csv": "a\n1"}, "run_2": {"csv": "a\n2"}}


def test_a_double_click_removes_one_row_which_can_be_brought_back(page, server_url):
    visit(page, server_url, "infeasible")
    before = saved(page)
    button(page, "Remove constraint 1").dblclick()
    assert len(json.loads(saved(page))["constraints"]) == len(json.loads(before)["constraints"]) - 1
    button(page, "Remove variable 1").click()
    for _ in range(2):
        button(page, "Undo").click()
    assert saved(page) == before


def test_a_label_typed_twice_is_a_fault(page, server_url):
    visit(page, server_url, "shipping")
    value = cell(page, "parameter 1 value")
    value.fill('{"Leeds": 1, "Hull": 2, "Leeds": 3}')
    expect(value).to_have_accessible_description(re.compile("duplicate key Leeds"))


def test_a_reload_keeps_the_method_and_an_opened_file(opened):
    cell(opened, "Method").select_option("phr")
    opened.reload()
    expect(cell(opened, "Method")).to_have_value("phr")
    give_file(opened, "mine.json", '{"variables": ["mine"], "minimize": "mine^2"}')
    expect(cell(opened, "Objective")).to_have_value("mine^2")
    opened.reload()
    expect(cell(opened, "Objective")).to_have_value("mine^2")


@pytest.mark.parametrize("view", ["Form", "JSON"])
def test_text_typed_during_an_upload_stays(opened, view):
    held = []
    opened.route("**/v1/page/table", lambda route: held.append(route))
    button(opened, view).click()
    with opened.expect_request("**/v1/page/table"):
        give_file(opened, "obs.csv", "a\n1", "#table-file")
    if view == "Form":
        cell(opened, "Objective").fill("x^6")
    else:
        write_json(opened, {"variables": ["x"], "minimize": "x^6"})
    held[0].continue_()
    expect(opened.locator("#mathematics")).to_contain_text("has 1 row")
    assert json.loads(saved(opened))["minimize"] == "x^6"


def test_an_objective_that_is_set_aside_survives_the_json_view(opened):
    cell(opened, "Goal").select_option("")
    for view in ("JSON", "Form"):
        button(opened, view).click()
    cell(opened, "Goal").select_option("minimize")
    expect(cell(opened, "Objective")).to_have_value("(1 - x)^2 + 100*(y - x^2)^2")


def test_the_form_keeps_order_and_digits(opened):
    text = '{"parameters": {"2": 12345678901234567890, "1": 1.50}, "variables": {"b": {}, "7": {}}}'
    write_json(opened, text)
    button(opened, "Form").click()
    assert "".join(saved(opened).split()) == "".join(text.split())


def test_text_typed_while_a_solve_is_sent_is_kept_and_the_answer_is_not_its_own(opened):
    held = []
    opened.route("**/v1/jobs", lambda route: held.append(route))
    with opened.expect_request("**/v1/jobs"):
        button(opened, "Solve").click()
    cell(opened, "Objective").fill("x^8")
    held[0].continue_()
    opened.wait_for_url(re.compile("draft=.*job="))
    opened.reload()
    expect(status(opened)).to_contain_text("Edited")
    expect(cell(opened, "Objective")).to_have_value("x^8")
