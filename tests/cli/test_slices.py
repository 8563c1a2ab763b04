"""Text is written in slices, which must leave no trace in it."""

import pytest

from mrgraph.formats import writing


@pytest.mark.parametrize("format", ["lines", "tsv", "csv", "jsonl"])
def test_the_output_does_not_depend_on_the_slices(mrgraph, file, monkeypatch, format):
    edges = file("".join(f"p{n % 11}\tq,{n * n % 13}\t{n % 4}.5\n" for n in range(60)))
    command = ("pagerank", edges, "--format=edges", "--weighted", f"--output-format={format}")
    whole = mrgraph(*command).out
    monkeypatch.setattr(writing, "SLICE_VALUES", 7)
    assert mrgraph(*command).out == whole
    assert len(whole.splitlines()) == 18 + (format == "csv")
