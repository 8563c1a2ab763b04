"""Every case: who runs what, whose answer it must match, and the target."""

import importlib

from bench.model import Case

#: Every scale must stay large enough for 100 blocks or a few triangles.
MOST_SHRINK = 10
_GROUPS = [
    "engine",
    "scale",
    "paths",
    "communities",
    "many_tasks",
    "networkx",
    "centrality",
    "patterns",
    "flows",
    "learning",
    "groups",
    "resolve",
    "tables",
    "clusters",
]


def all_cases(shrink: int = 0) -> list[Case]:
    groups = [importlib.import_module(f"{__name__}.{name}") for name in _GROUPS]
    return [case for group in groups for case in group.cases(shrink)]
