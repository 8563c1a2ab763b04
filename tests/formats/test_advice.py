"""Each message that names a flag is provoked, its advice followed, and the graph checked."""

import argparse
import ast
import json
import re
import shlex
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pytest

from mrgraph import formats, terms
from mrgraph.cli import input_flags as flags
from mrgraph.errors import InputError, UsageError
from mrgraph.formats import advice, inputs, planning, writing
from tests.formats.loading import links_of, read_plan
from tests.formats.packing import workbook, zipped


class Advice(NamedTuple):
    #: Where the message is written, and a part of it.
    module: str
    says: str
    content: str | bytes
    #: The flags of a user who follows it, and the links that those must give; see SPACES.
    follow: str
    links: str
    #: The flags that provoke it. `weighted` is for a command that needs weights.
    given: str = ""
    weighted: bool = False


def ends(source, target):
    return f"--source-column {source} --target-column {target}"


SPACES = str.maketrans("_~", " \n")
ADJACENCY, EDGES = "--format adjacency", "--format edges"
AB = [{"source": "a", "target": "b"}]
BC = [{"source": "b", "target": "c"}]
TWO_FILES = zipped({"x.txt": b"a b\n", "y.txt": b"b c\n"})
TWO_SHEETS = workbook({"One": [["from", "to"], ["a", "b"]], "Two": [["from", "to"], ["b", "c"]]})
DOT_KM = "digraph { a -> b [km=2] }"
NX_KM = "a b {'km': 2}\n"
PARQUET = bytes(writing.encode(pa.table({"x": ["a"], "y": ["b"], "z": ["c"]}), "parquet"))

