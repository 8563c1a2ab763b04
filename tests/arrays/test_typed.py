"""What users' functions do with columns, beside pyarrow, whichever rows share a block."""

import datetime as dt
import random
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from mrgraph.arrays import kinds, typed
from mrgraph.graph.jobs import arrow_columns
from mrgraph.storage import packets
from tests.arrays.samples import KINDS, column, stored_type

NOON = pd.Timestamp("2024-04-01 12:00", tz="Asia/Tokyo")
ORDERED = "big small ratio money day moment wait word"
ALL = " ".join(KINDS)


def false_if_missing(function):
    return lambda *given: function(*given).fill_null(False)


#: The types, a function of two numpy columns, and the same of two Arrow ones.
OPERATIONS = {
    "same": (ALL, lambda a, b: a.copy(), lambda a, b: a),
    "missing": (ALL, lambda a, b: np.isnan(a), lambda a, b: a.is_null()),
    "pandas' missing": (ALL, lambda a, b: pd.isna(a), lambda a, b: a.is_null()),
    "coalesce": (ALL, lambda a, b: np.where(np.isnan(a), b, a), pc.coalesce),
    "select": (ALL, lambda a, b: np.select([np.isnan(a)], [b], a), pc.coalesce),
    "blank": (
        "big small flag money day moment wait word size",
        lambda a, b: np.where(np.isnan(b), None, a),
        lambda a, b: pc.if_else(b.is_null(), pa.scalar(None, a.type), a),
    ),
    "NaN": (
        "big small money moment",
        lambda a, b: np.where(np.isnan(b), np.nan, a),
        lambda a, b: pc.if_else(b.is_null(), pa.scalar(None, a.type), a),
    ),
    "one by one": ("big small flag money moment word", lambda a, b: list(a), lambda a, b: a),
    "vectorized": (
        "big small",
        lambda a, b: np.vectorize(str, otypes=[object])(a),
        lambda a, b: a.cast(kinds.TEXT).fill_null("nan"),
    ),
    "as text": (
        "big small",
        lambda a, b: a.astype(str),
        lambda a, b: a.cast(kinds.TEXT).fill_null("nan"),
    ),
    "add": ("big small ratio money wait", np.add, pc.add),
    "subtract": ("big money moment day", lambda a, b: a - b, pc.subtract),
    "times two": ("big money wait", lambda a, b: a * 2, lambda a, b: pc.add(a, a)),
    "square": ("small", lambda a, b: a**2, lambda a, b: pc.multiply(a, a)),
    "remainder": ("big", lambda a, b: a % 2, lambda a, b: pc.bit_wise_and(a, 1)),
    "zero": ("big small money", lambda a, b: np.nan_to_num(a), lambda a, b: a.fill_null(0)),
    "less": (ORDERED, lambda a, b: a < b, false_if_missing(pc.less)),
    "equal": ("big small moment day", lambda a, b: a == b, false_if_missing(pc.equal)),
    "among": (
        "big",
        lambda a, b: np.isin(a, {2**58 + n for n in range(0, 2000, 3)}),
        lambda a, b: pc.is_in(a, pa.array([2**58 + n for n in range(0, 2000, 3)])),
    ),
    "least": (
        "big small money day moment word",
        np.minimum,
        lambda a, b: pc.if_else(pc.less(a, b), a, b),
    ),
    "greatest": ("big money day moment word flag", np.fmax, None),
    "not": ("flag", lambda a, b: ~a, lambda a, b: pc.invert(a)),
    "and": ("flag", lambda a, b: a & b, pc.and_kleene),
    "or": ("flag", lambda a, b: a | ~b, lambda a, b: pc.or_kleene(a, pc.invert(b))),
    "counted": ("flag", lambda a, b: a.astype(int) + 1, lambda a, b: pc.add(a.cast("int64"), 1)),
    "after noon": (
        "moment",
        lambda a, b: (NOON <= a) & (a >= NOON) | (NOON == a),  # noqa: SIM300
        false_if_missing(lambda a, b: pc.greater_equal(a, pa.scalar(NOON, a.type))),
    ),
    "next day": (
        "moment",
        lambda a, b: a + dt.timedelta(1),
        lambda a, b: pc.add(a, dt.timedelta(1)),
    ),
    "after a day": (
        "day",
        lambda a, b: (a + dt.timedelta(1) > dt.date(2025, 1, 2)) & (a > "2025-01-01"),
        false_if_missing(lambda a, b: pc.greater(a, dt.date(2025, 1, 1))),
    ),
    "with tax": (
        "money",
        lambda a, b: a * 1.1,
        lambda a, b: pc.multiply(a, Decimal("1.1")),
    ),
    "rounded": ("money", lambda a, b: np.round(a, 1), lambda a, b: pc.round(a, 1)),
    "by category": (
        "size",
        lambda a, b: a > "small",
        false_if_missing(lambda a, b: pc.greater(a.indices, 0)),
    ),
    "joined": (
        "word",
        lambda a, b: a + b,
        lambda a, b: pc.binary_join_element_wise(a, b, pa.scalar("", a.type)),
    ),
}


