"""Every way of saving a graph gives the same graph as its clean twin, wherever it is cut."""

import bz2
import gzip
import lzma

import pyarrow as pa
import pytest

from mrgraph.formats.text import pieces
from tests.formats.loading import load, pairs

WEB = pairs("A>B A>C A>D B>A B>D C>A D>B D>C")
LISTS = {"A": "BCD", "B": "AD", "C": "A", "D": "BC"}


def edges(row, top=""):
    return top + "".join(row.format(*link) + "\n" for link in WEB)


def lists(row, separator=","):
    return "".join(row.format(page, separator.join(to)) + "\n" for page, to in LISTS.items())


FORMS = {
    "lines": lists("{} 0.25:{}"),
    "lines with a tab": lists("{}\t0.25:{}"),
    "lines without values": lists("{}:{}"),
    "lines with Hadoop's trailing tab": lists("{} 0.25:{}\t"),
    "bare lines with Hadoop's trailing tab": lists("{}:{}\t"),
    "padded lines": lists("  {}  0.25 : {} ", " , "),
    "lines with a tab after the colon": lists("{}:\t{}"),
    "lines with a last comma": lists("{}:{},"),
    "full-width lines": lists("{} 0.25：{}", "，"),
    "half full-width lines": lists("{}:{}", "，"),
    "tabs": edges("{}\t{}"),
    "trailing tab": edges("{}\t{}\t"),
    "spaces": edges("  {}   {} "),
    "wide padding": edges(" " * 40 + "{}" + " " * 40 + ",{}" + " " * 40),
    "commas": edges("{},{}"),
    "padded commas": edges("{} , {}"),
    "full-width commas": edges("{}，{}"),
    "semicolons": edges("{};{}"),
    "pipes": edges("{}|{}"),
    "quotes": edges('"{}", "{}"'),
    "comments and blank rows": edges("{}\t{}\n\n% note\n  \n# a,b:c", "# one\n%Edges\n"),
    "empty spreadsheet rows": edges("{},{}\n,", "source,target\n"),
    "header": edges("{},{}", "Source,Target\n"),
    "header in another order": edges("{1};{0}", "DST;SRC\n"),
    "header split by spaces": edges("{} {}", "from to\n"),
    "quoted header": edges('"{}"\t"{}"', '"From"\t"To"\n'),
    "title": edges("{},{}", "Links of our site\n\nsource,target\n"),
    "padded title": edges("{},{}", "Links, by month,\nExported today,\nsource,target\n"),
    "Excel's separator line": edges("{};{}", "sep=;\nsource;target\n"),
    "extra columns": edges('7,{1},"x, ""y""",{0},12:30', "id,target,note,source,at\n"),
    "pandas' index": edges("0,{},{}", ",source,target\n"),
    "quoted line ends": edges('{},"one\n# two\n\nthree",{}', "source,note,target\n"),
    "joined parts": edges("source,target\n{},{}"),
    "Gephi": "Source,Target,Type\nA,B,Undirected\nA,C,undirected\nA,D,Directed\n"
    "B,D,Undirected\nD,C,Directed\n",
    "tab and commas": lists("{}\t{}"),
    "space and commas": lists("{} {}"),
    "tab, rank and commas": lists("{}\t0.25\t{}"),
    "tab, whole rank and commas": lists("{}\t1\t{}"),
    "rank and spaces": lists("{} 0.25 {}", " "),
    "rank in the list": lists("{}\t0.25,{}"),
    "rank and a pipe": lists("{}\t0.25|{}"),
    "tab, rank and spaces": lists("{}\t0.25 {}", " "),
    "tab and spaces": lists("{}\t{}", " "),
    "colon and spaces": lists("{}: {}", " "),
    "rank, colon and spaces": lists("{} 0.25: {}", " "),
    "colon and semicolons": lists("{}:{}", ";"),
    "lists under a header": "page,links\n" + lists('{},"{}"'),
    "arrows": edges("{} -> {}"),
    "times": edges("{} {} 2020-01-01T12:30:00"),
    "NetworkX": edges("{} {} {{}}"),
    "all tabs": lists("{}\t{}", "\t"),
    "all spaces": lists("{} {}", " "),
    "all commas": lists("{},{}"),
    "pipe and commas": lists("{}|{}"),
    "quoted lists": lists('{},"{}"'),
    "mrjob links": lists('"{}"\t["{}"]', '", "'),
    "mrjob rank and links": lists('"{}"\t[0.25, ["{}"]]', '", "'),
    "mrjob links and rank": lists('"{}"\t[["{}"], 0.25]', '", "'),
    "mrjob node": lists('"{}"\t{{"score": 0.25, "links": [["{}", 1]]}}', '", 1], ["'),
    "mrjob text": lists('"{}"\t"0.25:{}"'),
    "mrjob raw keys": lists('{}\t[0.25, ["{}"]]', '", "'),
    "mrjob reprs": lists("'{}'\t(0.25, ['{}'])", "', '"),
    "mrjob edges": edges('"{}"\t"{}"'),
    "jsonl edges": edges('{{"target": "{1}", "source": "{0}"}}'),
    "jsonl pages": lists('{{"page": "{}", "links": ["{}"]}}', '", "'),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_the_four_page_web(save, form):
    loaded = load(save(FORMS[form]), split_bytes=37, values="rank")
    assert (loaded.links, loaded.pages, loaded.bad) == (WEB, set("ABCD"), [])
    assert loaded.lines == FORMS[form].count("\n")
    assert "--format" in loaded.plan.messages[0]
    if "0.25" in FORMS[form]:
        assert loaded.page_rows == {page: {"value": 0.25} for page in "ABCD"}


# U+0A0D and U+0D0A hold the bytes of line ends in UTF-16, as U+4E00 U+010A do across two units.
ENCODINGS = [
    ("utf-8", "", "北京", "Zoë"),
    ("utf-8", "\ufeff", "北京", "\x85x\u2028"),
    ("utf-16-le", "\ufeff", "\u0a0d\u4e00\u010a", "😀"),
    ("utf-16-be", "\ufeff", "\u4e00\u0a0d\u0d0a", "😀"),
    ("utf-16-le", "", "北京", "Zoë"),
    ("utf-32-le", "\ufeff", "北京", "Zoë"),
    ("gbk", "", "北京", "上海"),
    ("cp1252", "", "Zoë", "Conceição"),
]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(("encoding", "mark", "one", "other"), ENCODINGS)
def test_encodings_and_line_ends_at_every_cut(save, encoding, mark, one, other, line_end):
    lines = ["from,to", f"{one},{other}", "", "oops", f"{other},x", f"x,{one}"]
    path = save((mark + line_end.join(lines)).encode(encoding))
    for split_bytes in (1, 7, 1000):
        loaded = load(path, split_bytes=split_bytes)
        assert loaded.links == sorted([(one, other), (other, "x"), ("x", one)])
        assert (loaded.lines, [line for line, _ in loaded.bad]) == (6, [4])
    assert ("--encoding" in loaded.said) == (encoding in ("gbk", "cp1252"))


def test_the_encoding_flag_overrides_the_guess(save):
    loaded = load(save("Москва\tГдыня\n".encode("cp1251")), encoding="windows-1251")
    assert (loaded.links, loaded.plan.warnings) == ([("Москва", "Гдыня")], [])


def test_a_legacy_encoding_is_noticed_far_down_a_file(save):
    path = save(b"# padding padding padding\n" * 20_000 + "a\tZoë\n".encode("cp1252"))
    assert load(path).links == [("a", "Zoë")]


COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "lz4": lambda data: pa.compress(data, "lz4", asbytes=True),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", COMPRESSORS)
def test_compressed_files_of_several_members_stream_in_pieces(save, monkeypatch, name, encoding):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 12)
    data = FORMS["title"].replace("\n", "\r\n").encode(encoding)
    loaded = load(save(COMPRESSORS[name](data[:31]) + COMPRESSORS[name](data[31:])), split_bytes=9)
    assert (loaded.links, loaded.lines, len(loaded.plan.splits)) == (WEB, 11, 1)


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_truncated_compressed_file_is_an_error(save, name):
    with pytest.raises(ValueError, match=f"input: the {name} data is damaged"):
        load(save(COMPRESSORS[name](FORMS["tabs"].encode())[:-6]))


