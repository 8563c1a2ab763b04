"""Results on standard output: the parts one after another, or a table for a person."""

from __future__ import annotations

import select
import sys
from typing import TYPE_CHECKING, Any

from mrgraph.cli.progress import printable
from mrgraph.formats import outputs
from mrgraph.storage import files

if TYPE_CHECKING:
    import pyarrow as pa

TABLE_ROWS = 20


def stream(folder: str, format: str) -> None:
    """Copy a result's part files to standard output, with only the first one's CSV header."""
    sys.stdout.flush()
    for index, entry in enumerate(files.visible(folder)):
        with files.open_file(entry.path) as part:
            if format in outputs.CSV and index:
                part.readline()  # every part has the header
            while piece := part.read(1 << 20):
                _write(memoryview(piece))


def _write(data: memoryview) -> None:
    """Write to standard output's raw stream. Its buffer would give up on a full pipe that the
    reader has made non-blocking."""
    out = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
    try:
        while data:
            if (written := out.write(data)) is None:
                select.select([], [out], [])
            data = data[written or 0 :]
    except OSError as error:
        raise OSError(error.errno, error.strerror, "standard output") from None


def show_table(table: pa.Table, caption: str | None) -> None:
    import pyarrow as pa
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = Table(box=box.SIMPLE_HEAD)
    for column in table.schema:
        is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        shown.add_column(
            Text(column.name), justify="right" if is_number else "left", overflow="fold"
        )
    for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
        shown.add_row(*(Text(printable(cell(value))) for value in row))
    console = Console(highlight=False)
    console.print(shown)
    if caption:
        console.print(Text(caption, "dim"))


def cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(cell, value))
    if value is None:
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value)
