"""Groups on Hadoop and on Spark equal the inline result, and tasks have the public suffixes."""

from tests.cluster.test_centrality import runner  # noqa: F401

CRAWL = """http://a.x.co.uk/\thttp://b.x.co.uk/
http://b.x.co.uk/\thttp://y.co.uk/1
http://a.x.co.uk/\thttp://y.co.uk/2
"""


def test_groups_by_domain(mrgraph, file, runner):  # noqa: F811
    rows = mrgraph("groups", file(CRAWL), "--by=domain", "-r", runner).out.splitlines()
    assert [row.split("\t")[:4] for row in rows] == [
        ["x.co.uk", "2", "1", "2"],
        ["y.co.uk", "2", "0", "2"],
    ]
