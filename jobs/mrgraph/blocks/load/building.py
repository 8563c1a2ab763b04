"""From links to a link block, and from link blocks' ends to a page block's routes and degrees."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict, final

import numpy as np

from mrgraph.arrays import columns, grouping, sparse, tiling
from mrgraph.arrays.columns import Lists
from mrgraph.blocks import attributes
from mrgraph.blocks.load.summaries import LinkCounts, PageCounts
from mrgraph.blocks.stored import LinkBlock, TiledBlock
from mrgraph.blocks.strategies import Shape
from mrgraph.storage import packets

if TYPE_CHECKING:
    import pyarrow as pa


#: Smaller blocks are not tiled, since their sums stay in the CPU's cache anyway.
_TILED_LINKS = 1 << 20
#: This many links that are stored only as tiles fit in the memory that is budgeted for one.
_TILED_SHARE = 2


class Targets(TypedDict):
    """A row for each link: its target's page number, and its attributes."""

    target: np.ndarray
    columns: dict[str, pa.Array]


@final
class Links(Targets):
    """A row for each link, with its source's page number too."""

    source: np.ndarray


@final
class Runs(TypedDict):
    """A row for each run of consecutive links that have the same source."""

    source: np.ndarray
    runs: Lists[Targets]


def are_worth_runs(starts: np.ndarray) -> bool:
    """Whether most links have the same source as the one before. `starts` marks the others."""
    return 4 * int(np.count_nonzero(starts)) < len(starts)


def in_runs(links: Links | Runs) -> Links | Runs:
    """The links as `Runs`, in half the bytes, if they `are_worth_runs`."""
    if "runs" in links or not are_worth_runs(starts := grouping.run_starts(links["source"])):
        return links
    return _runs(links, starts)


def _runs(links: Links | Runs, starts: np.ndarray) -> Runs:
    """The links in runs that begin at the rows which `starts` marks."""
    firsts = np.flatnonzero(starts)
    offsets = np.append(firsts, len(starts))
    if "runs" in links:
        offsets = links["runs"].offsets[offsets]
    rest = targets_of(links)
    items: Targets = {"target": rest["target"], "columns": rest["columns"]}
    return {"source": links["source"][firsts], "runs": Lists(offsets, items)}


def renumbered(links: Links | Runs, source: np.ndarray, target: np.ndarray) -> Links | Runs:
    """The same links between other numbers. `source` has a row for each of theirs."""
    rest: Targets = {"target": target, "columns": targets_of(links)["columns"]}
    if "runs" in links:
        return {"source": source, "runs": Lists(links["runs"].offsets, rest)}
    return {"source": source, **rest}


def one_by_one(links: Links | Runs) -> Links:
    """The links with a row for each. It undoes `in_runs`."""
    if "runs" not in links:
        return links
    return {"source": np.repeat(links["source"], links["runs"].lengths), **links["runs"].items}


def shaped(links: Links | Runs, shape: Shape) -> list[Links | Runs]:
    """The links as the shape asks: without self-loops, reversed, or in both directions."""
    if not (shape.simple or shape.undirected or shape.reverse):
        return [links]
    links = one_by_one(links)
    if shape.simple and (loops := links["source"] == links["target"]).any():
        links = columns.take(links, np.flatnonzero(~loops))
    flipped: Links = {**links, "source": links["target"], "target": links["source"]}
    return [links, flipped] if shape.undirected else [flipped if shape.reverse else links]


@dataclass(frozen=True, eq=False)
class Built:
    matrix: LinkBlock
    columns: dict[str, pa.Array]
    #: For each end, a row for each of its pages: "page", "degree", and "weight" for sources.
    ends: dict[str, dict[str, np.ndarray]]
    counts: LinkCounts


