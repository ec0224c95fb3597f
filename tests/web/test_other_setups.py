"""The page in Firefox, and behind nginx."""

import shutil

import pytest
from playwright.sync_api import expect

from benchmarks.load.processes import Program, eventually, free_port
from tests.client.problems import SLOW
from tests.web.firefox import firefox
from tests.web.steps import button, solve, status, visit, write_json

# All that is set is where it writes, where it listens and what it passes on.
NGINX = """daemon off; pid nginx.pid; error_log stderr; events {{}}
http {{
  access_log off; client_body_temp_path body; proxy_temp_path proxy;
  fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
  server {{ listen 127.0.0.1:{port}; location /solver/ {{ proxy_pass {service}/; }} }}
}}"""


def test_the_main_flow_in_firefox(server_url, tmp_path):
    if not (path := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("no Firefox on the PATH")
    objective = "[aria-label=Objective]"
    with firefox(path, tmp_path) as tab:
        tab.browse("navigate", url=f"{server_url}/#example=curve_fit", wait="complete")
        tab.await_text("#mathematics", "minimize")
        tab.fill(objective, "sum((model - cc)^2)")
        tab.await_text(".fault mark", "cc")
        tab.fill(objective, "sum((c - model)^2)")
        tab.click("#solve")
        tab.await_text("#verdict", "objective 0.0938958")
        tab.browse("reload", wait="complete")
        tab.await_text("#answer", "Data and fit")
        tab.await_text(objective, "sum((c - model)^2)")
        tab.click("#new")
        tab.await_text("#verdict", "Ready")
        tab.browse("traverseHistory", delta=-1)
        tab.await_text("#verdict", "objective 0.0938958")
        tab.click("#list")
        tab.await_text("#library", "Drug concentration")
    assert tab.errors == []


@pytest.mark.skipif(not shutil.which("nginx"), reason="needs nginx")
def test_a_job_is_followed_live_through_nginx_under_a_prefix(page, http, server_url, tmp_path):
    port = free_port()
    (tmp_path / "nginx.conf").write_text(NGINX.format(port=port, service=server_url))
    with Program(["nginx", "-p", tmp_path, "-e", "stderr", "-c", "nginx.conf"], tmp_path, "nginx"):
        url = f"http://127.0.0.1:{port}/solver"
        eventually(lambda: http.get(f"{url}/healthz").is_success)
        visit(page, url)
        write_json(page, SLOW)
        solve(page, "Solving")
        progress = page.locator("#progress")
        for _ in range(3):
            expect(progress).not_to_have_text(progress.text_content())
        button(page, "Cancel").click()
        expect(status(page)).to_contain_text("Cancelled")
        write_json(page, SLOW | {"name": "x" * 2**20})
        expect(page.get_by_role("alert")).to_contain_text("too large")
