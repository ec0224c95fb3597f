"""Webhooks, to receivers that these tests start on loopback."""

import base64
import hmac
import threading

import pytest

from auglag import BadSignature, Client, verify_webhook
from benchmarks.load.processes import Server, eventually
from benchmarks.load.receiver import Receiver
from service.webhooks.addresses import why_not_allowed
from tests.support.api import TINY, endless, faults, solve, submit


@pytest.fixture(scope="module")
def listening():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
def receiver(listening):
    listening.answer = lambda _: (204, {})
    return listening


@pytest.fixture(scope="module")
def service(tmp_path_factory, listening):
    settings = {"webhook_urls": f"{listening.url}/hooks", "webhook_timeout_seconds": 3, "api_keys": "a,b"}
    with Server(tmp_path_factory.mktemp("webhooks"), workers=1, **settings) as server:
        yield server.await_workers()


@pytest.fixture
def own(service):
    with service.client("a") as http:
        yield http


def hooked(receiver, problem=TINY, path="/hooks"):
    return problem | {"webhook": receiver.url + path}


def calls(receiver, record_id, count=1):
    return eventually(lambda: len(found := receiver.about(record_id)) >= count and found)


def settled(http):
    return eventually(lambda: not (found := http.get("/v1/account").json()["webhooks"])["pending"] and found)


def test_an_ending_is_signed_as_the_specification_says(own, receiver):
    job = solve(own, hooked(receiver, TINY | {"metadata": {"order": "Köln"}}, "/hooks/a?b=1"))
    (call,) = calls(receiver, job["id"])
    secret = own.get("/v1/account/webhook-secret").json()["secret"]
    signed = f"{call.headers['webhook-id']}.{call.headers['webhook-timestamp']}.".encode() + call.body
    digest = hmac.digest(base64.b64decode(secret.removeprefix("whsec_")), signed, "sha256")
    assert f"v1,{base64.b64encode(digest).decode()}" in call.headers["webhook-signature"].split()
    del job["result"]
    notice = {"type": "job.finished", "timestamp": job["finished_at"], "data": job}
    assert (call.path, verify_webhook(call.body, call.headers, secret)) == ("/hooks/a?b=1", notice)
    for body, headers in (
        (call.body + b" ", call.headers),
        (call.body, {}),
        (call.body, call.headers | {"webhook-timestamp": "1"}),
    ):
        with pytest.raises(BadSignature):
            verify_webhook(body, headers, secret)


def test_every_kind_of_ending_is_told_and_a_batch_once(own, receiver):
    running, queued = (submit(own, hooked(receiver, endless())) for _ in range(2))
    failing = submit(own, hooked(receiver, {"variables": {"x": {"shape": 1}}, "minimize": "x[2]"}))
    batch = own.post("/v1/batches", json=hooked(receiver) | {"starts": 3}).json()
    for job in (queued, running):
        own.post(f"/v1/jobs/{job}/cancel")
    kinds = [calls(receiver, each)[0].notice["type"] for each in (running, queued, failing, batch["id"])]
    assert kinds == ["job.cancelled", "job.cancelled", "job.failed", "batch.finished"]
    settled(own)
    assert not any(receiver.about(row["job"]) for row in batch["outcomes"])


def test_a_refused_notice_is_sent_again_even_once_its_job_is_deleted(own, receiver):
    answers = iter([500, 404])
    receiver.answer = lambda _: (next(answers, 200), {})
    job = solve(own, hooked(receiver))["id"]
    own.delete(f"/v1/jobs/{job}")
    failure = settled(own)["last_failure"]
    assert (failure["id"], failure["cause"], failure["abandoned"]) == (job, "the answer was 404", False)
    tries = calls(receiver, job, 3)
    assert len(tries) == 3 and len({(call.headers["webhook-id"], call.body) for call in tries}) == 1


