"""What a service holds: jobs, models and an account's usage."""

from collections.abc import Callable, Sequence

from auglag.records import Job, Json, StoredModel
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


def print_models(models: Sequence[StoredModel]) -> None:
    if not models:
        print("no models")
        return
    rows = [
        [each.name, str(each.version), f"{each.created_at.astimezone():%Y-%m-%d %H:%M:%S}"] for each in models
    ]
    print_table(["name", "version", "stored"], rows, "<><")


def print_account(account: Json) -> None:
    def quota(title: str, name: str, spell: Callable[[int], str] = "{:,}".format) -> list[str]:
        used, limit = account[name]["used"], account[name]["limit"]
        return [title, spell(used), "" if limit is None else spell(limit)]

    webhooks = account["webhooks"]
    print(printable(f"account {account['id']}" + (f" ({account['name']})" if account["name"] else "")))
    rows = [
        quota("storage, MiB", "storage", lambda size: f"{size / 2**20:,.1f}"),
        quota("running jobs", "running"),
        quota("queued jobs", "queued"),
        ["jobs", f"{account['jobs']:,}", ""],
        ["models", f"{account['models']:,}", ""],
        ["webhooks to send", f"{webhooks['pending']:,}", ""],
    ]
    print_table(["", "used", "limit"], rows, "<>>")
    if failure := webhooks["last_failure"]:
        print(
            printable(
                f"The last failed webhook was for {failure['id']} at {failure['at']}: {failure['cause']}."
            )
        )
