import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.steps import visit

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def playwright():
    """Lives no longer than a module: its event loop would be in the way of other tests' own."""
    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="module")
def browser(playwright):
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on the PATH; name one in CHROMIUM")
    return playwright.chromium.launch(executable_path=path)


@pytest.fixture
def new_page(browser):
    """Makes a page in a new browser or, given a page, in another tab of that one.

    A page fails its test by throwing an error or by asking another host for anything.
    """
    contexts, faults = [], []

    def make(beside=None):
        if beside is None:
            contexts.append(browser.new_context(viewport={"width": 1280, "height": 900}))
        page = (beside.context if beside else contexts[-1]).new_page()
        page.set_default_timeout(20_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda request: "://127.0.0.1:" in request.url or faults.append(request.url))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        return page

    yield make
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def opened(page, server_url):
    """The page, with its first example."""
    visit(page, server_url)
    return page


@pytest.fixture
def http(server):
    """A client of the page's service. Whatever a test leaves running is cancelled."""
    with server.client() as client:
        yield client
        for state in ("queued", "running"):
            for job in client.get("/v1/jobs", params={"state": state, "limit": 500}).json()["jobs"]:
                client.post(f"/v1/jobs/{job['id']}/cancel")
