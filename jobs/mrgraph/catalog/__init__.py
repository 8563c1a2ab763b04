"""The catalogue: one declaration for each algorithm, with its options, checks, help and columns.

The commands are built from it when they start. `make catalog` writes the rest: the `Graph` methods,
the commands' calls, the make targets and the manual's tables. The catalogue imports no numpy, so
that `--help` is quick.
"""

from mrgraph.catalog import (
    centrality,
    communities,
    flows,
    learning,
    pagerank,
    paths,
    patterns,
    ratings,
    social,
    structure,
)
from mrgraph.catalog.declaration import Algorithm

#: By the name of the command, in the order of `mrgraph --help`.
ALGORITHMS: dict[str, Algorithm] = {
    declared.name: declared
    for module in (
        pagerank,
        centrality,
        structure,
        paths,
        social,
        communities,
        patterns,
        flows,
        learning,
        ratings,
    )
    for declared in vars(module).values()
    if isinstance(declared, Algorithm)
}