def test_a_quoted_line_end_may_straddle_pieces(save, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 4)
    loaded = load(save('source,target\n"a\r\n\nb",c\nbad\n5" disk,"x,\ny"\n'))
    assert loaded.links == [('5" disk', "x,\ny"), ("a\r\n\nb", "c")]
    assert ([line for line, _ in loaded.bad], loaded.lines) == ([5], 7)


@pytest.mark.parametrize(
    "text",
    [
        "a b 0.5\nb c 2\n",
        "a;b;0,5\nb;c;2\n",
        "a\tb\t0,5\nb\tc\t2\n",
        'a,b,"0,5"\nb,c,2\n',
        "WEIGHT,To,From\n5e-1,b,a\n+2,c,b\n",
        "a,b,0.5,1407470400\nb,c,2,1407470401\n",
        "a b {'weight': 0.5}\nb c {'kind': 'x y', 'weight': 2, 'n': 1}\n",
        "a:b|0.5\nb:c|2\n",
        '"a"\t{"b": 0.5}\n"b"\t[["c", 2]]\n',
    ],
)
def test_weights(save, text):
    assert load(save(text)).weighted == [("a", "b", 0.5), ("b", "c", 2.0)]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("cites,n,paper\nb,2,a\n", ("paper", "CITES", "n")),
        ("b,2,a\n", ("3", "1", "2")),
        ('{"cites": "b", "n": 2, "paper": "a"}\n', ("paper", "cites", "n")),
    ],
)
def test_columns_named_by_flag(save, text, flags):
    options = dict(zip(("source_column", "target_column", "weight_column"), flags, strict=True))
    assert load(save(text), **options).weighted == [("a", "b", 2.0)]


