"""Who may call, and how often."""

import ipaddress
import time
from urllib.parse import urlsplit

from fastapi.security.utils import get_authorization_scheme_param
from starlette.datastructures import Headers

from service.accounts import KEYLESS_OWNER, digest
from service.errors import Forbidden, TooManyRequests, Unauthorized
from service.settings import ServiceSettings

_READING_METHODS = ("GET", "HEAD")


class Gate:
    def __init__(self, settings: ServiceSettings) -> None:
        self.accounts = {account.id: account for account in settings.all_accounts}
        self._owners = {each: account.id for account in self.accounts.values() for each in account.digests}
        self._has_keys = settings.has_keys
        self._hosts = {"localhost", *(host.lower() for host in settings.allowed_hosts)}
        self._any_host = settings.allow_keyless and not settings.allowed_hosts
        self._rate = settings.max_rate
        self._buckets: dict[str, _Bucket] = {}

    def admit(self, method: str, headers: Headers) -> str:
        """The id of the caller's account."""
        if self._has_keys:
            owner = self._owner(headers.get("authorization", ""))
        else:
            self._check_host(headers.get("host", ""))
            if method not in _READING_METHODS:
                _check_origin(headers)
            owner = KEYLESS_OWNER
        if owner not in self._buckets:
            self._buckets[owner] = _Bucket(self._rate)
        if not self._buckets[owner].take():
            detail = f"the request rate is past the limit of {self._rate:g} a second (max_rate)"
            raise TooManyRequests(detail, 1 / self._rate)
        return owner

    def _owner(self, authorization: str) -> str:
        scheme, key = get_authorization_scheme_param(authorization)
        if scheme.lower() != "bearer":
            raise Unauthorized("this server needs a key; send the header `Authorization: Bearer KEY`")
        # The time of this search depends on digests only, which tell nothing of any key.
        if not (owner := self._owners.get(digest(key))):
            raise Unauthorized("this is not one of the server's keys")
        return owner

    def _check_host(self, host: str) -> None:
        """A site can point its own name at 127.0.0.1, but cannot make a browser send another name."""
        name = _host_name(host)
        if not (self._any_host or name in self._hosts or name.endswith(".localhost") or _is_address(name)):
            advice = "add it to AUGLAG_ALLOWED_HOSTS, or set AUGLAG_API_KEYS"
            raise Forbidden(f"a server without keys does not answer to this host name; {advice}")


class _Bucket:
    """A token bucket that holds one second's requests."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._tokens = self._capacity = max(1.0, rate)
        self._filled_at = time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._tokens = min(self._capacity, self._tokens + self._rate * (now - self._filled_at))
        self._filled_at = now
        if self._tokens < 1:
            return False
        self._tokens -= 1
        return True


def _check_origin(headers: Headers) -> None:
    """Browsers say where a request comes from, older ones by `Origin` only. Other programs send neither."""
    if site := headers.get("sec-fetch-site"):
        foreign = site not in ("same-origin", "none")
    else:
        origin = headers.get("origin")
        foreign = origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()
    if foreign:
        raise Forbidden("a page from another origin may not use a server without keys")


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
