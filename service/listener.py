"""The socket on which the API listens."""

import errno
import ipaddress
import socket

from service.settings import ServiceSettings

_BACKLOG = 2048


class CannotListen(Exception):
    pass


def open_listener(settings: ServiceSettings) -> socket.socket:
    host, port = settings.host, settings.port
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not (ipaddress.ip_address(address[0]).is_loopback or settings.has_keys or settings.allow_keyless):
            raise CannotListen(
                f"on {host}, anyone who reaches this machine could use the service; "
                "set AUGLAG_API_KEYS or, on a trusted network, --allow-keyless (AUGLAG_ALLOW_KEYLESS=true)"
            )
        return socket.create_server(address, family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise CannotListen(
                f"port {port} is already in use on {host}; choose another with --port"
            ) from None
        raise CannotListen(f"cannot listen on {host}, port {port}: {error}") from None


def url_of(listener: socket.socket) -> str:
    """The address to call from this machine."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
