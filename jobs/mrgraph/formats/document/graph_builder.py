"""The collector to which the parsers of GraphML, GML, DOT and the like hand pages and links."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import column_names, limits
from mrgraph.formats.document import UNMARKED, scanning
from mrgraph.formats.layout import Decision, Layout, is_number
from mrgraph.formats.tabular import roles
from mrgraph.formats.tabular.cells import ColumnKind
from mrgraph.formats.text import batches, text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.storage import files, packets
from mrgraph.terms import LINK, LINKS, PAGES, flag

Attributes = dict[str, str]
Owner = Literal["node", "edge"]

_BATCH_BYTES = 8 << 20
#: The estimated memory of a row or an attribute, besides its text.
_ROW_BYTES = 64


class Collector:
    """A buffer of a document's pages and links, which it saves in batches for tasks to read.

    Attributes arrive as text. Their types are inferred as in a table, unless `types` has them.
    """

    def __init__(self, sample: Sample, declares_pages: bool = False) -> None:
        """`declares_pages` says whether the format expects a node for each end of a link."""
        self.sample, self.options = sample, sample.options
        self.declares_pages = declares_pages
        #: Ends of the first links that no node declares, once the document is finished.
        self.undeclared: list[str] = []
        self.has_links = self._has_pages = False
        #: Whether links are undirected unless they say otherwise. It may be set after them.
        self.undirected = False
        #: Whether the document types the ends of links as text.
        self.text_ids = False
        self.doubts: list[str] = []
        self.types: dict[tuple[Owner, str], Literal["text", "float", "bool"]] = {}
        self._pages: list[tuple[str, Attributes, int]] = []
        self._links: list[tuple[str, str, Attributes, int, int]] = []
        self._bad: list[tuple[int, str, str]] = []
        self._names: dict[Owner, dict[str, None]] = {"node": {}, "edge": {}}
        #: The attributes that are a page's name and a link's weight, once they have been seen.
        self._chosen: dict[Owner, str] = {}
        self._marks: set[int] = set()
        self._saved: list[str] = []
        self._has_sideless = False
        self._held = 0
        self._room = limits.EXPANDED_BYTES + limits.EXPANSION * scanning.checked_size(sample)

    def page(self, id: str | None, attributes: Attributes, line: int) -> None:
        if records := self.options.records:
            attributes = attributes if id is None else {"id": id} | attributes
            name = column_names.lookup(attributes, records.id) or ""
            id, self.text_ids = attributes.get(name), self.types.get(("node", name)) == "text"
            if not id:
                return self.reject(line, f"a record has no {records.id!r}")
        if id is None:
            self.reject(line, "a node has no id")
        elif self.options.bipartite:
            self._has_sideless = True
        elif self._is_short(id, line):
            self._pages.append((id, attributes, line))
            self._has_pages = True
            self._hold(len(id), attributes)

    def link(
        self,
        source: str | None,
        target: str | None,
        attributes: Attributes,
        line: int,
        undirected: bool | None = None,
    ) -> None:
        if self.sample.vertices:
            return
        if source is None or target is None:
            self.reject(line, f"an edge has no {'source' if source is None else 'target'}")
        elif self._is_short(source, line) and self._is_short(target, line):
            mark = UNMARKED if undirected is None else undirected
            self._links.append((source, target, attributes, line, mark))
            self.has_links = True
            self._hold(len(source) + len(target), attributes)

    def reject(self, line: int, cause: str, text: str = "") -> None:
        """Report a bad page or link: raise, or record it if bad lines are skipped."""
        if not self.options.skip_bad_lines:
            raise InputError(cause, self.sample.path, line)
        self._bad.append((line - 1, cause, text[:1000]))
        self._hold(len(cause), {})

    def finish(
        self, description: str, pages: range | None = None, default_weight: bool = False
    ) -> Decision:
        """Save the last batch, and return a decision with one split for each batch.

        `pages` is the ids that the document declares without listing them. For `default_weight`,
        see `Layout`.
        """
        self._save()
        options, names = self.options, [*self._names["edge"]]
        weight, listed = self._chosen.get("edge"), ", ".join(map(repr, names[:30])) or "none"
        if options.weight_column and weight is None:
            cause = (
                f"{flag('--weight-column')} {options.weight_column!r} is not an "
                f"attribute of the {LINKS}"
            )
            raise InputError(f"{cause}; they have {listed}", self.sample.path)
        if weight is None and names and options.weights == "nonnegative":
            self.doubts.append(
                f"no {LINK} has a weight; {flag('--weight-column')} names one of {listed}"
            )
        if self._has_sideless or (pages and options.bipartite):
            self.doubts.append(
                f"under {flag('--bipartite')} only its {LINKS} are read, as nodes have no side"
            )
        if self.declares_pages and self._has_pages and self.has_links:
            self.undeclared = _undeclared(self._saved, options.null)
        if self.undeclared:
            shown = ", ".join(repr(id[:60]) for id in self.undeclared[:3])
            self.doubts.append(
                f"{LINKS} name {PAGES} that are not among its nodes, such as {shown}"
            )
        marks = {self.undirected if mark == UNMARKED else bool(mark) for mark in self._marks}
        is_undirected = marks == {True} or (not marks and self.undirected)
        layout = Layout("document", direction="undirected" if is_undirected else "")
        layout = replace(layout, details=(self.undirected,), default_weight=default_weight)
        layout = replace(layout, text_ids=self.text_ids)
        splits = [replace(self.sample.split(layout), path=path) for path in self._saved]
        if pages and not options.bipartite:
            splits[0] = replace(splits[0], layout=replace(layout, pages=(pages,)))
        if is_undirected:
            kind = "undirected"
        else:
            kind = "partly undirected" if True in marks else "directed"
        return Decision(
            layout,
            f"{description}, {kind}",
            [*dict.fromkeys(self.doubts)],
            "" if weight is None else f"weighted by {weight!r}",
            choices=("weight",),
            splits=splits,
        )

    def _is_short(self, id: str, line: int) -> bool:
        if len(id) * 4 > limits.ID_BYTES and len(id.encode(errors="replace")) > limits.ID_BYTES:
            self.reject(line, limits.LONG_ID)
            return False
        return True

    def _hold(self, size: int, attributes: Attributes) -> None:
        self._held += _ROW_BYTES + size
        if attributes:
            self._held += _ROW_BYTES * len(attributes) + sum(map(len, attributes.values()))
        if self._held > _BATCH_BYTES:
            self._save()

    def _save(self) -> None:
        self._room -= self._held
        if self._room < 0:
            cause = f"it stands for more than the limit of {limits.EXPANSION} times its own size"
            raise InputError(cause, self.sample.path)
        try:
            batch = self._link_batch() | self._page_batch()
        except UnicodeEncodeError:
            raise InputError("a text holds half of a surrogate pair", self.sample.path) from None
        path = files.join(self.sample.spool, f"{len(self._saved):06d}")
        self._saved.append(packets.save(path, {**batch, "bad": self._bad}))
        self._pages, self._links, self._bad, self._held = [], [], [], 0

    def _link_batch(self) -> dict[str, Any]:
        fields = zip(*self._links, strict=True) if self._links else [()] * 5
        sources, targets, rows, lines, marks = fields
        self._marks.update(marks)
        names, good = self._note("edge", rows), np.ones(len(rows), bool)
        if "edge" not in self._chosen and (at := self._find_weight(names, rows)) is not None:
            self._chosen["edge"] = names[at]
        columns = self._columns("edge", names, rows, {"source", "target", "weight"})
        if (name := self._chosen.get("edge")) in names and self.options.weights != "ignore":
            cells = arrow.texts([row.get(name, "").strip() for row in rows])
            weights, wrong = text_arrays.as_floats(batches.without_nulls(cells, self.options))
            checks = [(wrong, batches.NO_WEIGHT)]
            if self.options.weights == "nonnegative":
                checks.append((batches.out_of_range(weights), batches.BAD_WEIGHT))
            for failed, cause in checks:
                for at in np.flatnonzero(failed).tolist():
                    shown = cause.replace("{}", repr(rows[at][name][:60]))
                    if not self.options.skip_bad_lines:
                        self.reject(lines[at], shown)
                    self._bad.append((lines[at] - 1, shown, f"{sources[at]}\t{targets[at]}"))
                good &= ~failed
            columns = {"weight": weights, **columns}
        ends = (text_arrays.keep(arrow.texts(ids), good) for ids in (sources, targets))
        return {
            **dict(zip(("source", "target"), text_arrays.as_id_pair(*ends), strict=True)),
            "link_columns": batches.kept(columns, good),
            "marks": np.array(marks, np.int8)[good],
            "link_lines": np.array(lines, np.int64)[good],
        }

    def _find_weight(self, names: list[str], rows: Any) -> int | None:
        if asked := self.options.weight_column:
            return roles.lookup(names, asked)
        kinds: dict[int, ColumnKind] = {
            index: "text"
            for index, name in enumerate(names)
            if not is_number(next(row[name] for row in rows if name in row).strip())
        }
        return roles.weight_among(names, kinds, self.options)

    def _page_batch(self) -> dict[str, Any]:
        if not self._pages:
            return {}
        ids, rows, lines = zip(*self._pages, strict=True)
        names = self._note("node", rows)
        if self.options.records:
            columns = {name: _typed([row.get(name) for row in rows], "text") for name in names}
        else:
            if "node" not in self._chosen and (at := roles.find(names, roles.NAME)) is not None:
                self._chosen["node"] = names[at]
            columns = self._columns("node", names, rows, {"page", "name"})
        if (name := self._chosen.get("node")) in names:
            columns = {"name": _typed([row.get(name) for row in rows], "text"), **columns}
        pages = text_arrays.as_ids(arrow.texts(ids))
        return {"page": pages, "page_columns": columns, "page_lines": np.array(lines, np.int64)}

    def _note(self, owner: Owner, rows: Any) -> list[str]:
        """Record the names of these rows' attributes, check the limit on them, and return them."""
        names = {name: None for row in rows for name in row}
        self._names[owner] |= names
        if len(self._names[owner]) > limits.ATTRIBUTES:
            cause = f"its {owner}s have more than the limit of {limits.ATTRIBUTES:,} attributes"
            raise InputError(cause, self.sample.path)
        return [*names]

    def _columns(
        self, owner: Owner, names: list[str], rows: Any, taken: set[str]
    ) -> dict[str, pa.Array]:
        """The attributes besides the name and the weight, or none if attributes are not wanted."""
        self.types |= {(owner, name): "text" for name in self.options.typed_columns}
        return {
            f"{name}_" if name in taken else name: _typed(
                [row.get(name) for row in rows], self.types.get((owner, name))
            )
            for name in (names if self.options.attributes or self.options.where else ())
            if name and name != self._chosen.get(owner)
        }


