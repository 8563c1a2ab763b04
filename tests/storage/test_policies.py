"""Buckets that grant only what is needed."""

import pytest

from mrgraph import Graph
from mrgraph.storage import files

pytestmark = pytest.mark.stores
OBJECT_ROLE = ["get", "list", "put", "delete"]
GET_ONLY = {"actions": ["get"], "admits_missing": False}


@pytest.fixture
def team(bucket):
    bucket.put("team/edges/part-0", b"a b\nb c\n")
    bucket.put("team/edges/part-1", b"c a\n")
    return f"{bucket.url}/team"


@pytest.mark.parametrize("admits_missing", [False, True])
def test_getting_objects_is_enough_for_named_files(mrgraph, bucket, team, links, admits_missing):
    bucket.set_policy(actions=["get"], admits_missing=admits_missing)
    assert links(f"{team}/edges/part-0", f"{team}/edges/part-1") == "ab bc ca"
    assert "warning" not in mrgraph("degrees", f"{team}/edges/part-0").err
    with Graph.read(f"{team}/edges/part-0") as graph:
        assert graph.edges.count() == 2
    for listed in ("edges", "edges/", "edges/part-*", "*/part-0"):
        assert "Permission denied" in mrgraph("degrees", f"{team}/{listed}", status=2).err


def test_getting_objects_is_enough_for_parquet(mrgraph, bucket, team, links):
    mrgraph("convert", f"{team}/edges", "--output-format=parquet", "-o", f"{team}/out")
    (part,) = files.visible(f"{team}/out")
    path = bucket.put("team/links.parquet", bytes(files.read(part.path)))
    bucket.set_policy(**GET_ONLY)
    assert links(path) == links(f"{team}/out") == "ab bc ca"


def test_getting_objects_is_enough_for_results_and_stored_graphs(mrgraph, bucket, team, links):
    mrgraph("load", f"{team}/edges", "-o", f"{team}/stored")
    mrgraph("convert", f"{team}/edges", "--partitions=2", "-o", f"{team}/out")
    with Graph.from_tables({"src": [1], "dst": [2]}, {"id": [1, 2, 3]}) as graph:
        graph.write(f"{team}/typed", format="csv")
    bucket.set_policy(**GET_ONLY)
    assert links(f"{team}/stored") == links(f"{team}/out") == "ab bc ca"
    with Graph.read(f"{team}/typed") as graph:
        assert graph.vertices.count() == 3

    bucket.set_policy()
    files.remove(f"{team}/out/part-00001")
    files.remove(f"{team}/stored/_graph.json")
    files.write(f"{team}/typed/_EDITED", [])
    assert "has lost its _graph.json" in mrgraph("degrees", f"{team}/stored", status=2).err
    bucket.set_policy(**GET_ONLY)
    for name in ("out/part-00001", "stored/_graph.json", "typed"):
        said = mrgraph("degrees", f"{team}/{name.split('/')[0]}", status=2).err
        assert f"{team}/{name}: cannot be read: Permission denied" in said
    assert "ab" in links(f"{team}/out/part-00000")


@pytest.mark.parametrize("admits_missing", [False, True])
def test_a_policy_for_one_prefix_is_enough_to_read_and_write(
    mrgraph, bucket, team, links, admits_missing
):
    bucket.set_policy(actions=OBJECT_ROLE, prefix="team/", admits_missing=admits_missing)
    for name in ("edges", "edges/", "edges/part-*", "e*", "*/part-?"):
        assert links(f"{team}/{name}") == "ab bc ca"
    mrgraph("load", f"{team}/edges", "-o", f"{team}/stored")
    mrgraph("convert", f"{team}/stored", "--reverse", "-o", f"{team}/out")
    mrgraph("convert", f"{team}/stored", "-o", f"{team}/out", "--overwrite")
    assert links(f"{team}/out") == "ab bc ca"
    assert {name.split("/")[0] for name in files.tree(team)} == {"edges", "out", "stored"}
    files.remove(f"{team}/stored")
    assert not files.tree(f"{team}/stored")
    assert "no such file" in mrgraph("degrees", f"{team}/missing", status=2).err
    assert "cannot write" in mrgraph("degrees", f"{team}/out", "-o", f"{team}2", status=2).err
    bucket.set_policy(actions=["get", "list"], prefix="team/edges/", admits_missing=admits_missing)
    assert links(f"{team}/edges") == links(f"{team}/edges/*") == "ab bc ca"


def test_the_top_of_a_bucket_is_read_without_getting_the_bucket(bucket, links):
    bucket.put("links.txt", b"a b\n")
    bucket.set_policy(actions=OBJECT_ROLE)
    assert links(bucket.url) == links(f"{bucket.url}/*.txt") == "ab"


@pytest.mark.parametrize("denied", ["team/days/day=2", "team/days/day=2/part-0"])
def test_a_denial_never_makes_an_input_smaller(mrgraph, bucket, denied):
    for day in (1, 2):
        bucket.put(f"team/days/day={day}/part-0", b"a b\n")
    bucket.set_policy(denied=denied)
    for name in ("days", "days/*", "days/*/part-0", "days/day=2", "days/day=2/part-0"):
        said = mrgraph("degrees", f"{bucket.url}/team/{name}", status=2).err
        assert "Permission denied" in said and "day=2" in said


def test_denied_side_files_do_not_stop_a_read(mrgraph, bucket, team, links):
    mrgraph("convert", f"{team}/edges", "-o", f"{team}/out")
    bucket.set_policy(denied=".*/[_.]")
    assert links(f"{team}/edges") == links(f"{team}/out") == "ab bc ca"
    assert "_mrgraph.json may not be read" in mrgraph("degrees", f"{team}/out").err
    with Graph.read(f"{team}/edges") as graph:
        assert graph.edges.count() == 3


def test_a_denied_stored_graph_is_not_called_damaged(mrgraph, bucket, team):
    mrgraph("load", f"{team}/edges", "-o", f"{team}/stored")
    for name in ("_graph.json", "links/"):
        bucket.set_policy(denied=f"team/stored/{name}")
        assert "Permission denied" in mrgraph("degrees", f"{team}/stored", status=1).err


def test_requester_pays_is_named(mrgraph, bucket, team):
    bucket.set_policy(requester_pays=True)
    for name in ("edges", "edges/part-0", "edges/*"):
        assert "requester-pays" in mrgraph("degrees", f"{team}/{name}", status=2).err
