"""Nonlinear optimization as a web service. Start with `solve`, or with `Client` for a service."""

from importlib import import_module
from typing import TYPE_CHECKING

from auglag.errors import AuglagError, BadArgument, Fault, JobFailed, Refused, Unreachable, WaitTimeout

if TYPE_CHECKING:
    from auglag import optimize
    from auglag.client import Client
    from auglag.local import Model, compile, solve
    from auglag.records import Batch, Iteration, Job, Result

__all__ = [
    "AuglagError",
    "BadArgument",
    "Batch",
    "Client",
    "Fault",
    "Iteration",
    "Job",
    "JobFailed",
    "Model",
    "Refused",
    "Result",
    "Unreachable",
    "WaitTimeout",
    "compile",
    "optimize",
    "solve",
]

# Loaded on first use: the command line imports this package too, and its help needs no httpx or NumPy.
_MODULES = {"Client": "client", "Model": "local", "compile": "local", "solve": "local"} | dict.fromkeys(
    ("Batch", "Iteration", "Job", "Result"), "records"
)


def __getattr__(name: str) -> object:
    if name == "optimize":
        return import_module(f"{__name__}.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
