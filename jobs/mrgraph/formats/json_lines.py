"""JSON lines: an object a line, for a link or for a page with its links."""

from __future__ import annotations

import contextlib
import functools
import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import column_names, limits, partitioned
from mrgraph.formats.advice import end_flags
from mrgraph.formats.layout import ColumnPositions, Decision, Layout, Split, Sure
from mrgraph.formats.model import Batch, Places, ReadOptions, RecordColumns
from mrgraph.formats.tabular import ends, roles
from mrgraph.formats.text import batches, feeding, text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.formats.text.spans import Text
from mrgraph.terms import LINKS, flag

_VALUE = ("(?:page)?rank|pr|score|value",)
#: The keys of a node's id, and those under which a record may keep its attributes.
IDS = ("id", "key", "_id", "ID", "Id", "identity")
_WRAPPERS = ("data", "attributes", "properties", "metadata")
_BULK_BYTES = 1 << 16


class RowError(Exception):
    """Why one line cannot be read."""


@dataclass
class ParsedLine:
    """One line's page and links. `own` is False if the line is only a link, and does not declare
    its source as a page."""

    page: str = ""
    own: bool = False
    value: str = ""
    #: (target, weight or "")
    links: list[tuple[str, str]] = field(default_factory=list)
    attributes: dict[str, Any] = field(default_factory=dict)
    undirected: bool = False
    name: str | None = None


def claim(sample: Sample) -> Sure | None:
    return Sure.SYNTAX if sample.mostly(r'\{\s*"[^"]*"\s*:') else None


def decide(sample: Sample) -> Decision:
    """The layout, judged by the first record. Tasks still read each record by its own keys."""
    options = sample.options
    has_flags = options.source_column or options.target_column or options.weight_column
    keys: list[str] = []
    first: dict[str, Any] = {}
    for _, row in sample.rows:
        with contextlib.suppress(RowError):
            record = _flat(loads(row), options)
            if isinstance(record, dict) and not says_node(record):
                first = record | first
                keys += [key for key in record if key not in keys][: limits.ATTRIBUTES - len(keys)]
        if keys and not has_flags:  # a key that a flag names may be missing from the first
            break
    folders = () if sample.vertices else partitioned.with_roles(keys, sample)
    keys += folders
    if keys and not sample.vertices and is_link(keys, options):
        chosen, doubts = roles.of_edges(keys, replace(options, weights="keep"), sample.path, {})
        layout = Layout("jsonl", columns=chosen, sides=roles.sides(keys, chosen))
        text_ids = any(isinstance(first.get(key), str) for key in layout.sides)
        layout = replace(layout, names=tuple(keys), folders=folders, text_ids=text_ids)
        used = roles.described(keys, chosen)
        return Decision(layout, "JSON lines", doubts, used, choices=("ends", "weight"))
    id = options.records and column_names.lookup(first, options.records.id)
    return Decision(Layout("jsonl", text_ids=isinstance(first.get(id or ""), str)), "JSON lines")


def read(split: Split) -> Iterator[Batch]:
    if split.layout.columns.weight is not None and not split.start:
        yield batches.of_header(split)
    yield from feeding.feed(split, _parse)


def _parse(data: bytes, split: Split) -> Batch:
    folders = {name: partitioned.column(split, name, 1)[0].as_py() for name in split.layout.folders}
    is_plain = not folders and split.options.id_type != "integer"
    batch = _in_bulk(data, split) if is_plain and len(data) >= _BULK_BYTES else None
    return batch or by_line(data, split, lambda line: _record(loads(line), split, folders))


def by_line(data: bytes, split: Split, read_line: Callable[[str], ParsedLine]) -> Batch:
    text = Text(data, split)
    rows = []
    for index, (start, end) in enumerate(np.column_stack(text.trimmed_rows).tolist()):
        try:
            rows.append(read_line(data[start:end].decode()))
        except RowError as error:
            text.reject(np.array([index]), str(error))
            if not split.options.skip_bad_lines:
                return replace(batches.empty(text.line_count), bad=text.bad)
            rows.append(ParsedLine())
    return _assemble(text, rows, split)


