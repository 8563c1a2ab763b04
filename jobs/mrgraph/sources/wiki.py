"""From MediaWiki dumps to the graph of their articles.

    read dumps        a task per file streams the XML, and saves batches of wikitext
    parse articles    a task per batch finds links, which meet the titles they name in a bucket
    follow redirects  each redirect takes over its target's target, until none comes to an end
    load              each bucket's links, with redirects replaced, are a source for the load job

A title's bucket is its hash. The hash only brings equal titles together; it never stands for one.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from mrjob.step import MRStep

from mrgraph.arrays import arrow, columns, grouping
from mrgraph.blocks.load import loading
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import InputError
from mrgraph.formats import inputs
from mrgraph.formats.model import Batch
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session
from mrgraph.sources import mediawiki
from mrgraph.storage import files, packets

#: Characters of wikitext in a batch, and for each bucket. Wikitext has a link in about every 200.
BATCH_TEXT = 32 << 20
BUCKET_TEXT = 256 << 20
#: Characters counted for each page besides its text, so that batches of redirects are bounded too.
_PAGE_TEXT = 200
#: A file's first batches are smaller, so that a small dump is parsed in parallel as well.
_FIRST_BATCH_TEXT = 1 << 20

#: A title's `end` is where its redirects lead so far. Its state says whether that is an article, a
#: title without a page, one that is not yet looked up, or something that cannot be an article.
ARTICLE, MISSING, PENDING, NOWHERE = range(4)


class Titles(TypedDict):
    """A table of titles, with the end and the state of each. An article is its own end."""

    title: pa.Array
    end: pa.Array
    state: np.ndarray


def wiki(
    session: Session, dumps: Sequence[str], shape: Shape | None = None, keep_missing: bool = False
) -> StoredGraph:
    """The articles of some files, globs or folders, and the links between them."""
    entries = inputs.expand(dumps)
    if table := next((it for it in entries if isinstance(it, inputs.LakeTable)), None):
        raise InputError("this is a table, and no MediaWiki dump", table.path)
    paths = list(dict.fromkeys(entry.path for entry in entries))
    reachable = [session.within_reach(path) for path in paths]
    read = session.run(MRReadDumps, range(len(paths)), "read dumps", dumps=reachable)
    summaries = read.summaries.get("dumps", [])
    for path, summary in zip(paths, summaries, strict=True):
        if summary["fault"]:
            raise InputError(summary["fault"]["cause"], path, summary["fault"]["line"])
    batches = [(dump, i) for dump, s in enumerate(summaries) for i in range(s["batches"])]
    buckets = max(1, math.ceil(sum(summary["text"] for summary in summaries) / BUCKET_TEXT))
    parsed = session.run(
        MRParseArticles,
        range(len(batches)),
        "parse articles",
        reducers=buckets,
        read=read.folder,
        batches=batches,
        buckets=buckets,
    )
    session.release(read)
    found = f"{_total(parsed, 'articles'):,} articles, {_total(parsed, 'redirects'):,} redirects"
    session.monitor.say(found)
    if repeats := _total(parsed, "repeats"):
        session.monitor.warn(f"titles that recur, each with the links of all copies: {repeats:,}")

    filled = [note["bucket"] for note in parsed.summaries.get("counts", [])]
    followed = _follow_redirects(session, parsed, filled, buckets)
    sources = [Bucket(parsed.folder, followed.folder, bucket, keep_missing) for bucket in filled]
    graph = loading.load_sources(session, [*sources], shape or Shape()).graph
    session.release(parsed, followed)
    return graph


def _follow_redirects(
    session: Session, parsed: Finished, filled: list[int], buckets: int
) -> Finished:
    """The last job of resolving redirects by pointer jumping. After k jobs, chains of up to 2**k
    titles are resolved. If a job resolves none, those that are left end in loops."""
    latest = parsed
    while pending := _total(latest, "pending"):
        spent = latest
        latest = session.run(
            MRFollowRedirects, filled, "follow redirects", before=spent.folder, buckets=buckets
        )
        if spent is not parsed:
            session.release(spent)
        if _total(latest, "pending") == pending:
            session.monitor.say(f"redirects that end in a loop, and so lead nowhere: {pending:,}")
            break
    return latest


def _total(job: Finished, name: str) -> int:
    return sum(note[name] for note in job.summaries.get("counts", []))


class MRReadDumps(BlockJob):
    """A job that saves batch `index` of dump `d` as `batches-d/index`, with compressed wikitext."""

    NAME = "read dumps"

    dumps: list[str]

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.read_dump)]

    def read_dump(self, dump: int, _: Record) -> None:
        count, total, fault = 0, 0, None
        try:
            for pages, size in _batched(mediawiki.pages(self.dumps[dump])):
                text = "\0".join(page.text for page in pages).encode()  # XML has no zero byte
                batch = {
                    "site": vars(pages[0].site),
                    "titles": [page.title for page in pages],
                    "redirects": [page.redirect for page in pages],
                    "text": np.frombuffer(pa.compress(text, "zstd"), np.uint8),
                    "bytes": len(text),
                }
                self.save(f"batches-{dump}", count, batch)
                count, total = count + 1, total + size
        except InputError as error:  # the driver raises it; Hadoop would only retry the task
            fault = {"cause": error.cause, "line": error.line}
        self.add_summary("dumps", dump, {"batches": count, "text": total, "fault": fault})


def _batched(pages: Iterator[mediawiki.WikiPage]) -> Iterator[tuple[list[mediawiki.WikiPage], int]]:
    batch, size, total = [], 0, 0
    for page in pages:
        batch.append(page)
        size += len(page.text) + _PAGE_TEXT
        if size >= min(_FIRST_BATCH_TEXT + total // 8, BATCH_TEXT):
            yield batch, size
            batch, size, total = [], 0, total + size
    if batch:
        yield batch, size


class MRParseArticles(BlockJob):
    """A job that saves each bucket's `titles`, and the `links` whose targets are in that bucket."""

    NAME = "parse articles"

    read: str
    batches: list[tuple[int, int]]
    buckets: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.parse, reducer=self.gather)]

    def parse(self, number: int, _: Record) -> Pairs:
        from mrgraph.sources import wikitext  # only these tasks pay for the parser

        dump, index = self.batches[number]
        batch = _saved(self.read, f"batches-{dump}", index)
        site = mediawiki.Site(**batch["site"])
        names, redirects = batch["titles"], batch["redirects"]
        texts = pa.decompress(batch["text"], batch["bytes"], "zstd", asbytes=True).split(b"\0")
        linked = [wikitext.links(text.decode(), site) for text in texts]
        states = [ARTICLE if to is None else PENDING if to else NOWHERE for to in redirects]
        titles = {
            "title": arrow.texts(names),
            "end": arrow.texts([to or name for name, to in zip(names, redirects, strict=True)]),
            "state": np.array(states, np.int8),
        }
        rows = np.repeat(np.arange(len(names)), [len(targets) for targets in linked])
        links = {
            "source": arrow.take(titles["title"], rows),
            "target": arrow.texts([target for targets in linked for target in targets]),
        }
        yield from _scatter(titles, "title", self.buckets, "titles")
        yield from _scatter(links, "target", self.buckets, "links")

    def gather(self, bucket: int, records: list[Record]) -> None:
        given = _joined(records, "titles", _NO_TITLES)
        # Of a title's copies, an article beats a redirect, and then the first one wins.
        given = columns.take(given, grouping.stable_order(given["state"]))
        titles = columns.take(given, _rows_of(given["title"].unique(), given["title"]))
        self.save("titles", bucket, titles)
        self.save("links", bucket, _joined(records, "links", _NO_LINKS))
        state = titles["state"]
        counts = {
            "articles": np.sum(state == ARTICLE),
            "redirects": np.sum(state != ARTICLE),
            "pending": np.sum(state == PENDING),
            "repeats": len(given["state"]) - len(state),
        }
        self.add_summary("counts", bucket, {"bucket": bucket, **counts})


