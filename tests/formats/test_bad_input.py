"""Bad lines are reported with their number and cause, and bad files are refused."""

import gzip
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrgraph.errors import InputError, UsageError
from mrgraph.formats import limits, registry
from mrgraph.formats.text import pieces
from tests.formats.loading import load, pairs


@pytest.mark.parametrize(
    ("good", "bad", "cause", "options"),
    [
        ("a:b", "oops", "no colon", {}),
        ("a:b", ":b", "id is empty", {}),
        ("a:b", "c:d\te", "holds a tab", {}),
        ("a:b", "c\tx:d", "'x' is not a rank.*--fresh", {"values": "rank"}),
        ("a:b", "c -1:d", "--fresh", {"values": "rank"}),
        ("a:b", "c inf:d", "--fresh", {"values": "rank"}),
        ("a:b", "c:d,e|-2", "'-2' is negative", {"weights": "nonnegative"}),
        ("a:b", "c:" + "d" * 70_000, "limit of 64 KiB", {}),
        ("a\tb", "c", "expected 2 fields, found 1", {}),
        ("a\tb", "c\td\te", "found 3.*--format adjacency", {}),
        ("a\tb", "\td", "source is empty", {}),
        ("a\tb", "c\t\udcff", "not valid utf-8", {"encoding": "utf-8"}),
        ("a\t0.5\tb", "c\tn/a\td,e", "'n/a' is not a number", {}),
        ("a,b", '"c,d', "quote is not closed", {}),
        ("a,b,1", "c,d,heavy", "'heavy' is not a number", {}),
        ("a,b,1", "c,d,nan", "not finite", {"weights": "nonnegative"}),
        ("a;b;1.5", "c;d;1,234", "'1,234' is not a number", {}),
        ('{"source":"a","target":"b"}', '{"source":', "not valid JSON", {}),
        (
            '{"source":"a","target":"b"}',
            '{"source":"a","target":null}',
            "target is missing or null",
            {},
        ),
        ('"a"\t["b"]', '"c"\t["\\ud800"]', "not valid JSON", {}),
    ],
    ids=lambda value: str(value)[:20].encode(errors="replace").decode(),
)
def test_a_bad_line_has_its_number_and_cause(save, good, bad, cause, options):
    lines = ["# top", good, "", good, bad, good, good]
    path = save("\r\n".join(lines).encode(errors="surrogateescape"))
    loaded = load(path, split_bytes=max(len(bad) // 2, 9), **options)
    assert [line for line, _ in loaded.bad] == [5]
    assert re.search(cause, loaded.bad[0][1])
    assert (loaded.links, loaded.pages) == ([("a", "b")] * 4, {"a", "b"})


def test_ignored_weights_and_values_cannot_be_bad(save):
    assert load(save("from,to,weight\na,b,heavy\n"), weights="ignore").links == pairs("a>b")
    assert load(save("a\tx:b\n"), values="ignore", format="lines").page_rows == {"a": {}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)) * 4, "binary"),
        (b"a b\n" * 100_000 + b"\0\1\2", "binary"),
        (b"PK\x03\x04abc", "zip archive"),
        (b'<?xml version="1.0"?>\n<graphml>\n', "line 3: the XML is damaged or cut short"),
        (b'{"name": "mrgraph",\n"version": 2}', "list of neighbours for 'name'"),
        (b"PAR1\x15\x00 cut short", "Parquet"),
        (b"%%MatrixMarket matrix array real general\n2 2\n", "line 1: expected"),
        (b"%%MatrixMarket matrix coordinate real symmetric\n2 3 0\n", "line 2: .*square"),
        (b"```csv\na,b\n```\n", "line 1: .*code fence"),
        (b"a\t0,25\tb,c\n", "'0,25' has a decimal comma"),
        (b'a,"0.25:b,c"\n', "page lines that a spreadsheet"),
        (b'a\t"[0.25, [""b""]]"\n', "JSON that a spreadsheet"),
        (b'<mediawiki xml:lang="en">\n', "`mrgraph wiki`"),
    ],
    ids=range(13),
)
def test_a_file_that_is_no_graph_is_refused(save, content, cause):
    with pytest.raises(InputError, match=cause):
        load(save(content), split_bytes=1 << 12 if len(content) < 9999 else 1 << 20)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_line_over_the_limit_is_refused(save, monkeypatch, pack):
    monkeypatch.setattr(limits, "LINE_BYTES", 1 << 14)
    monkeypatch.setattr(pieces, "PIECE_BYTES", 1 << 12)
    with pytest.raises(InputError, match="longer than the limit"):
        load(save(pack(b"a:b\nc:" + b"d," * 100_000)))


@pytest.mark.parametrize(
    "options", [{"format": "xml"}, {"encoding": "nope"}, {"encoding": "hex"}, {"delimiter": "ab"}]
)
def test_a_bad_flag_is_named(save, options):
    with pytest.raises(UsageError, match=f"--{next(iter(options))}"):
        load(save("a b\n"), **options)


def test_a_missing_column_lists_those_there_are(save):
    with pytest.raises(InputError, match=r"--weight-column 'km'.*'from', 'to', 'miles'"):
        load(save("from,to,miles\na,b,1\n"), weight_column="km")


TOKENS = [
    *(mark.encode() for mark in ' \t\n\n\n\r,;|:"\\#%{}[]-：，\ufeffab01'),
    *(b"0.5", b"\xff", b"\x1a", b"://", b"\\x0", b'E"', b"source", b"target", b"id", b"weight"),
]


@settings(max_examples=150)
@given(
    st.binary(max_size=40) | st.lists(st.sampled_from(TOKENS), max_size=30).map(b"".join),
    st.sampled_from(["auto"] * 6 + list(registry.NAMES)),
    st.booleans(),
    st.sampled_from([False, False, False, True]),
)
def test_any_bytes_give_one_graph_or_a_clear_error(tmp_path, data, format, attributes, vertices):
    path = tmp_path / "input"
    path.write_bytes(data)
    options = {"format": format, "attributes": attributes, "vertices": vertices}
    try:
        whole = load(path, **options)
    except InputError as error:
        assert error.path == str(path)
        return
    cut = load(path, split_bytes=5, **options)
    assert (cut.links, cut.pages, cut.bad) == (whole.links, whole.pages, whole.bad)
    assert cut.lines == whole.lines
