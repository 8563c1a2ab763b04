import random
import re

import numpy as np
import pytest

from mrgraph import Graph
from mrgraph.algorithms.svdpp import ratings, recommending, svdpp
from mrgraph.algorithms.svdpp.ratings import WITHOUT_RATINGS
from mrgraph.blocks.write import result_writer
from mrgraph.dataflow import sorting
from mrgraph.pregel import Limits
from tests.graphs import Sample, placement


def trained(session, result):
    """`{id: {column: array}}`."""
    found = result_writer.collect(session, result).to_pylist()
    return {str(row.pop("page")): {n: np.array(v) for n, v in row.items()} for row in found}


def predict(model, sample, user, item):
    given = [rating for _, _, rating in sample.links]
    user, item = model.get(user), model.get(item)
    guess = np.mean(given) + (user["user_bias"] if user else 0) + (item["item_bias"] if item else 0)
    return guess + (user["user_factors"] @ item["item_factors"] if user and item else 0)


def test_it_reaches_a_minimum_of_korens_objective(session):
    """At a minimum, the objective's slope along every parameter is 0."""
    sample, penalty = Sample.random(1, pages=8, links=40), 2
    result = svdpp(session, sample.load(session), Limits(40), rank=2, regularization=penalty)
    model, spread = trained(session, result), np.std([link[2] for link in sample.links])
    rated = {page: [i for u, i, _ in sample.links if u == page] for page in model}
    for page, own in model.items():
        implicit = sum(model[item]["implicit_factors"] for item in rated[page])
        own["p"] = own["user_factors"] - implicit / max(len(rated[page]), 1) ** 0.5

    weights = dict.fromkeys(["p", "item_factors", "implicit_factors"], penalty * spread)
    weights |= {"user_bias": 3, "item_bias": 3}
    slopes = {(page, n): weights[n] * model[page][n] for page in model for n in weights}
    misses = [rating - predict(model, sample, user, item) for user, item, rating in sample.links]
    for (user, item, _), miss in zip(sample.links, misses, strict=True):
        slopes[user, "user_bias"] -= miss
        slopes[item, "item_bias"] -= miss
        slopes[user, "p"] -= miss * model[item]["item_factors"]
        slopes[item, "item_factors"] -= miss * model[user]["user_factors"]
        for other in rated[user]:
            share = miss / len(rated[user]) ** 0.5
            slopes[other, "implicit_factors"] -= share * model[item]["item_factors"]
    assert max(np.abs(slope).max() for slope in slopes.values()) < 0.02
    assert max(np.abs(own["implicit_factors"]).max() for own in model.values()) > 0.1
    assert result.facts["training RMSE"] == pytest.approx(np.mean(np.square(misses)) ** 0.5)


@pytest.mark.parametrize("seed", [2, 3, 5])
def test_placement_errors_and_recommendations(session, monkeypatch, seed):
    sample, options = Sample.random(seed, pages=30, links=120), {"rank": 3, "regularization": 1}
    model = trained(session, svdpp(session, sample.load(session), Limits(2), **options))
    # Small blocks and tiles, as in a large graph.
    monkeypatch.setattr(ratings, "pages_in_a_call", lambda *_: 25)
    monkeypatch.setattr(sorting, "PART_ROWS", 8)
    monkeypatch.setattr(recommending, "_TILE_SCORES", 1)
    pick, pages = random.Random(seed).choice, [*sample.pages, "999", "007", "new"][: 28 + seed]
    test = Sample(pages, [(pick(pages), pick(pages), pick(range(5))) for _ in range(40)])
    options |= {"test": test.load(session, placement(seed + 1)), "recommend": (1, 40)[seed == 3]}
    result = svdpp(session, sample.load(session, placement(seed)), Limits(2), **options)

    misses = [np.clip(predict(model, sample, u, i), 0, 4) - rating for u, i, rating in test.links]
    assert result.facts["test RMSE"] == pytest.approx(np.mean(np.square(misses)) ** 0.5)
    seen, expected = {link[:2] for link in sample.links}, []
    users, items = ([p for p in sample.pages if p in ends] for ends in zip(*seen, strict=True))
    for user in users:
        unrated = [item for item in items if item != user and (user, item) not in seen]
        guesses = {item: predict(model, sample, user, item) for item in unrated}
        for item in sorted(guesses, key=lambda item: -guesses[item])[: options["recommend"]]:
            expected.append((user, item, pytest.approx(np.clip(guesses[item], 0, 4))))
    found = result_writer.collect(session, result).to_pylist()
    assert [(str(row["user"]), str(row["item"]), row["rating"]) for row in found] == expected