class MRFollowRedirects(BlockJob):
    """A round of pointer jumping: each pending redirect takes its end's end. It saves `titles`."""

    NAME = "follow redirects"

    before: str
    buckets: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.ask, reducer=self.answer), MRStep(reducer=self.update)]

    def ask(self, bucket: int, _: Record) -> Pairs:
        titles = _saved_titles(self.before, bucket)
        pending = columns.take(titles, np.flatnonzero(titles["state"] == PENDING))
        yield bucket, Record({}, "exists")
        yield from _scatter(pending, "end", self.buckets, "titles")

    def answer(self, bucket: int, records: list[Record]) -> Pairs:
        titles = _NO_TITLES
        if any(record.kind == "exists" for record in records):
            titles = _saved_titles(self.before, bucket)
            yield bucket, Record({}, "exists")
        asked = _joined(records, "titles", _NO_TITLES)
        end, state = _look_up(asked["end"], titles)
        yield from _scatter({**asked, "end": end, "state": state}, "title", self.buckets, "titles")

    def update(self, bucket: int, records: list[Record]) -> None:
        old = _saved_titles(self.before, bucket)
        ended = columns.take(old, np.flatnonzero(old["state"] != PENDING))
        titles = columns.concat([ended, _joined(records, "titles", _NO_TITLES)])
        self.save("titles", bucket, titles)
        self.add_summary("counts", bucket, {"pending": np.sum(titles["state"] == PENDING)})


