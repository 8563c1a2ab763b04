"""The base class of an algorithm's MRJob."""

from __future__ import annotations

from typing import Any, ClassVar

from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import driver
from mrgraph.pregel.iteration import IterationJob
from mrgraph.pregel.program import VertexProgram
from mrgraph.runtime.session import Session


class PregelJob(IterationJob):
    """A job that runs the vertex program that its subclass sets as `PROGRAM`."""

    PROGRAM: ClassVar[type[VertexProgram]]

    @classmethod
    def iterate(
        cls,
        session: Session,
        graph: StoredGraph,
        limits: driver.Limits | None,
        *args: Any,
        **keywords: Any,
    ) -> PageValues:
        """Run `PROGRAM(*args, **keywords)` on the graph."""
        return driver.iterate(session, graph, cls.PROGRAM(*args, **keywords), limits, cls)
