"""PageRank as a plain MapReduce job: one record per link, and page lines between all steps.

    rank(v) = (1 - damping) / num + damping * (sum of rank(u) / outdegree(u) + dead-end mass / num)

Unlike `mrgraph.textbook.pagerank`, it is one file that imports only mrjob, so a copy of it runs
anywhere (on Spark, write `--cmdenv num=4` for `-D num=4`):

    python textbook.py web.txt -D num=4 -D damping=0.85 --iterations 20

Every page needs the dead-end mass, which no one mapper knows. So records are keyed by a block of
about a thousand pages, and each mapper tells every block its part of that sum. An iteration is
then one step, whatever the number of reducers and the order of their values.
"""

import math
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from mrjob.compat import jobconf_from_env
from mrjob.job import MRJob
from mrjob.protocol import StandardJSONProtocol, TextValueProtocol
from mrjob.step import MRStep

Records = Iterator[tuple[Any, Any]]


class LineStep(MRStep):
    """One of the job's own steps, whose mapper gets each page line as `(None, text)`."""


class RankProtocol(TextValueProtocol):
    """Writes lines of text, and reads each as `(page, (rank, links))`."""

    def read(self, line: bytes) -> tuple[str, tuple[float | None, list[str]]]:
        [(page, rank, links)] = parse(line.decode().rstrip("\r\n"))
        return page, (rank, links)


class MRTextbookPageRank(MRJob):
    INTERNAL_PROTOCOL: type = StandardJSONProtocol
    OUTPUT_PROTOCOL: type = RankProtocol

    def configure_args(self) -> None:
        super().configure_args()
        self.add_passthru_arg("--iterations", type=int, default=20, help="default: 20")
        self.add_passthru_arg(
            "--dangling",
            choices=["spread", "drop"],
            default="spread",
            help="spread the rank of dead ends over all pages (default), or drop it",
        )
        self.add_passthru_arg(
            "--normalized",
            action="store_true",
            help="each page has exactly one line, as in this job's output: skip the first step",
        )

    def steps(self) -> list[MRStep]:
        if self.options.iterations < 1:
            self.arg_parser.error("--iterations must be at least 1")
        normalize = LineStep(mapper=self.list_pages, reducer=self.merge_lines)
        iteration = LineStep(
            mapper_init=self.configure,
            mapper=self.send_shares,
            mapper_final=self.send_sums,
            reducer_init=self.configure,
            reducer=self.add_shares,
        )
        return [normalize] * (not self.options.normalized) + [iteration] * self.options.iterations

    def pick_protocols(self, step_num: int, step_type: str) -> tuple[Any, Any]:
        """As mrjob picks them, except that lines of text lead into the job's own steps."""
        read, write = super().pick_protocols(step_num, step_type)
        step, *later = self.steps()[step_num : step_num + 2]
        if step_type == "mapper" and isinstance(step, LineStep):
            read = TextValueProtocol().read
        ends_step = step_type == "reducer" or not step.has_explicit_reducer
        if ends_step and later and isinstance(later[0], LineStep):
            write = TextValueProtocol().write
        return read, write

    def list_pages(self, _: None, line: str) -> Records:
        """page line -> (page, [rank, links]), and (target, [None, []]) for each link"""
        for page, rank, links in parse(line):
            yield page, (rank, links)
            for link in links:
                yield target(link), (None, [])

    def merge_lines(self, page: str, lines: Iterable[Any]) -> Records:
        ranks, links = zip(*lines, strict=True)
        given = set(ranks) - {None}
        if len(given) > 1:
            raise ValueError(f"page {page!r} has several ranks: {sorted(given)}")
        merged = [link for part in sorted(links) for link in part]
        yield None, page_line(page, given.pop() if given else None, merged)

    def configure(self) -> None:
        num, damping = jobconf_from_env("num", ""), jobconf_from_env("damping", "0.85")
        if not num.isdecimal() or int(num) < 1:
            raise ValueError(f"give the number of pages as -D num=N, not {num!r}")
        self.num, self.damping = int(num), float(damping)
        if not 0 <= self.damping <= 1:
            raise ValueError(f"damping must be from 0 to 1, not {damping}")
        self.blocks = 16 + self.num // 1000
        self.sums = {"pages": 0.0, "rank": 0.0, "dead": 0.0}

    def block(self, page: str) -> int:
        return zlib.crc32(page.encode()) % self.blocks

    def send_shares(self, _: None, line: str) -> Records:
        """page line -> (block, ["links", page, links]), and (block, ["share", target, share])"""
        for page, given, links in parse(line):
            rank = 1 / self.num if given is None else given
            yield self.block(page), ("links", page, links)
            for receiver in map(target, links):
                yield self.block(receiver), ("share", receiver, rank / len(links))
            self.sums["pages"] += 1
            self.sums["rank"] += rank
            self.sums["dead"] += 0 if links else rank

    def send_sums(self) -> Records:
        """-> (block, ["sum", name, this mapper's part]) for every block"""
        for block in range(self.blocks):
            for name, part in self.sums.items():
                yield block, ("sum", name, part)

    def add_shares(self, _: int, records: Iterable[Any]) -> Records:
        """one block's records -> its page lines"""
        links: dict[str, list[str]] = {}
        received: dict[str, float] = defaultdict(float)
        sums: dict[str, float] = defaultdict(float)
        for kind, name, value in records:
            if kind != "links":
                (received if kind == "share" else sums)[name] += value
            elif links.setdefault(name, value) is not value:
                raise ValueError(f"page {name!r} has two lines: run without --normalized")
        if unlisted := received.keys() - links.keys():
            raise ValueError(f"page {min(unlisted)!r} has no line: run without --normalized")
        if sums["pages"] != self.num:
            raise ValueError(f"num is {self.num}, but there are {sums['pages']:.0f} pages")
        if self.options.dangling == "spread" and sums["rank"] == 0:
            raise ValueError("the starting ranks are all 0")

        for page in sorted(links):
            inflow = received[page]
            if self.options.dangling == "spread":  # the division scales starting ranks to sum 1
                inflow = (inflow + sums["dead"] / self.num) / sums["rank"]
            rank = (1 - self.damping) / self.num + self.damping * inflow
            yield None, page_line(page, rank, links[page])


