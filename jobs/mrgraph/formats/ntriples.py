"""RDF as N-Triples or N-Quads: a link from each subject to each object that is not a literal.

An id is an IRI without its angle brackets, or a blank node's `_:name`. A literal gives no link;
that of `rdfs:label` is its subject's name.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.formats import limits
from mrgraph.formats.layout import Decision, Layout, Split, Sure
from mrgraph.formats.model import Batch
from mrgraph.formats.text import feeding, text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.formats.text.spans import Text
from mrgraph.terms import LINKS

_NODE = r'<[^<>\s"]*>|_:[^\s<>".]+(?:\.+[^\s<>".]+)*'
_TRIPLE = (
    rf'^(?P<subject>{_NODE})\s*<(?P<predicate>[^<>\s"]*)>\s*(?:(?P<object>{_NODE})|'
    r'"(?P<literal>(?:[^"\\]|\\.)*)"(?:@[\w-]+|\^\^<[^<>\s]*>)?)'
    rf"\s*(?:{_NODE})?\s*\.\s*(?:#.*)?$"
)
_LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
_ESCAPES = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}


def claim(sample: Sample) -> Sure | None:
    is_own = sample.mostly(r'(?:<[^<>\s]*>|_:\S+)\s*<[^<>\s]*>\s*(?:[<"]|_:).*(?:\.|#.*|.{999})$')
    return Sure.SYNTAX if is_own and not sample.is_told_table else None


def decide(sample: Sample) -> Decision:
    return Decision(Layout("ntriples"), f"N-Triples, with no {LINKS} to literals")


def read(split: Split) -> Iterator[Batch]:
    return feeding.feed(split, _parse)


def _parse(data: bytes, split: Split) -> Batch:
    text = Text(data, split)
    found, fits = text_arrays.extract(text.strings(text.trimmed_rows), _TRIPLE)
    cause = "expected `<subject> <predicate> <object> .`, with no prefixes or lists as in Turtle"
    text.reject(np.flatnonzero(~fits), cause)
    is_link = text_arrays.sizes(found["object"]) > 0
    source, target = (_unescaped(_bare(found[role])) for role in ("subject", "object"))
    longest = np.maximum(text_arrays.sizes(source), text_arrays.sizes(target))
    text.reject(np.flatnonzero(longest > limits.ID_BYTES), limits.LONG_ID)
    links, lone = text.good & is_link, text.good & ~is_link
    ends = text_arrays.as_id_pair(text_arrays.keep(source, links), text_arrays.keep(target, links))
    batch = Batch(*ends, lines=text.line_count, bad=text.bad)
    if split.options.attributes:
        batch.link_columns["predicate"] = _unescaped(text_arrays.keep(found["predicate"], links))
    if lone.any():
        batch.page = text_arrays.as_ids(text_arrays.keep(source, lone))
        labels = text_arrays.flags(text_arrays.call("equal", found["predicate"], _LABEL)) & lone
        if labels.any():
            names = _unescaped(text_arrays.keep(found["literal"], labels))
            batch.page_columns["name"] = text_arrays.spread(names, labels[lone])
    return batch


def _bare(nodes: pa.Array) -> pa.Array:
    return text_arrays.call("ascii_trim", nodes, options=text_arrays.kernels.TrimOptions("<>"))


def _unescaped(strings: pa.Array) -> pa.Array:
    if b"\\" not in bytes(text_arrays.content(strings)):
        return strings
    escaped = text_arrays.matches(strings, r"\\")
    pattern = re.compile(r"\\(?:u([0-9a-fA-F]{4})|U(00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4})|(.))")
    meant = [pattern.sub(_character, one) for one in text_arrays.keep(strings, escaped).to_pylist()]
    # Java writes a character beyond U+FFFF as two escapes.
    joined = [one.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for one in meant]
    return text_arrays.patch(strings, escaped, arrow.texts(joined))


def _character(escape: re.Match[str]) -> str:
    code = escape[1] or escape[2]
    return chr(int(code, 16)) if code else _ESCAPES.get(escape[3], escape[3])
