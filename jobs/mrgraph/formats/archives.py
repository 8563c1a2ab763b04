"""Zip and tar archives. The driver unpacks the files that hold the graph, for tasks to read."""

from __future__ import annotations

import fnmatch
import posixpath
import re
import stat
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from mrgraph.errors import InputError
from mrgraph.formats import inputs, limits
from mrgraph.formats.layout import VERTICES, Sure, Unpacked
from mrgraph.formats.text import streams
from mrgraph.formats.text.sampling import Sample
from mrgraph.storage import files, lake_tables, manifests
from mrgraph.terms import flag

#: Files that come with a graph but hold none: notes, pictures, code, KONECT's and macOS's extras.
_EXTRA = (
    r"(?i)(?:^|/)(?:[._]|readme|licen[cs]e|copying|citation|changelog|(?:meta|ent|rel)\.[^/]*$)"
    r"|\.(?:md|rst|pdf|html?|docx?|rtf|bib|tex|png|jpe?g|gif|svg|py|m|r|sh|ipynb|properties)$"
)
_GRAPH = (
    r"(?i)^out\.|\.(?:graphml|gexf|gml|dot|gv|net|paj|mtx|gr|col|clq|graph|metis|nt|nq|e|edges"
    r"|edgelist|adjlist|ncol)$|(?:^|[-_. ])(?:edges|edge_?list)\.\w+$"
)
_CAUSE = "the archive is damaged, cut short or locked with a password"


class Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], Any]


def claim(sample: Sample) -> Sure | None:
    """A claim on any zip or tar file. A workbook is a zip too, but `xlsx.claim` outranks this."""
    is_tar = sample.head[257:262] == b"ustar"
    return Sure.SYNTAX if sample.is_binary and (is_zip(sample) or is_tar) else None


def is_zip(sample: Sample) -> bool:
    return sample.head.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not sample.compression


def decide(sample: Sample) -> Unpacked:
    """The graph's files, unpacked. A tar can only be read from its start, so every file that may be
    wanted is unpacked in one pass, and the choice is made afterwards."""
    pattern, names = sample.options.member, []
    unpacked: dict[str, files.Entry] = {}
    taken: dict[str, bool] = {}
    with streams.watched(sample.path) as file:
        for member in (_in_zip if is_zip(sample) else _in_tar)(sample, file):
            names.append(member.name)
            if _is_wanted(member.name, pattern):
                path = files.join(sample.spool, _safe(member.name, len(names), taken))
                files.write(path, _content(member, file))
                unpacked[member.name] = files.Entry(path, member.size, 0, False)
    if kind := lake_tables.kind_of(sample.path, {it for name in names for it in name.split("/")}):
        raise inputs.versioned_table_error(sample.path, kind)
    found = [name for name in unpacked if not name.endswith(manifests.NAME)]
    chosen = found if pattern else _the_graph(found, sample.entry.name)
    if pattern and not chosen and any(name.endswith(".json") for name in names):
        # `--member` may name a list inside a JSON document, and not a file.
        whole = decide(replace(sample, options=replace(sample.options, member=None)))
        if all(entry.name.endswith(".json") for entry in whole.entries):
            return whole._replace(options=sample.options)
    if not chosen:
        listed = ", ".join(map(repr, (found or names)[:20])) or "nothing"
        if pattern:
            what = f"{flag('--member')} {pattern!r} matches none"
        else:
            what = f"{flag('--member')} names the graph's"
        raise InputError(f"the archive holds {listed}; {what}", sample.path)
    doubts = []
    if others := [name for name in found if name not in chosen]:
        doubts.append(
            f"{', '.join(map(repr, others[:10]))} is left out; {flag('--member')} chooses files"
        )
    if not pattern and not any(name.endswith(manifests.EDITED) for name in names):
        manifests.check_unpacked([unpacked[name] for name in chosen], sample.spool, sample.path)
    options = replace(sample.options, member=None)
    return Unpacked([unpacked[name] for name in sorted(chosen)], options, doubts)


def check_sizes(sample: Sample, count: int, size: int) -> None:
    """Refuse an archive that is past the limits, with `count` files and `size` bytes so far."""
    most = max(limits.UNPACKED_BYTES, limits.UNPACKED_RATIO * sample.entry.size)
    if count > limits.ARCHIVE_FILES:
        cause = f"it holds more than the limit of {limits.ARCHIVE_FILES:,} files"
        raise InputError(cause, sample.path)
    if size > most:
        cause = (
            f"it unpacks to more than the limit of {most >> 20:,} MiB for an archive of its size"
        )
        raise InputError(f"{cause}; unpack it first", sample.path)


