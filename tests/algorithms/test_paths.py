import math

import networkx as nx
import pytest

from mrgraph.algorithms.paths import bfs, sssp
from mrgraph.algorithms.repartitioning import voronoi
from mrgraph.blocks.write import result_writer
from mrgraph.errors import InputError
from mrgraph.pregel import Limits
from mrgraph.runtime.journal import Journal
from mrgraph.runtime.session import Session
from tests.algorithms.ways import chain, hold, roads, steps
from tests.graphs import Sample, by_page, parts, placement, tsv

SIX_PEOPLE = "source,target,weight\n2,1,7\n2,4,2\n3,2,4\n3,6,3\n4,1,1\n5,2,2\n5,3,8\n5,6,3\n"


def expected(sample, sources, search=sssp):
    weight = "weight" if search is sssp else lambda *_: 1
    reached = nx.multi_source_dijkstra_path_length(sample.networkx(), sources, weight=weight)
    return dict.fromkeys(sample.pages, math.inf) | reached


@pytest.mark.parametrize(("search", "seed"), [*((sssp, s) for s in range(4)), (bfs, 4), (bfs, 5)])
def test_distances_are_those_of_networkx_and_predecessors_lead_home(
    session, monkeypatch, search, seed
):
    sample = Sample.random(seed, pages=24, links=70)
    sources = [source for source, _, _ in sample.links[: 1 + seed % 3]]
    links = {(a, b, weight if search is sssp else 1) for a, b, weight in sample.links}
    distances, graph = expected(sample, sources, search), sample.load(session, placement(seed))
    reached = {page: distance for page, distance in distances.items() if distance < math.inf}

    result = search(session, graph, sources=sources, paths=True)
    assert by_page(session, result) == distances and result.iterations == 1
    assert result.facts == {"reached": len(reached), "farthest": max(reached.values())}
    before = {page: p for page, p in by_page(session, result, "predecessor").items() if p}
    assert before.keys() == reached.keys() - sources
    assert all((p, page, reached[page] - reached[p]) in links for page, p in before.items())
    assert nx.is_directed_acyclic_graph(nx.DiGraph(before.items()))

    hold(monkeypatch, 0)
    apart = search(session, graph, sources=sources, paths=True)
    assert result_writer.collect(session, apart) == result_writer.collect(session, result)
    assert apart.facts == result.facts


@pytest.mark.parametrize(("search", "placed"), [(sssp, ("1d", 3)), (bfs, ("2d", 4))])
def test_one_task_finishes_once_the_rest_fits(session, monkeypatch, search, placed):
    tail, ids = chain(60)
    sample = Sample.random(1, pages=20, links=200)
    source = sample.links[0][0]
    arrows = [f"{a}>{b}:{weight}" for a, b, weight in sample.links]
    arrows += [f"{source}>t{ids[0]}:9", *(f"t{a}>t{b}:2" for a, b, _ in tail.links)]
    sample = Sample.of(" ".join(arrows))
    hold(monkeypatch, 100)
    result = search(session, sample.load(session, placed), sources=[source])
    assert by_page(session, result) == expected(sample, [source], search)
    assert result.converged and result.iterations < 12 and "cut links" in steps(session)


