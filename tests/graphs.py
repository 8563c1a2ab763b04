"""Small graphs for tests, and ways to run the product on them."""

import random
from dataclasses import dataclass
from pathlib import Path

import networkx as nx

from mrgraph.blocks.load import from_paths
from mrgraph.blocks.strategies import STRATEGIES, Shape
from mrgraph.blocks.write import result_writer
from mrgraph.formats.model import ReadOptions

SAMPLES = Path(__file__).parent.parent / "data"

#: GraphX's published ranks for the Wikipedia articles around "Berkeley".
BERKELEY = {
    "University of California, Berkeley": 1321.111754312097,
    "Berkeley, California": 664.8841977233583,
    "Uc berkeley": 162.50132743397873,
    "Berkeley Software Distribution": 90.4786038848606,
    "Lawrence Berkeley National Laboratory": 81.90404939641944,
    "George Berkeley": 81.85226118457985,
    "Busby Berkeley": 47.871998218019655,
    "Berkeley Hills": 44.76406979519754,
    "Xander Berkeley": 30.324075347288037,
    "Berkeley County, South Carolina": 28.908336483710308,
}

#: (strategy, partitions), for tests to spread over their seeds.
PLACEMENTS = [("1d", 1), ("1d", 3), ("2d", 5), ("random", 3), ("canonical", 4), ("1d", 7)]
assert {strategy for strategy, _ in PLACEMENTS} == set(STRATEGIES)


@dataclass
class Sample:
    """A multigraph with text ids, as plain Python. `pages` are in the order of their ids."""

    pages: list
    links: list  # (source, target, weight)

    @classmethod
    def of(cls, arrows):
        """From `a>b b>c:2.5 d`, where d has no links."""
        pages, links = set(), []
        for word in arrows.split():
            ends, _, weight = word.partition(":")
            pages.update(ends.split(">"))
            if ">" in ends:
                links.append((*ends.split(">"), float(weight or 1)))
        return cls(in_id_order(pages), links)

    @classmethod
    def random(cls, seed, pages=30, links=70):
        """With repeats, self-loops, a hub and isolated pages; integer ids for odd seeds."""
        rng = random.Random(seed)
        numbers = rng.sample(range(3 * pages), pages)
        ids = [str(n) if seed % 2 else rng.choice(["p", "P", "页", "0"]) + str(n) for n in numbers]
        linked = ids[: -max(pages // 10, 1)]
        ends = linked + linked[:1] * (pages // 5)
        chosen = [(rng.choice(ends), rng.choice(ends)) for _ in range(links)]
        chosen += [*chosen[:3], (linked[-1], linked[-1])]
        return cls(in_id_order(ids), [(*pair, rng.randrange(9) / 2) for pair in chosen])

    def text(self):
        """Page lines, a line per link, with weights."""
        lines = [f"{source}\t:{target}|{weight}" for source, target, weight in self.links]
        return "".join(f"{line}\n" for line in [*lines, *(f"{page}\t:" for page in self.pages)])

    def networkx(self):
        graph = nx.MultiDiGraph()
        graph.add_nodes_from(self.pages)
        graph.add_weighted_edges_from(self.links)
        return graph

    def load(self, session, placement=("1d", 1), **shape):
        path = Path(session.scratch) / f"sample-{random.getrandbits(64)}.txt"
        path.write_text(self.text())
        shape = Shape(strategy=placement[0], partitions=placement[1], **shape)
        return from_paths.load(session, [str(path)], ReadOptions(format="lines"), shape).graph


def in_id_order(pages):
    numeric = all(page.lstrip("-").isdecimal() for page in pages)
    return sorted(pages, key=lambda page: (int(page) if numeric else 0, page.encode()))


def placement(seed):
    return PLACEMENTS[seed % len(PLACEMENTS)]


def by_page(session, result, column=None):
    """`{id: value}` of a result with a row per page. Ids are text, also where they are values."""
    table, column = result_writer.collect(session, result), column or result.names[0]
    values = table[column].to_pylist()
    if column in result.page_valued:
        values = list(map(_as_text, values))
    return dict(zip(map(str, table["page"].to_pylist()), values, strict=True))


def _as_text(ids):
    return list(map(str, ids)) if isinstance(ids, list) else None if ids is None else str(ids)


def tsv(text, convert=float):
    """`{id: value}` of tsv output."""
    rows = [line.split("\t") for line in text.splitlines()]
    assert len({row[0] for row in rows}) == len(rows), "a page has two rows"
    return {row[0]: convert(row[1]) for row in rows}


def parts(folder):
    """The text of a result folder."""
    return "".join(path.read_text() for path in sorted(Path(folder).glob("part-*")))


def listed(session, result):
    """A result's rows as tuples, with ids as text and lists as tuples."""
    table, cells = result_writer.collect(session, result), []
    for name in result.names:
        values = table[name].to_pylist()
        values = map(_as_text, values) if name in result.page_valued else values
        cells.append([tuple(it) if isinstance(it, list) else it for it in values])
    return list(zip(*cells, strict=True))
