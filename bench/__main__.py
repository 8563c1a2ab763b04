"""`python -m bench`: measure cases, store the results, and publish them."""

from __future__ import annotations

import argparse
import compileall
import importlib.util
import signal
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mrgraph
from bench import machine, measuring, publishing, results
from bench.cases import MOST_SHRINK, all_cases
from bench.errors import BenchError
from bench.inputs import ROOT, Data
from bench.measuring import Schedule
from bench.model import Case
from bench.results import Result

PAGE, README = ROOT / "docs" / "performance.md", ROOT / "README.md"
_NEEDS = {"graphx": "pyspark", "igraph": "igraph", "networkit": "networkit", "duckdb": "duckdb"}
_NEEDS |= {"splink": "splink"}


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    cases = all_cases()
    names = [case.name for case in cases]
    usual = [case.name for case in cases if not case.on_request]
    contenders = list(dict.fromkeys(c.name for case in cases for c in case.contenders))
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description="Time mrgraph beside its peers, and check every answer.",
        epilog="cases:\n" + "\n".join(f"  {case.name:20}{case.title}" for case in cases),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--only", nargs="+", choices=names, default=usual, metavar="CASE", help="these cases")
    add(
        "--contenders",
        nargs="+",
        choices=contenders,
        default=contenders,
        metavar="NAME",
        help=f"only these of {', '.join(contenders)}",
    )
    add("--runs", type=int, default=Schedule.runs, metavar="N", help="of each (3); 0 for none")
    add(
        "--once-over",
        type=float,
        default=Schedule.once_over,
        metavar="SECONDS",
        help="do not repeat a contender whose first run takes longer (15)",
    )
    add(
        "--timeout",
        type=float,
        default=Schedule.timeout,
        metavar="SECONDS",
        help="stop a peer after this long, and report that as a lower bound (600)",
    )
    add("--shrink", type=int, default=0, metavar="K", help="a trial, with all scales K lower")
    add("--data", type=Path, default=ROOT / ".bench", metavar="DIR", help="for graphs (.bench)")
    add("--prepare", action="store_true", help="only make the graphs and the reference answers")
    add("--publish", action="store_true", help="write the stored results to the docs and README")
    args = parser.parse_args(words)
    if not 0 <= args.shrink <= MOST_SHRINK:
        parser.error(f"--shrink is from 0 to {MOST_SHRINK}, not {args.shrink}")
    if not (args.runs >= 0 and args.once_over >= 0 and args.timeout > 0):
        parser.error("--runs and --once-over cannot be negative, and --timeout must be above 0")
    args.data = args.data.resolve()
    return args


def run(args: argparse.Namespace) -> None:
    """A trial's results, page and chart stay beside its graphs."""
    cases, trial = all_cases(args.shrink), args.data / f"shrink-{args.shrink}"
    stored = (trial if args.shrink else ROOT / "bench") / "results.json"
    results.load(stored)  # refuse a damaged file before anything is measured
    if args.runs or args.prepare:
        chosen = _choose(cases, args)
        for folder in (args.data, stored.parent):
            folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="scratch-", dir=args.data) as scratch:
            _measure(chosen, Data(args.data, Path(scratch)), args, stored)
    if args.publish:
        to = trial / PAGE.name if args.shrink else PAGE
        publishing.publish(cases, results.load(stored), PAGE, to)
        print(f"published in {to}", file=sys.stderr)
        if not args.shrink:
            print(publishing.publish_headline(results.load(stored), README), file=sys.stderr)


def _choose(cases: list[Case], args: argparse.Namespace) -> list[Case]:
    chosen = [
        replace(case, contenders=contenders)
        for case in cases
        if case.name in args.only
        if (contenders := tuple(c for c in case.contenders if c.name in args.contenders))
    ]
    if not chosen:
        raise BenchError("none of these contenders is in these cases")
    for name in {contender.name for case in chosen for contender in case.contenders} & {*_NEEDS}:
        if not importlib.util.find_spec(_NEEDS[name]):
            raise BenchError(f"{name} needs {_NEEDS[name]}: install mrgraph's `bench` extra")
    return chosen


def _measure(cases: list[Case], data: Data, args: argparse.Namespace, stored: Path) -> None:
    """Each case is stored as it ends, and one that fails does not stop the others."""
    if sys.platform != "linux":
        raise BenchError("measuring needs Linux, to read memory from /proc")
    machine.use_two_cores()
    for package in (Path(mrgraph.__file__).parent, ROOT / "bench"):
        compileall.compile_dir(package, quiet=2)  # as an installation does
    where, failed = (machine.hardware(), machine.software()), []
    for case in cases:
        print(f"{case.name}: {case.title}", file=sys.stderr)
        try:
            if args.prepare:
                measuring.prepare(case, data)
                continue
            timings = measuring.measure(
                case, data, Schedule(args.runs, args.once_over, args.timeout)
            )
        except BenchError as error:
            print(f"FAILED {case.name}: {error}", file=sys.stderr)
            failed.append(case.name)
        else:
            _summarise(case, timings, results.store(stored, case.name, Result(*where, timings)))
    if failed:
        raise BenchError(f"failed, and not stored: {', '.join(failed)}")


def _summarise(case: Case, timings: dict[str, results.Timing], stored: Result) -> None:
    print(
        f"{case.title}: {', '.join(f'{c.label} {timings[c.name].text}' for c in case.contenders)}"
    )
    for target in case.targets:
        verdict = target.judge(stored.timings)
        print(
            f"  {verdict.outcome}: {target.text}"
            + f" ({verdict.measured})" * bool(verdict.measured)
        )
    sys.stdout.flush()


def main(words: Sequence[str] | None = None) -> int:
    try:
        run(parse(words))
    except (BenchError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
