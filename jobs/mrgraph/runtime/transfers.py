"""Checksums and copies of whole files. On a cluster, a job does that if they are large."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mrjob.step import MRStep

from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Session
from mrgraph.storage import checksums, files

#: About what the driver can process in the time that a job takes to start; also a mapper's share.
DRIVER_BYTES = 1 << 30


def checksums_of(session: Session | None, entries: list[files.Entry]) -> list[str]:
    calls = [(entry.path,) for entry in entries]
    return _for_each(session, checksums.of_file, calls, entries, "checksums")


def copy(session: Session | None, entries: list[files.Entry], targets: list[str]) -> None:
    calls = [(entry.path, target) for entry, target in zip(entries, targets, strict=True)]
    _for_each(session, files.copy, calls, entries, "copy the result")


def _for_each(
    session: Session | None,
    function: Callable[..., Any],
    calls: list[Any],
    entries: list[files.Entry],
    label: str,
) -> list[Any]:
    if session is None or not _needs_a_job(session, calls, entries):
        return files.each(lambda paths: function(*paths), calls)
    shares: list[list[Any]] = []
    held = DRIVER_BYTES
    for paths, entry in zip(calls, entries, strict=True):
        if held >= DRIVER_BYTES:
            shares.append([])
            held = 0
        shares[-1].append(paths)
        held += entry.size
    done = session.launch(MREachFile, range(len(shares)), label, function=function, shares=shares)
    session.release(done)
    return [answer for answers in done.summaries["answers"] for answer in answers]


def _needs_a_job(session: Session, calls: list[Any], entries: list[files.Entry]) -> bool:
    return (
        not session.runner.shares_disk
        and sum(entry.size for entry in entries) > DRIVER_BYTES
        and all(files.is_shared(path) for paths in calls for path in paths)
    )


class MREachFile(BlockJob):
    NAME = "each file"

    function: Callable[..., Any]
    shares: list[list[tuple[str, ...]]]

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.call)]

    def call(self, share: int, _: Record) -> None:
        answers = files.each(lambda paths: self.function(*paths), self.shares[share])
        self.add_summary("answers", share, answers)
