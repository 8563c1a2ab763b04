"""Graphs and settings that send an algorithm down each of its ways."""

import random

from mrgraph.runtime.planner import Planner
from tests.graphs import Sample


def hold(monkeypatch, count, patience=1000):
    """As if a task could hold only `count` links, and a search were slow after `patience`."""
    monkeypatch.setattr(Planner, "task_links", count)
    monkeypatch.setattr(Planner, "patience", patience)


def sweep(monkeypatch, links, broadcast=True):
    """As if pages moved in blocks of so many links; and, without `broadcast`, no task could hold
    even one value for each page."""
    monkeypatch.setattr(Planner, "sweep_links", links)
    monkeypatch.setattr(Planner, "broadcast_pages", 2**31 - 1 if broadcast else 0)


def roads(side, weight=lambda rng: rng.randrange(256), shuffled=True, share=1.0):
    """A grid, with this share of the links between neighbours. Also gives the id of a corner."""
    rng = random.Random(side)
    ids = rng.sample(range(side**2), side**2) if shuffled else range(side**2)
    pairs = [(n, n + 1) for n in range(side**2) if (n + 1) % side]
    pairs += [(n, n + side) for n in range(side**2 - side)]
    both_ways = [way for pair in pairs for way in (pair, pair[::-1]) if rng.random() < share]
    found = [(str(ids[a]), str(ids[b]), weight(rng)) for a, b in both_ways]
    return Sample([str(n) for n in range(side**2)], found), str(ids[0])


def chain(length):
    """A path through shuffled ids, and those ids."""
    ids = random.Random(length).sample(range(length), length)
    return Sample.of(" ".join(f"{ids[n]}>{ids[n + 1]}" for n in range(length - 1))), ids


def steps(session):
    return [step.label for step in session.monitor.steps]
