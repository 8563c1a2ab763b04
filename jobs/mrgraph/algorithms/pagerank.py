"""PageRank by power iteration: r(v) = (1 − d)/N + d · (Σ r(u)/outdegree(u) + dead-end mass/N).

GraphX's two forms, which start elsewhere and let dead ends leak, follow the usual one.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from mrjob.compat import jobconf_from_env

from mrgraph.algorithms import acceleration, weights
from mrgraph.algorithms.acceleration import Accelerator
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.option_types import DefaultNumber
from mrgraph.catalog.pagerank import DAMPING, DANGLING, PAGERANK, TOL
from mrgraph.errors import InputError, OptionError, UnknownPageError, UsageError
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGES, counted, flag

#: The pages to restart at, perhaps with a weight for each.
Seeds = Sequence[str | int] | Mapping[Any, float]
#: Totals are taken over this many pages at a time, whose ranks stay in the CPU's cache.
_CACHED_PAGES = 1 << 17
#: A small change hides a larger error in accelerated ranks than in plain ones. So their distance to
#: the next guess, which estimates the error, must also fall below this share of the tolerance.
_ERROR_SHARE = 1 / 4


@dataclass
class PageRank(VertexProgram):
    #: Only `jobconf` reads this. Tasks call `damping()`.
    damping: float = float(DAMPING.default)
    tolerance: float = TOL.default
    weighted: bool = False
    #: Whether the rank at dead ends is spread as a reset is, or lost.
    spread: bool = True
    #: The numbers of the pages that resets go to; all pages if there are none.
    favoured: Sequence[int] = ()
    fresh: bool = False
    #: Each `favoured` page's share of the resets; equal by default. If given, `favoured` is sorted.
    shares: Sequence[float] = field(default=(), kw_only=True)

    merge = np.add
    measure = "change"
    columns = ("rank",)

    def jobconf(self) -> dict[str, Any]:
        return {"damping": repr(self.damping)}

    def initial(self, pages: Pages) -> np.ndarray:
        start = np.broadcast_to(self.reset(pages), len(pages))
        if self.fresh or "value" not in pages.graph.page_columns:
            return start
        given = ranks_in(pages["value"], pages)
        return np.where(np.isnan(given), start, given)

    def offer(self, pages: Pages) -> np.ndarray:
        return self.per_link(pages.value, pages)

    def apply(self, pages: Pages, incoming: np.ndarray) -> np.ndarray:
        d, scale = damping(), self.scale(pages.totals)
        dead_end_mass = pages.totals["dead_ends"] * scale if self.spread else 0
        return (1 - d + d * dead_end_mass) * self.reset(pages) + d * scale * incoming

    def active(self, pages: Pages) -> bool | np.ndarray:
        return True

    def totals(self, pages: Pages) -> dict[str, Any]:
        before = (
            pages.previous * self.scale(pages.totals) if pages.iteration == 1 else pages.previous
        )
        outflow, sums = self.outflow(pages), np.zeros(3)
        for start in range(0, len(pages), _CACHED_PAGES):
            run = slice(start, start + _CACHED_PAGES)
            rank = pages.value[run]
            sums += rank.sum(), (rank * (outflow[run] == 0)).sum(), abs(rank - before[run]).sum()
        return dict(zip(("rank", "dead_ends", "change"), sums, strict=True))

    def converged(self, totals: Totals) -> bool:
        return totals["change"] < self.tolerance

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value * self.scale(pages.totals)

    def reset(self, pages: Pages) -> np.ndarray | float:
        """The teleport vector: the probability that a reset lands on each page."""
        if self.shares:
            place = np.searchsorted(self.favoured, pages.number).clip(max=len(self.shares) - 1)
            return np.isin(pages.number, self.favoured) * np.take(self.shares, place)
        if self.favoured:
            return np.isin(pages.number, self.favoured) / len(self.favoured)
        return 1 / pages.count

    def outflow(self, pages: Pages) -> np.ndarray:
        return pages.out_weight if self.weighted else pages.out_degree

    def per_link(self, rank: np.ndarray, pages: Pages) -> np.ndarray:
        """Each page's rank divided by its out-degree or out-weight. It may have several columns."""
        outflow = self.outflow(pages)
        with np.errstate(over="ignore"):
            share = (rank.T / np.where(outflow == 0, np.inf, outflow)).T
        if self.weighted:
            weights.check_sums(pages, too_light=np.isinf(share))
        return share

    def scale(self, totals: Totals) -> float:
        """The factor that makes the starting ranks sum to 1, and 1 after that. It is applied in the
        first iteration, as their sum is known only once they are sent."""
        if not self.spread or totals.iteration > 0:
            return 1.0
        if np.any(totals["rank"] == 0):
            raise InputError(f"every starting rank is 0; {flag('--fresh')} ignores them")
        if not np.all((totals["rank"] > 1e-308) & (totals["rank"] < np.inf)):
            raise InputError(
                f"the starting ranks' sum is out of range; {flag('--fresh')} ignores them"
            )
        return 1 / totals["rank"]


