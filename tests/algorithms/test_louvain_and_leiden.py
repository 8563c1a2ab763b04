import random
from dataclasses import replace

import igraph
import networkx as nx
import pytest

from mrgraph.algorithms.communities import communities, leiden
from mrgraph.algorithms.communities.louvain import coarsening
from mrgraph.algorithms.communities.louvain.labels import alone
from mrgraph.blocks.load import from_paths
from mrgraph.blocks.operators import adjacency
from mrgraph.errors import InputError
from mrgraph.pregel import Limits
from mrgraph.runtime.journal import Journal
from mrgraph.runtime.session import Session
from tests.algorithms import ways
from tests.algorithms.groupings import SPREAD, fact, facts, groups, undirected
from tests.graphs import Sample, by_page, parts, tsv

both = pytest.mark.parametrize("method", ["louvain", "leiden"])


@pytest.fixture
def as_jobs(monkeypatch):
    """No level is small enough for one task."""
    ways.hold(monkeypatch, 0)


def planted(seed, count=8, size=10):
    """Noisy groups, with weights that float64 cannot add exactly, and many of them equal."""
    rng = random.Random(seed)
    graph = nx.planted_partition_graph(count, size, 0.5, 0.03, seed=seed)
    pairs = [*graph.edges, *list(graph.edges)[::3] * 2]
    links = [(str(a), str(b), rng.choice([0.1, 0.2, 0.3])) for a, b in pairs]
    return Sample([str(page) for page in graph], links)


def assert_good(sample, result, labels, method, resolution=1, within=0.01):
    assert result.converged and result.facts == facts(sample, labels, "weight", resolution)
    assert result.history[-1] == pytest.approx(result.facts["modularity"], abs=1e-9)
    assert result.history == pytest.approx(sorted(result.history))
    graph = undirected(sample)
    theirs = nx.community.louvain_communities(graph, resolution=resolution, seed=0)
    to_beat = nx.community.modularity(graph, theirs, resolution=resolution)
    assert result.facts["modularity"] > to_beat - within
    if method == "leiden":
        graph.remove_edges_from(
            [link for link in graph.edges(keys=True, data="weight") if not link[3]]
        )
        assert all(nx.is_connected(graph.subgraph(group)) for group in groups(labels))
        assert all(labels[label] == label for label in labels.values())


@both
@pytest.mark.parametrize(("seed", "resolution"), list(enumerate([1, 0.5, 3, 0])))
def test_one_task_does_as_well_as_networkx_in_any_placement(session, method, seed, resolution):
    sample = Sample.random(seed, pages=80, links=130) if seed else planted(seed)
    whole, spread = (
        communities(session, sample.load(session, at), method=method, resolution=resolution)
        for at in (("1d", 1), SPREAD[seed])
    )
    labels = by_page(session, whole)
    assert by_page(session, spread) == labels
    assert_good(sample, spread, labels, method, resolution)


@pytest.mark.parametrize(
    ("method", "sample", "small", "where", "resolution"),
    [
        ("louvain", planted(1, count=3, size=6), 0, ("1d", 2), 1),
        ("louvain", Sample.random(4, pages=50), 50, ("2d", 2), 2),
        ("leiden", Sample.random(4, pages=50), 60, ("1d", 2), 2),
    ],
)
@pytest.mark.exhaustive
def test_jobs_do_as_well_in_any_placement(
    session, monkeypatch, method, sample, small, where, resolution
):
    ways.hold(monkeypatch, small)
    ways.sweep(monkeypatch, len(sample.links))
    options = {"method": method, "resolution": resolution}
    whole = communities(session, sample.load(session), **options)
    spread = communities(session, sample.load(session, where), **options)
    assert {"move pages", "merge links"} <= set(ways.steps(session))
    labels = by_page(session, whole)
    assert by_page(session, spread) == labels
    assert_good(sample, spread, labels, method, resolution, within=0.03)


@pytest.mark.exhaustive
@both
def test_labels_are_the_same_if_no_task_holds_a_value_for_each_page(session, monkeypatch, method):
    sample = planted(2, count=5)
    sample = Sample(sample.pages, [(a, b, 1) for a, b, _ in sample.links])
    graph, found, steps = sample.load(session), [], []
    ways.hold(monkeypatch, 40)
    for broadcast in (True, False):
        ways.sweep(monkeypatch, 150, broadcast)
        session.monitor.steps.clear()
        result = communities(session, graph, method=method)
        found.append(by_page(session, result))
        steps.append(ways.steps(session).count("move pages"))
    assert found[0] == found[1] and steps[1] == 4 * steps[0]
    assert_good(sample, result, found[1], method, within=0.03)


