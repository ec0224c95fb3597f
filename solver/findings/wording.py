from solver.errors import shorten

LISTED = 100
"""No list in the diagnostics is longer."""


def listing(names: list[str], count: int) -> str:
    """The first few of `count` names, for a sentence."""
    shown = [f"`{shorten(name)}`" for name in names[:4]]
    if count > len(shown):
        shown.append(f"{count - len(shown):,} more" if shown else "rows added in rewriting")
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)


def cut_short(what: str, ending: str) -> str:
    """The sentence for a part of the report that the time limit or a cancel stopped."""
    cause = "the job was cancelled" if ending == "cancelled" else "the time allowed ran out"
    return f"{what} was cut short, as {cause}."
