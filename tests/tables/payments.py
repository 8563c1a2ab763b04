"""A table of payments with a column of each kind, and ways to store and read it."""

import datetime
import decimal
import random

import duckdb
import fastavro
import pyarrow as pa
from pyarrow import csv, feather, orc, parquet

from mrgraph.formats.sql import parsing
from tests.formats.loading import load

_AVRO = {
    pa.int64(): "long",
    pa.float64(): "double",
    pa.string(): "string",
    pa.bool_(): "boolean",
    pa.date32(): {"type": "int", "logicalType": "date"},
    pa.timestamp("us"): {"type": "long", "logicalType": "local-timestamp-micros"},
    pa.decimal128(9, 2): {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2},
}


def payments(count=240):
    """Each row has a source of its own. Most columns rise with it, so that statistics tell."""
    rng, start = random.Random(1), datetime.datetime(2026, 11, 25)

    def column(value, kind):
        return pa.array([value(i) if rng.random() > 0.1 else None for i in range(count)], kind)

    return pa.table(
        {
            "src": range(count),
            "dst": [rng.randrange(count) for _ in range(count)],
            "amount": column(lambda i: 50 * i + rng.randrange(-300, 300), pa.int64()),
            "fee": column(lambda i: rng.randrange(-8, 40) / 4, pa.float64()),
            "price": column(lambda i: decimal.Decimal(i * 5) / 100, pa.decimal128(9, 2)),
            "kind": column(lambda i: ["card", "cash", "wire%", "Wire_é"][i // 61 % 4], pa.string()),
            "ok": column(lambda i: rng.random() < 0.5, pa.bool_()),
            "dt": column(lambda i: start.date() + datetime.timedelta(i // 20), pa.date32()),
            "sent": column(
                lambda i: start + datetime.timedelta(hours=1.25 * i), pa.timestamp("us")
            ),
        }
    )


def write_avro(table, path, **options):
    fields = [{"name": it.name, "type": ["null", _AVRO[it.type]]} for it in table.schema]
    schema = {"type": "record", "name": "row", "fields": fields}
    with open(path, "wb") as file:
        fastavro.writer(file, schema, table.to_pylist(), **options)


def write_stream(table, path):
    with pa.ipc.new_stream(str(path), table.schema) as writer:
        writer.write_table(table, 50)


WRITERS = {
    "parquet": lambda table, path: parquet.write_table(table, path, row_group_size=16),
    "orc": lambda table, path: orc.write_table(table, path, stripe_size=1, batch_size=50),
    "avro": lambda table, path: write_avro(table, path, sync_interval=300),
    "arrow": lambda table, path: feather.write_feather(table, path, chunksize=50),
    "stream": write_stream,
    "csv": csv.write_csv,
    "jsonl": lambda table, path: duckdb.sql(f"COPY (FROM \"table\") TO '{path}' (FORMAT json)"),
}


def read(*paths, where=None, **options):
    return load(*paths, where=where and parsing.parse(where, "--where"), **options)


def passing(table, where="true"):
    """DuckDB's answer, as `Loaded.links` has it."""
    with duckdb.connect() as database:
        database.register("t", table)
        rows = database.sql(f"SELECT src, dst FROM t WHERE {where}").fetchall()
    return sorted((str(a), str(b)) for a, b in rows)


def links(mrgraph, *words):
    rows = mrgraph("convert", *words, "--output-format=tsv").out.splitlines()
    return sorted(tuple(row.split("\t")[:2]) for row in rows)
