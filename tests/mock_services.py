"""The offices' servers, on loopback and under their real paths.

It is built on http.server, because a WSGI server cannot send a reply that breaks the protocol.
"""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

INE_FILES = "/jaxiT3/files/t/es"
TEMPUS = "/wstempus/js/ES"
EUROSTAT = "/eurostat/api/dissemination/statistics/1.0/data"
GISCO = "/distribution/v2"


@dataclass
class Answer:
    """A reply. A body that is not bytes goes as JSON. `cut` sends only so many bytes of it."""

    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: int | None = None
    with_length: bool = True
    silent: bool = False


@dataclass
class Call:
    """A request that the mock received. `query` has a list for each name."""

    method: str
    path: str
    query: dict
    body: bytes


def too_many_calls(retry_after="1"):
    return Answer(b"Too many requests", 429, {"Retry-After": retry_after})


# The first is made up from clients' notes. The second has the words of a recorded reply.
INE_NOT_READY = Answer({"status": "Petición en proceso. Actualice página pasados unos minutos."})
EUROSTAT_DEFERRED = Answer(
    {"error": [{"status": 413, "id": 413, "label": "ASYNCHRONOUS_RESPONSE. Your request will..."}]},
    413,
)


class MockServices:
    """`serve` sets what a path answers, and `first` what it answers before that."""

    def __init__(self):
        self.calls = []
        self.waits = []
        self._answers = {}
        self._first = {}
        self.closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.mock = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.005], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def serve(self, path, answer):
        """`answer` is an Answer, a body, or a function from a Call to either."""
        self._answers[path] = answer

    def first(self, path, *answers):
        self._first.setdefault(path, []).extend(answers)

    def answer(self, call):
        self.calls.append(call)
        if self._first.get(call.path):
            found = self._first[call.path].pop(0)
        else:
            found = self._answers.get(call.path, Answer(b"<html>Not found</html>", 404))
        found = found(call) if callable(found) else found
        return found if isinstance(found, Answer) else Answer(found)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        query = parse_qs(address.query, keep_blank_values=True)
        answer = self.server.mock.answer(Call(self.command, unquote(address.path), query, sent))
        if answer.silent:
            self.server.mock.closing.wait()
            return
        body = answer.body
        if not isinstance(body, bytes):
            body = json.dumps(body, ensure_ascii=False).encode()
        self.send_response(answer.status)
        length = {"Content-Length": str(len(body))} if answer.with_length else {}
        for name, value in (length | answer.headers).items():
            self.send_header(name, value)
        with suppress(ConnectionError):
            self.end_headers()
            self.wfile.write(body[: answer.cut])

    do_POST = do_GET

    def log_message(self, *_):
        pass
