"""Reads files the way the load job does, into plain Python values."""

import tempfile
from dataclasses import dataclass, field

import pyarrow as pa

from mrgraph.formats import input_counts, inputs, planning, reading
from mrgraph.formats.model import ReadOptions


@dataclass
class Loaded:
    plan: planning.ReadPlan
    #: (source, target), sorted; `weighted` has (source, target, weight).
    links: list = field(default_factory=list)
    weighted: list = field(default_factory=list)
    link_rows: list = field(default_factory=list)
    pages: set = field(default_factory=set)
    page_rows: dict = field(default_factory=dict)
    #: (line counted from 1, cause)
    bad: list = field(default_factory=list)
    lines: int = 0
    undirected: bool = False

    def as_written(self, weighted=True):
        """To compare with `links_of`."""
        return sorted((a, b, w if weighted and w is not None else 1) for a, b, w in self.weighted)

    @property
    def warned(self):
        return "\n".join(warning.partition(": ")[2] for warning in self.plan.warnings)

    @property
    def said(self):
        return "\n".join(self.plan.messages + self.plan.warnings)


def plan(*paths, split_bytes=1 << 26, vertices=False, spool="/nowhere", **options):
    entries = inputs.expand([str(path) for path in paths])
    return planning.plan(entries, ReadOptions(**options), split_bytes, spool, vertices)


def load(*paths, **options):
    with tempfile.TemporaryDirectory() as spool:
        return read_plan(plan(*paths, spool=spool, **{"skip_bad_lines": True, **options}))


def read_plan(plan):
    loaded, entries = Loaded(plan), []
    for split in plan.splits:
        entries.append(0)
        for batch in reading.read(split):
            entries[-1] += batch.entries
            assert batch.source.type == batch.target.type
            links = list(zip(_ids(batch.source), _ids(batch.target), strict=True))
            rows = _rows(batch.link_columns, len(links))
            loaded.links += links
            loaded.link_rows += rows
            loaded.weighted += [(*k, row.get("weight")) for k, row in zip(links, rows, strict=True)]
            if batch.page is not None:
                rows = _rows(batch.page_columns, len(batch.page))
                for page, row in zip(_ids(batch.page), rows, strict=True):
                    loaded.page_rows.setdefault(page, {}).update(row)
            loaded.bad += [(loaded.lines + bad.line + 1, bad.cause) for bad in batch.bad]
            loaded.lines += batch.lines
    counted = list(zip(plan.splits, entries, strict=True))
    plan.warnings += [str(error) for error, _ in input_counts.miscounts(counted)]
    loaded.undirected = input_counts.are_undirected(counted)
    loaded.pages = {page for link in loaded.links for page in link} | set(loaded.page_rows)
    loaded.links.sort()
    loaded.weighted.sort(key=repr)
    return loaded


def _ids(array):
    assert array.type in (pa.int64(), pa.large_string())
    assert array.null_count == 0
    array.validate(full=True)
    return [str(page) for page in array.to_pylist()]


def _rows(columns, count):
    assert all(len(column) == count for column in columns.values())
    lists = {name: column.to_pylist() for name, column in columns.items()}
    return [{k: v[i] for k, v in lists.items() if v[i] is not None} for i in range(count)]


def pairs(text):
    """`a>b b>c` as sorted links."""
    return sorted(tuple(link.split(">")) for link in text.split())


def links_of(text):
    """`a>b|2 b-c` as sorted (source, target, weight); `b-c` goes both ways."""
    links = []
    for word in text.split():
        ends, _, weight = word.partition("|")
        a, b = ends.split(">" if ">" in ends else "-")
        links += [
            (*way, float(weight or 1)) for way in ([(a, b)] if ">" in ends else [(a, b), (b, a)])
        ]
    return sorted(links)
