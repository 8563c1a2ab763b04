"""Which records are joined, and how their clusters are numbered from day to day."""

import random
import warnings
from collections import Counter
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from mrgraph import Graph, InputError, UsageError
from mrgraph.arrays import hashing
from mrgraph.graph.methods import from_streams
from mrgraph.runtime.planner import Planner
from tests.resolve.oracle import KEYS, clusters_of, random_record, renumbered, rows_of


def tuples(table):
    return [tuple(row.values()) for row in table.to_list()]


def as_table(records, id_type=None):
    fields = {"id": id_type or pa.int64(), **dict.fromkeys(KEYS, pa.string())}
    return pa.Table.from_pylist(records, pa.schema(fields))


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(from_streams, "PART_ROWS", 17)


@pytest.mark.parametrize("in_one_task", [True, False])
@pytest.mark.parametrize("most", [None, 3])
@pytest.mark.parametrize("seed", range(3))
def test_clusters_are_the_components_of_shared_values(
    small_chunks, monkeypatch, seed, most, in_one_task
):
    if not in_one_task:
        monkeypatch.setattr(Planner, "task_links", 0)
    draw = random.Random(seed)
    ids = draw.sample(range(-50, 400), 120)
    ids = [f"r{id}" for id in ids] if seed == 1 else ids
    records = [random_record(draw, id, 60) for id in ids]
    pairs = [(draw.choice(ids), draw.choice(ids)) for _ in range(8)]
    clusters, common = clusters_of(records, most=most, pairs=pairs)
    table = as_table(records, pa.string() if seed == 1 else None)
    found = Graph.resolve(
        table, "id", KEYS, max_key_size=most, matches=pairs, partitions=1 + 2 * seed
    )
    assert tuples(found) == rows_of(clusters)
    assert found.facts["clusters"] == len(clusters)
    assert found.facts["largest cluster"] == max(map(len, clusters))
    if most:
        listed = [(*value, count) for value, count in common.items()]
        assert tuples(found.common_keys) == sorted(listed, key=lambda it: (-it[2], it)) != []


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 6))]
)
def test_numbers_last_through_days_of_additions_and_deletions(small_chunks, monkeypatch, seed):
    draw, unused = random.Random(seed), random.Random(seed).sample(range(5000), 5000)
    records, result, before, highest, seen = [], None, {}, 0, Counter()
    for day in range(14):
        records = [] if day == 9 else [it for it in records if draw.random() > 0.2]
        records = [
            random_record(draw, it["id"], 45) if draw.random() < 0.1 else it for it in records
        ]
        records += [random_record(draw, unused.pop(), 45) for _ in range(0 if day == 9 else 15)]
        draw.shuffle(records)
        monkeypatch.setattr(Planner, "task_links", 0 if day == 5 else 2**30)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore" if day == 9 else "error")
            partitions = draw.randint(1, 4)
            result = Graph.resolve(
                as_table(records), "id", KEYS, previous=result, partitions=partitions
            )
        clusters, _ = clusters_of(records)
        numbers, changes = renumbered(clusters, before, highest)
        assert tuples(result) == rows_of(clusters, numbers)
        assert all(it > highest for it in {*numbers} - {*before.values()})
        if day:
            assert Counter(tuples(result.changes)) == Counter(changes)
            kinds = Counter(change[0] for change in changes)
            assert (result.facts["merges"], result.facts["splits"]) == (
                kinds["merge"],
                kinds["split"],
            )
            seen += kinds
        before, highest = result.to_dict("cluster"), max([highest, *numbers])
    assert seen.keys() == {"merge", "split", "new", "vanished"}


def test_ties_go_to_the_smallest_id_and_then_the_lowest_number():
    first = Graph.resolve({"id": [1, 2, 3, 4, 5, 6], "k": [*"aabbcc"]}, key="k")
    second = Graph.resolve({"id": [1, 2, 3, 4, 5, 6], "k": [*"xyzzzz"]}, key="k", previous=first)
    assert second.to_dict("cluster") == {1: 1, 2: 4, 3: 2, 4: 2, 5: 2, 6: 2}
    assert tuples(second.changes) == [("merge", 3, 2, 2), ("split", 1, 4, 1)]


def test_values_with_one_hash_stay_apart(monkeypatch):
    def two_hashes(values, rows):
        return np.array([len(values[row].as_py()) % 2 << 63 for row in rows], np.uint64)

    monkeypatch.setattr(hashing, "of_bytes", two_hashes)
    draw = random.Random(0)
    records = [random_record(draw, id, 150) for id in range(200)]
    found = Graph.resolve(as_table(records), key=KEYS, max_key_size=2, partitions=3)
    assert tuples(found) == rows_of(clusters_of(records, most=2)[0])