def _in_zip(sample: Sample, file: streams.Watched) -> Iterator[Member]:
    import zipfile

    with file.decoding(_CAUSE):
        archive = zipfile.ZipFile(file)
    listed = archive.infolist()
    check_sizes(sample, len(listed), sum(info.file_size for info in listed))
    for info in listed:
        if not info.filename.endswith("/") and not stat.S_ISLNK(info.external_attr >> 16):
            yield Member(info.filename, info.file_size, partial(archive.open, info))


def _in_tar(sample: Sample, file: streams.Watched) -> Iterator[Member]:
    import tarfile

    class StrictTarInfo(tarfile.TarInfo):
        @classmethod
        def fromtarfile(cls, tar: Any) -> Any:
            """The next header. tarfile's own takes a damaged or missing one for the end."""
            try:
                return super().fromtarfile(tar)
            except tarfile.HeaderError as error:
                if type(error).__name__ == "EOFHeaderError":
                    raise
                raise tarfile.ReadError(error) from None

    with file.decoding(_CAUSE):
        stream: Any = _Counted(sample, file)
        with tarfile.open(
            fileobj=stream, mode="r|", tarinfo=StrictTarInfo, errors="replace"
        ) as tar:
            for count, entry in enumerate(tar, 1):
                check_sizes(sample, count, stream.size + entry.size)
                if entry.isfile():
                    name = entry.name.removeprefix("./")
                    yield Member(name, entry.size, partial(tar.extractfile, entry))
        while stream.read(1 << 20):  # to the checksum at the end of the compressed data
            pass


class _Counted:
    """A tar's decompressed bytes, checked against the size limit whatever its headers say."""

    def __init__(self, sample: Sample, file: streams.Watched) -> None:
        self.sample, self.size = sample, 0
        self._file = streams.decompressor(file, sample.compression) if sample.compression else file

    def read(self, size: int) -> bytes:
        self.size += len(data := self._file.read(size))
        check_sizes(self.sample, 0, self.size)
        return data


def _content(member: Member, file: streams.Watched) -> Iterator[bytes]:
    with file.decoding(_CAUSE), member.open() as stream:
        left = member.size
        while data := stream.read(4 << 20):
            left -= len(data)
            yield data
        if left:
            raise EOFError(f"{member.name!r} is not as long as it says")


def _is_wanted(name: str, pattern: str | None) -> bool:
    if posixpath.basename(name) == manifests.NAME:
        return True
    if pattern is None:
        return not re.search(_EXTRA, name.replace(f"{VERTICES}/", ""))
    is_hidden = re.search(r"(?:^|/)[._]", name.replace(f"{VERTICES}/", ""))
    ends = (name, posixpath.basename(name))
    return pattern in ends or (
        not is_hidden and any(fnmatch.fnmatchcase(end, pattern) for end in ends)
    )


def _safe(name: str, number: int, taken: dict[str, bool]) -> str:
    """A safe relative path for a member: its name, unless that leaves the folder, clashes with an
    earlier path or is one that some file system refuses.

    `taken` says of each path so far whether it is a folder.
    """
    parts = name.split("/")
    folders = ["/".join(parts[:end]) for end in range(1, min(len(parts), 20))]
    is_plain = all(re.fullmatch(r"(?!\.\.?$|@)[^:\\\0-\x1f]{1,60}", part) for part in parts)
    is_free = not taken.get(name) and all(taken.get(folder, True) for folder in folders)
    if not is_plain or not is_free or len(name) > 500 or len(parts) > 20:
        return f"@{number}/" + (re.sub(r"[^\w.-]", "_", parts[-1][-60:]).lstrip(".") or "_")
    taken.update(dict.fromkeys(folders, True), **{name: False})
    return name


def _the_graph(names: list[str], archive: str) -> list[str]:
    """The members that hold the graph: the only one, all `part-*` files, or the one with a name
    such as `edges.csv` and its vertex table. The list is empty if the choice is not clear."""
    plain = {name: inputs.plain_name(name) for name in names}
    if len(names) < 2 or all(name.startswith("part-") for name in plain.values()):
        return [name for name in names if len(names) < 2 or "iterations/" not in name]
    tables = [name for name in names if inputs.names_vertices(plain[name])]
    graphs = [name for name in names if re.search(_GRAPH, plain[name])]
    graphs = graphs or [name for name in names if tables and inputs.names_links(plain[name])]
    if len(graphs) > 1:  # SuiteSparse's `karate.tar.gz` has `karate.mtx` and `karate_b.mtx`
        stem = archive.partition(".")[0]
        graphs = [name for name in graphs if plain[name].partition(".")[0] == stem]
    if len(graphs) != 1:
        return []
    return graphs + (tables if len(tables) == 1 and inputs.names_links(plain[graphs[0]]) else [])
