"""Released modules and names that live elsewhere now. The old paths still lead to them."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVES = {
    "mrgraph.algorithms.communities.polling": "mrgraph.algorithms.communities.label_counts",
    "mrgraph.algorithms.generate": "mrgraph.sources.generate",
    "mrgraph.algorithms.wiki": "mrgraph.sources.wiki",
}
#: Only the engine could run the job classes that this one replaces.
_DATAFLOW = "dataflow.job:MRDataflow"
#: By their modules within `mrgraph.algorithms`, and their old names; each leads to a path
#: within `mrgraph`.
NAMES = {
    "clustering.MRClustering": _DATAFLOW,
    "common_friends.MRCommonFriends": _DATAFLOW,
    "common_friends.MRFriendRows": _DATAFLOW,
    "common_friends.Pieces": "dataflow.row_pieces:Pieces",
    "communities.label_counts.Polling": "algorithms.communities.label_counts:LabelCounting",
    "communities.label_counts.poll": "algorithms.communities.label_counts:propagate",
    "communities.louvain.coarsening.MRCoarsen": _DATAFLOW,
    "communities.louvain.coarsening.MRWeigh": _DATAFLOW,
    "communities.louvain.finishing.MRFinish": _DATAFLOW,
    "communities.louvain.moving.MRLocalMoving": _DATAFLOW,
    "communities.louvain.moving.message": "algorithms.communities.label_records:message",
    "communities.louvain.moving.of_kind": "algorithms.communities.label_records:of_kind",
    "communities.modularity.MRModularity": _DATAFLOW,
    "communities.modularity.at_link_block": "algorithms.communities.label_records:at_link_block",
    "communities.modularity.to_link_blocks": "algorithms.communities.label_records:to_link_blocks",
    "communities.votes.lots": "arrays.hashing:uniform",
    "components.introductions": "algorithms.stars:hooks",
    "cycles.Left": "blocks.operators.subgraph:Subgraph",
    "cycles.MRCutLinks": _DATAFLOW,
    "cycles.MRSearchCycles": _DATAFLOW,
    "neighbors.MRNeighbors": _DATAFLOW,
    "neighbors.MRStartSearch": _DATAFLOW,
    "partition.MRCountCopies": _DATAFLOW,
    "partition.Table": "algorithms.partition:StrategyRows",
    "stats.MRCount": _DATAFLOW,
    "svdpp.MRRecommendItems": _DATAFLOW,
    "landmarks.MREachLandmark": _DATAFLOW,
    "landmarks.Opening": "algorithms.landmarks:OpeningLandmarks",
    "pagerank_each.MRTopOfEach": _DATAFLOW,
    "textbook_driver.MRRankChange": "textbook.pagerank:MRPageRank",
    "triangles.MRTriangles": _DATAFLOW,
}


def keep_names(module: str) -> None:
    """Called by a module that had some of `NAMES`, so that they can still be imported from it."""

    def find(name: str) -> Any:
        import pkgutil

        if new := NAMES.get(f"{module.removeprefix('mrgraph.algorithms.')}.{name}"):
            return pkgutil.resolve_name(f"mrgraph.{new}")
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    vars(sys.modules[module])["__getattr__"] = find


class Finder:
    """For `sys.meta_path`; it is its own loader."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVES[module.__name__])
