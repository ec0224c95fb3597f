"""Accounts: their keys, their quotas, and the walls between them."""

import json
import re

import pytest
from pydantic import ValidationError

from benchmarks.load.processes import RedisServer, Server
from service.settings import ServiceSettings
from tests.support.api import TARGET, TINY, endless, faults, put, read, refusal, solve, submit, under_way

ACCOUNTS = {
    "acme": {"keys": ["old", "new"], "max_running": 1},
    "small": {"keys": ["small"], "max_storage": "200kB"},
}
ABSENT = "0" * 32


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accounts")
    with Server(folder, workers=2, accounts=json.dumps(ACCOUNTS), api_keys="plain") as server:
        yield server.await_workers(2)


@pytest.fixture
def client(service):
    made = []
    yield lambda key: made.append(service.client(key)) or made[-1]
    for each in made:
        each.close()


def test_an_accounts_keys_share_all(client):
    old, new = client("old"), client("new")
    put(old, "shared", TARGET)
    job = solve(new, {"model": "shared"})
    assert read(old, job["id"]) == job
    assert old.get("/v1/account").json() == new.get("/v1/account").json()
    assert new.get("/v1/account").json()["name"] == "acme"


def test_no_route_shows_or_touches_what_is_anothers(client, service):
    """Each answers as it does for what was never there."""
    own, other = client("old"), client("plain")
    put(own, "secret", TARGET)
    key = {"Idempotency-Key": "same"}
    job = own.post("/v1/jobs?wait=60", json={"model": "secret", "metadata": {"a": 1}}, headers=key).json()
    batch = own.post("/v1/batches?wait=60", json={"model": "secret", "starts": 1}).json()
    held = own.get("/v1/account").json()
    ids = {
        "job_id": [job["id"], batch["best"]["job"]],
        "batch_id": [batch["id"]],
        "name": ["secret", "secret@1"],
    }
    asked = 0
    for path, operations in own.get("/openapi.json").json()["paths"].items():
        for blank in re.findall("{(.*)}", path):
            for method in operations.keys() - {"put"}:
                for real in ids[blank]:
                    for query in ("", "?format=csv", "?fields=objective"):
                        theirs, none = (
                            other.request(method, path.format(**{blank: each}) + query)
                            for each in (real, ABSENT)
                        )
                        assert refusal(theirs, 404)["detail"].replace(real, ABSENT) == none.json()["detail"]
                        asked += 1
    assert asked >= 50
    for path, extra in {"/v1/jobs": {}, "/v1/batches": {"starts": 1}, "/v1/validate": {}}.items():
        for name in ("secret", "secret@1", "secre"):  # the checkers have it parsed by now
            message = faults(other.post(path, json={"model": name} | extra))["model"]
            assert message == f"there is no stored model `{name}`; `GET /v1/models` lists yours"
    assert "no job" in faults(other.post("/v1/jobs", json=TARGET | {"warm_start": job["id"]}))["warm_start"]
    assert (
        other.get("/v1/jobs?metadata[a]=1").json()["jobs"] == other.get("/v1/models").json()["models"] == []
    )
    assert other.get("/v1/account").json()["storage"]["used"] == 0

    assert put(other, "secret", TARGET | {"parameters": {"a": -1, "n": 1}})["version"] == 1
    twin = other.post("/v1/jobs?wait=60", json={"model": "secret", "metadata": {"a": 1}}, headers=key).json()
    assert twin["result"]["variables"]["x"] == pytest.approx([-1])
    assert [each["id"] for each in other.get("/v1/jobs").json()["jobs"]] == [twin["id"]]
    assert other.delete("/v1/models/secret").status_code == 204
    assert len({each.get("/v1/account/webhook-secret").text for each in (own, other)}) == 2
    assert own.get("/v1/account").json() == held and read(own, job["id"]) == job
    assert solve(own, {"model": "secret"})["result"]["variables"]["x"] == pytest.approx([3, 3])
    assert not re.search(f"secret|acme|{job['id']}|{held['id']}", other.get("/metrics").text)


