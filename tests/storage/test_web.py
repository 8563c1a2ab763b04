"""Input from a local HTTPS server with a certificate of its own."""

import gzip
import itertools
import os

import pytest

from mrgraph import Graph, InputError
from mrgraph.cli.progress import Progress
from mrgraph.storage import files, retrying, web
from tests.storage import servers

pytestmark = pytest.mark.stores
LINKS = "".join(f"p{n} p{(n * 7 + 1) % 500}\n" for n in range(500)).encode()
SIGNED = "?X-Amz-Signature=s3cr3t"


@pytest.fixture
def site(monkeypatch, tmp_path):
    """Serves `site.files`, by path and query or else by path, in ranges if `site.tag` is set."""

    def answer(request):
        content = server.files.get(request.path, server.files.get(request.path.split("?")[0]))
        if isinstance(content, str):
            return 302, {"Location": content}, b""
        if content is None:
            return 404, {}, b""
        headers = {"ETag": server.tag} if server.tag else {}
        if not server.tag or request.headers["If-Range"] != server.tag:
            return 200, headers, content
        start = int(request.headers["Range"].removeprefix("bytes=").rstrip("-"))
        headers["Content-Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
        return 206, headers, content[start:]

    context, authority = servers.tls(tmp_path)
    servers.isolate(monkeypatch, tmp_path / "nowhere")
    monkeypatch.setenv("SSL_CERT_FILE", authority)
    with servers.Server(answer, context) as server:
        server.files, server.tag = {"/links.txt": LINKS}, '"1"'
        server.context = context
        yield server


@pytest.fixture
def expected(mrgraph, file):
    return mrgraph("convert", file(LINKS)).out


def test_urls_that_differ_only_in_their_queries_are_different_files(mrgraph, site, expected):
    half = LINKS.index(b"p250 ")
    site.files = {"/get?id=1": gzip.compress(LINKS[:half]), "/b": LINKS[half:], "/get?id=2": "/b"}
    done = mrgraph("convert", f"{site.url}/get?id=1", f"{site.url}/get?id=2")
    assert done.out == expected and f"{site.url}/get: reading" in done.err


def test_a_graph_reads_links_and_names(site):
    site.files["/names.tsv"] = b"p1\tOne\n"
    with Graph.read(f"{site.url}/links.txt", vertices=f"{site.url}/names.tsv{SIGNED}") as graph:
        assert graph.edges.count() == 500 and graph.vertices.to_dict("name")["p1"] == "One"
    site.files["/bad"] = b"a b\n\0\0"
    with pytest.raises(InputError, match=f"{site.url}/bad: "):
        Graph.read(f"{site.url}/bad{SIGNED}")


@pytest.mark.parametrize("tag", ['"1"', None])
def test_a_download_outlasts_throttling_and_dropped_connections(mrgraph, site, expected, tag):
    faults, site.tag = iter([503, "drop", 429, "drop"]), tag
    site.fault = lambda _: next(faults, None)
    assert mrgraph("convert", f"{site.url}/links.txt").out == expected
    assert site.requests[-1].headers["Range"] == (tag and f"bytes={len(LINKS) * 3 // 4}-")


def test_a_file_that_changes_meanwhile_is_fetched_anew(mrgraph, site, expected):
    def fault(_):
        if next(count):
            site.files["/links.txt"], site.tag = LINKS, '"2"'
            return None
        return "drop"

    count, site.fault, site.files["/links.txt"] = itertools.count(), fault, b"x y\n" * 999
    assert mrgraph("convert", f"{site.url}/links.txt").out == expected


def test_half_a_file_is_never_read(mrgraph, site, monkeypatch):
    monkeypatch.setattr(retrying, "PATIENCE_SECONDS", 0)
    site.fault, site.tag = lambda _: "drop", None
    done = mrgraph("convert", f"{site.url}/links.txt{SIGNED}", status=1)
    assert "connection was lost" in done.err and "s3cr3t" not in done.err and not done.out


def test_signatures_and_passwords_are_sent_but_never_shown(mrgraph, site, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    url = site.url.replace("://", "://me:s3cr3t@") + "/links.txt"
    words = ("pagerank", "--iterations=1", "-o", tmp_path / "out", "--resume")
    with monkeypatch.context() as patch:
        patch.setattr(Progress, "iterated", interrupt)
        said = mrgraph(*words, url + SIGNED, status=130).err
    assert site.requests[0].path.endswith(SIGNED)
    assert site.requests[0].headers["Authorization"] == "Basic bWU6czNjcjN0"
    kept = files.tree(str(tmp_path / ".out.mrgraph")).values()
    assert kept and not any(b"s3cr3t" in bytes(files.read(entry.path)) for entry in kept)
    said += mrgraph(*words, url + SIGNED + "-renewed").err
    assert "resuming" in said

    site.files["/plain"] = f"http://127.0.0.1:{site.server_port}/links.txt{SIGNED}"
    for more, cause in [
        ([f"{site.url}/missing{SIGNED}"], "404"),
        ([f"{site.url}/plain{SIGNED}"], "redirects to http:"),
        ([f"https://127.0.0.1:port/{SIGNED}"], "not a valid URL"),
        ([url, "-o", url + SIGNED], "an input may also be https"),
        ([url, f"--sorce={url}{SIGNED}"], "unrecognized"),
    ]:
        said += (message := mrgraph("degrees", *more, status=2).err)
        assert cause in message
    assert "s3cr3t" not in said


def test_an_unknown_certificate_is_refused(mrgraph, site, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", os.devnull)
    assert "SSL_CERT_FILE" in mrgraph("degrees", f"{site.url}/links.txt", status=2).err


def test_a_login_follows_a_redirection_to_its_own_server_only(mrgraph, site, expected):
    def answer(_):
        return 307, {"Location": f"{site.url}/links.txt"}, b""

    with servers.Server(answer, site.context) as other:
        site.files |= {"/a": "/b", "/b": f"{site.url}/c", "/c": f"{other.url}/d"}
        assert mrgraph("convert", site.url.replace("://", "://me:s3cr3t@") + "/a").out == expected
    assert [it.headers["Authorization"] for it in site.requests] == ["Basic bWU6czNjcjN0"] * 4
    assert [it.headers["Authorization"] for it in other.requests] == [None]


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        ("http://A.invalid:80/x", True),
        ("https://a.invalid/x", True),
        ("https://a.invalid:8443/x", False),
        ("http://b.a.invalid/x", False),
        ("http://a.invalid@b.invalid/x", False),
    ],
)
def test_a_server_stays_the_same_when_it_moves_to_https(other, is_same):
    assert web._is_same_server("http://me:x@a.invalid/", other) == is_same


def test_a_download_goes_through_the_proxy(mrgraph, site, expected, monkeypatch):
    monkeypatch.setattr(retrying, "_UNREACHABLE_SECONDS", 0)
    with servers.Server(None) as proxy:
        proxy.beyond = site.server_port
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
        assert mrgraph("convert", f"{site.url}/links.txt").out == expected and proxy.requests
        proxy.fault = lambda _: 407
        assert "no_proxy" in mrgraph("convert", f"{site.url}/links.txt", status=1).err
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        assert mrgraph("convert", f"{site.url}/links.txt").out == expected


def test_a_proxy_s_login_reaches_no_server(mrgraph, site, expected, monkeypatch):
    with servers.Server(lambda _: (302, {"Location": f"{site.url}/links.txt"}, b"")) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url.replace("://", "://me:s3cr3t@"))
        assert mrgraph("convert", f"http://127.0.0.1:{servers.free_port()}/a").out == expected
    assert proxy.requests[0].headers["Proxy-Authorization"]
    assert not site.requests[0].headers["Proxy-Authorization"]


def test_an_encoded_download_is_read_whole_or_refused(mrgraph, site, expected):
    def answer(request):
        """As GCS may: the rest of what it unpacked is a range of the packed bytes."""
        headers = {"ETag": '"1"', "Content-Encoding": request.path[1:]}
        if request.headers["Range"]:
            start = len(LINKS) // 2
            headers["Content-Range"] = f"bytes {start}-{len(packed) - 1}/{len(packed)}"
            return 206, headers, packed[start:]
        return (200, headers, packed) if site.requests[1:] else (200, {"ETag": '"1"'}, LINKS)

    packed, faults = gzip.compress(LINKS, 0), iter(["drop"])
    site.answer, site.fault = answer, lambda _: next(faults, None)
    assert mrgraph("convert", f"{site.url}/gzip").out == expected
    assert "Content-Encoding: br" in mrgraph("convert", f"{site.url}/br", status=2).err