# fmt: off
ADVICE = [
    Advice("archives", "names the graph's", TWO_FILES, "--member y.txt", "b>c"),
    Advice("archives", "matches none", TWO_FILES, "--member y.txt", "b>c", "--member z"),
    Advice("archives", "is left out", zipped({"edges.csv": b"a,b\n", "y.txt": b"b c\n"}),
           "--member y.txt", "b>c"),
    Advice("detection", "if it is an adjacency matrix", "1 1 0\n1 0 0\n1 1 1\n",
           "--format matrix", "0>0 0>1 1>0 2>0 2>1 2>2"),
    Advice("detection", "do not apply", "digraph { a -> b }", "", "a>b", ends(1, 2)),
    Advice("detection", "do not apply", "digraph { a -> b }", "", "a>b", "--header"),
    Advice("detection", "does not apply", PARQUET, "", "a>b", "--encoding gbk"),
    Advice("archives", "matches none", TWO_FILES, "--member x.txt", "a>b", "--member z.txt"),
    Advice("document/json_outline", "g.json: nothing is read from 'old'",
           zipped({"g.json": json.dumps({"links": AB, "old": BC}).encode()}),
           "--member old", "b>c"),
    Advice("layout", "changes this", "a:b\n", "--format lines", "a>b"),
    Advice("model", "is not NAME=TYPE", "src,dst,x\n1,2,3\n", "--column-type x=text", "1>2",
           "--column-type x"),
    Advice("model", "more than one type", "src,dst,x\n1,2,3\n", "--column-type x=text", "1>2",
           "--column-type x=text --column-type x=float"),
    Advice("model", "is text or integer", "1 2\n", "--id-type text", "1>2", "--id-type string"),
    Advice("columnar/deciding", "change this", PARQUET, ends("y", "z"), "b>c"),
    Advice("reading", "cannot be integer", "1 2\n", "--id-type integer", "1>2",
           "--id-type integer --bipartite"),
    Advice("asked_types", "as --id-type says", "a 2\n", "--id-type text", "a>2",
           "--id-type integer"),
    Advice("asked_types", "marks a missing value", "src,dst,x\n1,2,NA\n",
           "--column-type x=float --null NA", "1>2", "--column-type x=float"),
    Advice("detection", "names nothing", "a b\n", "", "a>b", "--member x"),
    Advice("detection", "needs no flag", "a:b|2\n", "", "a>b|2", "--weight-column km"),
    Advice("dimacs", "is not a column", "p min 2 1\na 1 2 0 7 3\n", "--weight-column capacity",
           "1>2|7", "--weight-column km"),
    Advice("document/graph_builder", "is not an attribute", DOT_KM, "--weight-column km", "a>b|2",
           "--weight-column miles"),
    Advice("document/graph_builder", "no link has a weight", DOT_KM, "--weight-column km", "a>b|2",
           weighted=True),
    Advice("document/graph_builder", "nodes have no side", "digraph { a -> b; c }", "", "a>b",
           "--bipartite"),
    Advice("document/json_outline", "nothing is read from 'old'",
           json.dumps({"links": AB, "old": BC}), "--member old", "b>c"),
    Advice("document/json_outline", "nothing is read from 'old'",
           json.dumps({"new": AB, "old": BC}), "--member '*'", "a>b b>c"),
    Advice("document/json_outline", "nothing is read from 'pairs'",
           json.dumps({"nodes": ["a", "b"], "pairs": [["a", "b"]]}), "--member pairs", "a>b"),
    Advice("document/json_outline", "nothing is read from 'adj'",
           json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "adj": {"a": ["b"]}}),
           "--member adj", "a>b"),
    Advice("document/json_outline", "no two of the keys",
           json.dumps({"links": [{"who": "a", "whom": "b"}]}), ends("who", "whom"), "a>b"),
    Advice("document/json_outline", "no two of the keys",
           json.dumps([{"n": {"identity": 1}, "m": {"identity": 2}}]), ends("n", "m"), "1>2"),
    Advice("document/json_outline", "no two of the keys",
           json.dumps([{"name": "a", "imports": ["b", "c"]}]), ends("name", "imports"), "a>b a>c"),
    Advice("document/json_outline", "no two of the keys",
           json.dumps({"ties": [{"who": "a", "whom": "b"}]}), ends("who", "whom"), "a>b"),
    Advice("document/scanning", "not valid utf-8", 'digraph { é -> b }'.encode("cp1252"),
           "--encoding cp1252", "é>b", "--encoding utf-8"),
    Advice("json_document", "holds the links", json.dumps({"graph": {"a": ["b", "c"], "b": []}}),
           "--member graph", "a>b a>c"),
    Advice("json_document", "has no target", json.dumps([{"id": 1}, {"id": 2, "parent": 1}]),
           ends("id", "parent") + " --null ''", "2>1", ends("id", "parent")),
    Advice("json_lines", "choose among", '{"who": "a", "whom": ["b"]}\n' * 2, ends("who", "whom"),
           "a>b a>b"),
    Advice("konect", "added and removed", "% asym dynamic\n1 2 1 100\n2 3 -1 200\n", EDGES,
           "1>2|1 2>3|-1"),
    Advice("konect", "is not a column", "% asym weighted\n1 2 5 100\n", "--weight-column time",
           "1>2|100", "--weight-column km"),
    Advice("lines/recognising", "if ids hold them", "a: b c\nb: c a\nc: a\n", "--format lines",
           "a>b_c b>c_a c>a"),
    Advice("lines/recognising", "if they separate links", "a: x y\nb: z\n", ADJACENCY,
           "a>x a>y b>z"),
    Advice("lines/recognising", "the start of an id", "a\tx:1\nb\ty:2\n", EDGES, "a>x:1 b>y:2"),
    Advice("matrix", "if its rows are links", "0 1 1\n1 0 1\n1 1 0\n", EDGES, "0>1 1>0 1>1"),
    Advice("matrix", "not square", "0 2\n3 0\n0 0\n", "--format matrix --bipartite",
           "source/0>target/1|2 source/1>target/0|3", "--format matrix"),
    Advice("matrix", "the entry is NaN", ",a,b\na,NaN,2\nb,0,NaN\n",
           "--format matrix --null NaN", "a>b|2", "--format matrix"),
    Advice("planning", "is not one of", "a b\n", EDGES, "a>b", "--format xml"),
    Advice("planning", "must be punctuation", "a\tb c\n", "--delimiter tab", "a>b_c",
           "--delimiter t"),
    Advice("planning", "not UTF-8", "éa b\n".encode("cp437"),
           "--encoding cp437", "éa>b"),
    Advice("plausibility", "every line holds", "a###b c###x\nb c###a###y\n", "--delimiter '###'",
           "a>b_c b_c>a"),
    Advice("plausibility", "every line holds", "1-2\n2-3\n", "--delimiter=-", "1>2 2>3"),
    Advice("plausibility", "divides a line", "a/b\nc/d\n", "--delimiter /", "a>b c>d"),
    Advice("python_edges", "is not a column", NX_KM, "--weight-column km", "a>b|2",
           "--weight-column miles"),
    Advice("python_edges", "no link has a 'weight'", NX_KM, "--weight-column km", "a>b|2",
           weighted=True),
    Advice("tabular/adjacency", "spaces are read as separating", "id,links,n\na,b c,x\nb,a,y\n",
           EDGES, "a>b_c b>a"),
    Advice("tabular/adjacency", "brackets are read as lists", "a\t[b]\nc\t[d]\n", EDGES,
           "a>[b] c>[d]"),
    Advice("tabular/adjacency", "are read as separating", "a\tb;c\nb\ta\nc\n", "--delimiter tab",
           "a>b;c b>a"),
    Advice("tabular/adjacency", "if they separate links", "a\tx;y\nb\tz\nc\n", ADJACENCY,
           "a>x a>y b>z"),
    Advice("tabular/adjacency", "commas are read as separating", "a\tx,y\nb\tz,w\n", EDGES,
           "a>x,y b>z,w"),
    Advice("tabular/adjacency", "if only the second is", "a b c\nb c a\n", EDGES, "a>b b>c"),
    Advice("tabular/adjacency", "if it is weights", "1 2 5\n2 3\n3 1 7\n", EDGES,
           "1>2|5 2>3 3>1|7"),
    Advice("tabular/adjacency", "if those are mistakes", "a b\nb c x\nc d\nd a\n", EDGES,
           "a>b b>c c>d d>a"),
    Advice("tabular/adjacency", "if it is a weight", "a b 0.5\nb c\n", EDGES, "a>b|0.5 b>c",
           ADJACENCY),
    Advice("tabular/counts", "if it is data", "3 4\n0 1\n1 2\n2 0\n0 2\n", "--no-header",
           "3>4 0>1 1>2 2>0 0>2"),
    Advice("tabular/counts", "if that line is a link", "9 20000\n" + "1 2\n" * 70_000,
           "--no-header", "9>20000 " + "1>2 " * 70_000),
    Advice("tabular/delimited", "if a field spans lines", "a,b\n" * 70_000 + '"c\nd",e\n',
           "--format csv", "a>b " * 70_000 + "c~d>e"),
    Advice("tabular/delimited", "if the third is a weight", "1 2\n1 3\n1 4\n2 3 7\n", EDGES,
           "1>2 1>3 1>4 2>3|7"),
    Advice("tabular/delimited", "if a line lists all", "1 2\n1 3\n1 4\n2 3 7\n", ADJACENCY,
           "1>2 1>3 1>4 2>3 2>7"),
    Advice("tabular/delimited", "found 1; --null", "a b\nb c\nc\n", "--format edges --null ''",
           "a>b b>c", EDGES),
    Advice("tabular/dialect", "--no-header change", "source,target\na,b\n", "--no-header",
           "source>target a>b"),
    Advice("tabular/dialect", "--header change", "x,y\ny,z\n", "--header", "y>z"),
    Advice("tabular/dialect", "is read as a header", "x,y\n1,2\n", "--no-header", "x>y 1>2"),
    Advice("tabular/dialect", "if ids hold them", "a\tb c\nb\ta c\nc\ta\n", EDGES,
           "a>b_c b>a_c c>a"),
    Advice("tabular/edges", "if they separate links", "source,target\na,b;c\nb,c\n", ADJACENCY,
           "a>b a>c b>c"),
    Advice("tabular/edges", "numbers the rows", "1,a,b\n2,b,c\n", ends(1, 2), "1>a 2>b"),
    Advice("tabular/edges", "if it is times", "1700000000 1 2\n1700000001 2 3\n", ends(2, 3),
           "1>2 2>3"),
    Advice("tabular/edges", "if they are ratings", "1 1 5 900000000\n1 2 3 900000001\n",
           "--bipartite", "source/1>target/1|5 source/1>target/2|3"),
    Advice("tabular/edges", "if all after the first", "1 2 3\n2 3 4\n", ADJACENCY,
           "1>2 1>3 2>3 2>4"),
    Advice("tabular/edges", "chooses another", "1 2 3 8\n1 3 4 9\n", "--weight-column 4",
           "1>2|8 1>3|9"),
    Advice("tabular/edges", "only two columns", "a x b\na y c\n", ends(1, 3), "a>b a>c"),
    Advice("tabular/edges", "commas are read as part", "a\tx,y\na\tz\n", ADJACENCY, "a>x a>y a>z"),
    Advice("tabular/edges", "pipes are read as part", "a\tx|y\nb\tz\n", ADJACENCY, "a>x a>y b>z"),
    Advice("tabular/headers", "if it is a header", "0,1\n5,6\n6,7\n", "--header", "5>6 6>7"),
    Advice("tabular/roles", "is not a column", "x,y,z\n1,2,3\n", ends(2, 3), "2>3", ends("q", 3)),
    Advice("tabular/roles", "is not a column", "x,y,z\n1,2,3\n", ends(2, 3), "2>3", ends(2, "q")),
    Advice("tabular/roles", "is not a column", "from,to,km\na,b,2\n", "--weight-column km", "a>b|2",
           "--weight-column q"),
    Advice("tabular/roles", "the same column", "a b\n", ends(2, 1), "b>a", ends(1, 1)),
    Advice("tabular/roles", "no column is named weight", "from,to,km\na,b,2\n",
           "--weight-column km",
           "a>b|2", weighted=True),
    Advice("tabular/roles", "not 'from_ip'", "from_ip,to_ip,sender,receiver\na,b,c,d\n",
           ends("from_ip", "to_ip"), "a>b"),
    Advice("tabular/roles", "no column is named target", "from,x,y\na,b,c\n",
           "--source-column from --target-column y", "a>c", "--source-column from"),
    Advice("tabular/roles", "no two of the columns", "price,who,whom,n\n1.5,a,b,1\n2.5,b,c,2\n",
           ends("who", "whom"), "a>b b>c"),
    Advice("tabular/roles", "choose among", PARQUET, ends("y", "z"), "b>c"),
    Advice("tabular/roles", "if it is two", "userId,movieId\n1,1\n", "--bipartite",
           "userId/1>movieId/1"),
    Advice("text/batches", "with one end", "from,to\na,b\nc,\n", "--null ''", "a>b"),
    Advice("text/feeding", "not valid utf-8", "é b\n".encode("cp1252"), "--encoding cp1252", "é>b",
           "--encoding utf-8"),
    Advice("text/oddities", "a missing value", "a,b\nb,NA\n", "--null NA", "a>b"),
    Advice("text/oddities", "if it is a header", "who,whom\na,b\nb,c\n", "--header", "a>b b>c"),
    Advice("text/sampling", "a binary file", "a b\n".encode("utf-32-le"), "--encoding utf-32-le",
           "a>b"),
    Advice("text/sampling", "is not known", "a b\n", "--encoding utf-8", "a>b", "--encoding x"),
    Advice("text/sampling", "is not supported", "a b\n", "", "a>b", "--encoding cp037"),
    Advice("xlsx", "is read, and not", TWO_SHEETS, "--member Two", "b>c"),
    Advice("xlsx", "none of its sheets", TWO_SHEETS, "--member Two", "b>c", "--member Three"),
]
# fmt: on

