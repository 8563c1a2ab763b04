"""Datasets and their operators, against the same computation in plain Python."""

import os
import random
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pytest

from mrgraph.dataflow import (
    Dataset,
    SideInput,
    by_range,
    collect,
    lookup,
    reduce_by_vertex,
    run,
    sorting,
    top,
)
from mrgraph.dataflow.row_pieces import Pieces
from mrgraph.runtime.journal import Journal
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session

PARTITIONS = 5
BOUNDS = np.array([0, 4, 5, 11, 20])


@pytest.fixture(params=[False, True], ids=["shared disk", "carried"])
def session(request):
    with Session(RunOptions(carry=request.param)) as made:
        yield made


def random_pages(block):
    return np.random.default_rng(block).integers(BOUNDS[-1], size=7 * block)


def grown(rng, known):
    """One more dataset from those known, with its values by partition and its depth."""
    (one, values, depth), (other, others, other_depth) = rng.choices(known, k=2)
    salt = rng.randrange(1, 9)
    match rng.choice(["input", "map", "zip", "zip", "exchange", "exchange"]):
        case "input":
            chosen = rng.sample(range(PARTITIONS), rng.randrange(PARTITIONS))
            return Dataset.of(chosen, lambda p: p * salt), {p: p * salt for p in chosen}, 0
        case "map":

            def odd(partition, value):
                return value + salt if (value + partition) % 3 else None

            mapped = {p: odd(p, value) for p, value in values.items()}
            return one.map(odd), {p: it for p, it in mapped.items() if it is not None}, depth
        case "zip":

            def join(_, left, right):
                return 2 * left + (salt if right is None else right)

            joined = {p: join(p, value, others.get(p)) for p, value in values.items()}
            return one.zip(other, join), joined, max(depth, other_depth)

    def route(partition, value):
        return [((partition + value + n) % PARTITIONS, value + n) for n in range(salt % 3)]

    def in_order(_, received):
        return sum(place * value for place, value in enumerate(received, 1))

    sent = defaultdict(list)
    for partition in sorted(values):
        for key, value in route(partition, values[partition]):
            sent[key].append(value)
    summed = {p: in_order(p, received) for p, received in sent.items()}
    return one.exchange(route, PARTITIONS).map(in_order), summed, depth + 1


@pytest.mark.parametrize("seed", range(12))
def test_any_graph_of_datasets_gives_its_values_in_a_step_for_each_level(session, seed):
    rng = random.Random(seed)
    known = [(Dataset.of(range(PARTITIONS), lambda p: p), {p: p for p in range(PARTITIONS)}, 0)]
    for _ in range(14):
        known.append(grown(rng, known[-4:]))
    wanted = [known[0], *rng.sample(known, 2), known[-1]]
    found = run(session, "work", *(it.summarize(lambda _, value: value) for it, _, _ in wanted))
    assert list(found) == [values for _, values, _ in wanted]
    assert len(session.monitor.steps) == max(1, *(depth for _, _, depth in wanted))


def test_an_input_that_only_a_later_step_needs_is_read_even_if_nothing_is_shuffled(session):
    nothing = Dataset.of([], lambda p: p).gather().gather()
    late = Dataset.of([2, 7], lambda p: p).zip(nothing, lambda _, own, none: [own, none])
    assert collect(session, "work", late) == [[2, None], [7, None]]


def test_without_inputs_no_job_runs(session):
    assert collect(session, "work", Dataset.of([], lambda p: p).gather()) == []
    assert session.monitor.steps == []


def test_by_range_takes_batches_in_any_order_and_columns_of_any_name(session):
    def batches(block):
        for pages in (random_pages(block), np.sort(random_pages(block))):
            yield {"page": pages, "about": pa.array(map(str, pages), pa.string())}

    moved = by_range(Dataset.of(range(4), batches), "page", BOUNDS)
    found = run(session, "work", moved.summarize(lambda _, rows: rows["about"].to_pylist()))
    sent = [int(page) for block in range(4) for rows in batches(block) for page in rows["page"]]
    for block, texts in found.items():
        assert texts == [str(page) for page in sent if BOUNDS[block] <= page < BOUNDS[block + 1]]
    assert sum(map(len, found.values())) == len(sent)


@pytest.mark.parametrize(
    ("how", "reduce"), [(np.add, sum), (np.maximum, max), (None, lambda values: values[-1])]
)
def test_reduce_by_vertex(session, how, reduce):
    def rows(block):
        pages = np.unique(random_pages(block))
        return {"page": pages, "value": 100 * block - pages}

    def initial(block):
        shared = np.arange(*BOUNDS[block : block + 2])
        return {"value": shared, "untouched": shared}

    reduced = reduce_by_vertex(
        Dataset.of(range(4), initial), Dataset.of([0, 1, 2], rows), BOUNDS, how
    )
    saved = run(session, "work", reduced.save())
    given = {page: [page] for page in range(BOUNDS[-1])}
    for block in (1, 2):
        for page, value in zip(*rows(block).values(), strict=True):
            given[page].append(value)
    found = {n: np.concatenate([saved(b)[n] for b in range(4)]).tolist() for n in initial(0)}
    assert found == {"value": [*map(reduce, given.values())], "untouched": [*given]}


