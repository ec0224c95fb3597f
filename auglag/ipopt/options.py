"""Ipopt's options: where they come from, and what they mean here."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from auglag.ampl.invocation import Phrases, whole_number, with_plain_exponent
from auglag.ipopt.names import NAMES, OF_OTHER_BUILDS
from solver.errors import InvalidProblem, shorten, suggestion
from solver.formats.text import to_utf8

_SYNONYMS = {"maxit": "max_iter", "outlev": "print_level"}
_TOKEN = re.compile(r'#[^\r\n]*|"([^"]*)"|(\S+)')
_UNSCALED = {
    "feasibility": "constr_viol_tol",
    "stationarity": "dual_inf_tol",
    "complementarity": "compl_inf_tol",
}
FINEST, _COARSEST = 1e-16, 0.1
"""The range of our `tolerance`."""
_SCALINGS = ("none", "user-scaling", "gradient-based", "equilibration-based")


class IpoptOptions:
    """Each getter raises InvalidProblem for a wrong value, and notes the option as used."""

    def __init__(self, phrases: Phrases) -> None:
        """As in Ipopt, the options file wins over the phrases, and in it the first of two values."""
        self.given = {_known(name): value for name, value in phrases}
        self._used: set[str] = set()
        self.notes: list[str] = []
        path = Path(name := self.text("option_file_name", "ipopt.opt"))
        if path.is_file():
            self.given |= {_known(key, f"{name}: "): value for key, value in reversed(_in_file(path))}
        elif name and "option_file_name" in self.given:
            self.notes.append(f"There is no options file `{name}`.")

    def unused(self) -> list[str]:
        return [name for name in self.given if name not in self._used]

    def text(self, name: str, default: str) -> str:
        self._used.add(name)
        return self.given.get(name, default)

    def whole(self, name: str, default: int) -> int:
        return whole_number(name, self.text(name, str(default)))

    def number(self, name: str, default: float, above: float = 0.0) -> float:
        text = self.text(name, repr(default))
        with suppress(ValueError):
            if (value := float(with_plain_exponent(text))) > above:
                return value
        wanted = " above 0" if above == 0 else ""
        raise InvalidProblem.at(name, f"expected a number{wanted}, not `{shorten(text)}`")

    def choice(self, name: str, default: str, choices: tuple[str, ...]) -> str:
        if (word := self.text(name, default).lower()) not in choices:
            raise InvalidProblem.at(name, f"expected one of {', '.join(choices)}, not `{shorten(word)}`")
        return word

    def is_on(self, name: str) -> bool:
        return self.choice(name, "no", ("yes", "no")) == "yes"

    def ours(self) -> dict[str, Any]:
        """A request's `options`, but for the time limit."""
        tolerance = self.number("tol", 1e-8)
        scaling = self.choice("nlp_scaling_method", "gradient-based", _SCALINGS)
        if scaling == "none":  # units are always inferred
            self._used.remove("nlp_scaling_method")
        return {
            "tolerance": min(max(tolerance, FINEST), _COARSEST),
            "max_iterations": self.whole("max_iter", 3000),
            "relax_integers": True,
            "scaling_factors": scaling == "user-scaling",
            "signed_scaling_factors": True,
            "nlp_lower_bound_inf": self.number("nlp_lower_bound_inf", -1e19, -math.inf),
            "nlp_upper_bound_inf": self.number("nlp_upper_bound_inf", 1e19, -math.inf),
            "obj_scaling_factor": self.number("obj_scaling_factor", 1.0, -math.inf),
            "dual_starts": self.is_on("warm_start_init_point"),
            "bound_relax_factor": self.number("bound_relax_factor", 0.0, -math.inf),
            "bound_relax_limit": self.number("constr_viol_tol", 1e-4),
            "honor_original_bounds": self.is_on("honor_original_bounds"),
        }

    def seconds(self) -> float:
        return min(self.number(name, math.inf) for name in ("max_cpu_time", "max_wall_time"))

    def unscaled(self, prefix: str = "") -> dict[str, float]:
        """The largest unscaled residuals of a solution or, with the prefix, of an `acceptable_` point."""
        defaults = (1e-2, 1e10, 1e-2) if prefix else (1e-4, 1.0, 1e-4)
        return {
            key: self.number(prefix + name, default)
            for (key, name), default in zip(_UNSCALED.items(), defaults, strict=True)
        }


def _known(name: str, place: str = "") -> str:
    """With `resto.` before it, an option is for Ipopt's restoration phase alone."""
    plain = name.removeprefix("resto.")
    if plain not in NAMES and not plain.startswith(OF_OTHER_BUILDS):
        raise InvalidProblem.at("", f"{place}Ipopt has no option `{shorten(name)}`{suggestion(plain, NAMES)}")
    return _SYNONYMS.get(name, name)


def _in_file(path: Path) -> Phrases:
    text = to_utf8(path.read_bytes(), str(path)).decode(errors="surrogateescape")
    words = [token[1] or token[2] or "" for token in _TOKEN.finditer(text) if not token[0].startswith("#")]
    for word in words[::2]:
        if "=" in word:
            raise InvalidProblem.at(str(path), f"write a name and a value with no `=`, not `{shorten(word)}`")
    if "=" in words[1::2] or len(words) % 2:
        raise InvalidProblem.at(str(path), "each option is a name and a value, with no `=` between them")
    return list(zip(words[::2], words[1::2], strict=True))
