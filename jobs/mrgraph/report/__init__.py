"""The HTML report: one page, of bounded size, that works offline."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mrgraph.blocks.results import PageValues, Rows
    from mrgraph.runtime.session import Session


def write(session: Session, result: PageValues | Rows, path: str, title: str) -> None:
    """Write the report of a result, and of the session's steps so far. It appears whole or not
    at all."""
    from mrgraph.storage import files

    files.write(files.absolute(path), [render(session, result, title).encode()])


def render(session: Session, result: PageValues | Rows, title: str, twin_loops: bool = True) -> str:
    """The report as HTML. `twin_loops` is that of `symmetry.one_way`."""
    # Imported here because tasks import this package for its job, and need no page.
    from mrgraph.report import gathering, page

    steps = list(session.monitor.steps)  # without those of the report's own job
    digest = gathering.gather(session, result, twin_loops)
    return page.render(title, result, digest, session.monitor.warnings, steps)


def picture(
    session: Session,
    result: PageValues,
    count: int,
    coloured_by: str | None,
    twin_loops: bool = True,
) -> str:
    """The report's drawing alone, as HTML to put inside another page."""
    from mrgraph.report import embedded, gathering

    digest = gathering.gather(session, result, twin_loops, count)
    return embedded.render(digest, result.graph, coloured_by)
