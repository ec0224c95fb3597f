"""HTTP with retries. Every request that the client makes is safe to send twice."""

import random
import time
from collections.abc import Iterator
from itertools import count
from typing import Any

import httpx
import orjson

from auglag.addresses import LOOPBACK
from auglag.errors import BadArgument, Refused, Unreachable

_TRY_AGAIN = frozenset({429, 502, 503, 504})
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 3.0
# An address that has never answered is more likely wrong than restarting, so say that soon.
_FIRST_CONTACT_SECONDS = 1.5
_CONNECT_SECONDS = 10.0
# Longer than the service's longest wait (60 s), with time to check a large upload.
_READ_SECONDS = 120.0


class Transport:
    def __init__(self, url: str, api_key: str | None, retry_for: float) -> None:
        address = _parse_address(url)
        if api_key and not (api_key.isascii() and api_key.isprintable()):
            raise BadArgument("an API key is one line of ASCII text")
        self._url = str(address.copy_with(userinfo=b""))
        self._retry_for = retry_for
        self._has_answered = False
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {api_key}"} if api_key else None,
            timeout=httpx.Timeout(_READ_SECONDS, connect=_CONNECT_SECONDS),
            trust_env=address.host not in LOOPBACK,
        )

    def close(self) -> None:
        self._http.close()

    def call(self, method: str, path: str, **arguments: Any) -> Any:
        """The JSON that answers a request. Raises Refused or Unreachable."""
        content = self.content(method, path, **arguments)
        try:
            return orjson.loads(content) if content else None
        except orjson.JSONDecodeError:
            raise Unreachable(f"{self._url} answers, but it is not an auglag service") from None

    def content(self, method: str, path: str, **arguments: Any) -> bytes:
        return self._send(self._http.build_request(method, path, **arguments)).content

    def lines(self, path: str, headers: dict[str, str]) -> Iterator[str]:
        """The lines of a streamed answer, until it ends or its connection breaks."""
        response = self._send(self._http.build_request("GET", path, headers=headers), stream=True)
        try:
            yield from response.iter_lines()
        except httpx.TransportError:
            return
        finally:
            response.close()

    def _send(self, request: httpx.Request, stream: bool = False) -> httpx.Response:
        failing_since = None
        for attempt in count():
            failure: Refused | Unreachable
            patience, pause = self._retry_for, _backoff(attempt)
            try:
                response = self._http.send(request, stream=stream)
                self._has_answered = True
                if response.is_success:
                    return response
                failure = _refusal(response)
                if response.status_code not in _TRY_AGAIN:
                    raise failure
                pause = max(pause, _retry_after(response))
            except httpx.TransportError as error:
                failure = Unreachable(
                    f"no answer from {self._url} ({error}); is `auglag serve` running there?"
                )
                if isinstance(error, httpx.ConnectError) and not self._has_answered:
                    patience = min(patience, _FIRST_CONTACT_SECONDS)
            failing_since = failing_since or time.monotonic()
            if time.monotonic() + pause > failing_since + patience:
                break
            time.sleep(pause)
        raise failure


def _parse_address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    except httpx.InvalidURL:
        pass
    raise BadArgument(f"`{url}` is not an address such as http://127.0.0.1:8000")


def _backoff(attempt: int) -> float:
    """Doubling pauses, spread so that clients cut off together do not come back together."""
    return min(_LONGEST_PAUSE, _FIRST_PAUSE * 2.0 ** min(attempt, 10)) * random.uniform(0.5, 1.0)


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0


def _refusal(response: httpx.Response) -> Refused:
    """The service's problem details, or a stand-in for the error page of a proxy."""
    details = {
        "status": response.status_code,
        "title": f"HTTP {response.status_code} {response.reason_phrase}",
    }
    if response.has_redirect_location:
        details["detail"] = f"the service has moved to {response.headers['Location']}"
    try:
        body = orjson.loads(response.read())
    except orjson.JSONDecodeError:
        body = None
    return Refused(details | body if isinstance(body, dict) else details)
