"""Small files of the kinds that people have. `samples/expected.tsv` has their right graphs."""

import re
from pathlib import Path

import pytest

from mrgraph.errors import InputError
from tests.formats.loading import links_of, load

SAMPLES = Path(__file__).with_name("samples")
CASES = [line.split("\t") for line in (SAMPLES / "expected.tsv").read_text().splitlines()[1:]]


@pytest.mark.parametrize(
    ("name", "flags", "pages", "links", "message"), CASES, ids=lambda v: v[:24]
)
def test_a_sample_gives_its_graph_or_names_the_doubt(name, flags, pages, links, message):
    given = re.findall(r"--(\S+)(?: ([^-]\S*))?", flags)
    try:
        loaded = load(SAMPLES / name, **{flag.replace("-", "_"): v or True for flag, v in given})
    except InputError as error:
        assert message and re.search(message, error.cause)
        return
    if message and re.search(message, "\n".join([loaded.warned, *(c for _, c in loaded.bad)])):
        return
    assert (len(loaded.pages), loaded.bad) == (int(pages), [])
    if links.isdecimal():
        assert len(loaded.links) == int(links)
    elif links != "*":
        assert loaded.as_written("|" in links) == links_of(links)
