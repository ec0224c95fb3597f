"""Jobs, one at a time and as a list."""

from collections.abc import Sequence

from auglag.records import Job
from auglag.terminal.log import heading, log_line
from auglag.terminal.tables import print_table
from auglag.terminal.text import number, printable


def print_job(job: Job) -> None:
    name = f" ({job.name})" if job.name else ""
    print(printable(f"job {job.id}{name}: {job.state}"))
    if job.state == "running" and (row := job.raw.get("latest_iteration")):
        print(heading(row), log_line(row), sep="\n")


def print_jobs(jobs: Sequence[Job]) -> None:
    if not jobs:
        print("no jobs")
        return
    rows = [
        [
            job.id,
            f"{job.created_at.astimezone():%Y-%m-%d %H:%M:%S}",
            job.raw.get("status") or job.state,
            number(job.raw.get("objective")),
            job.name or "",
        ]
        for job in jobs
    ]
    print_table(["id", "created", "outcome", "objective", "name"], rows, "<<<><")
