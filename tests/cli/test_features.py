"""`features` gives what each algorithm gives by itself."""

import csv
import io

import pytest

from mrgraph import Graph, UsageError
from mrgraph.catalog import features
from tests.cluster.places import text_of
from tests.drivers import paused_driver

WEB = "a:b|2,c\nb:c|3,d\nc:a,d|4\nd:e\nf:g\ng:f,h\n"
OPTIONS = {"bfs": "--source a", "sssp": "--source b", "katz": "--iterations 3"}


def columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    return dict(zip(header, zip(*rows, strict=True), strict=True))


@pytest.mark.exhaustive
def test_every_column_is_that_of_its_command(mrgraph, file):
    given = [file(WEB), "--partitions=3", "--output-format=csv"]
    words = [f"{name} {OPTIONS.get(name, '')}".strip() for name in features.NAMES]
    done = mrgraph("features", given[0], *words, *given[1:])
    together = columns(done.out)
    assert done.err.count(" pages, ") == 1 and "modularity: " in done.err
    for name, *options in map(str.split, words):
        for column, values in columns(mrgraph(name, *given, *options).out).items():
            assert together.get(f"{name}_{column}", together.get(column)) == values, name
    assert {"components_component", "scc_component", "rank", "core"} <= together.keys()


def test_the_method_has_the_same_columns(mrgraph, file):
    path = file(WEB)
    words = ["components", "scc", "degrees", "pagerank --damping 0.5", "--output-format=csv"]
    expected = columns(mrgraph("features", path, *words).out)
    with Graph.read(path) as graph:
        table = graph.features("components", "scc", "degrees", pagerank={"damping": 0.5}).to_arrow()
        found = [tuple(map(str, column.to_pylist())) for column in table.columns]
        assert found == [*expected.values()] and table.column_names[1:] == [*expected][1:]
        options = {name.replace("-", "_"): {} for name in features.NAMES}
        every = graph.features(**options | dict.fromkeys(["bfs", "sssp"], {"sources": "a"}))  # noqa: RUF024
        assert every.count() == 8 and len(every.columns) > len(features.NAMES)
        with pytest.raises(UsageError, match="some of: pagerank"):
            graph.features("find")


def test_it_resumes(mrgraph, file, tmp_path):
    command = ["features", str(file(WEB)), "kcore", "pagerank --iterations 6", "hits", "--batch=1"]
    with paused_driver([*command, "-o", str(tmp_path / "out")]):
        pass
    assert "resuming" in mrgraph(*command, "-o", tmp_path / "out", "--resume").err
    assert text_of(tmp_path / "out") == mrgraph(*command).out


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ([], 2, "name some of: pagerank"),
        (["pagernk", "kcore"], 2, "Did you mean pagerank?"),
        (["bfs"], 2, "--source"),
        (["pagerank --damping 7"], 2, "--damping"),
        (["pagerank --each a"], 2, "cannot be used in features"),
        (["kcore --undirected"], 2, "unrecognized"),
        (["kcore", "pagerank --max-iterations 1"], 3, "pagerank has not converged"),
        (["pagerank --iterations 1 --tol 1"], 0, "--tol has no effect"),
    ],
)
def test_mistakes(mrgraph, file, words, status, said):
    assert said in mrgraph("features", file(WEB), *words, status=status).err


@pytest.mark.parametrize("algorithm", ["bfs --source 0", "components", "kcore"])
def test_one_iteration_is_in_the_singular(mrgraph, file, algorithm):
    chain = file("".join(f"{page} {page + 1}\n" for page in range(50)))
    said = mrgraph("features", chain, f"{algorithm} --iterations 1", "--partitions=3").err
    assert "1 iteration was too few" in said
