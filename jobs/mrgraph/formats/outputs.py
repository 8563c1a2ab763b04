"""The formats in which a table is written. This imports no numpy, so that `--help` is quick."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mrgraph.runtime.destination import Destination

#: Those whose parts each start with a header.
CSV = ("csv", "plain-csv")
#: Those with typed columns, and the suffix of their parts. They cannot go to standard output.
BINARY = {"parquet": ".parquet", "orc": ".orc", "delta": ".parquet"}
TABLES = ("tsv", *CSV, "jsonl", *BINARY)


def destination(path: str, format: str | None, overwrite: bool) -> Destination:
    """Where a result in this format goes: a folder of parts, or a Delta table."""
    if format == "delta":
        from mrgraph.formats.lake.delta_output import DeltaDestination

        return DeltaDestination(path, overwrite)
    from mrgraph.runtime.destination import Destination

    return Destination(path, overwrite)