#: A part of a row's message on the command line, and what the first such row says in Python.
IN_PYTHON = {
    "names the graph's": "; member names the graph's",
    "if it is an adjacency matrix": 'use format="matrix"',
    "as --id-type says": "'a' is no 64-bit integer, as id_type says",
    "marks a missing value": "; null names a text that marks a missing value",
    "no link has a weight": "no edge has a weight; weight_column names one of 'km'",
    "nodes have no side": "under bipartite=True only its edges are read",
    "holds the links": "if 'graph' holds the edges, name it with member",
    "added and removed": 'format="edges" reads each of its rows as an edge',
    "every line holds": 'use delimiter="###"',
    "divides a line": "it is read as vertices with no edges; delimiter divides a line",
    "if it is data": "a count of vertices and edges; if it is data, use header=False",
    "if that line is a link": "edges and has 70,000; correct its count, or if that line is an edge",
    "if a line lists all": "if a line lists all of a vertex's edges, format=",
    "--no-header change": "(format and header=False change this)",
    "if it is a header": "is read as an edge; if it is a header, use header=True",
    "no two of the columns": "name an edge's ends; source_column and target_column do",
    "no column is named target": "; target_column names one",
    "with one end": 'null="" reads a row with one end as a vertex',
    "a binary file": "if it is text, name its encoding",
}