@pytest.mark.exhaustive
@both
def test_a_hub_whose_links_fill_several_blocks_gets_a_community(session, monkeypatch, method):
    spokes = " ".join(f"{hub}>{hub}{leaf}" for hub in "ab" for leaf in range(100))
    ways.hold(monkeypatch, 5)
    ways.sweep(monkeypatch, 30)
    result = communities(session, Sample.of(f"{spokes} a>b").load(session), method=method)
    assert all(label[0] == page[0] for page, label in by_page(session, result).items())
    assert result.facts["communities"] == 2
    assert ways.steps(session).count("merge links") <= 4


@pytest.mark.exhaustive
@both
def test_many_tasks_do_as_well_as_one_on_a_social_graph(session, datasets, monkeypatch, method):
    graph = from_paths.load(session, [str(datasets / "wiki-Vote.txt")]).graph
    in_one_task = communities(session, graph, method=method).facts["modularity"]
    ways.hold(monkeypatch, 10_000)
    ways.sweep(monkeypatch, 20_000)
    assert communities(session, graph, method=method).facts["modularity"] > 0.96 * in_one_task
    assert "group hubs" in ways.steps(session)


@pytest.mark.slow
@both
@pytest.mark.parametrize("seed", range(12))
def test_jobs_on_many_graphs(session, monkeypatch, method, seed):
    ways.hold(monkeypatch, seed % 3 * 60)
    ways.sweep(monkeypatch, 200, broadcast=seed % 2)
    sample = Sample.random(seed, pages=200, links=300)
    result = communities(session, sample.load(session, SPREAD[seed % 4]), method=method, seed=seed)
    assert_good(sample, result, by_page(session, result), method, within=0.03)


def test_leiden_as_jobs_splits_a_community_that_is_not_connected(session, as_jobs):
    # Each page is content beside its partner, so local moving alone would leave these as they are.
    graph = Sample.of("a>b c>d e>f g>h").load(session, ("1d", 2))
    level = coarsening.for_many_tasks(session, coarsening.first_level(graph))
    start = replace(alone(graph), read=lambda block: {"community": graph.numbers(block) & 2})
    passes = leiden.Passes(session, Limits(), 0, 1.0)
    found, modularity, _ = passes.one_pass(level, level.place(session, 1.0), start)
    found = adjacency.in_blocks_of(graph, found)
    assert groups(by_page(session, found)) == [set("ab"), set("cd"), set("ef"), set("gh")]
    assert modularity == pytest.approx(0.75)


def test_cliques_do_not_all_join_their_hub(session, monkeypatch, as_jobs):
    ways.sweep(monkeypatch, 400)
    cliques = [[f"{n}{letter}" for letter in "abcd"] for n in range(100)]
    arrows = [f"{a}>{b}" for clique in cliques for a in clique for b in clique if a < b]
    sample = Sample.of(" ".join(arrows + [f"hub>{clique[0]}" for clique in cliques]))
    apart = nx.community.modularity(undirected(sample), [*cliques, ["hub"]])
    found = communities(session, sample.load(session), method="louvain").facts
    assert found["modularity"] > apart - 1e-3 and found["communities"] > 90


@pytest.mark.parametrize(("method", "small"), [("leiden", 9), ("louvain", 0)])
@pytest.mark.parametrize("scale", [1e-310, 1e307])
def test_weights_may_be_of_any_size(session, monkeypatch, method, small, scale):
    ways.hold(monkeypatch, small)
    ring = f"a>b:{scale} b>c:{10 * scale} c>d:{scale} d>a:{10 * scale} " * 2
    result = communities(session, Sample.of(ring).load(session), method=method)
    assert groups(by_page(session, result)) == [{"a", "d"}, {"b", "c"}]
    assert result.facts["modularity"] == pytest.approx(20 / 22 - 2 * 0.5**2)
    assert not session.monitor.warnings


#: x goes where its heavier link leads, though both are as nothing beside the others.
FAR_APART = Sample.of("a>b:1e308 c>d:1e308 x>a:1e-310 x>c:9e-310 p>q:1e-310 y>z:0")


@pytest.mark.parametrize(("method", "small"), [("leiden", 9), ("louvain", 9), ("louvain", 0)])
def test_the_lightest_links_count_beside_the_heaviest(session, monkeypatch, method, small):
    ways.hold(monkeypatch, small)
    result = communities(session, FAR_APART.load(session), method=method)
    assert groups(by_page(session, result)) == [*map(set, ["ab", "cdx", "pq", "y", "z"])]
    assert result.facts["modularity"] == pytest.approx(0.5)