def test_a_redirect_is_not_followed_and_gone_ends_the_tries(own, receiver):
    with Receiver() as elsewhere:
        answers = iter([(307, {"Location": elsewhere.url, "Set-Cookie": "a=1"})])
        receiver.answer = lambda _: next(answers, (410, {}))
        job = solve(own, hooked(receiver))["id"]
        assert settled(own)["last_failure"]["abandoned"]
        assert ["cookie" in call.headers for call in receiver.about(job)] == [False, False]
        assert "not under an address" in faults(own.post("/v1/jobs", json=hooked(elsewhere)))["webhook"]
        assert not elsewhere.calls


def test_a_silent_receiver_holds_up_no_solve_and_no_other_account(own, service, receiver):
    release = threading.Event()
    receiver.answer = lambda call: (call.path == "/hooks/slow" and release.wait(60), (204, {}))[1]
    jobs = [solve(own, hooked(receiver, path="/hooks/slow")) for _ in range(20)]
    with service.client("b") as other:
        solve(other, hooked(receiver))
        assert settled(other)["last_failure"] is None
    assert own.get("/v1/account").json()["webhooks"]["pending"] == 20
    calls(receiver, jobs[0]["id"], 2)
    release.set()
    assert "within 3 seconds" in settled(own)["last_failure"]["cause"]


def test_after_a_rotation_both_secrets_sign(own, service, receiver):
    with Client(service.url, api_key="a") as client:
        old, new = client.webhook_secret(), client.rotate_webhook_secret()
        assert own.put("/v1/account/webhook-secret", json={"secret": new}).status_code == 204  # a retry
        assert client.webhook_secret() == new != old
        (call,) = calls(receiver, client.submit(TINY, webhook=f"{receiver.url}/hooks").id)
    assert verify_webhook(call.body, call.headers, old) == verify_webhook(call.body, call.headers, new)
    assert "secret" in faults(own.put("/v1/account/webhook-secret", json={"secret": "whsec_c2hvcnQ="}))


def test_a_notice_survives_a_power_cut_and_is_held_to_the_list_then(tmp_path, receiver):
    receiver.answer = lambda _: (503, {})
    settings = {"workers": 1, "webhook_timeout_seconds": 1}
    with (
        Server(tmp_path, webhook_urls=receiver.url, **settings) as server,
        server.await_workers().client() as http,
    ):
        kept, barred = (solve(http, hooked(receiver, path=path))["id"] for path in ("/hooks", "/other"))
    receiver.calls.clear()
    receiver.answer = lambda _: (204, {})
    with (
        Server(tmp_path, webhook_urls=f"{receiver.url}/hooks", **settings) as server,
        server.await_workers().client() as http,
    ):
        calls(receiver, kept)
        eventually(lambda: "not under" in str(http.get("/v1/account").json()["webhooks"]["last_failure"]))
    assert not receiver.about(barred)


def test_they_are_off_unless_addresses_are_listed(http, receiver):
    assert "AUGLAG_WEBHOOK_URLS" in faults(http.post("/v1/jobs", json=hooked(receiver)))["webhook"]


@pytest.mark.parametrize(
    ("url", "is_allowed"),
    [
        ("https://app.example/hooks", True),
        ("HTTPS://APP.example:443/hooks/a%20b?next=../x", True),
        ("http://app.example/hooks", False),
        ("https://app.example:444/hooks", False),
        ("https://app.example:0/hooks", False),
        ("https://app.example/hooks-admin", False),
        ("https://app.example.other.example/hooks", False),
        ("https://app.example@other.example/hooks", False),
        ("https://user@app.example/hooks", False),
        ("https://app.example/hooks/../admin", False),
        ("https://app.example/hooks/%2e%2e/admin", False),
        ("https://app.example/hooks/%252e%252e/admin", False),
        ("https://app.example/hooks/..;/admin", False),
        ("https://app.example/hooks/..%5cadmin", False),
        ("https://app.example/hooks\r\nHost: other.example", False),
        ("//app.example/hooks", False),
        ("", False),
    ],
)
def test_an_address_is_allowed_only_under_a_listed_one(url, is_allowed):
    """Nothing is called here."""
    assert (why_not_allowed(url, ("https://app.example/hooks/",)) is None) == is_allowed
