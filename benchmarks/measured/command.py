"""Judge `discover` on real measurements, and on simulated files with an instrument's faults.

benchmarks/measured/catalogue.py lists the files and their laws. The status is 1 if an answer is not the expected one.
"""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.harness import folder, records
from benchmarks.harness.isolation import Limits, add_limit_arguments, isolated
from benchmarks.measured import report
from benchmarks.measured.catalogue import CASES, DATASETS, LAWS, MEASURED, YARDSTICK
from benchmarks.measured.judging import answer


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.measured", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="the folder of real measurements")
    add("--laws", type=Path, metavar="DIR", help="the folder of simulated files")
    add("--cases", nargs="+", default=[""], metavar="TEXT", help="only cases whose name contains one of these")
    add("--out", type=Path, default=records.RUNS / "measured", metavar="DIR", help="the folder of records")
    add_limit_arguments(parser)
    add("--fresh", action="store_true", help="repeat the cases that are already recorded")
    add("--summary", action="store_true", help="run nothing, and summarise all the records")
    args = parser.parse_args(argv)

    if args.summary:
        runs = {name: run for name in CASES if (run := folder.stored(args.out, name))}
        if not runs:
            parser.error(f"{args.out} holds no records")
    else:
        runs, limits = {}, Limits(args.timeout, args.cpu_limit)
        for name, place in _plan(args, parser).items():
            make = partial(isolated, partial(answer, CASES[name], place), limits)
            runs[name] = folder.stored_or_made(args.out, name, make, args.fresh)
            print(" | ".join(report.row(name, runs[name]).values()), flush=True)
    print(f"\n{report.summary(runs)}")
    return int(not all(map(all, report.checks(runs).values())))


def _plan(args: argparse.Namespace, parser: argparse.ArgumentParser) -> dict[str, Path]:
    """The folder of each case to run. A missing file is an error, since a skipped case would flatter the count."""
    offered = {
        case.name: place for cases, place in ((MEASURED, args.data), (LAWS, args.laws)) for case in cases if place
    }
    if not offered:
        parser.error("give --data, --laws or both")
    plan = {name: place for name, place in offered.items() if any(text in name for text in args.cases)}
    if not plan:
        parser.error(f"no case matches; there are {', '.join(offered)}")
    for path in (place / file for name, place in plan.items() for file in CASES[name].files):
        if not path.is_file():
            parser.error(f"{path} does not exist; --cases can leave it out")
    return {YARDSTICK.name: DATASETS} | plan if any(case.name in plan for case in MEASURED) else plan
