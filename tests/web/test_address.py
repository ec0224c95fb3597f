"""The address is the state, whatever happens to the key or the connection."""

import re
import threading

import pytest
from playwright.sync_api import expect

from tests.client.problems import SLOW
from tests.client.relay import relay
from tests.support.api import TINY, endless, read, submit, under_way
from tests.support.api import solve as solve_by_api
from tests.web.steps import button, cell, job_of, run_many, solve, status, visit, write_json


def test_back_and_forward_show_each_job_with_its_model(opened):
    def shows(objective, words):
        expect(cell(opened, "Objective")).to_have_value(objective)
        expect(status(opened)).to_contain_text(words)

    for k in (1, 2):
        cell(opened, "Objective").fill(f"x^2 + y^2 + {k}")
        solve(opened, f"objective {k}")
    opened.go_back()
    shows("x^2 + y^2 + 2", "Edited")
    opened.get_by_role("link", name="the problem as it was").click()
    shows("x^2 + y^2 + 1", "objective 1")
    opened.go_back()
    opened.go_back()
    shows("x^2 + y^2 + 1", "objective 1")
    opened.go_forward()
    shows("x^2 + y^2 + 2", "Edited")


def test_the_list_leads_back_to_earlier_work(opened, http):
    solve_by_api(http, TINY | {"name": "<i>sent by a program</i>"})
    opened.get_by_role("link", name="Jobs and drafts").click()
    opened.reload()
    opened.get_by_role("link", name="<i>sent by a program</i>").click()
    expect(status(opened)).to_contain_text("Optimal")
    expect(cell(opened, "Objective")).to_have_value(TINY["minimize"])


def test_a_batch_has_an_address_and_its_links_keep_the_report(page, server_url):
    visit(page, server_url, "curve_fit")
    run_many(page, 3, "dose", (100, 300))
    expect(status(page)).to_contain_text("3 of 3 solved")
    page.reload()
    expect(cell(page, "parameter 1 value")).to_have_value("320")
    page.get_by_role("link", name="200", exact=True).click()
    expect(cell(page, "parameter 1 value")).to_have_value("200")
    expect(page.get_by_role("columnheader", name="Standard error")).to_be_visible()
    page.go_back()
    expect(status(page)).to_contain_text("Sweep of dose")


def test_a_random_starts_link_shows_that_start_and_yields_to_a_typed_one(opened, http):
    run_many(opened, 2)
    expect(status(opened)).to_contain_text("2 of 2 solved")
    with opened.expect_response("**/v1/page/landscape") as drawn:
        opened.get_by_role("group", name="Outcomes").get_by_role("link").first.click()
    request = http.get(f"/v1/jobs/{job_of(opened)}/request").json()
    start = solve_by_api(http, request | {"method": "check"})["result"]["variables"]
    assert drawn.value.json()["start"] == pytest.approx([*start.values()])
    expect(opened.locator("#form")).to_contain_text("starts from a random point")
    cell(opened, "variable 1 start").fill("0.25")
    solve(opened)
    assert "start_seed" not in http.get(f"/v1/jobs/{job_of(opened)}/request").json()


def test_solve_on_a_shared_link_leaves_the_senders_job_alone(opened, new_page, http):
    write_json(opened, SLOW)
    solve(opened, "Solving")
    theirs, other = job_of(opened), new_page()
    other.goto(opened.url)
    expect(status(other)).to_contain_text("Solving")
    cell(other, "parameter 1 value").fill("4")
    solve(other)
    assert read(http, theirs, wait=1)["state"] == "running"
    write_json(opened, TINY)
    solve(opened)
    assert read(http, theirs, wait=30)["state"] == "cancelled"


def test_a_solve_that_is_left_behind_stays_in_sight(opened, http):
    write_json(opened, SLOW | {"name": "the long one"})
    solve(opened, "Solving")
    job = job_of(opened)
    opened.get_by_label("Example").select_option("hs71")
    opened.reload()
    expect(opened.get_by_role("link", name="the long one")).to_be_in_viewport()
    button(opened, "Stop it").click()
    expect(opened.get_by_role("link", name="the long one")).to_have_count(0)
    assert read(http, job, wait=30)["state"] == "cancelled"


