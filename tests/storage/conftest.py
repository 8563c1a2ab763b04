import contextlib
import json
import urllib.request
from dataclasses import dataclass

import pytest

from mrgraph.storage import files
from tests.storage import servers


@contextlib.contextmanager
def behind_a_proxy(*words):
    with (
        servers.process(*words) as port,
        servers.process("tests.storage.servers", "{}", str(port)) as proxy,
    ):
        yield f"http://127.0.0.1:{proxy}"


@pytest.fixture(scope="session")
def s3_endpoint():
    with behind_a_proxy("moto.server", "{}") as url:
        yield url


@pytest.fixture(scope="session")
def gs_endpoint():
    with behind_a_proxy("gcp_storage_emulator", "start", "{}", "--in-memory") as url:
        yield url


@dataclass
class Bucket:
    scheme: str
    name: str
    endpoint: str

    @property
    def url(self):
        return f"{self.scheme}://{self.name}"

    @property
    def port(self):
        return int(self.endpoint.rpartition(":")[2])

    def ask(self, method, path, body=None, kind="application/octet-stream"):
        headers = {"Content-Type": kind, "x-amz-acl": "public-read-write"}
        url = self.endpoint + path
        with urllib.request.urlopen(
            urllib.request.Request(url, body, headers, method=method)
        ) as it:
            return it.read()

    def fail(self, fault, count=10**6, text=""):
        """The next requests with `text` in their paths get this status, or are dropped."""
        self.ask(
            "PUT", "/_fault", json.dumps({"fault": fault, "count": count, "text": text}).encode()
        )

    def set_policy(self, **policy):
        self.ask("PUT", "/_policy", json.dumps(policy).encode())

    def requests(self):
        return json.loads(self.ask("GET", "/_requests"))

    def put(self, key, content):
        self.ask("PUT", f"/{self.name}/{urllib.request.quote(key)}", content)
        return f"{self.url}/{key}"

    def text(self, folder):
        parts = files.visible(f"{self.url}/{folder}")
        return b"".join(files.read(part.path) for part in parts if not part.is_folder).decode()


@pytest.fixture(params=["s3", "gs"])
def bucket(request, monkeypatch, tmp_path):
    """A new bucket. Both stores' variables point at its server."""
    endpoint = request.getfixturevalue("gs_endpoint" if request.param == "gs" else "s3_endpoint")
    servers.isolate(monkeypatch, tmp_path / "nowhere")
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
    monkeypatch.setenv("STORAGE_EMULATOR_HOST", endpoint)
    made = Bucket(request.param, f"b{files.unique_name()}", endpoint)
    made.fail(None, 0)
    made.set_policy()
    made.requests()
    if request.param == "gs":
        named = json.dumps({"name": made.name}).encode()
        made.ask("POST", "/storage/v1/b?project=tests", named, "application/json")
    else:
        made.ask("PUT", f"/{made.name}", b"")
    return made


@pytest.fixture
def links(mrgraph):
    """The links that are read from some paths, as in "ab bc"."""

    def read(*words):
        rows = mrgraph("convert", *words, "--output-format=tsv").out.splitlines()
        return " ".join(sorted("".join(row.split("\t")[:2]) for row in rows))

    return read