def _in_bulk(data: bytes, split: Split) -> Batch | None:
    """The piece's links if Arrow can read them all, as it can those that mrgraph writes."""
    from pyarrow import json as arrow_json

    options = split.options
    if split.vertices or options.source_column or options.target_column or options.weight_column:
        return None
    top = re.match(rb'\{"source": ?("?).*?"target": ?("?)', data[: data.index(b"\n")])
    if not top:
        return None
    source, target = (pa.string() if quote else pa.int64() for quote in top.groups())
    schema = pa.schema({"source": source, "target": target, "weight": pa.float64()})
    try:
        table = arrow_json.read_json(
            pa.BufferReader(data),
            arrow_json.ReadOptions(use_threads=False),
            arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="error"),
        )
        table.validate(full=True)
    except pa.ArrowInvalid:
        return None
    source, target, weight = (arrow.whole(column) for column in table.columns)
    rows = (text := Text(data, split)).rows
    if source.null_count or target.null_count or rows.size.max() > limits.ID_BYTES:
        return None
    if not len(table) == len(rows.start) == data.count(b"\n"):
        return None
    if options.weights == "nonnegative" and batches.out_of_range(weight).any():
        return None
    weighted = options.weights != "ignore" and weight.null_count < len(weight)
    ids = [
        text_arrays.cast(i, text_arrays.TEXT) if i.type == pa.string() else i
        for i in (source, target)
    ]
    source, target = text_arrays.as_id_pair(*ids)
    batch = Batch(source, target, {"weight": weight} if weighted else {}, lines=len(table))
    batch.places = Places(text.numbers, text.numbers[:0], text.line)
    return batch


def loads(line: str) -> Any:
    try:
        found = json.loads(line)
        if "\\ud" in line or "\\uD" in line:
            json.dumps(found, ensure_ascii=False).encode()  # half a surrogate pair is no text
    except (ValueError, RecursionError) as error:
        raise RowError(f"this is not valid JSON ({getattr(error, 'msg', error)})") from None
    return found


def as_id(value: Any) -> str:
    if type(value) not in (str, int):
        raise RowError(f"an id is a string or an integer, not {json.dumps(value)[:60]}")
    if len(str(value).encode()) > limits.ID_BYTES:
        raise RowError(limits.LONG_ID)
    return str(value)


def _end(value: Any, role: str, options: ReadOptions) -> str:
    """A link's end, which may be the node's own record."""
    if value is None and "" not in options.null:
        raise RowError(batches.no_id(role).replace("empty", "missing or null"))
    return as_id("" if value is None else id_within(value))


def id_within(value: Any) -> Any:
    """The id or the name in a node's record. Any other value is returned as it is."""
    if not isinstance(value, dict):
        return value
    return next((value[key] for key in (*IDS, "name") if key in value), value)


def unwrapped(value: Any) -> Any:
    """A record with one level flattened: the object under a key such as `data` or `attributes`, or
    under its only key, is merged into it."""
    if isinstance(value, dict) and (len(value) == 1 or not value.keys().isdisjoint(_WRAPPERS)):
        for key in value if len(value) == 1 else _WRAPPERS:
            if isinstance(inner := value.get(key), dict):
                return inner | {name: kept for name, kept in value.items() if name != key}
    return value


def says_node(record: dict[str, Any]) -> bool:
    """Whether a record among links calls itself a node, as Neo4j's and Cytoscape's do."""
    if record.get("type", record.get("group")) not in ("node", "nodes", "vertex"):
        return False
    has_links = is_link([*record], ReadOptions()) or node_keys((*record,))[0]
    return not has_links and not unwrapped(record).keys().isdisjoint(IDS)


