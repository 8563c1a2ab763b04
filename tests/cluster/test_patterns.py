"""Patterns, ratings and shared friends on Hadoop and on Spark equal the inline result."""

import pytest

from tests.cluster.test_centrality import runner  # noqa: F401

COMMANDS = [
    ["find", "--pattern=(a)-[]->(b); (b)-[]->(c); !(a)-[]->(c)"],
    ["svdpp", "--rank=2", "--iterations=1", "--regularization=0.5"],
    ["common-friends", "--recommend=1", "--score=adamic-adar"],
    ["triangles"],
    ["trace", "--source=b", "--time-column=weight"],
]


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_a_command_equals_the_inline_result(mrgraph, file, tmp_path, runner, words):  # noqa: F811
    mrgraph("load", file("a\t:b|5,c|1\nb\t:c|2\nc\t:a|4,d|3\n"), "-o", tmp_path / "graph")
    command = (*words, tmp_path / "graph", "--output-format=tsv")
    found, expected = (mrgraph(*command, *flags).out for flags in (["-r", runner], []))
    assert sorted(found.splitlines()) == sorted(expected.splitlines()) != []