def _undeclared(saved: list[str], null: tuple[str, ...]) -> list[str]:
    """Up to ten ends of links that no node declares. Only the first batch of links is checked."""
    batch = next((b for b in map(packets.load, saved) if len(b["source"])), None)
    if batch is None:
        return []
    ends = text_arrays.call("unique", pa.concat_arrays([batch["source"], batch["target"]]))
    ends = text_arrays.cast(ends, text_arrays.TEXT)
    declared = (packets.load(path).get("page") for path in saved)
    for pages in itertools.chain([arrow.texts(null)], declared):
        if pages is not None and len(ends):
            among = text_arrays.kernels.SetLookupOptions(text_arrays.cast(pages, text_arrays.TEXT))
            ends = text_arrays.keep(
                ends, ~text_arrays.flags(text_arrays.call("is_in", ends, options=among))
            )
    return ends[:10].to_pylist()


def _typed(values: list[str | None], kind: str | None) -> pa.Array:
    if kind == "text":
        cells = arrow.texts([value or "" for value in values])
        return text_arrays.null_unless(cells, np.array([value is not None for value in values]))
    spelled = {"0": "false", "1": "true"} if kind == "bool" else {}
    cells = arrow.texts([spelled.get(text := (value or "").strip(), text) for value in values])
    if kind == "float" and not (numbers := text_arrays.as_floats(cells))[1].any():
        return numbers[0]
    return text_arrays.as_attribute(cells)
