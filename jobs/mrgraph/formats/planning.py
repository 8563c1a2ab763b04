"""From the user's files to the splits that tasks read. This runs in the driver."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from mrgraph.errors import InputError, UsageError
from mrgraph.formats import detection, inputs, limits, partitioned, registry, result_folders
from mrgraph.formats.layout import VERTICES, Decision, Layout, Split, Unpacked
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.text import sampling
from mrgraph.formats.text.sampling import Sample
from mrgraph.storage import files
from mrgraph.terms import flag

_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}
_POOLED_PARTS = 16
_CHECKED_FILES = 8


@dataclass
class ReadPlan:
    """The splits in the order of files and offsets, notices of how files are read, and warnings."""

    splits: list[Split] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def plan(
    entries: Sequence[files.Entry],
    options: ReadOptions,
    split_bytes: int,
    spool: str,
    vertices: bool = False,
) -> ReadPlan:
    """Decide how to read each file, and cut it into splits of about `split_bytes`.

    Archives and documents are turned into files under the folder `spool`, for tasks to read.
    """
    entries = with_open_tables(entries, options, vertices)
    planner = _SplitPlanner(split_bytes, spool)
    try:
        splits = planner.splits(entries, _checked(options), vertices, depth=0)
    except InputError as error:
        raise type(error)(error.cause, planner.named(error.path or ""), error.line) from error
    if not planner.may_have_links:
        planner.warnings |= planner.linkless
    if options.where and (options.records or not vertices):
        from mrgraph.formats import link_filter

        planner.warnings |= dict.fromkeys(link_filter.of_absent_columns(splits))
        splits = link_filter.worth_reading(splits)
    return ReadPlan(splits, [*planner.messages], [*planner.warnings])


def with_open_tables(
    entries: Sequence[files.Entry], options: ReadOptions, vertices: bool
) -> list[files.Entry]:
    """The entries, with each lake table opened at one version, and so with a size."""
    options, found = _for_vertices(options) if vertices else options, []
    for entry in entries:
        format = entry.format if isinstance(entry, inputs.LakeTable) else None
        if options.format in registry.LAKE_TABLES and options.format != format:
            raise InputError(f"this is no {options.format.title()} table", entry.path)
        if options.as_of is not None and not format:
            cause = f"{flag('--as-of')} is for Delta and Iceberg tables, and this is neither"
            raise InputError(cause, entry.path)
        if type(entry) is inputs.LakeTable:
            from mrgraph.formats.lake import listing

            entry = listing.opened(entry, options)
        found.append(entry)
    return found


def _checked(options: ReadOptions) -> ReadOptions:
    if options.format not in registry.NAMES:
        raise UsageError(
            f"{flag('--format')} {options.format!r} is not one of {', '.join(registry.NAMES)}"
        )
    if options.delimiter is None:
        return options
    delimiter = _DELIMITER_NAMES.get(options.delimiter.lower(), options.delimiter)
    is_mark = len(delimiter) == 1 and delimiter not in '"\r\n\0' and not delimiter.isalnum()
    if not is_mark and not re.fullmatch(r"[!#-/:-@\[-`{-~]{2,8}", delimiter):
        raise UsageError(
            f"{flag('--delimiter')} {options.delimiter!r} must be punctuation, `tab` or `space`"
        )
    return replace(options, delimiter=delimiter)


class _SplitPlanner:
    def __init__(self, split_bytes: int, spool: str) -> None:
        self.split_bytes, self.spool = split_bytes, spool
        self.messages: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        #: Warnings of files that have only pages. They are shown only if no file has links.
        self.linkless: dict[str, None] = {}
        self.may_have_links = False
        self._checked = 0
        #: For each numbered folder of the spool, the input whose files it holds.
        self._spooled: list[str] = []

    def named(self, path: str) -> str:
        """A path as the user knows it: `graph.zip/edges.csv` for a file that was unpacked."""
        if not path.startswith(self.spool + "/"):
            return path
        number, slash, rest = path[len(self.spool) + 1 :].partition("/")
        return self._spooled[int(number)] + slash + rest

    def splits(
        self, entries: Sequence[files.Entry], options: ReadOptions, vertices: bool, depth: int
    ) -> list[Split]:
        of_vertices = inputs.vertex_tables(entries)
        wholes: dict[tuple[str, str], list[files.Entry]] = {}
        for entry in dict.fromkeys(entries):
            wholes.setdefault(_whole_of(entry), []).append(entry)
        found: dict[files.Entry, list[Split]] = {}
        for parts in wholes.values():
            are_vertices = vertices or parts[0] in of_vertices
            if isinstance(parts[0], inputs.LakeTable):
                found[parts[0]] = self._of_lake_table(parts[0], options, are_vertices)
            else:
                found.update(self._of_whole(parts, options, are_vertices, depth))
        return [split for entry in entries for split in found.get(entry, ())]

    def _of_lake_table(
        self, table: files.Entry, options: ReadOptions, vertices: bool
    ) -> list[Split]:
        from mrgraph.formats.lake import listing

        assert isinstance(table, listing.OpenTable)
        options = _for_vertices(options) if vertices else options
        sample = self._prepared(Sample(table, options, vertices, b"", None, is_binary=True))
        detection.check_flags(sample, decision := listing.decide(table, sample))
        self.messages[f"{table.path}: reading {_told(decision, vertices)}"] = None
        self._warn(table.path, decision.doubts)
        self.may_have_links |= not vertices
        return decision.splits or []

    def _of_whole(
        self, parts: list[files.Entry], options: ReadOptions, vertices: bool, depth: int
    ) -> Iterator[tuple[files.Entry, list[Split]]]:
        """The splits of each of the files that make up one table."""
        first = parts[0]
        where = self.named(first.path if len(parts) == 1 else partitioned.root(first.path))
        is_asked = options.format != "auto"
        if posixpath.basename(posixpath.dirname(first.path)) == VERTICES:
            vertices, options = True, result_folders.of_vertex_table(first, options)
        elif vertices:
            options = _for_vertices(options)
        options, doubts = result_folders.as_marked(first, options, vertices)
        self._warn(where, doubts)
        shared: Layout | None = None
        has_rows = False
        for index, entry in enumerate(parts):
            sample = sampling.take(entry, options, vertices)
            if sample.is_whole and not sample.rows and not sample.is_binary:
                continue
            if sample.head.startswith((b"PAR1", b"ORC", b"Obj\x01")) and not has_rows:
                partitioned.refuse_versioned(entry)
            has_rows = True
            if shared and not detection.stands_alone(sample):
                splits = self._cut(sample, replace(shared, skip=0))
            else:
                decision = self._decide(sample, parts[index + 1 : index + 1000])
                if isinstance(decision, Unpacked):
                    yield entry, self._of_unpacked(sample, decision, depth + 1)
                    continue
                if not is_asked or decision.columns:
                    self.messages[f"{where}: reading {_told(decision, vertices)}"] = None
                doubts = self._doubts(where, sample, decision)
                self._warn(where, doubts + partitioned.doubts(sample, decision))
                if decision.splits is None and not decision.alone:
                    shared = shared or decision.layout
                made = decision.splits
                splits = self._cut(sample, decision.layout) if made is None else made
            if sample.guessed_encoding:
                name = {"gb18030": "GBK", "cp1252": "Windows-1252"}[sample.encoding]
                self._warn(
                    where, [f"not UTF-8, so read as {name} ({flag('--encoding')} changes this)"]
                )
            name, in_table = self.named(entry.path), isinstance(entry, inputs.InTable)
            splits = [replace(split, name=name, in_table=in_table) for split in splits]
            if options.where and splits and not splits[0].layout.is_columnar:
                from mrgraph.formats import text_filter

                splits = text_filter.attached(splits)
            yield entry, splits
        if not has_rows:
            rest = " but for comments and blanks" if any(entry.size for entry in parts) else ""
            self._warn(where, [f"it is empty{rest}"])

    def _decide(self, sample: Sample, others: list[files.Entry]) -> Decision | Unpacked:
        sample.more = _more_rows(sample, others)
        return detection.decide(self._prepared(sample))

    def _prepared(self, sample: Sample) -> Sample:
        sample.split_bytes, sample.name = self.split_bytes, self.named(sample.path)
        sample.spool = files.join(self.spool, str(len(self._spooled)))
        self._spooled.append(sample.name)
        return sample

    def _doubts(self, where: str, sample: Sample, decision: Decision) -> list[str]:
        """The decision's warnings and, for the first few files, those from a trial read."""
        from mrgraph.formats import plausibility

        self._checked += 1
        top = plausibility.top_of(sample, decision) if self._checked <= _CHECKED_FILES else None
        doubts = plausibility.doubts(top, sample, decision) if top else decision.doubts
        if not top or not plausibility.lacks_links(top, decision):
            self.may_have_links |= not sample.vertices
        elif not sample.vertices:
            self.linkless[f"{where}: {plausibility.no_links(top, decision)}"] = None
        return doubts

    def _of_unpacked(self, sample: Sample, unpacked: Unpacked, depth: int) -> list[Split]:
        if depth > limits.ARCHIVE_DEPTH:
            cause = f"archives are nested past the limit of {limits.ARCHIVE_DEPTH}; unpack them"
            raise InputError(cause, sample.path)
        self._warn(self.named(sample.path), unpacked.doubts)
        return self.splits(unpacked.entries, unpacked.options, sample.vertices, depth)

    def _cut(self, sample: Sample, layout: Layout) -> list[Split]:
        size = sample.entry.size
        whole = replace(
            sample.split(layout), encoding=sample.encoding, compression=sample.compression
        )
        if sample.compression or layout.multiline or layout.sequential:
            return [whole]
        # Only the first split knows its line numbers, so the header must lie within it.
        second = max(self.split_bytes, sample.bytes_in(layout.skip))
        starts = [0, *range(second, size, self.split_bytes)]
        ends = [*starts[1:], size]
        return [replace(whole, start=a, length=b - a) for a, b in zip(starts, ends, strict=True)]

    def _warn(self, where: str, doubts: list[str]) -> None:
        self.warnings.update(dict.fromkeys(f"{where}: {doubt}" for doubt in doubts))