@dataclass(frozen=True)
class Bucket:
    """A source for the load job: a bucket's articles, and the links that name its titles."""

    parsed: str
    followed: str
    bucket: int
    keep_missing: bool
    path = "the dump"
    continues = False

    def batches(self) -> Iterator[Batch]:
        links = _saved(self.parsed, "links", self.bucket)
        titles = _saved_titles(self.followed, self.bucket)
        target, state = _look_up(links["target"], titles)
        kept = state == ARTICLE
        if self.keep_missing:
            elsewhere = arrow.to_numpy(pc.match_substring_regex(target, mediawiki.OTHER_WIKI))
            kept |= (state == MISSING) & ~elsewhere
        rows = np.flatnonzero(kept)
        articles = arrow.take(titles["end"], np.flatnonzero(titles["state"] == ARTICLE))
        yield Batch(arrow.take(links["source"], rows), arrow.take(target, rows), page=articles)


_NO_TITLES = Titles(title=arrow.texts([]), end=arrow.texts([]), state=np.empty(0, np.int8))
_NO_LINKS = {"source": arrow.texts([]), "target": arrow.texts([])}


def _look_up(wanted: pa.Array, titles: Titles) -> tuple[pa.Array, np.ndarray]:
    """The end and the state of each wanted title. One that is missing is its own end."""
    rows = _rows_of(wanted, titles["title"])
    end = pc.coalesce(arrow.take(titles["end"], rows), wanted)
    return end, np.append(titles["state"], np.int8(MISSING))[rows]


def _rows_of(wanted: pa.Array, titles: pa.Array) -> np.ndarray:
    """The first row that has each wanted title, or -1."""
    return np.nan_to_num(arrow.to_numpy(pc.index_in(wanted, titles)), nan=-1).astype(np.int64)


def _scatter(table: Mapping[str, Any], by: str, buckets: int, kind: str) -> Pairs:
    hashes = np.array([zlib.crc32(title.encode()) for title in table[by].to_pylist()], np.int64)
    for bucket, rows in grouping.split_by(hashes % buckets, buckets):
        yield bucket, Record(columns.take(dict(table), rows), kind)


def _joined(records: list[Record], kind: str, empty: Mapping[str, Any]) -> dict[str, Any]:
    return columns.concat(
        [record.values for record in records if record.kind == kind] or [dict(empty)]
    )


def _saved_titles(job: str, bucket: int) -> Titles:
    return cast(Titles, _saved(job, "titles", bucket))


def _saved(job: str, name: str, block: int) -> dict[str, Any]:
    return packets.load(block_path(files.join(job, name), block))