def test_lookup_answers_each_partition_in_the_order_of_its_numbers(session):
    wanted = Dataset.of([0, 1, 3, 9], lambda block: np.unique(random_pages(block)))
    found = lookup(wanted, 10, BOUNDS, lambda block, rows: (rows + BOUNDS[block]) ** 2)
    answers = run(session, "work", found.summarize(lambda _, squares: squares))
    assert answers == {b: (np.unique(random_pages(b)) ** 2).tolist() for b in (1, 3, 9)}


def test_lookup_in_a_dataset_that_the_same_job_computes(session):
    zeros = Dataset.of(range(4), lambda block: {"n": np.zeros(np.diff(BOUNDS)[block], int)})
    rows = Dataset.of([0, 1], lambda _: {"page": np.arange(20), "n": np.arange(20)})
    wanted = Dataset.of([2], lambda _: np.array([3, 4, 19]))
    found = lookup(wanted, 3, BOUNDS, reduce_by_vertex(zeros, rows, BOUNDS))
    assert run(session, "work", found.summarize(lambda _, it: it["n"])) == {2: [6, 8, 38]}
    assert len(session.monitor.steps) == 2


def test_a_task_reads_a_side_input_once(session):
    side = SideInput(frozenset([0, 2, 3]), lambda: os.urandom(8).hex())
    seen = run(session, "work", side.summarize(lambda _, it: it))
    assert list(seen) == [0, 2, 3] and len(set(seen.values())) == 1


def test_gather_broadcast_and_top(session):
    numbers = Dataset.of(range(4), lambda block: np.array_split(random_pages(block), 3))
    best = top(numbers, lambda batches: np.sort(np.concatenate(batches))[-3:])
    everyone = run(session, "work", best.broadcast([1, 6]).summarize(lambda _, found: found))
    highest = sorted(np.concatenate([random_pages(block) for block in range(4)]))[-3:]
    assert everyone == {1: highest, 6: highest}


def test_sort_splits_even_one_pages_rows(session):
    def rows(block):
        return {
            "a": random_pages(block) // 15,
            "b": random_pages(block),
            "c": np.full(7 * block, block),
        }

    ranges = sorting.Ranges(("a", "b"), np.array([[0, 5], [0, 9], [1, 17]]))
    ordered = ranges.sort(Dataset.of([5, 4, 0], rows), "c")
    parts = collect(session, "work", ordered.map(lambda _, it: np.c_[it["a"], it["b"], it["c"]]))
    given = [row for block in (4, 5) for row in np.c_[*rows(block).values()].tolist()]
    assert len(parts) == 4 and [row for part in parts for row in part] == sorted(given)


@dataclass
class Pair:
    numbers: np.ndarray
    name: str


def test_saved_values_keep_their_class_until_they_are_released(session):
    pairs = Dataset.of(range(3), lambda p: Pair(np.arange(p), f"p{p}") if p else None)
    saved = run(session, "work", pairs.save(Pair))
    names = collect(session, "read", saved.dataset().map(lambda _, it: [it.name, it.numbers]))
    assert names == [["p1", [0]], ["p2", [0, 1]]]
    saved.release(session)
    assert os.listdir(session.scratch) == []


def test_pieces_leave_out_empty_batches_and_stop_at_the_limit(session):
    batches = Dataset.of([1, 2], lambda p: ({"n": np.full(size, p)} for size in (2, 0, 3)))
    pieces = run(session, "work", Pieces.save(batches, limit=6))
    read = [rows["n"].tolist() for part in pieces.parts for rows in pieces(part)]
    assert read == [[1, 1], [1, 1, 1], [2]] and pieces.rows == 6


def test_a_resumed_run_gets_the_same_results_without_a_job(tmp_path):
    def work(journal):
        session = Session(journal=journal, near=str(tmp_path))
        numbers = Dataset.of([1, 12], lambda block: random_pages(block))
        saved, sizes = run(
            session, "work", numbers.save(), numbers.summarize(lambda _, it: len(it))
        )
        return Counter(saved(12).tolist()), saved.partitions, sizes, len(session.monitor.steps)

    *first, steps = work(Journal(str(tmp_path / "journal")))
    assert first[1:] == [[1, 12], {1: 7, 12: 84}] and steps == 1
    assert work(Journal.open(str(tmp_path / "journal"))) == (*first, 0)