def _whole_of(entry: files.Entry) -> tuple[str, str]:
    """A key that the parts of one table share."""
    name = inputs.plain_name(entry.path)
    if isinstance(entry, inputs.LakeTable):
        return entry.path, ""
    if name.startswith("part-"):
        return partitioned.root(entry.path), "part-"
    if isinstance(entry, inputs.FolderPart) and not inputs.names_vertices(name):
        return partitioned.root(entry.path), posixpath.splitext(name)[1]
    return posixpath.dirname(entry.path), name


def _for_vertices(options: ReadOptions) -> ReadOptions:
    """The options that apply to a vertex table. The others describe the files of links."""
    if options.records:
        return options
    return ReadOptions(
        encoding=options.encoding,
        attributes=options.attributes or options.start_column is not None,
        values="keep" if options.start_column is None else "rank",
        start_column=options.start_column,
        skip_bad_lines=options.skip_bad_lines,
        null=options.null,
        id_type=options.id_type,
        column_types=options.column_types,
        pins=options.pins,
    )


def _more_rows(sample: Sample, others: list[files.Entry]) -> list[str]:
    """Rows from the next parts, when this one has too few to judge by."""
    more: list[str] = []
    if sample.is_binary or sample.options.format == "lines":
        return more
    for entry in [entry for entry in others if entry.size][:_POOLED_PARTS]:
        if len(sample.rows) + len(more) >= sampling.ROWS:
            break
        other = sampling.take(entry, sample.options, sample.vertices)
        if not detection.stands_alone(other):
            more += [row for _, row in other.rows]
    return more


def _told(decision: Decision, vertices: bool) -> str:
    what = ", ".join(filter(None, [decision.description, decision.columns]))
    *others, last = decision.flags
    flags = f"{', '.join(others)} and {last} change" if others else f"{last} changes"
    return what if vertices else f"{what} ({flags} this)"