@dataclass
class AcceleratedPageRank(PageRank):
    """PageRank from better guesses than the last iteration's ranks. See `acceleration`."""

    accelerator: Accelerator = field(kw_only=True)

    def initial(self, pages: Pages) -> Any:
        return self.accelerator.start(super().initial(pages))

    def offer(self, pages: Pages) -> np.ndarray:
        return self.per_link(pages.value["next"], pages)

    def apply(self, pages: Pages, incoming: np.ndarray) -> Any:
        d, sent = damping(), pages.value["next"] * self.scale(pages.totals)
        return self.accelerator.advance(
            pages,
            sent,
            super().apply(pages, incoming),
            floor=(1 - d) * self.reset(pages),
            offer=lambda ranks: d * self.per_link(ranks, pages),
        )

    def totals(self, pages: Pages) -> dict[str, Any]:
        value = pages.value
        return self.accelerator.totals(pages) | {
            "rank": value["next"].sum(),
            "dead_ends": (value["next"] * (self.outflow(pages) == 0)).sum(),
            "change": abs(value["plain"] - value["sent"]).sum(),
            "error": abs(value["next"] - value["plain"]).sum(),
        }

    def next_phase(self, totals: Totals) -> Any:
        return self.accelerator.next_phase(totals)

    def converged(self, totals: Totals) -> bool:
        return super().converged(totals) and totals["error"] < _ERROR_SHARE * self.tolerance

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value["plain"]

    def scale(self, totals: Totals) -> float:
        """Every guess is scaled to sum 1."""
        return 1 / totals["rank"] if self.spread and totals.iteration else super().scale(totals)


@dataclass
class GraphXStatic(PageRank):
    """GraphX's static PageRank: r(v) = (1 − d) + d · Σ r(u)/outdegree(u), starting from 1."""

    normalize: bool = True

    def reset(self, pages: Pages) -> np.ndarray | float:
        return super().reset(pages) if self.favoured else 1.0

    def result(self, pages: Pages) -> np.ndarray:
        rank = pages.value["rank"] if isinstance(pages.value, dict) else pages.value
        if not self.normalize or pages.totals["rank"] == 0:
            return rank
        return rank * ((1 if self.favoured else pages.count) / pages.totals["rank"])


class GraphXDelta(GraphXStatic):
    """GraphX's dynamic PageRank: a page sends only its last gain, while that exceeds tolerance."""

    measure = "active"

    def initial(self, pages: Pages) -> Any:
        start = self.reset(pages) if self.favoured else 1 - damping()
        return {"rank": start, "delta": start}

    def offer(self, pages: Pages) -> np.ndarray:
        return self.per_link(pages.value["delta"], pages)

    def apply(self, pages: Pages, incoming: np.ndarray) -> Any:
        delta = damping() * incoming
        return {"rank": pages.value["rank"] + delta, "delta": delta}

    def active(self, pages: Pages) -> np.ndarray:
        return pages.value["delta"] > self.tolerance

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {"rank": pages.value["rank"].sum()}

    def converged(self, totals: Totals) -> bool:
        return totals["active"] == 0


class MRPageRank(PregelJob):
    NAME = "pagerank"
    PROGRAM = PageRank
    IS_LIGHT = True


class MRAcceleratedPageRank(PregelJob):
    NAME = "accelerated pagerank"
    PROGRAM = AcceleratedPageRank
    IS_LIGHT = True
    EARLIER_VALUES = acceleration.EARLIER_VALUES


class MRGraphXStatic(PregelJob):
    NAME = "graphx static"
    PROGRAM = GraphXStatic
    IS_LIGHT = True


class MRGraphXDelta(PregelJob):
    NAME = "graphx delta"
    PROGRAM = GraphXDelta
    IS_LIGHT = True


def damping() -> float:
    return float(jobconf_from_env("damping"))


def ranks_in(values: np.ndarray, pages: Pages | None = None) -> np.ndarray:
    """A graph's stored values as ranks, NaN for a page without one. Errors name one of `pages`."""
    if (ranks := _as_ranks(values)) is not None:
        return ranks
    row = next(row for row in range(len(values)) if _as_ranks(values[row : row + 1]) is None)
    owner = "" if pages is None else f" of {str(pages.id[row])!r}"
    raise InputError(
        f"the value {str(values[row])!r}{owner} is no rank (a finite number, not negative); "
        f"{flag('--fresh')} ignores the graph's values"
    )


