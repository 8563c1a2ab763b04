"""Aggregate functions over groups of rows, with partial aggregation: `begin` makes a state of each
row, `combine` merges states, and `finish` gives the value. Missing values are skipped."""

from __future__ import annotations

import decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, columns, grouping, kinds
from mrgraph.arrays.columns import Lists
from mrgraph.errors import UsageError
from mrgraph.graph.jobs import arrow_columns, ordering
from mrgraph.pregel import named_combiners
from mrgraph.pregel.merging import Combiner

Accumulator = dict[str, pa.Array]

WORDS = (
    *("count", "sum", "min", "max", "mean", "median", "std", "var"),
    *("nunique", "any", "all", "first", "last", "list"),
)
#: Those whose result depends on the order of the rows.
IN_ORDER = ("first", "last", "list")
#: How the fields of a mean's state combine. `like` keeps the type of times, which have no sum.
OF_MEAN = {"total": "sum", "count": "sum", "like": "min"}
_MORE_DECIMALS = 6


def applies(word: str, kind: pa.DataType) -> bool:
    is_amount = kinds.is_number(kind) or kind in (pa.null(), pa.bool_())
    if word in ("sum", "mean"):
        is_time = word == "mean" and pa.types.is_timestamp(kind)
        return is_amount or is_time or pa.types.is_duration(kind)
    if word in ("median", "std", "var"):
        return is_amount
    if word in ("any", "all"):
        return kind in (pa.null(), pa.bool_())
    return word not in ("min", "max") or not pa.types.is_nested(kind)


def reduce(word: str, groups: np.ndarray, column: pa.Array) -> pa.Array:
    """Each group's aggregate. `groups` numbers each row's group, from 0 and without gaps."""
    return finish(word, combine(word, groups, begin(word, column)))


def begin(word: str, column: pa.Array) -> Accumulator:
    kind = column.type
    if not applies(word, kind):
        raise UsageError(f"a column of {kind} has no {word}")
    if pa.types.is_floating(kind):
        column = arrow_columns.to_arrow(arrow.to_numpy(column).astype(f"f{kind.byte_width}"))
    present = column.is_valid().cast(pa.int64())
    if word == "count":
        return {"sum": present}
    if word == "mean":
        return {**_of_mean(column), "count": present}
    if word in ("std", "var"):
        floats = np.nan_to_num(_floats(column), posinf=np.inf, neginf=-np.inf)
        zeros = np.zeros(len(column))
        return {"count": present, "mean": arrow.from_numpy(floats), "squares": pa.array(zeros)}
    if word in ("list", "median", "nunique"):
        return {"list": arrow_columns.to_arrow(Lists(np.arange(len(column) + 1), column))}
    if word == "sum" and pa.types.is_decimal(kind):
        column = column.cast(kinds.for_sums(kind))
    elif word == "sum" and kind == pa.bool_():
        column = column.cast(pa.int64())
    return {{"any": "max", "all": "min"}.get(word, word): column}


def combine(word: str, groups: np.ndarray, state: Accumulator) -> Accumulator:
    if word in ("std", "var"):
        count, mean, squares = (_floats(state[name]) for name in ("count", "mean", "squares"))
        counts = np.bincount(groups, count)
        means = np.bincount(groups, count * mean) / np.maximum(counts, 1)
        spread = np.bincount(groups, squares + count * (mean - means[groups]) ** 2)
        return dict(zip(state, map(arrow.from_numpy, (counts, means, spread)), strict=True))
    if "list" in state:
        lists = _lists(state["list"])
        owners, items = groups[lists.rows], lists.items
        if word == "nunique":
            rows = ordering.firsts(ordering.groups([arrow.from_numpy(owners), items], len(items)))
            owners, items = owners[rows], arrow.take(items, rows)
        return {
            "list": arrow_columns.to_arrow(Lists.group(owners, items, groups.max(initial=-1) + 1))
        }
    return {name: _merged(OF_MEAN.get(name, name), groups, part) for name, part in state.items()}