def test_a_value_has_one_hash_wherever_it_stands():
    draw = random.Random(0)
    values = [draw.randbytes(size) for size in [*range(1, 40), 255, 256, 257, 5000]]
    shuffled = draw.sample(values * 2, 2 * len(values))
    array = pa.array([b"first", *shuffled], pa.large_binary())[1:]
    pairs = {*zip(shuffled, hashing.of_bytes(array, np.arange(len(array))) >> 32, strict=True)}
    assert len(pairs) == len({hash for _, hash in pairs}) == len(values)


@pytest.mark.parametrize(
    ("values", "clusters"),
    [
        (["a", "A", "a ", "á", "a"], [1, 2, 3, 4, 1]),
        (["7", "07", "7.00", "", ""], [1, 2, 3, 4, 5]),
        ([2**53, 2**53 + 1, None, None, 2**53], [1, 2, 3, 4, 1]),
        ([0.0, -0.0, np.nan, np.nan, 0.1], [1, 1, 2, 3, 4]),
        (pa.array([0, None, None, 5, 5], pa.float32()), [1, 2, 3, 4, 4]),
        ([b"\xff", b"\\xff", b"", b"", b"\xff"], [1, 2, 3, 4, 1]),
        ([Decimal("1.50"), Decimal("1.5"), None, Decimal(0), Decimal(1)], [1, 1, 2, 3, 4]),
        (pa.array([*"abab", None]).dictionary_encode(), [1, 2, 1, 2, 3]),
    ],
)
def test_keys_are_compared_exactly(values, clusters):
    found = Graph.resolve(pa.table({"id": range(5), "key": values}), key="key")
    assert [*found.to_dict("cluster").values()] == clusters


def test_a_placeholder_is_named_and_shuffled_once():
    table = {"id": range(5000), "phone": ["000" if id % 500 else str(id) for id in range(5000)]}
    with pytest.warns(UserWarning, match="of 5,000 records, phone '000' joins 4,990.*max_key_size"):
        found = Graph.resolve(pa.table(table), key="phone")
    assert found.facts["largest cluster"] == 4990
    steps = {step.label: step for step in found._workspace.session.monitor.steps}
    assert 0 < steps["compare keys"].shuffled < 5000
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert Graph.resolve(pa.table(table), key="phone", null="000").facts["clusters"] == 5000
        limited = Graph.resolve(pa.table(table), key="phone", max_key_size=4989)
    assert tuples(limited.common_keys) == [("phone", "000", 4990)]


@pytest.mark.parametrize("kind", [pa.uint64(), pa.int64(), pa.large_string(), pa.decimal128(20)])
def test_ids_keep_their_type_and_numbers_their_order(kind):
    ids = pa.array([10, 9, 100]).cast(kind)
    found = Graph.resolve(pa.table({"id": ids, "k": [*"abc"]}), key="k").to_arrow()
    assert found["id"].combine_chunks() == ids.take([1, 0, 2])


def test_a_graphs_vertices_are_records_and_its_edges_matches():
    people = {"id": [*"abcd"], "mail": ["x", "x", "y", None], "age": [1, 2, 3, 4]}
    graph = Graph.from_tables([("b", "c", 0.9), ("c", "d", 0.2)], people)
    found = Graph.resolve(
        graph.vertices,
        key="mail",
        matches=graph.edges,
        score_column="weight",
        min_score=np.float64(0.5),
    )
    assert found.to_dict("cluster") == {"a": 1, "b": 1, "c": 1, "d": 2}
    assert Graph.resolve(graph.vertices, key="mail", where="age > 1").facts["clusters"] == 3


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({}, UsageError, "needs key or matches"),
        ({"key": "mail"}, UsageError, "no column 'mail'; there are: id, k, many"),
        ({"key": "id"}, UsageError, "'id' cannot be both id_column and key"),
        ({"key": "many"}, InputError, "'many' holds lists"),
        ({"key": "k", "max_key_size": 0}, UsageError, "at least 1"),
        ({"key": "k", "min_score": 1}, UsageError, "score_column and min_score go together"),
        ({"id_column": "k", "key": "id"}, InputError, "line 3: the id 'a' is also on line 1"),
        ({"key": "k", "previous": {"id": [1], "rank": [2]}}, UsageError, "no column 'cluster'"),
        ({"key": "k", "previous": {"id": [1], "cluster": [0]}}, InputError, "numbered from 1"),
    ],
)
def test_mistakes_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        Graph.resolve({"id": [1, 2, 3], "k": [*"aba"], "many": [[1], [1], []]}, **arguments)
