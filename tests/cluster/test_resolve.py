"""`resolve` on Hadoop and on Spark, with keys, matches and a previous result."""

from tests.cluster.test_centrality import runner  # noqa: F401


def test_resolve(mrgraph, file, runner, tmp_path):  # noqa: F811
    records, out = file("id,mail\nd,x\nb,x\nc,y\na,z\ne,\n"), tmp_path / "out"
    others = ("--matches", file("c d\n"), "--previous", file("id,cluster\nb,7\nc,4\nd,7\nq,9\n"))
    flags = ("--id-column=id", "--key=mail", "--partitions=2", "-r", runner, "-o", out)
    mrgraph("resolve", records, *others, *flags)
    rows, changes = (
        "".join(part.read_text() for part in sorted(folder.glob("part-*")))
        for folder in (out, out / "_changes")
    )
    assert rows == "a\t10\t1\nb\t7\t3\nc\t7\t3\nd\t7\t3\ne\t11\t1\n"
    assert changes == "merge\t4\t7\t1\nnew\t\t10\t1\nnew\t\t11\t1\nvanished\t9\t\t1\n"
