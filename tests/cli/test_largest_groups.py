"""On a terminal, a result of labels shows its largest groups."""

import random
import re
import sys

import networkx as nx
import pytest


@pytest.fixture
def shown(mrgraph, monkeypatch):
    """Runs a command as if on a wide terminal, and returns the cells of each line."""

    def run(*words):
        with monkeypatch.context() as patch:
            patch.setattr(sys.stdout, "isatty", lambda: True)
            patch.setenv("COLUMNS", "200")
            text = re.sub(r"\x1b\[[\d;]*m", "", mrgraph(*words).out)
        return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines() if line.strip(" ─")]

    return run


@pytest.mark.parametrize("partitions", [1, 7])
@pytest.mark.parametrize(
    ("command", "oracle"),
    [("components", nx.weakly_connected_components), ("scc", nx.strongly_connected_components)],
)
def test_sizes_and_best_linked_members(shown, file, command, oracle, partitions):
    rng = random.Random(1)
    ids, graph = rng.sample(range(10_000), 600), nx.DiGraph()
    for start in range(0, len(ids), 20):
        some = ids[start : start + rng.randrange(2, 20)]
        graph.add_edges_from(rng.sample(some, 2) for _ in range(2 * len(some)))
    path = file("".join(f"{a} {b}\n" for a, b in graph.edges))
    header, *rows, caption = shown(command, path, "--partitions", partitions)
    expected = []
    for group in sorted(oracle(graph), key=lambda group: (-len(group), min(group)))[:20]:
        members = sorted(group, key=lambda page: (-graph.degree[page], page))
        listed = ", ".join(map(str, members[:5])) + (", ..." if members[5:] else "")
        expected.append([str(min(group)), str(len(group)), listed])
    assert (header, rows) == (["component", "pages", "members"], expected)
    assert caption[0].startswith("The 20 largest")


@pytest.mark.parametrize("method", ["lpa", "cdlp", "louvain", "leiden"])
def test_communities_of_every_method_with_names(shown, file, method):
    cliques = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(5))
    path, names = file("".join(f"{a} {b}\n" for a, b in cliques.edges)), file("5\t[red]Five\n")
    _, *rows, _ = shown("communities", path, "--method", method, "--vertices", names)
    assert [row[1:] for row in rows] == [["5", "4, [red]Five (5), 6, 7, 8"], ["4", "0, 1, 2, 3"]]


def test_top_and_a_format_still_give_pages(shown, file):
    path = file("a b\nb c\nx y\n")
    assert shown("components", path, "--top=1") == [["page", "component"], ["x", "x"]]
    assert shown("components", path, "--output-format=csv")[:2] == [["page,component"], ["a,a"]]


def test_an_empty_graph_has_no_groups(shown, file):
    assert shown("components", file(""))[:-1] == [["component", "pages", "members"]]