def test_an_account_runs_no_more_jobs_than_its_quota(client):
    acme, other = client("new"), client("plain")
    first = under_way(acme, submit(acme, endless()))["id"]
    second = submit(acme, TINY)
    assert solve(other, TINY)["status"] == "optimal"
    assert read(acme, second, wait=1.2)["state"] == "queued"
    account = acme.get("/v1/account").json()
    assert (account["running"], account["queued"]["used"]) == ({"used": 1, "limit": 1}, 1)
    acme.post(f"/v1/jobs/{first}/cancel")
    assert read(acme, second, wait=60)["status"] == "optimal"


def test_a_full_account_is_refused_alone_and_deleting_frees_it(client):
    small, jobs = client("small"), []
    while (reply := small.post("/v1/jobs?wait=60", json=TINY)).is_success:
        jobs.append(reply.headers["Location"])
        assert len(jobs) < 60
    assert "max_storage" in refusal(reply, 429)["detail"] and int(reply.headers["Retry-After"]) > 0
    storage = small.get("/v1/account").json()["storage"]
    assert 150_000 < storage["used"] <= storage["limit"] == 200_000
    refusal(small.put("/v1/models/m", json=TINY | {"parameters": {"a": [0.5] * 10_000}}), 429)
    assert solve(client("plain"), TINY)["status"] == "optimal"
    for path in jobs:
        small.delete(path)
    assert small.get("/v1/account").json()["storage"]["used"] == 0
    assert "max_storage" in refusal(small.post("/v1/batches", json=TINY | {"starts": 100}), 413)["detail"]
    assert solve(small, TINY)["status"] == "optimal"


def test_a_key_becomes_an_account_and_is_rotated_with_nothing_lost(tmp_path):
    with RedisServer(tmp_path) as redis:
        with (
            Server(tmp_path, "api", redis_url=redis.url, api_keys="first") as api,
            api.await_workers(0).client("first") as http,
        ):
            put(http, "m", TARGET)
            job, owner = submit(http, {"model": "m"}), http.get("/v1/account").json()["id"]
        accounts = json.dumps({"acme": {"keys": ["second"], "id": owner}})
        with (
            Server(tmp_path, "api", redis_url=redis.url, accounts=accounts) as api,
            api.await_workers(0).client("second") as http,
        ):
            assert read(http, job)["model"] == "m@1"
            assert http.get("/v1/models/m").json()["request"] == TARGET
            for header in ("Bearer first", ""):
                refusal(http.get("/v1/jobs", headers={"Authorization": header}), 401)


@pytest.mark.parametrize(
    ("accounts", "words"),
    [
        ({"a": {"keys": ["hush"]}, "b": {"keys": ["hush"]}}, "two accounts"),
        ({"a": {"keys": ["plain"]}}, "AUGLAG_API_KEYS"),
        ({"a": {"keys": [], "id": ABSENT}, "b": {"keys": [], "id": ABSENT}}, "one id"),
        ({"a": {"keys": [""]}}, "printable"),
        ({"a": {"keys": ["hush"], "id": "all"}}, "pattern"),
        ({"a": {"key": "hush"}}, "required"),
        ("{hush", "expected JSON"),
    ],
)
def test_wrong_accounts_are_refused_without_showing_a_key(monkeypatch, accounts, words):
    monkeypatch.setenv("AUGLAG_ACCOUNTS", accounts if isinstance(accounts, str) else json.dumps(accounts))
    with pytest.raises(ValidationError) as caught:
        ServiceSettings(api_keys="plain")
    message = caught.value.errors()[0]["msg"]
    assert words in message and "hush" not in message


def test_by_default_one_of_several_accounts_may_fill_half_the_store():
    def limits(**settings):
        return [account.max_storage for account in ServiceSettings(**settings).all_accounts]

    assert limits(max_storage=100) == limits(max_storage=100, api_keys="a") == [100]
    assert limits(max_storage=100, api_keys="a,b") == [50, 50]
    assert limits(api_keys="a,b") == [None, None]
