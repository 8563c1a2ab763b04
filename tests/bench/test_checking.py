"""The benchmark accepts a right answer in any contender's form, and no wrong one."""

import numpy as np
import pytest

from bench import checking
from bench.checking import Close, labels_in_component
from bench.errors import BenchError

EXACT = Close()


@pytest.fixture
def answer(tmp_path):
    def read(*parts):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        for index, text in enumerate(parts):
            (folder / f"part-{index:05d}").write_text(text)
        return checking.read(folder)

    return read


def test_parts_and_their_order_do_not_matter(answer):
    checking.check(answer("10\t0.5\n", "", "9\tinf\n"), answer("9\tinf\n10\t0.5\n"), EXACT)


def test_graphx_tuples_and_distance_maps_are_read(answer):
    assert answer("(7,1.5E-4)\n(3,2)\n").to_pydict() == {"page": [3, 7], "value": [2, 1.5e-4]}
    hops = answer("(7,Map(3 -> 2))\n(8,Map())\n(3,Map(3 -> 0))\n")
    assert hops.to_pydict() == {"page": [3, 7, 8], "value": [0, 2, np.inf]}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("1\t1e-7\n2\t2.001e-7\n", "1 of 2 values are wrong: page 2 has 2.001e-07"),
        ("1\tnan\n2\t2e-7\n", "page 1 has nan"),
        ("1\t\n2\t2e-7\n", "page 1 has nan"),
        ("1\t1e-7\n", "page 2 is missing"),
        ("1\t1e-7\n2\t2e-7\n3\t0\n", "page 3 does not exist"),
        ("1\t1e-7\n2\t2e-7\n2\t2e-7\n", "3 rows for 2 pages"),
        ("1\t1e-7:2\n2\t2e-7:\n", "not rows of a page and a number"),
        ("", "not rows of a page and a number"),
    ],
)
def test_a_wrong_answer_is_refused(answer, text, complaint):
    with pytest.raises(BenchError, match=complaint):
        checking.check(answer(text), answer("1\t1e-7\n2\t2e-7\n"), Close(1e-9))


@pytest.mark.parametrize(
    ("labels", "right"),
    [
        ((2, 2, 4, 5), True),
        ((1, 2, 4, 5), False),  # nothing was propagated
        ((4, 1, 4, 4), False),  # from the other component
        ((1, 1, 3, 3), False),  # no page
        ((1, 1, 9, 9), False),
    ],
)
def test_labels_come_from_their_own_component(labels, right, answer):
    components = answer("1\t1\n2\t1\n4\t4\n5\t4\n")
    verdicts = labels_in_component(components["page"], np.array(labels), np.array([1, 1, 4, 4]))
    assert verdicts.all() == right