@pytest.mark.parametrize(
    ("text", "chosen", "flag", "options", "other"),
    [
        ("1 2 3\n", "1>2", "--format adjacency", {"format": "adjacency"}, "1>2 1>3"),
        ("a,b,c\nb,c,a\n", "a>b a>c b>c b>a", "--format edges", {"format": "edges"}, "a>b b>c"),
        ("a\tb,c\n", "a>b a>c", "--format edges", {"format": "edges"}, "a>b,c"),
        ("a\tx,y\na\tb\n", "a>x,y a>b", "adjacency", {"format": "adjacency"}, "a>x a>y a>b"),
        ("a\titem:5\n", "a>5", "--format edges", {"format": "edges"}, "a>item:5"),
        ("who,whom\n1,2\n", "1>2", "--no-header", {"header": False}, "who>whom 1>2"),
        ("x,y\na,b\nb,a\n", "x>y a>b b>a", "--header", {"header": True}, "a>b b>a"),
        ("1 2 5\n2 1\n", "1>2 1>5 2>1", "--format edges", {"format": "edges"}, "1>2 2>1"),
        ("a:x;y\n", "a>x;y", "--format adjacency", {"format": "adjacency"}, "a>x a>y"),
        ("a\t1:b;a\nb\t1:\n", "a>b;a", "--format adjacency", {"format": "adjacency"}, "a>b a>a"),
        ("a 1:b|a\nb 1:\n", "a>b a>a", "--format lines", {"format": "lines"}, "a>b|a"),
        ("a\tx|y\n", "a>x|y", "--format adjacency", {"format": "adjacency"}, "a>x a>y"),
        ("a\t0.5\tb;a\nb\t0.5\n", "a>b a>a", "--delimiter", {"delimiter": "tab"}, "a>b;a"),
        ("1.0,2.0\n", "1.0>2.0", "ids are text", {}, "1.0>2.0"),
        ("8.83E+18,2\n", "8.83E+18>2", "rounded", {}, "8.83E+18>2"),
        ("a\t0.5\tb,c\nTotal\t0.5\n", "a>b a>c", "if it is a total", {}, "a>b a>c"),
        ("1,2.0\n2,1.0\n", "1>2.0 2>1.0", "ids are text", {}, "1>2.0 2>1.0"),
        ("My web\na\tb\tc\n", "a>b a>c", "if it is a title", {"header": True}, "a>b a>c"),
        ("a,b\n#c,d\n", "a>b", "comment", {}, "a>b"),
    ],
)  # fmt: skip
def test_an_ambiguous_file_says_what_was_chosen(save, text, chosen, flag, options, other):
    loaded = load(save(text))
    assert loaded.links == pairs(chosen)
    assert flag in "\n".join(loaded.plan.warnings)
    assert load(save(text), **options).links == pairs(other)


