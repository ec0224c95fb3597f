"""Which addresses may be called. They are compared as the client that calls them reads them."""

import re
from urllib.parse import unquote

import httpx

# What a receiver or its proxy might take for a way out of the allowed path.
_ESCAPE = re.compile(r"(^|/)\.\.?(/|;|$)|[\\%]")


def parse_address(text: str) -> httpx.URL:
    """Raises ValueError."""
    try:
        url = httpx.URL(text)
        is_whole = (
            url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 2**16 and url.port != 0
        )
    except (httpx.InvalidURL, ValueError):
        is_whole = False
    if not is_whole:
        raise ValueError("expected a URL such as https://app.example.com/hooks")
    url = httpx.URL(str(url))  # only now, with the scheme in lower case, is its default port dropped
    if url.userinfo or url.fragment or _ESCAPE.search(unquote(url.raw_path.partition(b"?")[0].decode())):
        raise ValueError(
            "an address may hold no user, password or fragment, and its path no `..`, `\\` or `%25`"
        )
    return url


def why_not_allowed(text: str, allowed: tuple[str, ...]) -> str | None:
    if not allowed:
        return "webhooks are off on this server; its operator can list addresses in AUGLAG_WEBHOOK_URLS"
    try:
        url = parse_address(text)
    except ValueError as error:
        return str(error)
    if any(_is_within(url, parse_address(each)) for each in allowed):
        return None
    return "it is not under an address that the operator has listed in AUGLAG_WEBHOOK_URLS"


def _is_within(url: httpx.URL, top: httpx.URL) -> bool:
    path, top_path = (each.raw_path.partition(b"?")[0].rstrip(b"/") + b"/" for each in (url, top))
    return (url.scheme, url.raw_host, url.port) == (top.scheme, top.raw_host, top.port) and path.startswith(
        top_path
    )
