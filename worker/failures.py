"""Why a job has no result, as the RFC 9457 document that is stored under its `error`."""

from collections.abc import Iterable
from typing import Any

from solver.errors import Fault, InvalidProblem

Problem = dict[str, Any]

MAX_CRASHES = 3
# A lost worker is seldom the job's fault, but one that takes its machine down must not go round for ever.
MAX_LOST_WORKERS = 10


def problem(kind: str, detail: str, faults: Iterable[Fault] = ()) -> Problem:
    document: Problem = {
        "type": f"urn:auglag:{kind}",
        "title": kind.replace("-", " ").capitalize(),
        "detail": detail,
    }
    if errors := [fault.as_dict() for fault in faults]:
        document["errors"] = errors
    return document


def invalid(error: InvalidProblem) -> Problem:
    return problem("invalid-request", str(error), error.faults)


def out_of_memory(limit: int) -> Problem:
    detail = (
        f"the solve needs more memory than it may have; the limit is {limit / 2**20:,.0f} MB (max_memory)"
    )
    return problem("memory-limit", detail)


def result_too_large(limit: int) -> Problem:
    return problem(
        "result-too-large", f"the result is larger than the {limit // 2**20} MB that Redis can store"
    )


def storage_full(length: int) -> Problem:
    detail = (
        f"the outcome has {length:,} bytes, more than was foreseen, and the storage is full (max_storage)"
    )
    return problem("storage-full", f"{detail}; delete old jobs, and send this one again")


def crashed(cause: str) -> Problem:
    return problem("solver-crashed", f"the solver crashed {MAX_CRASHES} times on this job, last {cause}")


def workers_lost() -> Problem:
    return problem("workers-lost", f"{MAX_LOST_WORKERS} workers in turn were lost while they ran this job")


def internal(error: Exception) -> Problem:
    detail = f"the solver met an error of its own ({type(error).__name__}); the worker's log has the details"
    return problem("internal-error", detail)