#: Advice about flags that a command applies after reading: the module, the message, the content,
#: the command, the flag, and the lines that the command must then print.
OF_COMMANDS = [
    (
        "dimacs",
        "it lists undirected links both ways, so they count twice; --simple does not",
        "p edge 2 2\ne 1 2\ne 2 1\n",
        "convert",
        "--simple",
        "1\t:2\n2\t:1\n",
    ),
    (
        "lines/recognising",
        "its values look like labels, and become starting ranks; --fresh ignores them",
        "1\t1:2\n2\t2:1\n",
        "pagerank --iterations 1",
        "--fresh",
        "1\t0.5:2\n2\t0.5:1\n",
    ),
    (
        "times",
        "use --column-type 'on=date:%d/%m/%Y'",
        "src,dst,on\n1,2,31/01/2026\n",
        "convert --output-format csv",
        "--column-type=on=date:%d/%m/%Y",
        "source,target,on\n1,2,2026-01-31\n",
    ),
    (
        "times",
        "use --column-type 'on=timestamp:FORMAT', with the codes of strptime",
        "src,dst,on\n1,2,31/Jan/2026:10:00:00\n",
        "convert --output-format csv",
        "--column-type=on=timestamp:%d/%b/%Y:%H:%M:%S",
        "source,target,on\n1,2,2026-01-31 10:00:00.000000\n",
    ),
    (
        "asked_types",
        "is no time in ISO 8601; --column-type 'on=timestamp:FORMAT' reads another",
        "src,dst,on\n1,2,31/01/2026\n",
        "trace --source 1 --time-column on --output-format tsv",
        "--column-type=on=date:%d/%m/%Y",
        "2\t2026-01-31\t1\n",
    ),
    (
        "asked_types",
        "--time-column 'day' is no column of the links; there are: on",
        "src,dst,on\n1,2,5\n",
        "trace --source 1 --time-column day --output-format tsv",
        "--time-column=on",
        "2\t5\t1\n",
    ),
    (
        "sql/evaluating",
        "it is no number; --null names a text that marks a missing value",
        "src,dst,n\n1,2,NA\n2,3,5\n",
        "convert --where=n>1 --output-format csv",
        "--null=NA",
        "source,target,n\n2,3,5\n",
    ),
    (
        "sql/evaluating",
        "is no ISO 8601 date; --column-type 'day=date:FORMAT' gives its format",
        "src,dst,day\n1,2,31/01/2026\n2,3,01/01/2026\n",
        "degrees --where=day>'2026-01-02'",
        "--column-type=day=date:%d/%m/%Y",
        "1\t1:2\n2\t1:\n",
    ),
    (
        "text/batches",
        "the value 'x' is not a rank (a finite number, not negative); --fresh ignores values",
        "a\tx:b\nb\t1:a\n",
        "pagerank --iterations 1",
        "--fresh",
        "a\t0.5:b\nb\t0.5:a\n",
    ),
]


