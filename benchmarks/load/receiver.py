"""A receiver of webhooks on loopback, which keeps every call."""

import json
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple, Self

from benchmarks.load.problems import Json


class Call(NamedTuple):
    path: str
    headers: dict[str, str]
    body: bytes

    @property
    def notice(self) -> Json:
        return dict(json.loads(self.body))


class Receiver(ThreadingHTTPServer):
    """`answer` gives each call's status and headers, and may take its time."""

    request_queue_size = 128

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.calls: list[Call] = []
        self.answer: Callable[[Call], tuple[int, dict[str, str]]] = lambda _: (204, {})

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, *_: object) -> None:
        """A sender may be killed, or give up."""

    def about(self, record_id: str) -> list[Call]:
        return [call for call in self.calls if call.notice["data"]["id"] == record_id]


class _Handler(BaseHTTPRequestHandler):
    server: Receiver

    def do_POST(self) -> None:
        length = int(self.headers["Content-Length"])
        call = Call(
            self.path, {name.lower(): text for name, text in self.headers.items()}, self.rfile.read(length)
        )
        if len(call.body) == length:
            self.server.calls.append(call)
            status, headers = self.server.answer(call)
            self.send_response(status)
            for name, text in headers.items():
                self.send_header(name, text)
            self.end_headers()

    def log_message(self, *_: object) -> None:
        pass
