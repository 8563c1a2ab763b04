"""`--resume` reuses scratch files only if they are as their jobs left them."""

import os

import networkx as nx
import pytest

from mrgraph.cli.progress import Progress
from mrgraph.runtime.destination import Destination
from mrgraph.runtime.journal import Journal
from mrgraph.runtime.session import Session
from mrgraph.storage import files
from tests.algorithms import ways
from tests.graphs import parts

WEB = nx.gnm_random_graph(40, 160, seed=1, directed=True)


@pytest.fixture
def web(file):
    return file("".join(f"p{a} p{b}\n" for a, b in WEB.edges), "web.txt")


def flip_a_bit(path):
    """As a disk does it: the size and the time stay."""
    before, data = path.stat(), bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-1])


def interrupt(mrgraph, monkeypatch, words, owner, method, when=lambda *_: True):
    original = getattr(owner, method)

    def stop(*args):
        if when(*args):
            raise KeyboardInterrupt
        return original(*args)

    with monkeypatch.context() as patch:
        patch.setattr(owner, method, stop)
        mrgraph(*words, status=130)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("step", "pattern", "harm"),
    [
        ("number pages", "*/chunks/*", flip_a_bit),
        ("iteration 3 of 4", "*/links/*", flip_a_bit),
        ("iteration 3 of 4", "*/links/*", os.remove),
        ("iteration 3 of 4", "*/ids/*", cut_short),
        ("iteration 3 of 4", "values-*/*", flip_a_bit),
        ("iteration 3 of 4", "*/output/part-*", os.remove),
        ("iteration 3 of 4", "result/iterations/1/part-*", flip_a_bit),
    ],
)
def test_a_damaged_scratch_file_is_named_and_made_again(
    mrgraph, web, tmp_path, monkeypatch, step, pattern, harm
):
    out = tmp_path / "out"
    words = ("pagerank", web, "--iterations=4", "--partitions=2", "--keep-iterations", "-o")
    interrupt(mrgraph, monkeypatch, [*words, out], Progress, "begin_step", lambda _, s: s == step)
    found = (tmp_path / ".out.mrgraph").glob(f"mrgraph-*/{pattern}")
    harm(victim := min(path for path in found if path.stat().st_size))
    said = mrgraph(*words, out, "--resume").err
    assert "starting again" in said and victim.name in said
    mrgraph(*words, tmp_path / "whole")
    for folder in (".", "iterations/1"):
        assert parts(out / folder) == parts(tmp_path / "whole" / folder)


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_result_that_was_about_to_appear_is_checked(
    mrgraph, web, tmp_path, monkeypatch, is_damaged
):
    words = ("degrees", web, "-o", tmp_path / "out")
    interrupt(mrgraph, monkeypatch, words, files, "sync_tree")
    if is_damaged:
        flip_a_bit(min((tmp_path / ".out.mrgraph/next").glob("part-*")))
    assert ("starting again" in mrgraph(*words, "--resume").err) == is_damaged
    assert parts(tmp_path / "out") == mrgraph("degrees", web).out


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "command",
    [
        "pagerank --iterations=3 --keep-iterations --report=report.html",
        "pagerank --textbook --iterations=3",
        "components --textbook --iterations=2 --keep-iterations",
        "pagerank --each=p1 --each=p2 --iterations=2",
        "components --strategy=2d",
        "scc --keep-iterations",
        "kcore",
        "bfs --source=p1 --keep-iterations",
        "sssp --source=p1 --paths",
        "betweenness --samples=2",
        "harmonic",
        "triangles",
        "common-friends --recommend=1",
        "neighbors --hops=2",
        "communities --max-iterations=30",
        "communities --method=louvain --keep-iterations",
        "communities --method=leiden",
        "find --pattern=(a)-[]->(b);(b)-[]->(a)",
        "convert --output-format=graphml",
        "load",
    ],
)
def test_all_files_are_recorded_and_a_run_s_own_deletions_are_no_damage(
    mrgraph, web, tmp_path, monkeypatch, command
):
    """Before each job and at the end, a run that was killed there could go on."""
    ways.hold(monkeypatch, 60)
    monkeypatch.chdir(tmp_path)
    found = []

    def checked(method):
        def check(*args, **options):
            journal = Journal.open(str(tmp_path / ".out.mrgraph/journal.json"))
            found.append(journal._inventory.damage(journal.scratch))
            return method(*args, **options)

        return check

    def put(journal, key, value, put=Journal.put):
        put(journal, key, value)
        if journal.path:  # a resumed run deletes what is not recorded
            found.append(
                min(files.tree(journal.scratch).keys() - journal._inventory.files, default=None)
            )

    monkeypatch.setattr(Journal, "put", put)
    monkeypatch.setattr(Session, "execute", checked(Session.execute))
    monkeypatch.setattr(Destination, "publish", checked(Destination.publish))
    mrgraph(*command.split(), web, "--partitions=2", "-o", "out")
    assert set(found) == {None}