def link_block(parts: Sequence[Links | Runs], bound: int, shape: Shape) -> Built:
    """The link block of `parts`, which hold at least one link, between numbers below `bound`."""
    links = _joined_if_sorted(parts) or _sorted(parts, bound)
    if shape.simple:
        links = _without_repeats(one_by_one(links), shape.undirected or shape.symmetric)
    by_source, rest = _runs(links, grouping.run_starts(links["source"])), targets_of(links)
    count, number = len(rest["target"]), grouping.index_type(bound - 1)
    sources = by_source["source"].astype(number, copy=False)
    offsets = by_source["runs"].offsets.astype(grouping.index_type(count))
    targets, (rows,) = grouping.distinct(rest["target"].astype(number, copy=False))
    in_degree = sparse.push(offsets, rows, len(targets), None, np.ones(len(sources), offsets.dtype))
    ends = {
        "source": {"page": sources, "degree": np.diff(offsets)},
        "target": {"page": targets, "degree": _narrow(in_degree)},
    }
    counts: LinkCounts = {"links": count, "self_loops": _count_self_loops(links), "bad_weights": 0}
    if (weights := _weights(rest)) is not None:
        with np.errstate(over="ignore", invalid="ignore"):  # algorithms check the sums they use
            ends["source"]["weight"] = np.add.reduceat(weights, offsets[:-1])
        counts["bad_weights"] = int(np.count_nonzero(~(weights >= 0)))
        counts["missing_weights"] = rest["columns"]["weight"].null_count
    return Built(LinkBlock(sources, offsets, targets, rows), rest["columns"], ends, counts)


def _count_self_loops(links: Links | Runs) -> int:
    links = one_by_one(links)
    return int(np.count_nonzero(links["source"] == links["target"]))


def block_for(parts: Sequence[Links | Runs], bound: int, shape: Shape) -> Built:
    """As `link_block`, in the form that suits the shape."""
    rests = list(map(targets_of, parts))
    count = sum(len(rest["target"]) for rest in rests)
    if _may_tile(shape, rests[0]["columns"]) and _TILED_LINKS <= count < 2**31 and bound <= 2**31:
        return _tiled_block(parts, count)
    return link_block(parts, bound, shape)


def links_per_slot(shape: Shape, named: Collection[str], block_links: int) -> int:
    """How many links, with small integer ids and these attributes, fit where the budget has one."""
    return _TILED_SHARE if _may_tile(shape, named) and block_links >= _TILED_LINKS else 1


def _may_tile(shape: Shape, named: Collection[str]) -> bool:
    return shape.summed and not shape.simple and not named


def _tiled_block(parts: Sequence[Links | Runs], count: int) -> Built:
    """A block that is only tiles. One sort by target numbers the targets and orders the links."""
    sources, rows = grouping.distinct(*(part["source"] for part in parts))
    keys, out_degree = np.empty(count, np.int64), np.zeros(len(sources), np.int64)
    end = self_loops = 0
    for part, own in zip(parts, rows, strict=True):
        target = targets_of(part)["target"]
        lengths = part["runs"].lengths if "runs" in part else np.ones(len(own), np.int64)
        sparse.add_at(out_degree, own, lengths)
        self_loops += _count_self_loops(part)
        start, end = end, end + len(target)
        np.left_shift(target, 32, out=keys[start:end], dtype=np.int64)
        keys[start:end] |= np.repeat(own, lengths) if "runs" in part else own
    del rows
    keys.sort()
    source_rows, target = keys.view(np.int32).reshape(-1, 2).T[:: 1 if np.little_endian else -1]
    firsts = np.flatnonzero(grouping.run_starts(target))
    targets, firsts = target[firsts], firsts.astype(np.int32)
    in_degree = _narrow(np.diff(firsts, append=np.int32(count)))
    sources, offsets = sources.astype(np.int32), grouping.offsets_of(out_degree).astype(np.int32)
    tiles = tiling.of_columns(in_degree, source_rows, len(sources))
    ends = {
        "source": {"page": sources, "degree": np.diff(offsets)},
        "target": {"page": targets, "degree": in_degree},
    }
    counts: LinkCounts = {"links": count, "self_loops": self_loops, "bad_weights": 0}
    return Built(TiledBlock(sources, offsets, targets, tiles), {}, ends, counts)


def targets_of(links: Links | Runs) -> Targets:
    """The links' "target" and "columns", whether they are in runs or not."""
    return links["runs"].items if "runs" in links else links


def _narrow(degrees: np.ndarray) -> np.ndarray:
    return degrees.astype(np.min_scalar_type(max(degrees.max(), 256)))


@dataclass(frozen=True, eq=False)
class Arrived:
    """Some link blocks' rows of `Built.ends` for one page block, and those pages' positions."""

    end: str
    blocks: np.ndarray
    sizes: np.ndarray
    rows: dict[str, np.ndarray]
    positions: np.ndarray


