"""Hosts and registrable domains of URLs."""

import re
import tarfile
from importlib import resources

from mrgraph.algorithms.groups import hosts as module
from mrgraph.algorithms.groups.hosts import hosts
from mrgraph.arrays import arrow
from mrgraph.runtime import environment

#: A URL, its host and its domain.
URLS = [
    ("http://Example.COM", "example.com", "example.com"),
    ("HTTPS://www.example.com:8080/a:b@c.org/", "www.example.com", "example.com"),
    ("ftp://ann:p@ss@files.example.com:21/x", "files.example.com", "example.com"),
    ("http://example.com?to=bo@other.org", "example.com", "example.com"),
    ("http://example.com#x@other.org", "example.com", "example.com"),
    ("http://example.com\\@other.org", "example.com", "example.com"),
    ("http://news.bbc.co.uk.:/", "news.bbc.co.uk", "bbc.co.uk"),
    ("//cdn.example.org/a.js", "cdn.example.org", "example.org"),
    ("www.example.org/a?b=http://other.org/", "www.example.org", "example.org"),
    ("example.org:81", "example.org", "example.org"),
    ("http://10.0.0.1:80/", "10.0.0.1", "10.0.0.1"),
    ("10.0.0.1/x", "10.0.0.1", "10.0.0.1"),
    ("http://u@[2001:DB8:0:0::1]:80/", "2001:db8::1", "2001:db8::1"),
    ("http://www.BÜCHER.de/", "www.xn--bcher-kva.de", "xn--bcher-kva.de"),
    ("http://XN--BCHER-KVA.de/", "xn--bcher-kva.de", "xn--bcher-kva.de"),
    ("http://b%C3%BCcher.de/", "xn--bcher-kva.de", "xn--bcher-kva.de"),
    ("http://bu\u0308cher。de/", "xn--bcher-kva.de", "xn--bcher-kva.de"),
    ("http://faß.de/", "xn--fa-hia.de", "xn--fa-hia.de"),
    ("http://co.uk/", "co.uk", "co.uk"),
    ("http://localhost:3000/", "localhost", "localhost"),
    ("http://a.wiki_1.corp/", "a.wiki_1.corp", "wiki_1.corp"),
    ("https://docs.ann.github.io/", "docs.ann.github.io", "ann.github.io"),
]
NO_URLS = [
    *("Berkeley", "com", "index.html", "3.14", "/a/b.org", "St. Louis", "ann@example.com"),
    *("mailto:ann@example.com", "urn:isbn:1", "file:///etc/x", "http://", "http://./"),
    *("http://a..b/", "http://a b.com/", "http://[nonsense]/", "http://a.com:port/"),
]


def test_each_url_gives_its_host_and_domain_and_other_text_none(monkeypatch):
    monkeypatch.setattr(module, "_SLICE", 7)
    rows = sorted([*URLS, *((text, None, None) for text in NO_URLS)])
    urls = arrow.texts([url for url, _, _ in rows])
    found = (it.to_pylist() for it in (urls, hosts(urls), hosts(urls, registrable=True)))
    assert list(zip(*found, strict=True)) == rows


def test_domains_pass_the_public_suffix_lists_own_test():
    text = resources.files("publicsuffixlist").joinpath("test_psl.txt").read_text("utf-8")
    cases = re.findall(r"(?m)^checkPublicSuffix\('(.+)', '(.+)'\)", text)
    assert len(cases) > 40
    given, expected = (arrow.texts([f"//{it}" for it in side]) for side in zip(*cases, strict=True))
    assert hosts(given, registrable=True) == hosts(expected)


def test_the_list_is_shipped_to_tasks(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    needed = {"publicsuffixlist": environment._distributions()["publicsuffixlist"]}
    monkeypatch.setattr(environment, "_distributions", lambda: needed)
    with tarfile.open(environment.dependency_archive()) as archive:
        assert b"\nco.uk\n" in archive.extractfile("publicsuffixlist/public_suffix_list.dat").read()