@pytest.mark.parametrize(("search", "placed"), [(sssp, ("1d", 8)), (bfs, ("random", 8))])
def test_a_shuffled_grid_is_grouped_into_connected_blocks(session, monkeypatch, search, placed):
    sample, corner = roads(40, share=0.95)
    sample = Sample([*sample.pages, "2000"], sample.links)
    hold(monkeypatch, len(sample.links) // 2, patience=2)
    result = search(session, sample.load(session, placed), sources=[corner])
    assert by_page(session, result) == expected(sample, [corner], search)
    assert result.converged and result.iterations < 12 and len(steps(session)) < 60


def test_cells_are_grouped_again_until_they_fit_and_hubs_stay_out(session, monkeypatch):
    sample, ids = chain(300)
    sample.links += [(str(ids[0]), str(page), 2.0 * n) for n, page in enumerate(ids)]
    hold(monkeypatch, 100, patience=1)
    monkeypatch.setattr(voronoi, "HUB_LINKS", 50)
    result = sssp(session, sample.load(session, ("1d", 3)), sources=ids[:1])
    assert by_page(session, result) == {str(page): n for n, page in enumerate(ids)}
    assert steps(session).count("weigh cells") > 1 and result.iterations < 30


@pytest.mark.parametrize("start", [0, 199, 399])
def test_blocks_that_are_regions_already_stay_as_they_are(session, monkeypatch, start):
    sample = Sample.of(" ".join(f"{page}>{page + 1} {page + 1}>{page}" for page in range(399)))
    hold(monkeypatch, 420)
    result = bfs(session, sample.load(session, ("1d", 8)), sources=[start])
    assert by_page(session, result) == {str(page): abs(page - start) for page in range(400)}
    assert result.iterations <= 3 and "move values" not in steps(session)


def test_a_long_path_with_costlier_shortcuts_takes_one_iteration(mrgraph, file):
    rows = "".join(f"{n},{n + 1},1\n0,{n + 1},{2 * n + 2}\n" for n in range(20_000))
    done = mrgraph("sssp", file(f"source,target,weight\n{rows}"), "--source=0", "--target=20000")
    assert tsv(done.out) == {str(n): n for n in range(20_001)} and "1 iteration," in done.err


@pytest.mark.parametrize("held", [1000, 0])
def test_a_cycle_of_zero_weights_is_no_cycle_of_predecessors(session, monkeypatch, held):
    hold(monkeypatch, held)
    graph = Sample.of("s>c:1 c>b:0 b>a:0 a>c:0 a>a:0 a>b:0 a>t:2").load(session, ("random", 3))
    path = result_writer.collect(session, sssp(session, graph, sources=["s"], target="t"))
    assert path.to_pydict() == {"page": list("scbat"), "distance": [0, 1, 1, 1, 3]}


@pytest.mark.parametrize("held", [1000, 0])
def test_weights_of_any_size_add_up_as_floats_do(session, monkeypatch, held):
    hold(monkeypatch, held)
    arrows = "s>a:1e-310 a>b:1e-310 s>b:3e-310 b>c:1e308 c>d:1e308 c>e:1e-310 e>d:1e307 x>s:1e308"
    sample = Sample.of(arrows)
    result = sssp(session, sample.load(session, ("1d", 2)), sources=["s"], paths=True)
    assert by_page(session, result) == expected(sample, ["s"])
    assert list(by_page(session, result, "predecessor").values()) == [*"sabec", None, None]


@pytest.mark.parametrize("held", [1000, 0])
def test_a_sum_that_overflows_is_an_error_and_not_no_path(session, monkeypatch, held):
    hold(monkeypatch, held)
    graph = Sample.of("s>a:1e308 a>b:1e308 b>c:1 x>s").load(session, ("2d", 2))
    for target in (None, "c"):
        with pytest.raises(InputError, match="scale them down"):
            sssp(session, graph, sources=["s"], target=target)
    assert sssp(session, graph, sources=["s"], target="a").facts == {"distance": 1e308}
    assert sssp(session, graph, sources=["s"], target="x").facts == {"distance": math.inf}


@pytest.mark.parametrize(("placed", "reached"), [(("1d", 4), range(9, 14)), (("2d", 4), [3])])
def test_a_fixed_iteration_crosses_one_block_or_one_link(session, placed, reached):
    graph = Sample.of(" ".join(f"{n}>{n + 1}" for n in range(20))).load(session, placed)
    result = bfs(session, graph, Limits(iterations=2), sources=[0])
    assert result.iterations == 2 and result.facts["reached"] in reached
    assert "too few" in session.monitor.warnings[0]


def test_every_one_of_a_fixed_number_of_iterations_is_kept(mrgraph, file, tmp_path):
    out, words = tmp_path / "out", ["--source=a", "--iterations=3", "--keep-iterations"]
    assert "3 iterations" in mrgraph("sssp", file("a:b|2\nb:c|3\n"), *words, "-o", out).err
    kept = {folder.name: parts(folder) for folder in (out / "iterations").iterdir()}
    assert kept == dict.fromkeys("123", "a\t0:b|2\nb\t2:c|3\nc\t5:\n")


def test_kept_iterations_go_by_the_pages_own_ids_and_a_resumed_run_goes_on(monkeypatch, tmp_path):
    (sample, ids), kept, path = chain(60), {}, str(tmp_path / "journal")
    hold(monkeypatch, 20, patience=2)

    def keep(result):
        first_time = result.iterations not in kept
        kept[result.iterations] = by_page(session, result)
        if first_time and result.iterations == 5:
            raise KeyboardInterrupt

    session = Session(journal=Journal(path))
    with session.journal.suspended():
        graph = sample.load(session, ("1d", 4))
    with pytest.raises(KeyboardInterrupt):
        bfs(session, graph, Limits(on_iteration=keep), sources=ids[:1])
    with Session(journal=Journal.open(path)) as session:
        result = bfs(session, graph, Limits(on_iteration=keep), sources=ids[:1])
        assert "weigh cells" not in steps(session)
    final = {str(page): n for n, page in enumerate(ids)}
    assert list(kept) == list(range(1, result.iterations + 1)) and kept[result.iterations] == final
    assert all(hops[page] in (final[page], math.inf) for hops in kept.values() for page in final)


def test_of_equal_paths_the_smallest_predecessor_wins(mrgraph, file):
    done = mrgraph("bfs", file("1:10,9\n10:2\n9:2\n7:1\n"), "--source=1", "--paths")
    assert done.out == "1\t0\t\n2\t2\t9\n7\tinf\t\n9\t1\t1\n10\t1\t1\n"


def test_links_are_followed_in_their_direction(mrgraph, file):
    done = mrgraph("bfs", file("a:b\nb:c\nd:a\n"), "--source=a")
    assert done.out == "a\t0:b\nb\t1:c\nc\t2:\nd\tinf:a\n"


def test_the_six_people(mrgraph, file):
    done = mrgraph("sssp", file(SIX_PEOPLE, "six.csv"), "--source=5", "--output-format=tsv")
    assert tsv(done.out) == {"1": 5, "2": 2, "3": 8, "4": 4, "5": 0, "6": 3}


def test_the_search_goes_on_until_the_target_is_final_and_no_further(session, monkeypatch):
    hold(monkeypatch, 0)
    tail = " ".join(f"{page}>{page + 1}" for page in range(3, 30))
    graph = Sample.of(f"0>3:9 0>1 1>2 2>3 {tail}").load(session, ("2d", 2))
    result = sssp(session, graph, sources=[0], target=3)
    assert result_writer.collect(session, result)["page"].to_pylist() == [0, 1, 2, 3]
    assert result.converged and result.iterations == 4


def test_a_target_out_of_reach_gives_no_rows_and_says_so(mrgraph, file):
    done = mrgraph("bfs", file("a:b\n"), "--source=b", "--target=a")
    assert done.out == "" and "no path from b to a" in done.err


def test_a_source_is_its_own_path(mrgraph, file):
    assert mrgraph("bfs", file("a:a\n"), "--source=a", "--target=a").out == "a\t0\n"


def test_a_typo_names_its_option(mrgraph, file):
    done = mrgraph("bfs", file("Paris:Rome\n"), "--source=Paris", "--target=rome", status=2)
    assert "--target" in done.err and "did you mean 'Rome'" in done.err


def test_a_negative_weight_is_bad_input(mrgraph, file, session):
    path = file("source,target,weight\na,b,1\nb,c,-2\n", "roads.csv")
    done = mrgraph("sssp", path, "--source=a", status=2)
    assert done.out == "" and "roads.csv, line 3" in done.err and "negative" in done.err
    with pytest.raises(InputError, match="negative"):
        sssp(session, Sample.of("a>b:-1").load(session), sources=["a"])


def test_a_cap_gives_status_3(mrgraph, file, monkeypatch):
    hold(monkeypatch, 0)
    path = file("".join(f"{page} {page + 1}\n" for page in range(20)))
    done = mrgraph("bfs", path, "--source=0", "--partitions=4", "--max-iterations=1", status=3)
    assert "not converged" in done.err and "20\tinf:" in done.out


def published(path):
    values = dict(map(str.split, path.read_text().splitlines()))
    return {page: math.inf if v == str(2**63 - 1) else float(v) for page, v in values.items()}


@pytest.mark.parametrize("kind", ["dir", "undir"])
def test_graphalytics_bfs(mrgraph, datasets, kind):
    folder = datasets / "graphalytics" / "bfs"
    words = ["--format=adjacency", "--source=1", "--output-format=tsv"]
    done = mrgraph("bfs", folder / f"{kind}-input", *words)
    assert tsv(done.out) == published(folder / f"{kind}-output")


@pytest.mark.parametrize("kind", ["dir", "undir"])
def test_graphalytics_sssp(mrgraph, datasets, kind):
    folder = datasets / "graphalytics" / "sssp"
    words = ["--vertices", folder / f"{kind}-input.v", "--source=1", "--output-format=tsv"]
    words += ["--undirected"] * (kind == "undir")
    done = mrgraph("sssp", folder / f"{kind}-input.e", *words)
    assert tsv(done.out) == pytest.approx(published(folder / f"{kind}-output"), rel=1e-4)
