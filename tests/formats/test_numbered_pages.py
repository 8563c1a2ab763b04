"""Formats whose files declare their pages: METIS, DIMACS, KONECT and matrices. Also N-Triples."""

import pytest

from mrgraph.errors import InputError
from tests.formats.loading import links_of, load

MTX = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("text", "links", "pages", "undirected"),
    [
        ("% c\n4 2\n3\n\n% c\n1 4\n3\n", "1-3 3-4", 4, True),
        ("3 1\n2\n1\n", "1-2", 3, True),
        ("3 2 1\n2 7\n1 7 3 9\n2 9\n", "1-2|7 2-3|9", 3, True),
        ("3 2 010 2\n5 0 2\n5 1 1 3\n5 2 2\n", "1-2 2-3", 3, True),
        ("2 1 111\n4 5 2 7\n4 6 1 7\n", "1-2|7", 2, True),
        ("c a: b\np edge 3 1\nc\ne 1 2\n", "1-2", 3, True),
        ("p max 3 2\nn 1 s\nn 3 t\na 1 2 7\na 2 3 9\n", "1>2|7 2>3|9", 3, False),
        ("p min 2 1\nn 1 4\na 1 2 0 4 3\n", "1>2|3", 2, False),
        ("p tw 3 2\n1 2\n2 3\n", "1-2 2-3", 3, True),
        ("% asym positive\n% 2 3 3\n1 2 4 1082040961\n2\t1 1 1082040962 \n", "1>2|4 2>1", 3, False),
        ("% sym weighted\n1,2,3\n", "1-2|3", 2, True),
        ("% sym unweighted\n1 1\n", "1-1", 1, True),
        ("% bip unweighted\n% 1 2 3\n1 1\n", "source/1>target/1", 5, False),
        (MTX + "2 3 1\n2 2\n", "source/2>target/2", 5, False),
        ("0 2.5 0\n0 0 1\n0 0 0\n", "0>1|2.5 1>2", 3, False),
        ("0.0e+00 1.0e+00 1.0e+00\n1.0e+00 0 0\n1.0e+00 0 0\n", "0-1 0-2", 3, False),
        ('"a" "b"\n"a" 0 3\n"b" 0 0\n', "a>b|3", 2, False),
        ("id;a;b;c\nc;0,5;;\na;;;\nb;inf;1;\n", "c>a|0.5 b>b", 3, False),
        (",0,1,2,3\n0,0,1,0,0\n1,0,0,0,0\n2,0,0,0,1\n3,0,0,0,0\n", "0>1 2>3", 4, False),
        ('sep=,\nTitle,,\n"","a","b"\n"a","0","2"\n,,\n"b","0","0"\n', "a>b|2", 2, False),
        ("0,1,2,3\n0,1,0,0\n0,0,0,0\n0,0,0,1\n0,0,0,0\n", "0>1 2>3", 4, False),
    ],
)
def test_the_links_and_every_declared_page(save, text, links, pages, undirected):
    loaded = load(save(text), split_bytes=9)
    assert (loaded.as_written(), loaded.bad) == (links_of(links), [])
    assert (len(loaded.pages), loaded.undirected) == (pages, undirected)
    assert "declares" not in loaded.warned


def test_options_that_drop_links_drop_both_ways_of_a_symmetric_matrix(save):
    path = save("%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 5\n3 2 7\n")
    assert load(path, null=("1",)).weighted == [("2", "3", 7), ("3", "2", 7)]
    as_vertices = load(path, vertices=True)
    assert (as_vertices.links, as_vertices.pages) == ([], {"1", "2", "3"})


def test_the_weights_of_metis_pages_are_attributes(save):
    loaded = load(save("2 1 110\n4 5 2\n3 6 1\n"), attributes=True)
    assert loaded.page_rows["1"] == {"size": 4, "weight": 5}


@pytest.mark.parametrize(
    ("text", "format", "fault"),
    [
        ("5 7\n2 3\n1 3 4\n1 2 4 5\n", "auto", "declares 14 neighbours and has 9; it may be cut"),
        ("2 1\n2\n3\n", "metis", "'3' is not between 1 and 2"),
        ("2 1\n2\n1\n1\n", "metis", "this is one more"),
        ("2 1 1\n2 5\n1\n", "metis", "`fmt` promises"),
        ('2 1 1\n2 5\n1 ""\n', "metis", "`fmt` promises"),
        ('3 2 1\n2 "" 3 9\n1 3\n1 9\n', "metis", "`fmt` promises"),
        ("p sp 2 2\na 1 2 1\n", "auto", "declares 2 links and has 1"),
        ("p sp 2 1\na 1 0 1\n", "auto", "'0' is not between"),
        ("p edge 2 2\ne 1 2\ne 2 1\n", "auto", "both ways"),
        ("% sym unweighted\n% 3 2 2\n1 2\n", "auto", "declares 3 links and has 1"),
        (",a,b,c\na,0,1,0\nb,1,0,0\n", "auto", "declares 3 rows and has 2"),
        (",a,b,c\na,0,?,0\nb,1,0,0\nc,0,0,0\n", "auto", "'?' is not a number"),
        (",a,b\na,0,1\nb,1,0\nTotal,1,1\n", "auto", "the row 'Total' has no column"),
        ("0 1 0\n1 0\n0 0 0\n", "matrix", "expected 3 fields, found 2"),
        ("1,0,0,1,0,1\n0,1,0,0,1,1\n1,1,0,0,0,0\n", "auto", "--format matrix"),
    ],
)
def test_a_file_that_does_not_add_up(save, text, format, fault):
    loaded = load(save(text), format=format)
    assert fault in loaded.warned + str(loaded.bad)


@pytest.mark.parametrize(
    ("text", "format", "cause"),
    [
        ("3 1\n2\n3\n\n", "metis", "not on the lines of both"),
        ("% asym dynamic\n1 2 -1 5\n", "auto", "added and removed"),
        ("a b\n", "dimacs", "expected a problem line"),
    ],
)
def test_a_file_that_breaks_its_format_is_refused(save, text, format, cause):
    with pytest.raises(InputError, match=cause):
        load(save(text), format=format)


def test_n_triples_link_resources_and_name_them_by_their_labels(save):
    text = (
        "# comment\n<http://e/a> <http://e/p> <http://e/\\u00e9> .\n"
        "_:b.1\t<http://e/q>\t<http://e/a> <http://e/graph>. # a quad\n"
        '<http://e/a> <http://www.w3.org/2000/01/rdf-schema#label> "A \\"x\\" <y> ."@en .\n'
        '<http://e/c> <http://e/age> "7"^^<http://www.w3.org/2001/XMLSchema#int> .\n'
        "<http://e/a> a <http://e/b> ;\n"
    )
    loaded = load(save(text), attributes=True)
    assert loaded.links == [("_:b.1", "http://e/a"), ("http://e/a", "http://e/é")]
    assert loaded.link_rows == [{"predicate": "http://e/p"}, {"predicate": "http://e/q"}]
    assert loaded.page_rows == {"http://e/a": {"name": 'A "x" <y> .'}, "http://e/c": {}}
    assert [line for line, _ in loaded.bad] == [6]
