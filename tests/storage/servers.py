"""Servers on loopback: moto's S3, a GCS emulator, a proxy that misbehaves, and a web server."""

import contextlib
import http.client
import http.server
import json
import os
import re
import select
import socket
import ssl
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from tests.storage.policies import Policy

_CHECKOUT = Path(__file__).parents[2]
KEY, SECRET = "AKIAMADEUPFORTESTS00", "made-up-secret-0123456789abcdefghijklmno"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def process(*words):
    """Runs `python -m WORDS --host=127.0.0.1 --port=PORT`, where {} stands for those flags."""
    port = free_port()
    flags = ["--host=127.0.0.1", f"--port={port}"]
    command = [it for word in words for it in (flags if word == "{}" else [word])]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-m", *command], cwd=_CHECKOUT, **quiet) as server:
        try:
            for _ in range(1200):
                assert server.poll() is None, f"{words[0]} does not start: pip install '.[stores]'"
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield port
        finally:
            server.kill()


def isolate(patch, nowhere):
    """Made-up keys, none of the user's, no look-ups of metadata, and no proxy."""
    for name in list(os.environ):
        if re.match(r"AWS_|GOOGLE_|GCE_|CLOUD|STORAGE_EMU|MRGRAPH_NODES|\w+_proxy$", name, re.I):
            patch.delenv(name)
    for name in ("AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE", "CLOUDSDK_CONFIG"):
        patch.setenv(name, str(nowhere))
    patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    patch.setenv("AWS_ACCESS_KEY_ID", KEY)
    patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)


@dataclass
class Request:
    method: str
    path: str
    headers: dict
    body: bytes = field(repr=False)


class Server(http.server.ThreadingHTTPServer):
    """`answer(request)` gives a status, headers and a body. `fault(request)` may give a status in
    its place, or "drop", which cuts the connection half-way through the body."""

    def __init__(self, answer, context=None, port=0):
        super().__init__(("127.0.0.1", port), _Handler)
        if context:
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' * bool(context)}://127.0.0.1:{self.server_port}"
        self.answer, self.fault, self.requests = answer, lambda _: None, []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """Clients hang up when they have read enough."""


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def respond(self):
        request = Request(self.command, self.path, self.headers, self._body())
        self.server.requests.append(request)
        fault = self.server.fault(request)
        is_status = isinstance(fault, int)
        status, headers, body = (fault, {}, b"") if is_status else self.server.answer(request)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "drop" else body)
        self.close_connection |= fault == "drop"

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = respond

    def do_CONNECT(self):
        """As a proxy. Whatever host is asked for, the tunnel leads to the port `server.beyond`."""
        request = Request(self.command, self.path, self.headers, b"")
        self.server.requests.append(request)
        self.send_response(status := self.server.fault(request) or 200)
        self.end_headers()
        self.close_connection = True
        if status != 200:
            return
        with socket.create_connection(("127.0.0.1", self.server.beyond)) as far:
            other = {far: self.connection, self.connection: far}
            while data := (ready := select.select(other, [], [])[0][0]).recv(1 << 16):
                other[ready].sendall(data)

    def _body(self):
        if self.headers["Transfer-Encoding"] != "chunked":
            return self.rfile.read(int(self.headers["Content-Length"] or 0))
        pieces = []
        while size := int(self.rfile.readline(), 16):
            pieces.append(self.rfile.read(size + 2)[:-2])
        self.rfile.readline()
        return b"".join(pieces)

    def log_message(self, *_):
        pass


def forward(request, port):
    """The answer of the server on another port."""

    def passed(headers):
        own = ("Transfer-Encoding", "Connection", "Expect", "Date", "Server")
        return {name.title(): value for name, value in headers.items() if name.title() not in own}

    path = urlsplit(request.path)._replace(scheme="", netloc="").geturl()
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as server:
        server.request(request.method, path, request.body, passed(request.headers))
        response = server.getresponse()
        return response.status, passed(response.headers), response.read()


def tls(folder):
    """A server's context for 127.0.0.1, and the file of the authority that vouches for it."""
    import trustme

    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(folder / "authority.pem")
    return context, str(folder / "authority.pem")


def serve_proxy(port, upstream):
    """Forwards to the server on another port. `PUT /_fault` sets a fault, for some requests whose
    path has a text; `GET /_requests` gives the ranges and sizes of those since it last asked.
    `PUT /_policy` sets a `Policy`.
    It is a process of its own, as pyarrow's GCS client holds the GIL during some requests."""
    planned = {"count": 0}

    def answer(request):
        if request.path == "/_policy":
            proxy.policy = Policy(**json.loads(request.body))
            return 200, {}, b""
        if request.path == "/_fault":
            planned.update(json.loads(request.body))
            return 200, {}, b""
        if request.path == "/_requests":
            seen, proxy.requests = proxy.requests[:-1], []
            shown = [(it.headers["Range"] or "", len(it.body)) for it in seen]
            return 200, {}, json.dumps(shown).encode()
        return proxy.policy.answer(request, lambda: forward(request, upstream))

    def fault(request):
        if planned["count"] and planned["text"] in request.path and request.path[:2] != "/_":
            planned["count"] -= 1
            return planned["fault"]
        return None

    proxy = Server(answer, port=port)
    proxy.fault, proxy.policy = fault, Policy()
    threading.Event().wait()


if __name__ == "__main__":
    serve_proxy(int(sys.argv[2].removeprefix("--port=")), int(sys.argv[3]))