# The line format, as docs/formats/lines.md gives it. Weights stay on links, but play no part.

NUMBER = r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf|Infinity|nan|NaN)"
LETTER = r"(?:\\.|[^\\])"
URL = r"[A-Za-z][A-Za-z0-9+.-]*://(?:[^/:]*:[0-9]+(?=[/:]))?"
LINE_FORMS = [
    re.compile(rf"({LETTER}+?)\t({LETTER}*?)[:：](.*)"),
    re.compile(rf"({LETTER}+?) ({NUMBER}) *[:：](.*)"),
    re.compile(rf"(?![:：])((?:{URL})?+{LETTER}*?)()[:：](.*)"),
]
LINK = re.compile(r"(?:[^\\,，]+|\\.)+")
WEIGHTED = re.compile(rf"({LETTER}+?) *\| *{NUMBER}")
COMMENT = re.compile(r"#|%(?![0-9][0-9a-fA-F]|[A-F][0-9A-F]|[a-f][0-9a-f]%)")
ESCAPE = re.compile(r'\\(x[01][0-9a-f]|[tnrse\\,:|#%"{/ ：，\ufeff]|)')
MEANINGS = {f"x{code:02x}": chr(code) for code in range(32)}
MEANINGS |= {"t": "\t", "n": "\n", "r": "\r", "s": " ", "e": ""}
SPELLINGS = {meaning: letter for letter, meaning in MEANINGS.items()}
UNSAFE = re.compile(rf'[\\\x00-\x1f]|^ | \Z|^\Z|^["{{\ufeff]|^(?:{COMMENT.pattern})')


def parse(line: str) -> Iterator[tuple[str, float | None, list[str]]]:
    """A line's page, rank and links as written; nothing for a comment or an empty line."""
    # Respell a lone backslash and an escaped space, which stripping and joining would break.
    line = ESCAPE.sub(lambda it: {"": r"\\", " ": r"\s"}.get(it[1], it[0]), line).strip(" \t")
    if not line or COMMENT.match(line):
        return
    match = next(filter(None, (form.fullmatch(line) for form in LINE_FORMS)), None)
    if match is None:
        raise ValueError(f"{line[:80]!r} is not a line of the form `page rank:link,link`")
    page, value, rest = (part.strip(" \t") for part in match.groups())
    if value and not (re.fullmatch(NUMBER, value) and 0 <= float(value) < math.inf):
        raise ValueError(f"the value {value!r} of page {page!r} is no rank")
    links = [link for text in LINK.findall(rest) if (link := text.strip(" \t"))]
    yield unescape(page), float(value) if value else None, links


def target(link: str) -> str:
    weighted = "|" in link and WEIGHTED.fullmatch(link)
    return unescape(weighted[1] if weighted else link)


def unescape(text: str) -> str:
    return ESCAPE.sub(lambda it: MEANINGS.get(it[1], it[1]), text) if "\\" in text else text


def page_line(page: str, rank: float | None, links: list[str]) -> str:
    page = UNSAFE.sub(lambda it: "\\" + SPELLINGS.get(it[0], it[0]), page)
    return f"{page}\t{'' if rank is None else rank}:{','.join(links)}"


if __name__ == "__main__":
    MRTextbookPageRank.run()