def _as_ranks(values: np.ndarray) -> np.ndarray | None:
    try:
        ranks = values.astype(np.float64)
    except (ValueError, TypeError):
        return None
    return None if ((ranks < 0) | np.isinf(ranks)).any() else ranks


def pagerank(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    damping: float = DAMPING.default,
    tol: float = TOL.default,
    dangling: str = DANGLING.default,
    personalize: Seeds = (),
    weighted: bool = False,
    fresh: bool = False,
    graphx: bool = False,
    normalize: bool = True,
    accelerate: bool = False,
    skip_unknown: bool = False,
) -> PageValues:
    """Each page's `rank`. The options are those of `mrgraph pagerank`; `personalize` may also
    give a weight for each page."""
    from mrgraph.blocks import named_pages

    damping = chosen_damping(session, damping)
    check_options(damping, tol, dangling)
    iterations = limits.iterations if limits else None
    PAGERANK.check(accelerate=accelerate, damping=damping, graphx=graphx, iterations=iterations)
    if weighted:
        graph.check_weights()
    facts = {}
    if skip_unknown and personalize:
        personalize, facts["unknown seeds"] = _known_seeds(session, graph, personalize)
    named = named_pages.numbers(graph, personalize, flag("--personalize"))
    options: dict[str, Any] = {"weighted": weighted, "favoured": sorted(set(named))}
    if isinstance(personalize, Mapping) and personalize:
        options["shares"] = _shares(named, personalize)
    options.update(damping=damping, tolerance=tol)
    if graphx:
        job = MRGraphXDelta if iterations is None else MRGraphXStatic
        options.update(spread=False, fresh=True, normalize=normalize)
        return job.iterate(session, graph, limits, **options).with_facts(**facts)
    options.update(spread=dangling == "spread", fresh=fresh)
    if accelerate:
        with acceleration.accelerator(session, weighted) as accelerator:
            options.update(accelerator=accelerator)
            return MRAcceleratedPageRank.iterate(session, graph, limits, **options).with_facts(
                **facts
            )
    if not session.runner.shares_disk and iterations is None and damping < 1:
        session.monitor.suggest(f"{flag('--accelerate')} often takes half as many iterations")
    return MRPageRank.iterate(session, graph, limits, **options).with_facts(**facts)


def _known_seeds(session: Session, graph: StoredGraph, seeds: Seeds) -> tuple[Seeds, int]:
    """Those that the graph has, and how many it lacks."""
    from mrgraph.blocks import named_pages

    ids = list(dict.fromkeys(seeds))
    is_known = named_pages.are_known(graph, ids)
    if not is_known.any():
        raise UnknownPageError(
            f"the graph has none of the {PAGES} to restart at, such as {ids[0]!r}"
        )
    known = list(itertools.compress(ids, is_known))
    if skipped := len(ids) - len(known):
        example = ids[is_known.argmin()]
        session.monitor.warn(
            f"skipped {counted(skipped, 'seed')} that the graph lacks, such as {example!r}"
        )
    return {it: seeds[it] for it in known} if isinstance(seeds, Mapping) else known, skipped


def _shares(numbers: list[int], given: Mapping[Any, float]) -> list[float]:
    """The weights, scaled to sum 1, in the order of their pages' numbers."""
    for page, weight in given.items():
        if not isinstance(weight, Real | Decimal | np.bool_) or not 0 <= float(weight) < math.inf:
            cause = f"{weight!r}, for {page!r}, is no weight of 0 or more"
            raise OptionError(f"{flag('--personalize')}: {cause}", "personalize")
    amounts = np.array(list(given.values()), np.float64)
    if not amounts.any():
        raise OptionError(f"{flag('--personalize')}: every weight is 0", "personalize")
    sums = np.bincount(np.unique(numbers, return_inverse=True)[1], amounts / amounts.max())
    return (sums / sums.sum()).tolist()


def chosen_damping(session: Session, given: float) -> float:
    if not isinstance(given, DefaultNumber):
        return given
    text = session.runner.jobconf.get("damping", given)
    try:
        return float(text)
    except ValueError:
        raise UsageError(f"damping, in the job configuration, is no number: {text!r}") from None


def check_options(damping: float, tol: float, dangling: str) -> None:
    PAGERANK.check(damping=damping, tol=tol, dangling=dangling)