def run(row, words, folder):
    """All that is said when the row's file is read with these flags, and what is read."""
    path = folder / "input"
    path.write_bytes(row.content.encode() if isinstance(row.content, str) else row.content)
    parser = argparse.ArgumentParser()
    flags.add_flags(parser)
    for flag in ("--format", "--id-type"):  # `Graph.read` takes any text
        parser._option_string_actions[flag].choices = None
    needs = {"weights": "nonnegative"} if row.weighted else {}
    needs["attributes"] = "--column-type" in words
    try:
        options = flags.options(parser.parse_args(shlex.split(words)), needs)
        plan = planning.plan(inputs.expand([str(path)]), options, 1 << 26, str(folder / "spool"))
        loaded = read_plan(plan)
    except (InputError, UsageError) as error:
        return [str(error)], None
    return [*plan.messages, *plan.warnings, *(cause for _, cause in loaded.bad)], loaded


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    """What each row provokes."""
    said = (run(row, row.given, tmp_path_factory.mktemp("advice"))[0] for row in ADVICE)
    return {
        row: next((line for line in lines if row.says in line), lines)
        for row, lines in zip(ADVICE, said, strict=True)
    }


@pytest.mark.parametrize("row", ADVICE, ids=lambda row: f"{row.module}: {row.says}")
def test_following_the_advice_gives_the_graph(row, messages, tmp_path):
    message = messages[row]
    assert row.says in message
    added = {*re.findall("--[a-z-]+", row.follow)} - {*row.given.split()}
    assert all(flag in message for flag in added)
    said, loaded = run(row, row.follow, tmp_path)
    assert loaded and not loaded.bad, said
    wanted = links_of(row.links)
    assert loaded.as_written("|" in row.links) == sorted(
        (a.translate(SPACES), b.translate(SPACES), weight) for a, b, weight in wanted
    )
    assert not any(row.says in line for line in loaded.plan.warnings)


