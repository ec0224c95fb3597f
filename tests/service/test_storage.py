"""The embedded Redis at its limit, and on a small disk that really fills."""

import random
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from benchmarks.load.processes import Server, eventually
from benchmarks.load.storage import FLOODS, flood
from tests.support.api import TINY, read, refusal, solve
from worker.disk import MARGIN_BYTES

MEGABYTE = 2**20
# The mount is private to the server's processes, and goes with them.
MOUNT = f'mkdir -p .auglag && mount -t tmpfs -o size={MARGIN_BYTES + 48 * MEGABYTE} none .auglag && exec "$@"'
ON_A_SMALL_DISK = ["unshare", "--map-root-user", "--mount", "sh", "-c", MOUNT, "sh"]
BULKY = TINY | {"parameters": {"a": [random.Random(k).random() for k in range(100_000)]}}


def fill(http):
    """The paths of the jobs that were accepted, and the cause of the first refusal."""
    paths = []
    while (reply := http.post("/v1/jobs?wait=60", json=BULKY)).is_success:
        paths.append(reply.headers["Location"])
        assert len(paths) < 40
    return paths, refusal(reply, 503)["detail"]


def test_at_the_storage_limit_jobs_can_still_be_read_and_deleted(tmp_path):
    with Server(tmp_path, workers=1, max_storage="12MiB") as server, server.await_workers().client() as http:
        paths, cause = fill(http)
        assert "max_storage" in cause
        for path in paths:
            assert http.get(f"{path}/request").json() == BULKY
            assert http.delete(path).status_code == 204
        eventually(lambda: http.post("/v1/jobs", json=TINY).is_success)


def test_under_a_flood_of_batches_redis_stays_within_the_margin(tmp_path):
    figures = flood(tmp_path, list(FLOODS.values()), 16 * MEGABYTE, seconds=4)
    assert figures["passed"] and figures["counted"] > 0.8, figures


def test_a_full_disk_refuses_new_jobs_and_deleting_frees_it(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*ON_A_SMALL_DISK, "true"], cwd=tmp_path).returncode:
        pytest.skip("needs the right to mount a file system in a namespace")
    with (
        Server(tmp_path, workers=1, under=ON_A_SMALL_DISK) as server,
        server.await_workers().client() as http,
    ):
        disk = Path(f"/proc/{server.process.pid}/cwd/.auglag")
        kept = solve(http, TINY)
        paths, cause = fill(http)
        assert "disk is nearly full" in cause

        with suppress(OSError), (disk / "another program's").open("wb", buffering=0) as file:
            while (disk / "redis" / "ballast").exists():
                file.write(bytes(MEGABYTE))
        eventually(lambda: not (disk / "redis" / "ballast").exists())
        server.await_workers()
        before = shutil.disk_usage(disk).free
        assert read(http, kept["id"]) == kept
        assert "disk" in refusal(http.post("/v1/jobs", json=TINY), 503)["detail"]
        for path in paths:
            eventually(lambda path=path: http.delete(path).status_code == 204)
        eventually(lambda: shutil.disk_usage(disk).free > before + len(paths) * MEGABYTE)

        (disk / "another program's").unlink()
        eventually(lambda: http.post("/v1/jobs", json=TINY).is_success)
        assert read(http, kept["id"]) == kept
