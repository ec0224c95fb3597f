"""What the client raises. A numerical outcome, however bad, is a result and not an error."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple


class Fault(NamedTuple):
    """One thing wrong with a request. The column counts from 1, inside the field's expression."""

    field: str
    message: str
    column: int | None = None

    def __str__(self) -> str:
        # Late, since importing the client loads nothing of the solver.
        from solver.errors import Fault as Found

        return str(Found(self.field, self.message, self.column or None))


class AuglagError(Exception):
    """The base of every error here. `job_id` names the job, where there is one."""

    job_id: str | None = None


class BadArgument(AuglagError, ValueError):
    """An address, key or id that cannot be one, or an object that a request cannot hold."""


class BadSignature(AuglagError):
    """A webhook was not signed with this secret, or not lately."""


class Untraceable(AuglagError, TypeError):
    """A function given to `auglag.optimize` does something that a model cannot."""


class Unreachable(AuglagError):
    """No auglag service answered, even after retries."""


class WaitTimeout(AuglagError, TimeoutError):
    """The wait ran out. The job goes on, and can be waited for again."""


class ReportedError(AuglagError):
    """An error in the service's own words; `details` is its RFC 9457 document."""

    def __init__(self, details: Mapping[str, Any]) -> None:
        super().__init__(details)
        self.details = details
        self.status: int | None = details.get("status")
        self.faults = tuple(
            Fault(fault.get("field", ""), fault.get("message", ""), fault.get("column"))
            for fault in details.get("errors") or ()
        )

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults)) or str(
            Fault("", str(self.details.get("detail") or self.details.get("title")))
        )


class Refused(ReportedError):
    """It was not done: a faulty request, a missing key, an unknown job, a full queue."""


class JobFailed(ReportedError):
    """The job was accepted but ended without a result."""


@contextmanager
def refusing() -> Iterator[None]:
    """A fault that is found in this process raises what a service's refusal would."""
    from solver.errors import InvalidProblem

    try:
        yield
    except InvalidProblem as error:
        raise Refused({"status": 422, "errors": [fault.as_dict() for fault in error.faults]}) from None
