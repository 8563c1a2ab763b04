"""A Delta table's snapshot. deltalake replays the log."""

from __future__ import annotations

import base64
import contextlib
import json
import posixpath
import re
import tempfile
import uuid
from collections import Counter
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import extras
from mrgraph.formats.lake.snapshot import FIELD_ID, STORED_NAMES, DataFile, Deletes, Snapshot
from mrgraph.storage import files
from mrgraph.terms import flag

LOG = "_delta_log"
_READER_FEATURES = {
    *("columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"),
    *("typeWidening", "typeWidening-preview"),
}
#: Writers cut a longer text in their statistics, and some then get its upper bound wrong.
_WHOLE_TEXT = 31
_Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
_B85 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~"


def pin(path: str) -> str:
    """The newest commit, and when it was made. That tells it from a new table's of that number."""
    commits = [it for it in files.entries(files.join(path, LOG)) if _number(it, r"\.json") >= 0]
    if not commits:
        raise InputError(f"this Delta table is damaged: {LOG} has no commit", path)
    return f"{_number(commits[-1])} {commits[-1].modified}"


def snapshot(path: str, pinned: str, as_of: int | None) -> Snapshot:
    newest, modified = map(int, pinned.split())
    commit = files.stat(files.join(path, LOG, f"{newest:020d}.json"))
    if not commit or commit.modified != modified:
        raise InputError(f"its version {newest}, with which this run began, is gone", path)
    if as_of is not None and as_of > newest:
        raise InputError(f"{flag('--as-of', as_of)} is past its newest version, {newest}", path)
    version = newest if as_of is None else as_of
    with opened(path, version) as table:
        features = {*(table.protocol().reader_features or ())}
        if unknown := sorted(features - _READER_FEATURES):
            raise InputError(
                f"it uses the Delta feature {unknown[0]}, which is not supported", path
            )
        mapping = table.metadata().configuration.get("delta.columnMapping.mode", "none")
        schema = pa.schema(_mapped(it, mapping) for it in pa.schema(table.schema().to_arrow()))
        added = pa.table(table.get_add_actions()).combine_chunks()
        partitioned_by = table.metadata().partition_columns
    if "deletionVectors" in features and len(added) and "deletion_vector" not in added.column_names:
        raise InputError("it has deletion vectors, which need deltalake 1.8 or later", path)
    added = added.sort_by("path")
    values = {name: _of_each_file(added, "partition", name) for name in partitioned_by}
    wanted = ("path", "size_bytes", "num_records", "deletion_vector")
    rows = added.select([name for name in wanted if name in added.column_names]).to_pylist()
    data_files = [
        DataFile(
            _located(row["path"], path),
            row["size_bytes"],
            "parquet",
            schema,
            {name: arrow.take(value, np.array([at])) for name, value in values.items()},
            deletes=_deletes(row.get("deletion_vector"), path),
            rows=row.get("num_records"),
        )
        for at, row in enumerate(rows)
    ]
    return Snapshot("Delta", version, schema, data_files, lambda name: _bounds(added, name))


@contextlib.contextmanager
def opened(path: str, version: int) -> Iterator[Any]:
    """The `DeltaTable` at a version. It gets a local copy of a remote log, so that only mrgraph's
    own clients, with their settings and credentials, reach HDFS or the object store."""
    deltalake = extras.library("deltalake", "delta", "reading a Delta table", path)
    with tempfile.TemporaryDirectory(prefix="mrgraph-") as local:
        needed = _needed_for(path, version)
        files.each(lambda it: files.copy(it.path, local + it.path.removeprefix(path)), needed)
        try:
            yield deltalake.DeltaTable(local, version)
        except InputError:
            raise
        except Exception as error:  # deltalake raises the base class too
            cause = re.sub(r"\x1b\[\d+m|\s+", " ", str(error)).replace(local, path)[:300]
            raise InputError(f"this Delta table's log cannot be read ({cause})", path) from None


