"""With eight times the blocks, of the same size, no count may grow much more than eightfold."""

import logging
import threading
from collections import Counter

import numpy as np
import pytest

from mrgraph import Graph
from mrgraph.algorithms.components import components
from mrgraph.algorithms.hits import hits
from mrgraph.algorithms.pagerank import pagerank
from mrgraph.algorithms.triangles import triangles
from mrgraph.blocks.load import from_paths
from mrgraph.blocks.strategies import Shape
from mrgraph.blocks.write import graph_writer, result_writer
from mrgraph.dataflow import sorting
from mrgraph.pregel import Limits
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.planner import Planner
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Session
from mrgraph.storage.local import LocalFiles

BLOCK_PAGES, BLOCK_LINKS = 1000, 1500
#: A cost for each pair of blocks would grow 64 times.
MOST_GROWTH = 16


def counted(blocks, folder):
    """For each kind of work: lines shuffled, records made, files opened and bytes read."""
    counts, now, lock = {}, Counter(), threading.Lock()

    def spy(owner, name, amounts):
        def call(*args, **keywords):
            result = real(*args, **keywords)
            with lock:
                now.update(amounts(result))
            return result

        real = getattr(owner, name)
        patch.setattr(owner, name, call)

    def listed(name):
        real = getattr(BlockJob, name)
        patch.setattr(BlockJob, name, lambda *args, **keywords: list(real(*args, **keywords)))
        spy(BlockJob, name, lambda lines: {"lines": len(lines)})

    def measure(name, work, *args):
        now.clear()
        result = work(session, *args)
        steps = getattr(result, "iterations", None) or 1
        counts[name] = {kind: count / steps for kind, count in now.items()}
        return result

    def load(form):
        links = np.random.default_rng(0).integers(
            blocks * BLOCK_PAGES, size=(blocks * BLOCK_LINKS, 2)
        )
        path = folder / f"{blocks}-{form}.txt"
        np.savetxt(path, links, form)
        session.options = RunOptions(split_bytes=path.stat().st_size // blocks + 1)
        return measure(f"load {form}", from_paths.load, [str(path)], None, Shape(partitions=blocks))

    def write(result, format):
        output = result_writer.Output(f"{session.scratch}/{format}", format)
        measure(f"write {format}", result_writer.write, result, output)

    with pytest.MonkeyPatch.context() as patch, Session() as session:
        patch.setattr(Planner, "broadcast_blocks", 4)
        listed("map_pairs")
        listed("reduce_pairs")
        spy(Record, "__init__", lambda _: {"records": 1})
        spy(LocalFiles, "read", lambda data: {"files": 1, "bytes": len(data)})
        spy(LocalFiles, "write", lambda _: {"files": 1})
        load("p%07d")
        graph = load("%d").graph
        assert len(graph.page_blocks) == blocks
        write(measure("iteration", pagerank, graph, Limits(1)), "lines")
        measure("iteration against links", hits, graph, Limits(1))
        write(measure("components", components, graph), "tsv")
        measure("triangles", triangles, graph)
        measure("export", graph_writer.export, graph, f"{session.scratch}/export", "csv")

        pages = np.arange(blocks * BLOCK_PAGES)
        ends = np.random.default_rng(0).choice(pages, (2, blocks * BLOCK_LINKS))
        edges, vertices = (
            {"src": ends[0], "dst": ends[1], "km": ends[0]},
            {"id": pages, "age": pages},
        )
        with Graph.from_tables(edges, vertices, partitions=blocks) as people:
            measure("collect_neighbors", lambda _: people.collect_neighbors().to_arrow())
            patch.setattr(sorting, "PART_ROWS", 10 * BLOCK_LINKS)  # about a part for each block
            matches = people.find("(a)-[e]->(b); (b)-[f]->(c)")
            matches.head(1)  # the search itself reads each tile several times
            measure("attributes of matches", lambda _: matches.to_arrow())
    return counts


@pytest.mark.exhaustive
def test_costs_grow_with_the_blocks_and_not_with_their_square(tmp_path):
    few, many = counted(8, tmp_path), counted(64, tmp_path)
    growth = {
        f"{work}: {kind}": round(many[work][kind] / few[work][kind], 1)
        for work in few
        for kind in ("lines", "records", "files", "bytes")
        if few[work][kind]
    }
    assert len(growth) > 30
    assert {name: times for name, times in growth.items() if times > MOST_GROWTH} == {}


def test_the_head_of_matches_fetches_nothing_for_the_other_rows(caplog):
    edges = {"src": range(40), "dst": range(1, 41), "amount": range(100, 140)}
    with Graph.from_tables(edges, partitions=20) as chain:
        matches = chain.find("(a)-[e]->(b)")
        with caplog.at_level(logging.INFO, "mrgraph"):
            head = matches.head(2).to_list()
            assert "step: look up" not in caplog.messages
            assert matches.to_list()[:2] == head
            assert "step: look up" in caplog.messages
    assert "step: index edges" in caplog.messages  # in Python's words
