"""Judge `discover`, on cases that are drawn from seeds.

Tune on seeds below 200. Publish figures only from seeds of 1000 and above that were never used for tuning.
"""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.blind import report
from benchmarks.blind.drawing import EVERY, GROUPS
from benchmarks.blind.judging import judge
from benchmarks.harness import folder, records
from benchmarks.harness.isolation import Limits, add_limit_arguments


def seed_range(text: str) -> range:
    """`3:6` is 3, 4 and 5, and `3` is 3 alone."""
    first, colon, stop = text.partition(":")
    seeds = range(int(first), int(stop) if colon else int(first) + 1)
    if not seeds or seeds[0] < 0:
        raise argparse.ArgumentTypeError(f"give a seed such as 7, or a range such as 0:40; {text} is neither")
    return seeds


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.blind", description=__doc__)
    add = parser.add_argument
    add("--groups", "--group", nargs="+", choices=EVERY, default=GROUPS)
    add("--seeds", type=seed_range, nargs="+", help="such as 7, or 0:40 (the default), which leaves out 40")
    add("--out", type=Path, default=records.RUNS / "blind", metavar="DIR", help="the folder of records")
    add_limit_arguments(parser)
    add("--method", choices=("default", "quick"), default="default")
    add("--warm", action="store_true", help="run all cases in one process, which compiles once and has no limits")
    add("--fresh", action="store_true", help="repeat the cases that are already recorded")
    add("--summary", action="store_true", help="run nothing, and summarise the records (all, without --seeds)")
    args = parser.parse_args(argv)
    if args.summary and not args.out.is_dir():
        parser.error(f"{args.out} is no folder of records")

    if args.summary and not args.seeds:
        seeds = {int(path.stem.rpartition("-")[2]) for group in EVERY for path in args.out.glob(f"{group}-[0-9]*.json")}
    else:
        seeds = {seed for span in args.seeds or [range(40)] for seed in span}
    runs, limits = [], None if args.warm else Limits(args.timeout, args.cpu_limit)
    for seed in sorted(seeds):  # the groups take turns, so that a run that is cut short has some of each
        for group in dict.fromkeys(args.groups):
            name, make = f"{group}-{seed}", partial(judge, seed, group, limits, args.method)
            if run := folder.as_asked(args, name, make):
                print(report.line(run), flush=True)
                runs.append(run)
    print(f"\n{report.summary(runs)}")