def page_block(
    size: int, arrived: Sequence[Arrived]
) -> tuple[dict[str, columns.Columns], columns.Columns, PageCounts]:
    """A page block's routes and degrees, as they are stored, and its counts."""
    routes: dict[str, columns.Columns] = {}
    degrees: dict[str, np.ndarray] = {}
    for end, name in (("source", "out_degree"), ("target", "in_degree")):
        parts = [part for part in arrived if part.end == end]
        none = [np.empty(0, np.int64)]
        positions = [part.positions.astype(np.int32, copy=False) for part in parts]
        routes[end] = {
            "blocks": np.concatenate([part.blocks for part in parts] or none),
            "offsets": grouping.offsets_of(np.concatenate([part.sizes for part in parts] or none)),
            "positions": packets.Joined(positions or [np.empty(0, np.int32)]),
        }
        degrees[name] = np.zeros(size, np.int64)
        for part, rows in zip(parts, positions, strict=True):
            sparse.add_at(degrees[name], rows, part.rows["degree"].astype(np.int64))
            if "weight" in part.rows:
                sparse.add_at(
                    degrees.setdefault("out_weight", np.zeros(size)), rows, part.rows["weight"]
                )
    counts: PageCounts = {
        "pages": size,
        "out_links": int(degrees["out_degree"].sum()),
        "in_links": int(degrees["in_degree"].sum()),
        "dead_ends": int(np.count_nonzero(degrees["out_degree"] == 0)),
    }
    return routes, degrees, counts


def _joined_if_sorted(parts: Sequence[Links | Runs]) -> Runs | None:
    """The links as one, if they are runs in the order that `_sorted` would give, as in many
    files."""
    runs = [part for part in parts if "runs" in part]
    sources = [part["source"] for part in runs]
    if len(runs) < len(parts) or not grouping.is_sorted(columns.concat(sources)):
        return None
    joined = columns.concat(runs)
    target, firsts = targets_of(joined)["target"], joined["runs"].offsets[:-1]
    descends = target[1:] < target[:-1]
    descends[firsts[grouping.run_starts(joined["source"])][1:] - 1] = False
    return None if descends.any() else joined


def _sorted(parts: Sequence[Links | Runs], bound: int) -> Links:
    """The links sorted by source, then by target, and otherwise in the order given."""
    bits = (bound - 1).bit_length()
    if 2 * bits > 63:
        links = columns.concat([one_by_one(part) for part in parts])
        return columns.take(links, np.lexsort((links["target"], links["source"])))
    rests = list(map(targets_of, parts))
    keys, end = np.empty(sum(len(rest["target"]) for rest in rests), np.int64), 0
    for part in map(one_by_one, parts):
        start, end = end, end + len(part["source"])
        np.left_shift(part["source"], bits, out=keys[start:end], dtype=np.int64)
        keys[start:end] |= part["target"]
    kept = columns.concat([rest["columns"] for rest in rests])
    if not grouping.is_sorted(keys):
        if kept:
            order = grouping.stable_order(keys - keys.min())
            keys, kept = keys[order], columns.take(kept, order)
        else:
            keys.sort()
    source, target = (np.empty(len(keys), grouping.index_type(bound - 1)) for _ in "st")
    np.right_shift(keys, bits, out=source, casting="unsafe")
    np.bitwise_and(keys, (1 << bits) - 1, out=target, casting="unsafe")
    return {"source": source, "target": target, "columns": kept}


def _without_repeats(links: Links, has_twins: bool) -> Links:
    """The links, with only the lightest of repeats. A tie goes to the first. But a link and its
    reverse have their repeats in different orders, so with `has_twins` the least attributes win."""
    firsts = grouping.run_starts(links["source"]) | grouping.run_starts(links["target"])
    rows = np.flatnonzero(firsts)
    if len(rows) == len(firsts):
        return links
    keys = [] if (weights := _weights(links)) is None else [weights]
    if has_twins:
        others = (column for name, column in links["columns"].items() if name != "weight")
        keys += map(attributes.ranks, others)
    if keys:
        rows = np.lexsort((*keys[::-1], np.cumsum(firsts)))[rows]
    return columns.take(links, rows)


def _weights(links: Targets) -> np.ndarray | None:
    column = links["columns"].get("weight")
    return attributes.weights(column) if attributes.is_number(column) else None
