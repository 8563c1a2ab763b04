"""Format detection. Each format says how sure it is that a file is its own, and the surest wins."""

from __future__ import annotations

import re
from collections.abc import Iterable

from mrgraph.errors import InputError
from mrgraph.formats import registry
from mrgraph.formats.advice import end_flags, use_format
from mrgraph.formats.layout import Decision, Sure, Unpacked
from mrgraph.formats.registry import FORMATS, Format
from mrgraph.formats.tabular import headers
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import flag

_SIGNED = [format for format in FORMATS if format.signed]


def decide(sample: Sample) -> Decision | Unpacked:
    asked = "auto" if sample.is_binary else sample.options.format
    module, doubts = _best(sample) if asked == "auto" else _as_asked(sample, asked)
    decision = registry.module(module).decide(sample)
    decision.doubts.extend(doubts)
    if isinstance(decision, Decision):
        check_flags(sample, decision)
    return decision


def stands_alone(sample: Sample) -> bool:
    """Whether a part file has its own header or signature, and so needs no other part's layout."""
    if sample.is_binary or sample.options.header:
        return True
    if sample.options.records and not sample.entry.name.startswith("part-"):
        return True  # or a header with other names would become a record
    if sample.options.format == "lines":
        return False
    return bool(_claims(sample, _SIGNED) or headers.find(sample))


def _claims(sample: Sample, formats: Iterable[Format]) -> list[tuple[Sure, Format]]:
    """The formats that claim the file, the surest first. Ties keep the order of `formats`."""
    claims = []
    for format in formats:
        if _has_trace(sample, format) and (sure := registry.module(format.module).claim(sample)):
            claims.append((sure, format))
            if sure == Sure.SIGNATURE and sample.is_binary:
                break
    return sorted(claims, key=lambda claim: -claim[0])


def _has_trace(sample: Sample, format: Format) -> bool:
    if format.trace is None:
        return sample.is_binary
    text = sample.text[: 64 << 10] if format.signed else "\n".join(sample.starts[:100])
    return bool(re.search(format.trace, text))


def _best(sample: Sample) -> tuple[str, list[str]]:
    claims = _claims(sample, _SIGNED)
    if not sample.is_binary and not (claims and claims[0][0] == Sure.SIGNATURE):
        claims += _claims(sample, (format for format in FORMATS if not format.signed))
    best, winner = max(claims, key=lambda claim: claim[0])
    return winner.module, [
        use_format(f"it is read as {winner.title}; if it is {rival.title}", rival.names[0])
        for sure, rival in claims
        if rival != winner and rival.names and (sure == best or sure == Sure.GUESS)
    ]


def _as_asked(sample: Sample, asked: str) -> tuple[str, list[str]]:
    named = [format for format in FORMATS if asked in format.names]
    claims = _claims(sample, named) if len(named) > 1 else []
    chosen = claims[0][1] if claims else named[-1]
    # Nearly any text parses as adjacency lists, so there a weaker rival also earns a warning.
    least = Sure.SYNTAX if asked == "adjacency" else Sure.SIGNATURE
    rivals = FORMATS if asked == "adjacency" else () if asked == "lines" else _SIGNED
    return chosen.module, [
        f"it is read as {chosen.title}, but looks like {rival.title}"
        for sure, rival in _claims(sample, rivals)
        if sure >= least and rival != chosen
    ]


def check_flags(sample: Sample, decision: Decision) -> None:
    """Warn of, or refuse, flags that do not apply to the format, so none is silently ignored."""
    options, weight = sample.options, sample.options.weight_column
    if (options.source_column or options.target_column) and "ends" not in decision.choices:
        decision.doubts.append(f"{end_flags()} do not apply to its format")
    if options.member and "member" not in decision.choices:
        decision.doubts.append(f"{flag('--member')} {options.member!r} names nothing in it")
    is_delimited = decision.layout.format in ("edges", "adjacency", "matrix", "python_edges")
    if not is_delimited and (options.delimiter or options.header is not None):
        decision.doubts.append(
            f"{flag('--delimiter')} and {flag('--header')} do not apply to its format"
        )
    if options.encoding and sample.is_binary:
        decision.doubts.append(f"{flag('--encoding')} does not apply to its format")
    if weight and "weight" not in decision.choices:
        third = weight == "3" and decision.layout.columns.weight == 2
        if weight.lower() != "weight" and not third:
            raise InputError(
                f"{flag('--weight-column')} {weight!r} is not a column; {decision.description} "
                "can have only one kind of weight, which needs no flag",
                sample.path,
            )
