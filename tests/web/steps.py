"""What a user does on the page."""

import json

from playwright.sync_api import expect


def visit(page, url, example="rosenbrock"):
    page.goto(f"{url}/#example={example}")
    expect(page.get_by_label("Example")).to_have_value(example)
    expect(page.locator("math").first).to_be_visible()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def solve(page, verdict="Optimal"):
    button(page, "Solve").click()
    expect(page.get_by_role("status")).to_contain_text(verdict)


def write_json(page, text):
    button(page, "JSON").click()
    page.get_by_label("The problem as JSON").fill(text if isinstance(text, str) else json.dumps(text))


def cell(page, label):
    return page.get_by_label(label, exact=True)


def status(page):
    return page.get_by_role("status")


def saved(page, words="Save"):
    with page.expect_download() as download:
        button(page, words).click()
    return download.value.path().read_text()


def give_file(page, name, text, to="#file"):
    page.locator(to).set_input_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})


def drafts(page):
    return page.get_by_label("Example").locator("option[value^='draft=']")


def run_many(page, count, parameter="", ends=()):
    page.locator("#many").evaluate("details => details.open = true")
    page.get_by_label("What to vary").select_option(parameter)
    for label, value in zip(("count", "from", "to"), (count, *ends), strict=False):
        page.get_by_role("spinbutton", name=label).fill(str(value))
    button(page, "Run").click()


def job_of(page):
    page.wait_for_url("**/#job=*")
    return page.url.rpartition("=")[2]
