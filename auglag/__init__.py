"""Nonlinear optimization as a web service. Start with `solve`, or with `Client` for a service."""

from importlib import import_module
from typing import TYPE_CHECKING

from auglag.errors import (
    AuglagError,
    BadArgument,
    BadSignature,
    Fault,
    JobFailed,
    Refused,
    Unreachable,
    WaitTimeout,
)

if TYPE_CHECKING:
    from auglag import optimize
    from auglag.client import Client
    from auglag.local import Model, compile, solve
    from auglag.records import Batch, Iteration, Job, Result, StoredModel
    from auglag.webhooks import verify_webhook

__all__ = [
    "AuglagError",
    "BadArgument",
    "BadSignature",
    "Batch",
    "Client",
    "Fault",
    "Iteration",
    "Job",
    "JobFailed",
    "Model",
    "Refused",
    "Result",
    "StoredModel",
    "Unreachable",
    "WaitTimeout",
    "compile",
    "optimize",
    "solve",
    "verify_webhook",
]

# Loaded on first use: the command line imports this package too, and its help needs no httpx or NumPy.
_MODULES = {
    "Client": "client",
    "verify_webhook": "webhooks",
    **dict.fromkeys(("Model", "compile", "solve"), "local"),
    **dict.fromkeys(("Batch", "Iteration", "Job", "Result", "StoredModel"), "records"),
}


def __getattr__(name: str) -> object:
    if name == "optimize":
        return import_module(f"{__name__}.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
