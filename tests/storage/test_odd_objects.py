"""Objects that a listing misnames, or whose size is not the one that is listed."""

import gzip
import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mrgraph import Graph
from mrgraph.storage import files
from tests.storage import servers

pytestmark = pytest.mark.stores
PAIRS = [(n, (n * 7 + 1) % 2000) for n in range(2000)]
TEXT = "".join(f"{a} {b}\n" for a, b in PAIRS).encode()


def add(bucket, *keys):
    """Keys that mrgraph itself would not write."""
    if bucket.scheme == "gs":
        bucket.set_policy(listed=keys)
    else:
        for key in keys:
            bucket.put(key, b"" if key.endswith("/") else b"x y\n")
    return f"{bucket.url}/{keys[0]}"


@pytest.mark.parametrize("bucket", ["gs"], indirect=True)
def test_a_gzip_encoded_object_is_read_whole(mrgraph, bucket, file):
    table = io.BytesIO()
    pq.write_table(pa.table([*zip(*PAIRS, strict=True)], names=["src", "dst"]), table)
    half = TEXT.index(b"\n1000 ") + 1
    packed = {"a.txt": TEXT, "a.gz": TEXT, "a.parquet": table.getvalue(), "d/1": TEXT[half:]}
    packed["d/2"] = b""
    for key, content in packed.items():
        bucket.put(key, gzip.compress(content))
    bucket.put("d/0", TEXT[:half])
    bucket.set_policy(gzipped=[*packed])
    expected = mrgraph("convert", file(TEXT)).out
    for name in ("a.txt", "a.gz", "a.parquet", "d", "d/*"):
        assert mrgraph("convert", f"{bucket.url}/{name}").out == expected
    assert files.read(f"{bucket.url}/a.txt", len(TEXT) - 9) == TEXT[-9:]


@pytest.mark.parametrize("bucket", ["s3"], indirect=True)
def test_s3_s_gzip_encoded_object_is_read_whole_or_refused(mrgraph, bucket):
    path = bucket.put("a.txt", gzip.compress(TEXT))
    with Graph.read(path) as graph:
        assert graph.edges.count() == len(PAIRS)
    bucket.set_policy(gzipped=["a.txt"])
    assert "Content-Encoding: gzip" in mrgraph("degrees", path, status=2).err


@pytest.mark.parametrize("bucket", ["s3"], indirect=True)
@pytest.mark.parametrize(
    ("listed", "status", "said"), [(9, 0, "2,000 links"), (10**6, 2, "listed")]
)
def test_a_listed_size_is_not_trusted(mrgraph, bucket, monkeypatch, listed, status, said):
    def answer(request):
        code, headers, body = servers.forward(request, bucket.port)
        if b"<Size>" in body:
            body = body.replace(b"<Size>%d" % len(TEXT), b"<Size>%d" % listed)
            del headers["Content-Length"]
        return code, headers, body

    bucket.put("d/a", TEXT)
    with servers.Server(answer) as server:
        monkeypatch.setenv("AWS_ENDPOINT_URL", server.url)
        assert said in mrgraph("degrees", f"{bucket.url}/d", status=status).err


@pytest.mark.parametrize("rest", ["/part-1", "//part-0", "./part-1", "../part-1", "/day=1/part-0"])
def test_a_part_with_an_odd_key_is_named(mrgraph, bucket, links, rest):
    plain = bucket.put("edges/part-0", b"a b\n")
    odd = add(bucket, f"edges/{rest}")
    for path in (f"{bucket.url}/edges", f"{bucket.url}/edges/*", odd):
        assert odd.removesuffix("/part-0") in mrgraph("degrees", path, status=2).err
    assert links(plain) == "ab"


def test_odd_keys_that_are_not_asked_for_do_no_harm(bucket, links):
    bucket.put("edges/a.txt", b"a b\n")
    add(bucket, "edges//_SUCCESS", "edges//")
    assert links(f"{bucket.url}/edges") == links(f"{bucket.url}/edges//a.txt") == "ab"
    add(bucket, "edges//notes.md")
    assert links(f"{bucket.url}/edges/*.txt") == "ab"


def test_a_key_that_starts_with_a_slash_is_not_taken_for_its_twin(mrgraph, bucket):
    bucket.put("a", b"a b\n")
    odd = add(bucket, "/a")
    assert odd in mrgraph("degrees", bucket.url, status=2).err


@pytest.mark.parametrize("bucket", ["s3"], indirect=True)
def test_a_file_and_a_folder_may_have_one_name(bucket, links):
    for key, content in {"d/x": b"a b\n", "d/x/y": b"b c\n", "d/z_$folder$": b"c d\n"}.items():
        bucket.put(key, content)
    folder = f"{bucket.url}/d"
    assert [links(f"{folder}/{it}") for it in ("x", "x/", "*")] == ["ab", "bc", "ab bc cd"]