def _flat(record: Any, options: ReadOptions) -> Any:
    """The record unwrapped, unless it has a link's plain ends beside its wrapper."""
    if (flat := unwrapped(record)) is record:
        return record
    if options.weight_column and options.weight_column not in record:
        return flat
    chosen = _columns((*record,), options, False)
    cells = [*record.values(), None, None, None]
    return record if chosen and type(cells[chosen.source]) in (str, int) else flat


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None else json.dumps(value, ensure_ascii=False)


def as_links(value: Any) -> list[tuple[str, str]]:
    """The (target, weight) pairs in `["B"]`, `[["B", 0.5]]` or `{"B": 0.5}`."""
    if not isinstance(value, list | dict | None):
        raise RowError(f"the {LINKS} are not a list")
    items = [list(item) for item in value.items()] if isinstance(value, dict) else value or []
    return [(as_id(target), as_text(weight)) for target, weight in map(neighbour, items)]


def neighbour(item: Any) -> tuple[Any, Any]:
    """The id and the weight in `"B"`, `["B", 0.5]` or `{"id": "B", "weight": 0.5}`."""
    if isinstance(item, dict) and roles.find([*item], (*roles.SOURCE, "sources")) is None:
        at = roles.find([*item], roles.TARGET[:1] + roles.ID)
        return id_within(item) if at is None else [*item.values()][at], item.get("weight")
    return (item[0], item[1]) if isinstance(item, list) and len(item) == 2 else (item, None)


@functools.lru_cache(256)
def node_keys(keys: tuple[str, ...]) -> tuple[str | None, ...]:
    found = (roles.find(keys, roles.LINKS), roles.find(keys, _VALUE))
    return tuple(None if index is None else keys[index] for index in found)


def is_link(keys: Sequence[str], options: ReadOptions) -> bool:
    """Whether a record's keys name a link's ends. Their order, unlike columns', is no guide."""
    if options.source_column and options.target_column:
        return True
    if options.source_column or options.target_column:
        return roles.find(keys, roles.SOURCE + roles.TARGET) is not None or roles.names_ends(keys)
    return any(pair.has_ids for pair in ends.pairs(keys, {})) or roles.names_ends(keys)


def with_flagged(keys: tuple[str, ...], *flags: str | None) -> tuple[str, ...]:
    """A record's keys, and then those that flags name and it lacks. JSON often omits a null."""
    named = [flag for flag in flags if flag and not flag.isdecimal()]
    return (*keys, *(name for name in named if roles.lookup(keys, name) is None))


@functools.lru_cache(256)
def _columns(keys: tuple[str, ...], options: ReadOptions, vertices: bool) -> ColumnPositions | None:
    """The positions of the ends and other fields among the keys, or None if the keys are not those
    of a link or, with `vertices`, of a vertex."""
    if options.records:
        id = roles.lookup(keys, options.records.id)
        return None if id is None else ColumnPositions(id, None, attributes=(*enumerate(keys),))
    if vertices:
        return roles.of_vertices(keys, options) if roles.is_header(keys, options, True) else None
    if not is_link(keys, options):
        return None
    keys = with_flagged(keys, options.source_column, options.target_column, options.weight_column)
    try:
        return roles.of_edges(keys, options, "", {})[0]
    except InputError as error:
        raise RowError(error.cause) from None


