"""A bad network between a client and a real service."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


@contextmanager
def relay(url, breaks):
    """The address of a relay to `url`. It drops the connection in place of passing on any piece of an
    answer for which `breaks(piece)` is true."""
    target = urlsplit(url)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            forward(self.request, (target.hostname, target.port), breaks, piece_bytes=512)

    with serving(Handler) as address:
        yield address


def forward(client, address, breaks=lambda _: False, piece_bytes=65536):
    """Passes bytes both ways until either end closes, or a piece of an answer breaks the connection."""

    def pump(source, sink, is_broken):
        with suppress(OSError):
            while (piece := source.recv(piece_bytes)) and not is_broken(piece):
                sink.sendall(piece)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    with socket.create_connection(address) as server:
        threading.Thread(target=pump, args=(client, server, lambda _: False), daemon=True).start()
        pump(server, client, breaks)


@contextmanager
def serving(handler):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