@pytest.mark.parametrize("row", ADVICE, ids=lambda row: f"{row.module}: {row.says}")
def test_python_gets_keywords_vertices_and_edges(row, tmp_path):
    with terms.spelled_for(terms.Method(switches=frozenset({"bipartite"}))):
        said = "\n".join(run(row, row.given, tmp_path)[0]).replace(str(tmp_path), "")
    unquoted = re.sub('`.*?`|".*?"|page lines', "", said)
    assert not re.search(r"--[a-z]|(?<!')\b(page|link)s?\b", unquoted)
    if row is next(other for other in ADVICE if other.says == row.says):
        assert IN_PYTHON.get(row.says, "") in said


def test_python_gets_values_as_literals():
    with terms.spelled_for(terms.Method()):
        assert advice.null_flags("NA") == 'null="NA"'
        assert advice.null_flags("NA", "\\N") == r'null=["NA", "\\N"]'
        assert advice.column_type_flag("on", "date") == 'column_type={"on": "date"}'
        assert advice.delimiter_flag("-") == 'delimiter="-"'


@pytest.mark.parametrize(("_", "message", "content", "command", "flag", "lines"), OF_COMMANDS)
def test_following_the_advice_of_a_command(
    mrgraph, file, _, message, content, command, flag, lines
):
    name, *given = command.split()
    words = [name, file(content), "--output-format", "lines", *given]
    is_error = "not a rank" in message or "--where" in command or name == "trace"
    assert message in mrgraph(*words, status=2 if is_error else 0).err
    followed = mrgraph(*words, flag)
    assert followed.out == lines


#: The module, the message, a table of records, and the flag that corrects a mistake.
OF_RECORDS = [
    (
        "tabular/roles",
        "--key 'x' is not a column; the columns are 'id', 'k'",
        "id,k\n1,a\n",
        "--key",
    ),
    (
        "tabular/roles",
        "--id-column 'x' is not a column; the columns are 'id'",
        "id,k\n1,a\n",
        "--id-column",
    ),
    (
        "json_lines",
        "--id-column 'x' is not a field; the fields are 'id'",
        '{"id":1,"k":"a"}\n',
        "--id-column",
    ),
]


@pytest.mark.parametrize(("_", "message", "content", "flag"), OF_RECORDS)
def test_following_the_advice_on_records(mrgraph, file, _, message, content, flag):
    def words(named):
        return "resolve", file(content), *(word for pair in named.items() for word in pair)

    right = {"--id-column": "id", "--key": "k"}
    assert message in mrgraph(*words(right | {flag: "x"}), status=2).err
    assert mrgraph(*words(right)).out == "1\t1\t1\n"


OTHERS_VALUES = "the values that `degrees` wrote become starting ranks; --fresh ignores them"


def test_following_the_advice_about_a_result(mrgraph, file, tmp_path):
    mrgraph("degrees", links := file("a b\nb c\nc a\na c\n"), "-o", tmp_path / "out")
    assert OTHERS_VALUES in mrgraph("pagerank", tmp_path / "out", "--iterations=1").err
    followed = mrgraph("pagerank", tmp_path / "out", "--iterations=1", "--fresh")
    assert followed.out == mrgraph("pagerank", links, "--iterations=1").out


FLAGS = "--source-column and --target-column"
BESIDE_A_FOLDER = {
    "csv": f"column 'source' may be an end; under a header, {FLAGS} choose",
    "parquet": f"column 'source' is read as an end; {FLAGS} choose others",
}


@pytest.mark.parametrize("format", BESIDE_A_FOLDER)
def test_following_the_advice_about_a_folder(mrgraph, tmp_path, format):
    (tmp_path / "source=web").mkdir()
    rows = writing.encode(pa.table({"buyer_id": [1, 3], "product_id": [2, 2]}), format)
    (tmp_path / "source=web/part-0").write_bytes(rows)
    words = ("convert", tmp_path, "--output-format=csv")
    assert BESIDE_A_FOLDER[format] in mrgraph(*words, status=2 if format == "csv" else 0).err
    followed = mrgraph(*words, *ends("buyer_id", "product_id").split())
    assert followed.out == "source,target,source_\n1,2,web\n3,2,web\n"


