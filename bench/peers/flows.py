"""Rings by DuckDB's joins and by NetworkX; its shortest paths; and a trace by a plain scan."""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any


def _ring_of(length: int, within: str) -> str:
    links = [f"e{n}" for n in range(length)]
    joins = [f"e{n}.dst = e{(n + 1) % length}.src" for n in range(length)]
    joins += [f"e{n}.src <> e{m}.src" for n in range(length) for m in range(n)]
    joins += [f"e{n - 1}.paid < e{n}.paid" for n in range(1, length)]
    if within:
        joins += [f"e0.period = e0.paid // {within}"]
        joins += [
            f"e{n}.period = e0.period AND e{n}.paid <= e0.paid + {within}" for n in range(1, length)
        ]
    pages, times = (", ".join(f"{link}.{name}" for link in links) for name in ("src", "paid"))
    return (
        f"SELECT {length}, concat_ws(',', {pages}), concat_ws(',', {times}) "
        f"FROM {', '.join(f'e {link}' for link in links)} WHERE {' AND '.join(joins)}"
    )


def joins(path: str, within: str = "") -> Iterable[Any]:
    import duckdb

    database = duckdb.connect(config={"threads": 2, "preserve_insertion_order": False})
    payments = database.read_csv(path)
    if within:  # a payment is in two periods, so that the joins can be on the period too
        payments = payments.project(
            f"*, unnest([paid // {within}, paid // {within} - 1]) AS period"
        )
    payments.create("e")
    return database.sql(" UNION ALL ".join(_ring_of(n, within) for n in (2, 3, 4))).fetchall()


def _payments(path: str) -> Iterator[tuple[int, int, int]]:
    with open(path, encoding="utf-8") as file:
        next(file)
        yield from ((int(a), int(b), int(time)) for a, b, time in csv.reader(file))


def scan(path: str, source: str) -> Iterable[Any]:
    reached = {int(source): (-1, -1)}
    for time, a, b in sorted((time, a, b) for a, b, time in _payments(path)):
        if b not in reached and a in reached and reached[a][0] < time:
            reached[b] = time, a
    return [(page, *arrival) for page, arrival in reached.items() if page != int(source)]


def cycles(path: str) -> Iterable[Any]:
    import networkx as nx

    for ring in nx.simple_cycles(nx.DiGraph(row[:2] for row in _payments(path)), 4):
        if len(ring) > 1:
            first = ring.index(min(ring))
            yield len(ring), ",".join(map(str, ring[first:] + ring[:first]))


def paths(path: str, source: str, target: str) -> Iterable[Any]:
    import networkx as nx

    graph = nx.Graph(row[:2] for row in _payments(path))
    return (
        [",".join(map(str, it))] for it in nx.all_shortest_paths(graph, int(source), int(target))
    )


if __name__ == "__main__":
    work, *arguments, output = sys.argv[1:]
    Path(output).mkdir()
    rows = globals()[work](*arguments)
    Path(output, "part-00000").write_text("".join("\t".join(map(str, it)) + "\n" for it in rows))
