"""Warning early that a run may not find the scratch space it needs. The figures are estimates."""

from __future__ import annotations

import shutil
from collections.abc import Iterable

from mrgraph.runtime.session import Session
from mrgraph.storage import files

#: Scratch bytes at the peak of loading, for the parsed input, its shuffle and the blocks.
_LINK_BYTES, _PAGE_BYTES = 26, 60
#: The part of a link's bytes that is already on disk when parsing ends.
_PARSED_BYTES = 8
#: What a link takes in a file of text, and in one that is compressed.
_TEXT_BYTES, _PACKED_BYTES = 14, 5
_PACKED = (".parquet", ".orc", ".avro", ".gz", ".bz2", ".xz", ".zst", ".deflate", ".zip")


def check_files(session: Session, entries: Iterable[files.Entry]) -> None:
    """Check the space before anything is parsed, from the files' sizes."""
    links = sum(
        e.size / (_PACKED_BYTES if e.name.endswith(_PACKED) else _TEXT_BYTES) for e in entries
    )
    check_links(session, links)


def check_links(session: Session, links: float) -> None:
    _check(session, links * _LINK_BYTES)


def check_parsed(session: Session, links: int, pages: int) -> None:
    _check(session, links * (_LINK_BYTES - _PARSED_BYTES) + pages * _PAGE_BYTES)


def _check(session: Session, needed: float) -> None:
    if files.is_remote(session.scratch):
        return
    free, opening = shutil.disk_usage(session.scratch).free, "this run may need about"
    if needed > free and not any(text.startswith(opening) for text in session.monitor.warnings):
        session.monitor.warn(
            f"{opening} {needed / 1e9:,.1f} GB more of scratch space, and {session.scratch} has "
            f"{free / 1e9:,.1f} GB free; --local-tmp-dir puts it elsewhere"
        )
