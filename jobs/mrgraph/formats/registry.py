"""The list of formats. Each is a module of this package, imported only when it is needed.

A format's module has:

- `claim(sample) -> Sure | None`: whether a file is its own, and how surely. The best claim wins.
- `decide(sample) -> Decision | Unpacked`: how tasks are to read the file. This runs in the driver.
- `read(split) -> Iterator[Batch]`, if a decision's layout names it. This runs in tasks.
"""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import NamedTuple


class Format(NamedTuple):
    module: str
    #: What messages call it.
    title: str
    #: The values of `--format` that ask for it.
    names: tuple[str, ...] = ()
    #: Whether its files start with a signature. Other formats are recognised by their rows.
    signed: bool = True
    #: A pattern that must occur at the top of its files or, without a signature, in their first
    #: rows. It only saves importing the formats that cannot match. It is None for a binary format.
    trace: str | None = ""


FORMATS = (
    Format("parquet", "Parquet", ("parquet",), trace=None),
    Format("orc", "ORC", ("orc",), trace=None),
    Format("avro", "Avro", ("avro",), trace=None),
    Format("arrow_ipc", "Arrow", ("arrow",), trace=None),
    Format("xlsx", "an Excel workbook", ("xlsx",), trace=None),
    Format("archives", "an archive", trace=None),
    Format("graphml", "GraphML", ("graphml",), trace="graphml"),
    Format("gexf", "GEXF", ("gexf",), trace="gexf"),
    Format("gml", "GML", ("gml",), trace=r"graph\s*[#\[]"),
    Format("dot", "DOT", ("dot",), trace="{"),
    Format("pajek", "Pajek", ("pajek",), trace=r"\*[Vv]"),
    Format("matrix_market", "Matrix Market", ("mtx",), trace=r"%\s*[Mm]"),
    Format("konect", "KONECT", ("konect",), trace=r"%\s*(?:a?sym|bip)"),
    Format("dimacs", "DIMACS", ("dimacs",), trace=r"p\s+[a-z]+\s+[0-9]"),
    Format("unread", "a format that mrgraph does not read"),
    Format("giraph", "Giraph's JSON vertices", ("jsonl", "json"), trace=r"\A\s*\["),
    Format("json_lines", "JSON lines", ("jsonl", "json"), False, "{"),
    Format("json_document", "JSON", ("json",), trace=r"\A\s*[\[{/]"),
    Format("ntriples", "N-Triples", ("ntriples",), False, "<"),
    Format("mrjob_pairs", "mrjob's keys and values", ("mrjob",), False, r'\t[\[({"]'),
    Format("python_edges", "edges as Python prints them", ("edges",), False, r"[\[({]"),
    Format("metis", "METIS", ("metis",), False, r"\A[0-9]+[ \t]+[0-9]"),
    Format(
        "matrix",
        "an adjacency matrix",
        ("matrix",),
        False,
        r'(?:[ \t,;|]"?[-+.0-9e]++"?){2}|[,;\t ]{2}',
    ),
    Format("lines", "page lines", ("lines", "adjacency"), False, "[:：]"),
    Format("tabular", "a table", ("edges", "adjacency", "csv", "tsv"), False),
)
#: Where formats share a name, the last is the one that reads a file which none of them claims.
_MODULES = {name: format.module for format in FORMATS for name in format.names}
#: The formats of tables that are folders with a log. Each has its module in `lake/`.
LAKE_TABLES = ("delta", "iceberg")
NAMES = ("auto", *sorted([*_MODULES, *LAKE_TABLES]))


def module(name: str) -> ModuleType:
    """The module with this name, or the one that `--format` calls so."""
    return importlib.import_module(f"mrgraph.formats.{_MODULES.get(name, name)}")
