"""Sources that are taken a batch at a time."""

import duckdb
import polars
import pyarrow as pa
import pytest
from pyarrow import dataset

from mrgraph import Graph
from mrgraph.graph.methods import from_streams
from tests.tables.payments import payments

TABLE = payments().replace_schema_metadata()
SOURCES = {
    "reader": lambda table: table.to_reader(max_chunksize=30),
    "dataset": lambda table: dataset.dataset(table.to_batches(30) or table),
    "scanner": lambda table: dataset.dataset(table).scanner(batch_size=30),
    "relation": lambda table: duckdb.connect().from_arrow(table),
    "cursor": lambda table: duckdb.connect().register("t", table).execute("FROM t"),
    "lazy frame": lambda table: polars.from_arrow(table).lazy(),
}


@pytest.mark.parametrize("name", SOURCES)
def test_rows_and_types_arrive(name, monkeypatch):
    monkeypatch.setattr(from_streams, "PART_ROWS", 50)
    with Graph.from_tables(SOURCES[name](TABLE)) as graph:
        assert graph.edges.sort("src").to_list() == TABLE.to_pylist()
    with pytest.warns(match="no vertices"), Graph.from_tables(SOURCES[name](TABLE[:0])) as graph:
        assert graph.edges.columns == TABLE.column_names


def test_a_stream_is_not_held_whole(monkeypatch):
    monkeypatch.setattr(from_streams, "PART_ROWS", 2000)
    held = []

    def batches():
        for first in range(0, 40_000, 1000):
            held.append(pa.total_allocated_bytes())
            yield pa.record_batch({"id": pa.array([*range(first, first + 999), 0])})

    stream = pa.RecordBatchReader.from_batches(pa.schema({"id": pa.int64()}), batches())
    with pytest.warns(match="several rows"), Graph.from_tables([(1, 2)], stream) as graph:
        assert graph.num_vertices == 40 * 999
    assert max(held) - held[0] < 8 * 8000
