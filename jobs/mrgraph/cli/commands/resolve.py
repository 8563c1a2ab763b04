"""`mrgraph resolve`: from a table of records to their clusters."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mrgraph.catalog import resolve as rules
from mrgraph.catalog.declaration import NoEffect
from mrgraph.cli import input_flags
from mrgraph.cli.command import Argument, Command, at_least
from mrgraph.errors import UsageError
from mrgraph.formats.model import RecordColumns

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation

_ABOUT_LINKS = ("--vertices", "--undirected", "--reverse", "--simple", "--bipartite")


def _check(args: argparse.Namespace) -> None:
    rules.check(args.id_column, args.key or (), args.matches, args.score_column, args.min_score)
    if args.output_format == "lines":
        raise UsageError("resolve writes a table, which the line format cannot hold")


def _reading(args: argparse.Namespace) -> dict[str, Any]:
    records = RecordColumns(args.id_column, tuple(dict.fromkeys(args.key or ())))
    of_links = dict.fromkeys(("source_column", "target_column", "weight_column"))
    return {"records": records, "attributes": True, "bipartite": False, **of_links}


def _run(invocation: Invocation) -> None:
    from mrgraph.algorithms.resolve import resolve
    from mrgraph.blocks.load import record_tables
    from mrgraph.blocks.strategies import Shape
    from mrgraph.storage import manifests

    args, session = invocation.args, invocation.session
    options = input_flags.options(args, _reading(args))
    table = record_tables.of_records(session, args.inputs, options)
    matched = earlier = None
    if args.matches:
        of_pairs = record_tables.for_matches(options, args.score_column, args.min_score)
        ends = {"source_column": args.source_column, "target_column": args.target_column}
        matched = record_tables.of_matches(
            session, [args.matches], replace(of_pairs, **ends), args.id_column
        )
    if args.previous:
        earlier = record_tables.of_previous(session, [args.previous], options.pins)
    shape = Shape(partitions=args.partitions, strategy=args.strategy)
    resolved = resolve(session, table, args.max_key_size, matched, earlier, shape)
    invocation.save_bad_lines(resolved.skipped)
    invocation.summary.known["pages"] = resolved.rows.facts["records"]
    beside = {manifests.COMMON_KEYS: resolved.common_keys, manifests.CHANGES: resolved.changes}
    listed = {name: rows for name, rows in beside.items() if rows}
    invocation.write(resolved.rows, beside=listed, reported=resolved.as_graph)


COMMANDS = [
    Command(
        "resolve",
        "give records that share a key one cluster number, which can last from day to day",
        (
            "customers.csv --id-column customer --key email --key phone",
            "today --id-column id --key email --max-key-size 100 --previous yesterday -o clusters",
            "people.parquet --id-column unique_id --matches predictions.parquet "
            "--score-column match_probability --min-score 0.95",
        ),
        options=(
            Argument("--id-column", required=True, metavar="COLUMN", help="the records' ids"),
            Argument(
                "--key", action="append", metavar="COLUMN", help="equal values join; repeatable"
            ),
            Argument(
                "--max-key-size",
                type=at_least(1),
                metavar="N",
                help="a value that more records share joins nothing",
            ),
            Argument("--matches", metavar="FILE", help="pairs of ids to join too"),
            Argument("--score-column", metavar="COLUMN", help="the score of a pair"),
            Argument("--min-score", type=float, metavar="X", help="the least score that joins"),
            Argument("--previous", metavar="RESULT", help="an earlier result, whose numbers last"),
        ),
        iterates_inside=True,
        reading=_reading,
        check=_check,
        no_effect=(
            *(NoEffect(flag, "on a table of records") for flag in _ABOUT_LINKS),
            NoEffect("--weight-column", "on a table of records; see --score-column"),
            *(
                NoEffect(
                    flag, "without --matches, whose ids it names", lambda k: not k.args.matches
                )
                for flag in ("--source-column", "--target-column")
            ),
            NoEffect("--max-key-size", "without --key", lambda k: not k.args.key),
        ),
        run=_run,
    )
]