OF_LAKE_TABLES = {
    "inputs": "name the table's own folder, and choose rows with --where",
    "lake/delta_output": "t is a Delta table already; --overwrite adds a new version",
}


def test_following_the_advice_about_a_lake_table(mrgraph, file, tmp_path):
    words = ["convert", file("1 2\n2 3\n"), "--output-format=delta", "-o", tmp_path / "t"]
    mrgraph(*words)
    assert OF_LAKE_TABLES["lake/delta_output"] in mrgraph(*words, status=2).err
    mrgraph(*words, "--overwrite")
    assert OF_LAKE_TABLES["inputs"] in mrgraph("convert", tmp_path / "t/*/*.parquet", status=2).err
    assert mrgraph("convert", tmp_path / "t", "--where=source = 2").out == "2\t:3\n3\t:\n"


#: A pattern for what each of these functions returns, with `{}` for its arguments.
ADVISERS = {
    "use_format": "{}, use --format {}",
    "use_header": "{}, use --header",
    "end_flags": FLAGS,
    "null_flags": "--null .*",
    "column_type_flag": "--column-type .*",
    "delimiter_flag": "--delimiter.*",
    "one_end_hint": "; --null .*",
}


def pattern_of(node, tree):
    """A pattern for the text that an expression gives on the command line."""
    match node:
        case ast.Constant(value=str(text)):
            return re.escape(text).replace(r"\-", "-").replace(r"\{\}", ".*")
        case ast.JoinedStr(values=parts):
            return "".join(pattern_of(part, tree) for part in parts)
        case ast.FormattedValue(value=ast.Call() as call):
            return pattern_of(call, tree)
        case ast.Call(func=ast.Name(name) | ast.Attribute(attr=name), args=arguments):
            if name == "flag":
                return " ".join(pattern_of(argument, tree) for argument in arguments)
            if name in ADVISERS:
                given = (pattern_of(assigned(argument, tree), tree) for argument in arguments)
                return ADVISERS[name].format(*given)
    return ".*"


def assigned(node, tree):
    """What the line above assigns, if the node is that variable; otherwise the node itself."""
    for other in ast.walk(tree) if isinstance(node, ast.Name) else ():
        is_above = isinstance(other, ast.Assign) and other.end_lineno == node.lineno - 1
        if is_above and ast.unparse(other.targets[0]) == node.id:
            return other.value
    return node


def advising_texts(node, tree):
    """(line, pattern) for each text that names a flag, but for docstrings."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if re.search("--[a-z]{3}", pattern := pattern_of(node, tree)):
        yield node.lineno, pattern
    else:
        for child in ast.iter_child_nodes(node):
            yield from advising_texts(child, tree)


def test_the_guard_knows_all_shared_advice():
    shared = ast.parse(Path(advice.__file__).read_text()).body
    names = {node.name for node in shared if isinstance(node, ast.FunctionDef)}
    assert {name for name in names if name[0] != "_"} <= {*ADVISERS}


def test_every_message_that_names_a_flag_has_a_row(messages):
    said = [(row.module, message) for row, message in messages.items()]
    said += [row[:2] for row in OF_COMMANDS + OF_RECORDS] + [("result_folders", OTHERS_VALUES)]
    said += [("partitioned", f"the folders' {message}") for message in BESIDE_A_FOLDER.values()]
    said += OF_LAKE_TABLES.items()
    root, missing = Path(formats.__file__).parent, []
    for path in sorted({*root.rglob("*.py")} - {root / "advice.py"}):
        module, needed = path.relative_to(root).with_suffix("").as_posix(), Counter()
        tree = ast.parse(path.read_text())
        for line, pattern in advising_texts(tree, tree):
            needed[pattern] += 1
            rows = sum(by == module and bool(re.search(pattern, str(text))) for by, text in said)
            if rows < needed[pattern]:
                missing.append(f"{module}.py:{line}")
    assert {*IN_PYTHON} <= {row.says for row in ADVICE}
    assert not missing, "add a row to ADVICE for " + ", ".join(missing)