def _record(record: Any, split: Split, folders: dict[str, Any]) -> ParsedLine:
    """A link, a page with its links, or a row of a vertex table."""
    if not isinstance(record, dict):
        raise RowError("expected a JSON object")
    if split.options.records:
        record = with_plain_keys(record, split.options.records)
    elif says_node(record):
        record = unwrapped(record)
        if not split.vertices:
            at = roles.find([*record], roles.NAME)
            name = None if at is None else as_text([*record.values()][at])
            return ParsedLine(as_id(id_within(record)), True, name=name)
    elif not split.vertices:
        record = _flat(record, split.options) | folders
    keys, cells = tuple(record), [*record.values(), None, None, None]
    chosen = _columns(keys, split.options, split.vertices)
    if chosen is None:
        page, (links, value) = roles.find(keys, roles.ID), node_keys(keys)
        if split.options.records:
            raise RowError(
                f"{flag('--id-column')} {split.options.records.id!r} is not a field; the fields "
                f"are {', '.join(map(repr, keys[:30]))}"
            )
        if split.vertices:
            raise RowError('expected the key "id" or "page"')
        if page is None or links is None:
            raise RowError(
                'expected the keys "source" and "target", or "page" and "links"; '
                f"{end_flags()} choose among {', '.join(map(repr, keys[:30]))}"
            )
        return ParsedLine(
            as_id(cells[page]), True, as_text(record.get(value)), as_links(record[links])
        )
    row = ParsedLine(
        _end(cells[chosen.source], "id" if split.vertices else "source", split.options)
    )
    row.own = split.vertices
    row.attributes = {name: cells[index] for index, name in chosen.attributes if index < len(keys)}
    if chosen.target is not None:
        weight = None if chosen.weight is None else cells[chosen.weight]
        if isinstance(target := cells[chosen.target], list):
            row.own = True
            row.links = [(id, own or as_text(weight)) for id, own in as_links(target)]
        else:
            row.links = [(_end(target, "target", split.options), as_text(weight))]
    if chosen.direction is not None:
        row.undirected = bool(re.match(roles.UNDIRECTED, as_text(cells[chosen.direction])))
    return row


def with_plain_keys(record: dict[str, Any], wanted: RecordColumns) -> dict[str, Any]:
    """The record with the wanted fields in a form whose text is equal just if they are."""
    plain = dict(record)
    for name in filter(None, (column_names.lookup(record, it) for it in wanted.others)):
        value = record[name]
        if isinstance(value, list | dict) and value:
            raise RowError(f"the field {name!r} holds a list or an object, and no single value")
        if value in ([], {}) or (isinstance(value, float) and math.isnan(value)):
            plain[name] = None
        elif isinstance(value, float) and value.is_integer():
            plain[name] = int(value)
    return plain


def _attribute(values: list[Any], is_text: bool) -> pa.Array:
    cells = arrow.texts([as_text(value) for value in values])
    if not is_text and not any(isinstance(value, str) for value in values):
        return text_arrays.as_attribute(cells)
    return text_arrays.null_unless(cells, np.array([value is not None for value in values], bool))


def _assemble(text: Text, rows: list[ParsedLine], split: Split) -> Batch:
    link_rows = np.repeat(np.arange(len(rows)), np.array([len(row.links) for row in rows], int))
    links = [link for row in rows for link in row.links]
    names = dict.fromkeys(name for row in rows for name in row.attributes)
    attributes = {
        name: _attribute(
            [row.attributes.get(name) for row in rows],
            is_text=name == "name" or bool(split.options.records),
        )
        for name in names
    }
    values = arrow.texts([row.value for row in rows])
    page_columns = batches.values(text, values, text_arrays.sizes(values) > 0, split)
    if any(row.name for row in rows):
        page_columns["name"] = _attribute([row.name for row in rows], is_text=True)
    link_columns = {}
    if split.options.weights != "ignore" and any(weight for _, weight in links):
        weights = arrow.texts([weight for _, weight in links])
        link_columns["weight"] = batches.weights(text, weights, link_rows, split)
    if split.vertices:
        page_columns |= attributes
    else:
        link_columns |= {
            name: text_arrays.take(cells, link_rows) for name, cells in attributes.items()
        }

    pages, targets = arrow.texts([row.page for row in rows]), arrow.texts([t for t, _ in links])
    batch = batches.of_pages(text, pages, page_columns, targets, link_columns, link_rows)
    own = np.array([row.own for row in rows], bool)[text.good]
    batches.keep_rows(batch, pages=own)
    batch.page = batch.page if own.any() else None
    undirected = np.array([row.undirected for row in rows], bool)
    batch.undirected = undirected[link_rows[text.good[link_rows]]]
    return batch