def _needed_for(path: str, version: int) -> list[files.Entry]:
    """The log's last whole checkpoint up to a version, and the commits since."""
    log = [it for it in files.entries(files.join(path, LOG)) if 0 <= _number(it) <= version]
    checkpoints = [it for it in log if _number(it, r"\.checkpoint\..*") >= 0]
    parts = Counter((_number(it), _part_count(it)) for it in checkpoints)
    first = max((number for (number, count), seen in parts.items() if seen >= count), default=0)
    commits = {_number(it): it for it in log if _number(it, r"\.json") >= first}
    start = first + 1 if first else 0
    if missing := [number for number in range(start, version + 1) if number not in commits]:
        cause = f"its log lacks the commit of version {missing[0]}, which version {version} needs"
        raise InputError(cause, path)
    sidecars = files.entries(files.join(path, LOG, "_sidecars")) if first else []
    return [*(it for it in checkpoints if _number(it) == first), *commits.values(), *sidecars]


def _part_count(checkpoint: files.Entry) -> int:
    """How many files a checkpoint has, as the name of each of several says."""
    found = re.search(r"\.\d{10}\.(\d{10})\.", checkpoint.name)
    return int(found[1]) if found else 1


def _number(entry: files.Entry, ending: str = r"\..*") -> int:
    """The version of a file of the log, if its name has this ending; or else -1."""
    found = re.fullmatch(rf"([0-9]{{20}}){ending}", entry.name)
    return int(found[1]) if found else -1


def _mapped(field: pa.Field, mapping: str) -> pa.Field:
    """The field, and those inside it, with what files call them under column mapping."""
    kind, about, found = field.type, field.metadata or {}, {}
    if pa.types.is_struct(kind):
        kind = pa.struct(_mapped(inner, mapping) for inner in kind)
    elif pa.types.is_map(kind):
        kind = pa.map_(_mapped(kind.key_field, mapping), _mapped(kind.item_field, mapping))
    elif pa.types.is_list(kind):
        kind = pa.list_(_mapped(kind.value_field, mapping))
    if mapping != "none" and (name := about.get(b"delta.columnMapping.physicalName")):
        found[STORED_NAMES] = json.dumps([name.decode()]).encode()
        if mapping == "id":
            found[FIELD_ID] = about[b"delta.columnMapping.id"]
    return pa.field(field.name, kind, field.nullable, found)


def _of_each_file(added: pa.Table, record: str, name: str) -> Any:
    """A field of one of the add actions' records, or None if there is no such field."""
    if record not in added.column_names or name not in [it.name for it in added[record].type]:
        return None
    return arrow.whole(pc.struct_field(added[record], [name]))


def _bounds(added: pa.Table, name: str) -> tuple[pa.Array, pa.Array] | None:
    low, high = (_of_each_file(added, record, name) for record in ("min", "max"))
    # Some writers round decimals to floats.
    if low is None or high is None or pa.types.is_decimal(low.type):
        return None
    if pa.types.is_timestamp(high.type):  # cut to milliseconds
        high = pc.add(high, arrow.from_numpy(np.ones(1, np.int64)).view(pa.duration("ms"))[0])
    elif pa.types.is_string(high.type):
        is_whole = arrow.to_numpy(pc.utf8_length(high)) <= _WHOLE_TEXT
        high = arrow.take(high, np.where(is_whole, np.arange(len(high)), -1))
    return low, high


def _located(uri: str, table: str) -> str:
    """The path of a file that the log names: within the table, or for a shallow clone anywhere."""
    path = unquote(uri)
    if re.match(r"file:|/|\w+://", uri):
        return files.absolute(re.sub("^file:(?://)?", "", path))
    return files.join(table, path)


def _deletes(vector: dict[str, Any] | None, table: str) -> tuple[Deletes, ...]:
    if not vector:
        return ()
    storage, text = vector["storageType"], vector["pathOrInlineDv"]
    if storage == "i":
        return (Deletes("inline", files.join(table, LOG), data=_from_z85(text)),)
    if storage == "u":  # a folder, and then 20 characters of a UUID
        name = f"deletion_vector_{uuid.UUID(bytes=_from_z85(text[-20:]))}.bin"
        path = posixpath.join(table, text[:-20], name)
    else:
        path = _located(text, table)
    return (Deletes("vector", path, vector["offset"] or 0),)


def _from_z85(text: str) -> bytes:
    return base64.b85decode(text.translate(str.maketrans(_Z85, _B85)))
