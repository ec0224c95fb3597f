"""A stock Firefox, driven by WebDriver BiDi. Playwright drives only its own build."""

import json
from contextlib import contextmanager
from itertools import count

from websockets.sync.client import connect

from benchmarks.load.processes import Program, eventually, free_port

CONTROL = "\ue009"
# It is to call nobody: what it would ask of its makers goes to a port of ours that is closed.
PREFERENCES = """user_pref("network.proxy.type", 1);
user_pref("network.proxy.socks", "127.0.0.1");
user_pref("network.proxy.socks_port", {port});
user_pref("network.proxy.failover_direct", false);
user_pref("network.proxy.allow_bypass", false);
"""


@contextmanager
def firefox(path, folder):
    port = free_port()
    (folder / "user.js").write_text(PREFERENCES.format(port=free_port()))
    command = [
        "env",
        f"HOME={folder}",
        path,
        "--headless",
        "--no-remote",
        "--profile",
        folder,
        "--remote-debugging-port",
        port,
    ]
    with Program(command, folder, "firefox") as program:
        eventually(lambda: "BiDi listening" in program.log.read_text(), 90)
        with connect(f"ws://127.0.0.1:{port}/session", proxy=None, max_size=None) as socket:
            yield Tab(socket)


class Tab:
    def __init__(self, socket):
        self._socket, self._ids, self.errors = socket, count(), []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.context = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **params):
        self._socket.send(json.dumps({"id": next(self._ids), "method": method, "params": params}))
        while (message := json.loads(self._socket.recv(60)))["type"] == "event":
            if message["params"]["type"] == "javascript":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def browse(self, verb, **params):
        return self.send(f"browsingContext.{verb}", context=self.context, **params)

    def evaluate(self, expression):
        target = {"context": self.context}
        return self.send("script.evaluate", expression=expression, target=target, awaitPromise=True)["result"]

    def await_text(self, selector, text):
        """In its content or, for a field, its value."""
        read = f"(node => node?.value ?? node?.textContent ?? '')({_node(selector)})"
        eventually(lambda: text in self.evaluate(read)["value"], pause=0.1)

    def click(self, selector):
        self.evaluate(f"{_node(selector)}.scrollIntoView({{block: 'center'}})")
        node = self.evaluate(_node(selector))
        move = {
            "type": "pointerMove",
            "x": 0,
            "y": 0,
            "origin": {"type": "element", "element": {"sharedId": node["sharedId"]}},
        }
        self._act("pointer", [move, *({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))])

    def fill(self, selector, text):
        self.click(selector)
        strokes = [("keyDown", CONTROL), ("keyDown", "a"), ("keyUp", "a"), ("keyUp", CONTROL)]
        strokes += [(kind, key) for key in text for kind in ("keyDown", "keyUp")]
        self._act("key", [{"type": kind, "value": key} for kind, key in strokes])

    def _act(self, kind, actions):
        self.send(
            "input.performActions",
            context=self.context,
            actions=[{"type": kind, "id": kind, "actions": actions}],
        )


def _node(selector):
    return f"document.querySelector({json.dumps(selector)})"