@pytest.mark.parametrize("text", ["A: B C\n", "A 0.5: B C\n", "A\tB C\n"])
def test_a_space_among_unknown_links_is_warned_of(save, text):
    loaded = load(save(text))
    assert loaded.links == [("A", "B C")]
    assert "spaces are read as part of ids" in loaded.plan.warnings[0]
    assert load(save(text), format="adjacency").links == pairs("A>B A>C")


@pytest.mark.parametrize("text", ["a,\xa0b\n", "北京\u30000.25：上海\n"])
def test_a_wide_space_beside_a_separator_is_warned_of(save, text):
    assert "full-width space" in load(save(text)).plan.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        *(FORMS[form] for form in ("lines", "tabs", "tab and commas", "all commas", "header")),
        "New York:Boston\nBoston:New York\n",
        "a:New York,b\nb:a\n",
        "1:2|3\n2:1|1\n",
        "ann\tStar Wars\nann\tUp\n",
    ],
)
def test_a_plain_file_gets_no_warning(save, text):
    assert load(save(text)).plan.warnings == []


@pytest.mark.parametrize("text", ["Zoë,a\na,Zoe\u0308\n", "New York:a\na:New\xa0York\n"])
def test_ids_that_only_look_alike_stay_apart_with_a_warning(save, text):
    loaded = load(save(text))
    assert len(loaded.pages) == 3 and "look alike" in loaded.plan.warnings[0]


def test_a_header_that_names_one_end_only_is_warned_of(save):
    loaded = load(save("Target,Type,Weight\na,Directed,1\n"))
    assert "no column is named source, so column 2" in "".join(loaded.plan.warnings)


@pytest.mark.parametrize(
    ("text", "vertices"),
    [("a\tb\t1,200\n", False), ("a;b;1.200\n", False), ("id;n\na;1.200\n", True)],
)
def test_a_mark_that_could_group_thousands_is_warned_of(save, text, vertices):
    assert "thousands" in load(save(text), vertices=vertices, attributes=True).plan.warnings[0]
    plain = save(text.replace("200", "25"))
    assert load(plain, vertices=vertices, attributes=True).plan.warnings == []


def test_a_prefix_is_part_of_the_id_in_adjacency_lists(save):
    loaded = load(save("user:1 5 6\nuser:2 5\n"), format="adjacency")
    assert loaded.links == pairs("user:1>5 user:1>6 user:2>5")


@pytest.mark.parametrize("delimiter", ["\t", " ", ","])
@pytest.mark.parametrize(
    "ids",
    [
        ("http://a.org:8080/x", "https://b.org/?q=1"),
        ("user:1", "user:2"),
        ("%C3%85land", "%2F"),
        ("node1", "node2"),
        ("start", "end"),
        ("007", "7"),
        ("NA", "null"),
        ("DOMAIN\\tom", 'say"hi'),
    ],
)
def test_the_ids_of_an_edge_list_are_opaque(save, ids, delimiter):
    loaded = load(save(f"{delimiter.join(ids)}\n{delimiter.join(ids[::-1])}\n"))
    assert loaded.links == sorted([ids, ids[::-1]])


def test_a_header_outweighs_colons_in_ids(save):
    assert load(save("source,target\na:1,b\n")).links == [("a:1", "b")]


def test_ids_with_spaces_in_a_comma_file(save):
    loaded = load(save("New York,Boston\nSan Jose,New York\n"))
    assert loaded.links == [("New York", "Boston"), ("San Jose", "New York")]