def test_held_out_error_on_bitcoin_alpha(mrgraph, datasets, file):
    """With every fifth line held out, scikit-surprise 1.1.5's `SVDpp(random_state=0)` has an error
    of 2.4631, and its `BaselineOnly()` 2.5956."""
    lines = (datasets / "soc-sign-bitcoinalpha.csv").read_text().splitlines(keepends=True)
    test = file("".join(lines[4::5]), "test.csv")
    del lines[4::5]
    words = ["svdpp", file("".join(lines), "train.csv"), "--test", test, "--top=1"]
    full, biases = (
        float(re.search(r"test RMSE: (.*)", mrgraph(*words, *rank).err)[1])
        for rank in ([], ["--rank=0"])
    )
    assert full < 1.03 * 2.4631
    assert full < 0.97 * min(biases, 2.5956)


def test_equal_ratings_and_ties(mrgraph, file):
    done = mrgraph("svdpp", file("a x 3\nb y 3\nb z 3\n"), "--recommend=1")
    assert done.out == "a\ty\t3\nb\tx\t3\n"
    assert "warning: every rating is 3, so there is nothing to learn" in done.err


@pytest.mark.parametrize(("rating", "status"), [(" 1", 0), ("", 2)])
def test_the_advice_without_ratings_gives_only_new_items(mrgraph, file, rating, status):
    bought = ["ann tea", "ann toast", "bo tea", "bo toast", "cy tea", "dee anchovy"]
    path = file("".join(f"{pair}{rating}\n" for pair in bought))
    said = mrgraph("svdpp", path, "-q", "--recommend=1", status=status).err
    pattern = re.search("nothing to learn.*`find` with the pattern '(.*)'", said)[1]
    rows = mrgraph("find", path, "--pattern", pattern).out.splitlines()
    assert sorted(rows) == ["cy\ttea\tann\ttoast", "cy\ttea\tbo\ttoast"]


def test_a_graph_warns_of_equal_ratings():
    graph = Graph.from_tables([("a", "x", 1), ("b", "y", 1)])
    with graph, pytest.warns(UserWarning, match="nothing to learn") as caught:
        graph.svdpp(iterations=1)
    assert str(caught[0].message).endswith(WITHOUT_RATINGS)


def test_ratings_that_differ_only_between_blocks_get_no_warning(mrgraph, file):
    path = file("a x 1\nb x 1\nc y 2\nd y 2\n")
    assert "warning" not in mrgraph("svdpp", path, "--partitions=4", "--iterations=1").err


def test_the_cap_is_no_convergence(mrgraph, file):
    done = mrgraph("svdpp", file("a x 1\nb x 5\n"), "--max-iterations=1", "--rank=0", status=3)
    assert [line.split("\t")[0] for line in done.out.splitlines()] == ["a", "b", "x"]


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("a x\nb y\n", "", "has no ratings"),
        ("a\t:x|2,y\n", "", "the rating of 'y' by 'a' is missing"),
        ("a x 1\nb y inf\n", "", "the rating of 'y' by 'b'"),
        ("a x 1\n", "--regularization=0", "--regularization must be"),
        ("a x 1\n", "--test=no-such-file", "no-such-file"),
    ],
)
def test_bad_input(mrgraph, file, text, words, message):
    assert message in mrgraph("svdpp", file(text), *words.split(), status=2).err