@pytest.fixture
def cut(page, server_url):
    """While it is set, the page gets no answer."""
    is_cut = threading.Event()
    with relay(server_url, lambda _: is_cut.is_set()) as url:
        page.clock.install()
        visit(page, url)
        yield is_cut


def test_a_long_outage_is_shown_and_outlasted(page, cut, http):
    write_json(page, SLOW)
    solve(page, "Solving")
    cut.set()
    for _ in range(40):
        with page.expect_event("requestfailed"):
            page.clock.fast_forward(1500)
    expect(page.get_by_role("alert")).to_contain_text("connection")
    http.post(f"/v1/jobs/{job_of(page)}/cancel")
    cut.clear()
    expect(status(page)).to_contain_text("Cancelled")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_sweep_goes_on_after_a_cut(page, cut, http):
    # The sweep waits for the two workers, so it cannot end before the cut.
    in_the_way = [under_way(http, submit(http, endless()))["id"] for _ in range(2)]
    write_json(page, SLOW | {"parameters": {"n": 40}})
    expect(page.get_by_label("What to vary")).to_contain_text("a sweep of n")
    run_many(page, 6, "n", (40, 45))
    expect(status(page)).to_contain_text("0 of 6 solved")
    with page.expect_event("requestfailed"):
        cut.set()
    for job in in_the_way:
        http.post(f"/v1/jobs/{job}/cancel")
    cut.clear()
    expect(status(page)).to_contain_text("6 of 6 solved")


def test_a_solve_whose_answer_is_lost_makes_one_job_and_typing_needs_no_service(page, cut, http):
    before = http.get("/v1/account").json()["jobs"]
    page.route("**/v1/jobs", lambda route: (cut.set(), route.continue_()), times=1)
    button(page, "Solve").click()
    expect(page.get_by_role("alert")).to_contain_text("connection")
    for view in ("JSON", "Form"):
        button(page, view).click()
    expect(cell(page, "Objective")).to_be_visible()
    cut.clear()
    expect(status(page)).to_contain_text("Optimal")
    assert http.get("/v1/account").json()["jobs"] == before + 1


def give_key(page, key):
    page.locator("#key").fill(key)
    page.keyboard.press("Enter")


def test_a_job_opens_with_its_own_key_and_goes_with_it(page, keyed_server, api_keys):
    with keyed_server.client(api_keys[0]) as http:
        job = solve_by_api(http, TINY)["id"]
    page.goto(f"{keyed_server.url}/#job={job}")
    give_key(page, api_keys[1])
    expect(page.get_by_role("alert")).to_contain_text("another API key")
    button(page, "API key").click()
    give_key(page, api_keys[0])
    expect(status(page)).to_contain_text("Optimal")
    expect(cell(page, "Objective")).to_have_value(TINY["minimize"])
    button(page, "API key").click()
    give_key(page, api_keys[1])
    expect(status(page)).not_to_contain_text("Optimal")
    expect(page.locator("#answer")).to_be_empty()


def test_closing_the_key_dialog_leaves_a_page_to_work_in(page, keyed_server, api_keys):
    page.goto(keyed_server.url)
    button(page, "Close").click()
    expect(cell(page, "Method")).to_contain_text("newton")
    with page.expect_response("**/v1/page/typeset"):
        cell(page, "Objective").fill("x^2 + y^2 + 5")
    expect(page.get_by_role("dialog")).to_be_hidden()
    button(page, "Give a key").click()
    give_key(page, api_keys[0])
    solve(page, "objective 5")


def test_a_link_to_anothers_draft_says_so(page, server_url):
    page.goto(f"{server_url}/#draft=elsewhere")
    expect(page.get_by_role("alert")).to_contain_text("not in this browser")
    expect(page).to_have_url(re.compile("#example="))
