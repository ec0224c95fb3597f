"""A real primary and its replica swap roles behind one address, as with a virtual IP or a DNS name."""

import asyncio
import socketserver
from contextlib import aclosing, closing, contextmanager
from urllib.parse import urlsplit

import pytest

from benchmarks.load.processes import RedisServer, Server, Workers, eventually, free_port
from tests.client.relay import forward, serving
from tests.support.api import TINY, endless, read, solve, submit, under_way
from worker.settings import Settings
from worker.store.connection import connect, connect_async
from worker.store.fitness import UnfitRedis, check_redis
from worker.store.ledger import Ledger
from worker.store.outbox import Outbox


@contextmanager
def address_of(ports):
    """New connections go to the last of the ports. Open ones stay where they are."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            forward(self.request, ("127.0.0.1", ports[-1]))

    with serving(Handler) as address:
        yield address.replace("http", "redis")


@pytest.fixture
def pair(tmp_path):
    """The address of a primary, and a function that has its replica take over."""
    (first := tmp_path / "first").mkdir()
    (second := tmp_path / "second").mkdir()
    options = ["--appendonly", "yes", "--repl-diskless-sync-delay", "0"]
    with (
        RedisServer(first, options) as one,
        RedisServer(second, options) as other,
        closing(connect(one.url)) as old,
        closing(connect(other.url)) as new,
        address_of(ports := [urlsplit(one.url).port]) as url,
    ):
        new.replicaof("127.0.0.1", ports[0])

        def fail_over():
            eventually(lambda: old.info("replication").get("slave0", {}).get("state") == "online")
            # Redis holds writes back until the replica has them all, and then the two swap roles.
            old.execute_command("FAILOVER")
            eventually(lambda: old.info("replication")["master_failover_state"] == "no-failover")
            assert (old.role()[0], new.role()[0]) == (b"slave", b"master")
            ports.append(urlsplit(other.url).port)

        yield url, fail_over


def test_a_failover_loses_no_job_and_needs_no_restart(tmp_path, pair):
    url, fail_over = pair
    with (
        Server(tmp_path, "api", redis_url=url) as api,
        Workers(tmp_path, redis_url=url, workers=2, drain_seconds=0),
        api.await_workers(2).client() as http,
    ):
        done, running = solve(http, TINY)["id"], submit(http, endless())
        under_way(http, running)
        accepted = [submit(http, TINY) for _ in range(20)]
        fail_over()

        assert solve(http, TINY)["result"]["status"] == "optimal"
        for job in (done, *accepted):
            assert read(http, job, wait=60)["result"]["status"] == "optimal"
        assert http.post(f"/v1/jobs/{running}/cancel").is_success
        cancelled = read(http, running, wait=60)
        assert (cancelled["result"]["status"], cancelled["attempts"]) == ("cancelled", 1)
        assert cancelled["result"]["variables"]


def test_a_worker_runs_a_script_that_neither_server_has_seen(pair):
    url, fail_over = pair
    with closing(Ledger(Settings(redis_url=url))) as ledger:
        assert ledger.model("none") is None
        fail_over()
        assert ledger.claim() is None


def test_an_api_runs_a_script_that_neither_server_has_seen(pair):
    url, fail_over = pair

    async def secret():
        async with aclosing(connect_async(url)) as redis:
            await redis.ping()
            fail_over()
            return await Outbox(redis).secret("owner")

    assert asyncio.run(secret()).startswith("whsec_")


def test_a_connection_that_was_busy_at_a_failover_does_not_go_on_reading_the_replica(pair):
    url, fail_over = pair

    async def role():
        async with aclosing(connect_async(url)) as redis:
            busy = await redis.connection_pool.get_connection()
            await redis.ping()
            fail_over()
            await redis.set("name", "value")
            await redis.connection_pool.release(busy)
            return await redis.role()

    assert asyncio.run(role())[0] == b"master"


def test_a_cluster_is_refused_at_the_start(tmp_path):
    options = ["--cluster-enabled", "yes", "--cluster-port", str(free_port())]
    with RedisServer(tmp_path, options) as node, pytest.raises(UnfitRedis, match="runs as a cluster"):
        check_redis(node.url)