@pytest.mark.parametrize("small", [0, 9])
def test_links_that_weigh_nothing_join_nothing(session, monkeypatch, small):
    ways.hold(monkeypatch, small)
    result = communities(session, Sample.of("a>b:0 b>c:0").load(session), method="leiden")
    assert result.converged and result.facts == {"modularity": 0, "communities": 3}


def test_only_these_methods_refuse_a_negative_weight(mrgraph, file):
    path = file("a\t:b|2\nb\t:c|-1\n")
    for method in ("louvain", "leiden"):
        assert "line 2" in mrgraph("communities", path, "--method", method, status=2).err
    assert fact(mrgraph("communities", path).err, "communities") == 1


def test_unweighted_counts_links_and_keeps_their_weights(mrgraph, file):
    path = file("a\t:b|-1,b|-1\nb\t:c|9\nc\t:d|1,d|1\nd\t:a|9\n")
    done = mrgraph("communities", path, "--method=leiden", "--unweighted")
    assert groups(tsv(done.out, lambda value: value[0])) == [{"a", "b"}, {"c", "d"}]
    assert fact(done.err, "modularity") == pytest.approx(4 / 6 - 2 * 0.5**2)
    assert ":c|9" in done.out


@pytest.mark.parametrize(
    ("weight", "cause", "small"),
    [("-1", "negative", 9), ("inf", "infinite", 9), ("inf", "infinite", 0)],
)
def test_a_loaded_graph_with_a_bad_weight_is_refused(session, monkeypatch, weight, cause, small):
    ways.hold(monkeypatch, small)
    with pytest.raises(InputError, match=cause):
        communities(session, Sample.of(f"a>b b>c:{weight}").load(session), method="louvain")


def test_louvain_keeps_its_levels(mrgraph, file, tmp_path):
    ring, out = file("".join(f"{n} {(n + 1) % 64}\n" for n in range(64))), tmp_path / "out"
    mrgraph(
        "communities", ring, "--method=louvain", "--iterations=2", "--keep-iterations", "-o", out
    )
    texts = [parts(out / "iterations" / level) for level in "12"]
    fine, coarse = (groups(tsv(text, lambda value: value.split(":")[0])) for text in texts)
    assert texts[1] == parts(out)
    assert len(coarse) < len(fine) and all(any(a <= b for b in coarse) for a in fine)


def test_leiden_makes_as_many_passes_as_it_is_told(session):
    graph = planted(0).load(session)
    assert communities(session, graph, Limits(7), method="leiden").iterations == 7


@pytest.mark.parametrize(("method", "small"), [("louvain", 0), ("leiden", 20)])
def test_a_run_resumes_between_iterations(tmp_path, file, monkeypatch, method, small):
    ways.hold(monkeypatch, small)
    path, seen = file(planted(1, count=2, size=8).text()), []

    def run(journal, on_iteration):
        session = Session(journal=journal, near=str(tmp_path))
        graph = from_paths.load(session, [str(path)]).graph
        limits = Limits(on_iteration=lambda result: on_iteration(session, result))
        return by_page(session, communities(session, graph, limits, method=method))

    def interrupt(_, result):
        if result.iterations == 2:
            raise KeyboardInterrupt

    def look(session, result):
        seen.append((result.iterations, by_page(session, result)))

    with pytest.raises(KeyboardInterrupt):
        run(Journal(str(tmp_path / "journal")), interrupt)
    resumed = run(Journal.open(str(tmp_path / "journal")), look)
    assert seen[0][0] == 2 and seen[-1][1] == resumed
    assert resumed == run(Journal(), lambda *_: None)


@pytest.mark.parametrize(
    "name", ["facebook_combined.txt", "wiki-Vote.txt", "wikispeedia-links.tsv"]
)
def test_public_graphs_against_igraph(session, datasets, name):
    lines = (datasets / name).read_text().splitlines()
    peer = igraph.Graph.TupleList(line.split() for line in lines if line and line[0] != "#")
    random.seed(0)  # igraph draws from it
    theirs = max(peer.community_leiden("modularity").modularity for _ in range(3))
    graph = from_paths.load(session, [str(datasets / name)]).graph
    assert communities(session, graph, method="louvain").facts["modularity"] > 0.98 * theirs

    result = communities(session, graph, method="leiden")
    labels = by_page(session, result)
    peer.vs["label"] = [labels[page] for page in peer.vs["name"]]
    found = igraph.VertexClustering.FromAttribute(peer, "label")
    assert result.facts["modularity"] == pytest.approx(found.modularity)
    assert found.modularity > 0.99 * theirs
    assert all(community.is_connected() for community in found.subgraphs())