def finish(word: str, state: Accumulator) -> pa.Array:
    if word == "mean":
        return _mean(**state)
    if word in ("std", "var"):
        count = _floats(state["count"])
        variance = _floats(state["squares"]) / np.where(count > 1, count - 1, np.nan)
        return arrow_columns.to_arrow(np.sqrt(variance) if word == "std" else variance)
    (column,) = state.values()
    if word not in ("median", "nunique"):
        return column
    lists = _lists(column)
    present = arrow.to_numpy(lists.items.is_valid())
    counts = np.bincount(lists.rows[present], minlength=len(lists))
    if word == "nunique":
        return arrow.from_numpy(counts)
    values = _floats(lists.items)
    values = np.append(values[np.lexsort((values, lists.rows))], np.nan)
    low, high = (np.where(counts, lists.offsets[:-1] + (counts - up) // 2, -1) for up in (1, 0))
    return arrow_columns.to_arrow((values[low] + values[high]) / 2)


def _merged(word: str, groups: np.ndarray, column: pa.Array) -> pa.Array:
    kind, count = column.type, groups.max(initial=-1) + 1
    if kind == pa.null():
        return pa.nulls(count)
    if word == "sum" and pa.types.is_duration(kind):
        return _merged(word, groups, column.cast(pa.int64())).cast(kind)
    if word == "sum" and pa.types.is_integer(kind):
        sizes = np.bincount(groups, np.nan_to_num(_floats(column)))
        bits = 63 if pa.types.is_signed_integer(kind) else 64
        if (abs(sizes) > 2.0**bits).any():
            raise UsageError("a sum does not fit in 64 bits; make the column floats first")
    if word not in IN_ORDER and (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        rows = np.flatnonzero(arrow.to_numpy(column.is_valid())) if column.null_count else None
        values = arrow.to_numpy(column.drop_null())
        if word == "sum" and values.dtype.kind == "f":
            values = values.astype(np.float64)
        if not len(values):
            return pa.nulls(count, pa.from_numpy_dtype(values.dtype))
        combiner = Combiner(named_combiners.WORDS[word], count)
        combiner.add(columns.take(groups, rows), values)
        present, merged = combiner.finish()
        slots = np.full(count, -1)
        slots[present] = np.arange(len(merged))
        return arrow.take(arrow.from_numpy(merged), slots)
    if word == "sum":
        table = arrow.table({"group": groups, "cell": column})
        table = table.group_by("group", use_threads=False).aggregate([("cell", "sum")])
        order = grouping.stable_order(arrow.to_numpy(table["group"]))
        return arrow.take(arrow.whole(table["cell_sum"]), order)
    rows = np.flatnonzero(arrow.to_numpy(column.is_valid()))
    if word not in IN_ORDER:
        rows = rows[grouping.stable_order(ordering.ranks(column)[rows])]
    rows = np.append(rows[::-1] if word in ("min", "first") else rows, -1)
    last = np.full(count, -1)
    np.maximum.at(last, groups[rows[:-1]], np.arange(len(rows) - 1))
    return arrow.take(column, rows[last])


def _of_mean(column: pa.Array) -> Accumulator:
    kind, zeros = column.type, arrow.from_numpy(np.zeros(len(column), np.int8))
    if pa.types.is_temporal(kind):
        return {"total": column.cast(pa.int64()).cast(pa.decimal128(38, 0)), "like": column}
    if kind == pa.null():
        return {"total": column, "like": column}
    wide = kinds.for_sums(kind) if pa.types.is_decimal(kind) else pa.float64()
    return {"total": column.cast(wide, safe=False), "like": zeros}


def _mean(total: pa.Array, count: pa.Array, like: pa.Array) -> pa.Array:
    if not pa.types.is_decimal(total.type):
        return arrow_columns.to_arrow(_floats(total) / np.maximum(_floats(count), 1))
    is_time = pa.types.is_temporal(like.type)
    scale = 0 if is_time else total.type.scale + _MORE_DECIMALS
    with decimal.localcontext(prec=76):
        pairs = zip(total.to_pylist(), count.to_pylist(), strict=True)
        means = [round(amount / number, scale) if number else None for amount, number in pairs]
    kind = pa.decimal128 if total.type.precision <= 38 else pa.decimal256
    column = pa.array(means, kind(total.type.precision, scale))
    return column.cast(pa.int64()).cast(like.type) if is_time else column


def _lists(column: pa.Array) -> Lists:
    lengths = arrow.to_numpy(pc.list_value_length(column))
    return Lists(grouping.offsets_of(lengths), column.flatten())


def _floats(column: pa.Array) -> np.ndarray:
    return arrow.to_numpy(column.cast(pa.float64(), safe=False))
