"""Large integer edge lists take a faster way, which must change no id."""

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrgraph.formats import reading
from mrgraph.formats.tabular import integer_edges
from tests.formats.loading import load, plan


@pytest.fixture(autouse=True)
def small_files_count_as_large(monkeypatch):
    monkeypatch.setattr(integer_edges, "LEAST_BYTES", 0)
    monkeypatch.setattr(integer_edges, "_BLOCK", 5)


@pytest.mark.parametrize("row", ["{}\t{}\n", "{} {}\r\n", "{},{}\n", "{};{}\n", "{}\t{}\t\n"])
def test_plain_integers_take_the_fast_way(save, row):
    links = [(0, 10), (10, 2**63 - 1), (100, 0)]
    text = "# Nodes: 4\n\n" + "".join(row.format(*link) for link in links)
    (split,) = plan(save(text)).splits
    batch = integer_edges.parse(text.encode(), split)
    assert list(zip(batch.source.to_pylist(), batch.target.to_pylist(), strict=True)) == links
    assert batch.lines == 5


@pytest.mark.parametrize(
    "odd", ["007", "00", "+7", "0x10", "0xFFFFFFFFFFFF", "-0", "-07", "1e3", "7.0", str(2**63), "-"]
)
def test_what_only_looks_like_an_integer_stays_text(save, odd):
    for links in ([("1", "2"), ("7", odd)], [("1", "2"), (odd, "7")], [(odd, "7"), ("1", "2")]):
        path = save("".join(f"{a}\t{b}\n" for a, b in links))
        assert load(path, format="edges", header=False).links == sorted(links)


@given(st.lists(st.tuples(*[st.integers(0, 20).flatmap(lambda n: st.integers(0, 10**n))] * 2)))
def test_integers_of_any_length_keep_their_digits(tmp_path, links):
    (tmp_path / "input").write_text("".join(f"{a} {b}\n" for a, b in links))
    assert load(tmp_path / "input").links == sorted((str(a), str(b)) for a, b in links)


@pytest.mark.parametrize("odd", ["3\t4\t5\r", "3\t\t\r", "\t4\t\r", "3\r"])
def test_an_odd_line_among_integers_is_reported(save, odd):
    loaded = load(save("1\t2\t\r\n" * 4 + odd + "\n"))
    assert (loaded.links, [line for line, _ in loaded.bad]) == ([("1", "2")] * 4, [5])


def test_negative_integers_are_numbers(save):
    (batch,) = reading.read(plan(save(f"1 2\n-5 {-(2**63)}\n")).splits[0])
    assert batch.target.equals(pa.array([2, -(2**63)]))
