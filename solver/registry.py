"""The methods by name. Their code is imported only to run them, so that validation stays light."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

from solver.methods.newton.options import NewtonOptions
from solver.methods.phr.options import HybridOptions, PhrOptions, SafeguardedOptions
from solver.options import IterativeOptions, Options, PaperOptions

if TYPE_CHECKING:
    from solver.problem.outcome import Outcome


@dataclass(frozen=True)
class Method:
    module: str
    """Under `solver`; it has a function `run(task, options) -> Outcome`. `auto` has none: it runs the
    others."""
    options: type[Options]
    when: str
    takes_operator: bool = False

    @cached_property
    def run(self) -> Callable[..., "Outcome"]:
        function: Callable[..., Outcome] = import_module(f"solver.{self.module}").run
        return function


METHODS = {
    "auto": Method(
        "",
        IterativeOptions,
        "The default: starts with the method that suits the problem and falls back on the others.",
        takes_operator=True,
    ),
    "newton": Method(
        "methods.newton.method",
        NewtonOptions,
        "The fastest on most problems, large and degenerate ones included.",
    ),
    "phr": Method(
        "methods.phr.method",
        PhrOptions,
        "The classical safeguarded method: a second opinion on hard problems, and variational inequalities.",
        takes_operator=True,
    ),
    "primal_dual": Method(
        "methods.primal_dual.method",
        SafeguardedOptions,
        "Also penalises each multiplier times its violation: for problems where complementarity matters.",
    ),
    "hybrid": Method(
        "methods.hybrid", HybridOptions, "`phr`, with `primal_dual` iterations where that falters."
    ),
    "smooth": Method(
        "methods.smooth.method",
        PaperOptions,
        "For models that may be infeasible, which it detects in few steps.",
    ),
    "check": Method(
        "methods.check",
        Options,
        "Takes no step: examines the start, such as another solver's answer.",
        takes_operator=True,
    ),
}


def without_fallbacks(method: str, options: Options) -> tuple[str, Options]:
    """The one method that serves for a brief solve within a search, with its options."""
    return ("newton", METHODS["newton"].options(**vars(options))) if method == "auto" else (method, options)


def describe_methods() -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "description": method.when,
            "takes_operator": method.takes_operator,
            "options": method.options.model_json_schema(),
        }
        for name, method in METHODS.items()
    ]
