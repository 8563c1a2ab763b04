"""The friends that linked pages share: the triangles on their link."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mrgraph.algorithms.wedges.closing import Wedges, wedges
from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.algorithms.wedges.orienting import Oriented, orient
from mrgraph.algorithms.wedges.scores import Score
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Saved, run, sorting
from mrgraph.runtime.session import Session

_PAIR = ("a", "b")


def of_links(session: Session, graph: StoredGraph, score: Score, listed: bool) -> Saved[Columns]:
    """Rows `a, b` and the score, and if `listed` their `friends`, in the order of the pairs.

    Each triangle adds to each of its three links. For any score but the count, the graph must be
    simple and have each link both ways: a page's stored degree is then twice its friends.
    """
    (oriented, samples), budget = orient(session, graph, sampled=True), session.budget

    def add_up(_: int, rows: Columns) -> Columns:
        firsts = sorting.firsts(rows["a"], rows["b"])
        sums = {n: np.add.reduceat(rows[n], firsts, dtype=np.int64) for n in rows.keys() - {*_PAIR}}
        return sums | {name: rows[name][firsts] for name in _PAIR}

    def scored(_: int, sums: Columns) -> Columns:
        degrees = [sums[name] // 2 for name in ("low", "high") if name in sums]
        scores = score.of(sums["weight" if score.weighs_friends else "count"], *degrees)
        return {"a": sums["a"], "b": sums["b"], score.column: scores}

    def sample_friends(part: int, sums: Columns) -> Columns | None:
        if not listed:
            return None
        drawn = sorting.sample(sums["count"] + 1, np.random.default_rng(part), budget)
        return {name: sums[name][drawn] for name in _PAIR}

    counts = Dataset.of(oriented.searches, lambda search: _counts(oriented, search, score))
    sums = sorting.Ranges.of(samples, _PAIR).sort(counts).map(add_up)
    saved, drawn = run(
        session, "count common friends", sums.map(scored).save(), sums.summarize(sample_friends)
    )
    if listed:
        counted, ranges = saved, sorting.Ranges.of(drawn.values(), _PAIR)
        friends = Dataset.of(
            oriented.searches,
            lambda search: sorting.in_parts(_friends(oriented, search), sorting.part_rows(budget)),
        )
        lists = ranges.sort(counted.dataset()).zip(ranges.sort(friends, "friend"), _with_friends)
        saved = run(session, "list common friends", lists.save())
        counted.release(session)
    oriented.saved.release(session)
    return saved


def _counts(oriented: Oriented, search: int, score: Score) -> Iterator[Columns]:
    """What a search's triangles add to their links."""

    def zeros(links: OrientedBlock) -> Columns:
        weight = {"weight": np.zeros(len(links), np.int64)} if score.weighs_friends else {}
        return {"count": np.zeros(len(links), np.int32), **weight}

    def as_rows(links: OrientedBlock, sums: Columns, whole: bool) -> Columns:
        """The sums as rows. With `whole`, which holds once for each link, links without a triangle
        are kept too, and rows have their ends' degrees."""
        chosen = np.arange(len(links)) if whole else np.flatnonzero(sums["count"])
        rows = {**links.ends(chosen), **columns.take(sums, chosen)}
        if score.divides_by_degrees:
            degrees = links.degrees if whole else np.zeros_like(links.degrees)
            rows |= {"low": degrees[links.sources[chosen]], "high": degrees[links.targets[chosen]]}
        return rows

    links = oriented.apexes(search)
    own, weights = zeros(links), score.weights(links.degrees // 2)
    for others in oriented.bases(search):
        theirs = zeros(others)
        for batch in wedges(links, others):
            own["count"][batch.firsts] += batch.per_first()
            np.add.at(own["count"], batch.seconds, batch.closed.astype(np.int32))
            theirs["count"][batch.bases] += batch.per_base()
            if score.weighs_friends:
                sides = zip((own, own, theirs), _sides(links, others, batch), strict=True)
                for sums, (_block, chosen, opposite) in sides:
                    np.add.at(sums["weight"], chosen, weights[opposite])
        yield as_rows(others, theirs, whole=False)
    yield as_rows(links, own, whole=not links.is_crossed)


def _friends(oriented: Oriented, search: int) -> Iterator[Columns]:
    """Rows `a, b, friend`: three for each of a search's triangles."""
    links = oriented.apexes(search)
    for others in oriented.bases(search):
        for batch in wedges(links, others):
            for block, chosen, opposite in _sides(links, others, batch):
                yield {**block.ends(chosen), "friend": links.pages[opposite]}


def _with_friends(_: int, pairs: Columns, friends: Columns | None) -> Columns:
    """`pairs` with a list of friends each. Both are sorted, and `friends` has no other pair."""
    friends = friends or dict.fromkeys([*_PAIR, "friend"], pairs["a"][:0])
    # A pair as one ascending integer, in which `a` is replaced by its first row among the pairs.
    shape = len(pairs["a"]), int(pairs["b"].max()) + 1
    wanted, found = (
        np.ravel_multi_index((pairs["a"].searchsorted(rows["a"]), rows["b"]), shape)
        for rows in (pairs, friends)
    )
    offsets = np.append(found.searchsorted(wanted), len(found))
    return {**pairs, "friends": Lists(offsets, friends["friend"])}


def _sides(
    links: OrientedBlock, others: OrientedBlock, batch: Wedges
) -> list[tuple[OrientedBlock, np.ndarray, np.ndarray]]:
    """For the first, second and base sides of some triangles: their block, their positions in it,
    and the ranks in `links` of the corners opposite them."""
    firsts, seconds, bases = batch.triangles()
    return [
        (links, firsts, links.targets[seconds]),
        (links, seconds, links.targets[firsts]),
        (others, bases, links.sources[firsts]),
    ]
