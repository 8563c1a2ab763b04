"""A tiny job that tries what every job needs of a runner, for `mrgraph doctor`."""

from __future__ import annotations

import importlib
import platform
import socket
import sys
from typing import TypedDict

import numpy as np
from mrjob.step import MRStep

from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.records import PIECE_BYTES, Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

#: The libraries that only some tasks import, and so may fail only in the middle of a run.
_LIBRARIES = (
    *("scipy.sparse.csgraph", "pyarrow.compute", "pyarrow.csv", "pyarrow.json", "pyarrow.parquet"),
    *("pyarrow.fs", "numba", "xxhash", "cloudpickle", "hdfs_native", "mwparserfromhell"),
)
#: With two reducers, Hadoop runs tasks in containers of their own, as it does for a large graph.
_KEYS = 2


class TaskReport(TypedDict):
    host: str
    python: str
    #: Each library that does not load, with the cause.
    missing: dict[str, str]
    #: Whether a large record came through the shuffle, and a file through scratch, unchanged.
    intact: bool


def run(session: Session) -> list[TaskReport]:
    done = session.launch(MRCheckup, [0], "try a job", reducers=_KEYS)
    return done.summaries["reports"]


class MRCheckup(BlockJob):
    NAME = "checkup"

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send, reducer=self.look)]

    def send(self, key: int, _: Record) -> Pairs:
        self.save("sent", 0, {"numbers": _numbers()})
        return [(key, {"numbers": _numbers()}) for key in range(_KEYS)]

    def look(self, key: int, records: list[Record]) -> None:
        saved = packets.load(block_path(files.join(self.folder, "sent"), 0))
        spark = sys.modules.get("pyspark") if self._plan.apart else None
        under = f", under Spark {spark.__version__}" if spark else ""
        report = TaskReport(
            host=socket.gethostname(),
            python=f"Python {platform.python_version()}, {sys.executable}{under}",
            missing={name: cause for name in _LIBRARIES if (cause := _why_not_loaded(name))},
            intact=all(np.array_equal(it["numbers"], _numbers()) for it in (saved, *records)),
        )
        self.add_summary("reports", key, report)


def _numbers() -> np.ndarray:
    """Enough to cross a shuffle in several pieces."""
    return np.arange(PIECE_BYTES // 4)


def _why_not_loaded(library: str) -> str | None:
    try:
        importlib.import_module(library)
    except (ImportError, OSError) as error:
        return str(error).strip().splitlines()[0]
    return None