def greatest(a, b):
    pairs = zip(a.to_pylist(), b.to_pylist(), strict=True)
    return pa.array([max((v for v in pair if v is not None), default=None) for pair in pairs])


@pytest.mark.parametrize("operation", OPERATIONS)
def test_an_operation_in_blocks_of_any_size(operation):
    names, function, oracle = OPERATIONS[operation]
    for name in names.split():
        rng = random.Random(operation + name)
        a, b = (kinds.plain(column(name, rng, 16, 0.35)) for _ in "ab")
        expected, types = (oracle or greatest)(a, b).to_pylist(), set()
        for size in (16, 2):
            blocks = [(a[at : at + size], b[at : at + size]) for at in range(0, 16, size)]
            found = kinds.concat(
                [arrow_columns.to_arrow(function(*map(typed.of_arrow, x))) for x in blocks]
            )
            assert found.to_pylist() == expected, (name, size)
            types.add(found.type)
        assert len(types) == 1, name
        if operation in ("same", "coalesce", "select", "blank", "NaN", "least", "greatest"):
            assert types == {stored_type(name)}


@pytest.mark.parametrize("name", KINDS)
def test_a_packet_keeps_the_type(name):
    given = kinds.plain(column(name, random.Random(name), 9))
    found = packets.decode(b"".join(packets.encode(typed.of_arrow(given))))
    assert arrow_columns.to_arrow(found).equals(given)


def test_what_numpy_and_pandas_do_by_themselves_still_works():
    ages = typed.of_arrow(pa.array([30, None, 50]))
    assert (np.nanmean(ages), np.nansum(ages), len(np.c_[ages, ages])) == (40, 80, 3)
    assert pd.cut(ages, [0, 40, 90], labels=False)[2] == pd.Series(ages).map({50: 1})[2] == 1
    assert pc.is_null(ages, nan_is_null=True).to_pylist() == [False, True, False]
    changed = ages.copy()
    changed[np.isnan(changed)] = 0.5
    changed *= 2
    assert arrow_columns.to_arrow(changed).to_pylist() == [60, 1, 100]
    changed[0] = 0.25
    assert arrow_columns.to_arrow(changed + 1).to_pylist() == [1.25, 2, 101]


@pytest.mark.parametrize(
    ("warning", "name", "function"),
    [
        ("are rounded", "big", lambda a: np.where(np.isnan(a), 0.5, a)),
        ("never equal", "small", lambda a: a == "1"),
        ("never equal", "word", lambda a: a != 1),
        ("taken as UTC", "moment", lambda a: a > dt.datetime(2024, 4, 1)),
    ],
)
def test_a_doubtful_operation_warns(warning, name, function):
    with pytest.warns(UserWarning, match=warning):
        function(typed.of_arrow(kinds.plain(column(name, random.Random(1), 9))))
