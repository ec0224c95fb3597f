"""Millions of numbers are not worth checking one by one, so pydantic only names their schema."""

from typing import Annotated, Any

from pydantic import WithJsonSchema

MARK = "x-described-as"


def described(name: str) -> WithJsonSchema:
    """The OpenAPI document holds a schema of this name."""
    return WithJsonSchema({MARK: name})


Values = Annotated[Any, described("Values")]
