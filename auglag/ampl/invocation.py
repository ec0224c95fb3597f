"""The command line of an AMPL solver: [flags] STUB [-AMPL] [name=value ...]."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from solver.errors import InvalidProblem, shorten

Phrases = list[tuple[str, str]]

_PHRASE = re.compile(
    r"""\s*([^\s=]+)(?:\s*=\s*|\s+(?![^\s="']+=))(?:"([^"]*)"|'([^']*)'|([^\s="']\S*))(?=\s|$)"""
)
_WORD = re.compile(r"\s*([^\s=]+)(?!\s*=)(?=\s|$)")
_FORTRAN_NUMBER = re.compile(r"([-+]?[\d.]+)[dD]([-+]?\d+)")


class Invocation(NamedTuple):
    flags: frozenset[str]
    stub: str | None
    phrases: Phrases
    """Those of the environment, then the arguments', which win."""


def read_invocation(arguments: Sequence[str], environment: str, bare: Collection[str] = ()) -> Invocation:
    """A phrase is `name=value`, `name value`, or one of the `bare` names. Raises InvalidProblem."""
    words = [argument for argument in arguments if argument != "-AMPL"]
    flags = {"-AMPL"} if len(words) < len(arguments) else set()
    while words and words[0].startswith("-") and "--" not in flags:
        flags.add(words.pop(0))
    phrases = [*_phrases(environment, bare), *_phrases(" ".join(map(_quoted, words[1:])), bare)]
    return Invocation(frozenset(flags - {"--"}), words[0] if words else None, phrases)


def with_plain_exponent(text: str) -> str:
    """1e-6 for Fortran's 1d-6."""
    return f"{found[1]}e{found[2]}" if (found := _FORTRAN_NUMBER.fullmatch(text)) else text


def whole_number(name: str, text: str) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,18}(\.0*)?", text):
        raise InvalidProblem.at(name, f"expected a whole number, not `{shorten(text)}`")
    return int(text.partition(".")[0])


def _quoted(argument: str) -> str:
    """Pyomo passes a value with spaces as one argument, without quotes."""
    name, _, value = argument.partition("=")
    is_bare = " " in value.strip() and not re.search(r"\s\w+\s*=", value) and value.strip()[0] not in "\"'"
    return f'{name}="{value}"' if is_bare else argument


def _phrases(text: str, bare: Collection[str]) -> Iterator[tuple[str, str]]:
    position, end = 0, len(text.rstrip())
    while position < end:
        if (phrase := _WORD.match(text, position)) and phrase[1].lower() in bare:
            yield phrase[1].lower(), ""
        elif phrase := _PHRASE.match(text, position):
            yield phrase[1].lower(), phrase[2] or phrase[3] or phrase[4] or ""
        else:
            raise InvalidProblem.at("options", f"expected name=value at `{shorten(text[position:].strip())}`")
        position = phrase.end()
