"""The command line that the accuracy benchmarks share."""

import argparse
import ast
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.harness import records
from benchmarks.harness.cases import Suite
from benchmarks.harness.runner import Run, complete
from benchmarks.harness.summary import summarise
from benchmarks.suites import SUITES
from benchmarks.suites.paper import HEAT_SINE, ROWS, TABLE


def integers(text: str) -> list[int]:
    """`0-2,7` is 0, 1, 2 and 7."""
    spans = [part.split("-", 1) for part in text.split(",")]
    return [n for span in spans for n in range(int(span[0]), int(span[-1]) + 1)]


def option(text: str) -> tuple[str, Any]:
    name, value = text.split("=", 1)
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def shard(text: str) -> tuple[int, int]:
    part, parts = map(int, text.split("/"))
    if not 1 <= part <= parts:
        raise argparse.ArgumentTypeError(f"shards count from 1, as in 1/2 and 2/2; {text} is not one")
    return part, parts


def new_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the flags of every benchmark that runs discoveries."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--seeds", type=integers, nargs="+", action="extend", help="such as 0 1, or 0-4")
    add("--set", type=option, nargs="+", action="extend", default=[], metavar="NAME=VALUE", help="options of discover")
    add("--out", type=Path, metavar="FILE", help="where to append the runs, as JSON lines (default: under runs/)")
    add("--fresh", action="store_true", help="repeat the runs that are already stored")
    return parser


def add_filters(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rows", type=integers, nargs="+", action="extend", help="rows of the paper's table, such as 2 9, or 10-13")
    add("--cases", nargs="+", action="extend", metavar="TEXT", help="only cases whose name contains one of these")


def plan(suites: Sequence[Suite], args: argparse.Namespace, method: str | None = None) -> list[Run]:
    """The runs that the flags of `new_parser` and `add_filters` select, with a case's seeds next to each other."""
    numbers, seeds = (dict.fromkeys(n for span in spans or () for n in span) for spans in (args.rows, args.seeds))
    rows = {row.name for row in ROWS if row.number in numbers}
    return [
        Run(suite.name, case, seed, method or suite.method, dict(args.set))
        for suite in suites
        for case in suite.cases
        if not (args.rows or args.cases) or case.name in rows or any(text in case.name for text in args.cases or ())
        for seed in seeds or suite.seeds
    ]


def main(description: str | None, suites: Sequence[Suite] = (), argv: Sequence[str] | None = None) -> None:
    """Run the suites, or those named on the command line, and print their summary."""
    parser = new_parser(description)
    add_filters(parser)
    add = parser.add_argument
    if not suites:
        add("names", nargs="*", metavar="NAME", help="the suites to run")
    add("--method", choices=("default", "quick", "paper"), help="the paper's method runs each row's published schedule")
    add("--shard", type=shard, default=(1, 1), metavar="I/N", help="run only the I-th of N equal shares")
    add("--data", type=Path, metavar="DIR", help="the folder of other people's files, with pde-read/ and peers/")
    add("--progress", action="store_true", help="show the progress within each run")
    add("--summary", type=Path, nargs="+", metavar="FILE", help="summarise these files, and run nothing")
    args = parser.parse_args(argv)

    for path in filter(None, [args.data, *(args.summary or ())]):
        if not path.exists():
            parser.error(f"{path} does not exist")
    if not suites:
        if not set(args.names) <= SUITES.keys() or not (args.names or args.summary):
            parser.error(f"name one or more of {', '.join(SUITES)}")
        suites = [SUITES[name] for name in args.names or SUITES]
    runs = plan(suites, args, args.method)
    if not runs:
        parser.error(f"no case matches; there are {', '.join(case.name for s in suites for case in s.cases)}")

    if args.summary:
        cases, seeds = {(run.suite, run.case.name) for run in runs}, {run.seed for run in runs}
        found = [
            record
            for record in records.latest(args.summary).values()
            if (record["suite"], record["case"]) in cases
            and args.method in (None, record["method"])
            and (not args.seeds or record["seed"] in seeds)
        ]
    else:
        (part, parts), out = args.shard, args.out or records.RUNS / f"{suites[0].name}.jsonl"
        found = complete(runs[part - 1 :: parts], out, folder=args.data, fresh=args.fresh, progress=args.progress)
    print(summarise(found))


def equation_main(description: str | None, *examples: str) -> None:
    """Run the rows of the paper's table that use these examples, with seed 0 unless told otherwise."""
    cases = tuple(row.case() for row in ROWS if row.example in examples)
    main(description, [replace(TABLE, cases=cases, seeds=(0,)), *([HEAT_SINE] if "heat-sine" in examples else [])])
