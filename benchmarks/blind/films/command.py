"""Judge `discover` on films that are drawn from seeds, in one process, so that compiled code is reused.

Tune on seeds below 200. Publish figures only from seeds of 1000 and above that were never used for tuning.
"""

import argparse
import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pdeready
from benchmarks.blind.command import seed_range
from benchmarks.blind.films import report
from benchmarks.blind.films.drawing import GROUPS, KINDS, draw, family_of
from benchmarks.blind.films.families import FAMILIES
from benchmarks.blind.films.judging import UNANSWERED, judge
from benchmarks.harness import folder, records
from benchmarks.harness.cases import Record
from benchmarks.harness.isolation import timed


def trial(group: str, seed: int, cache: Path | None) -> Record:
    """The record of one case. An exception leaves it with wrong terms and no verdict."""
    film = draw(group, seed, cache)
    size = [len(axis) for axis in film.axes.values()]
    about = {"group": group, "seed": seed, "size": size, "few": size[0] - film.first < 16, "faults": list(film.faults)}
    about |= {name: getattr(film, name) for name in ("family", "start", "noise", "truth")}
    return about | UNANSWERED | timed(lambda: judge(film, pdeready.discover(film.measurements(), progress=False)))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.blind.films", description=__doc__)
    add, names = parser.add_argument, list(dict.fromkeys([*FAMILIES, *itertools.chain(*KINDS.values())]))
    add("--groups", "--group", nargs="+", choices=GROUPS, default=GROUPS)
    add("--seeds", type=seed_range, nargs="+", default=[range(200)], help="such as 7, or 0:200 (the default)")
    add("--families", "--family", nargs="+", choices=names, default=names, help="only the seeds of these")
    add("--out", type=Path, default=records.RUNS / "blind-films", metavar="DIR", help="the folder of records")
    add("--cache", type=Path, metavar="DIR", help="a folder in which to keep the clean solutions")
    add("--fresh", action="store_true", help="repeat the cases that are already recorded")
    add("--summary", action="store_true", help="run nothing, and summarise the records of these seeds")
    args = parser.parse_args(argv)
    runs = []
    for seed in sorted({seed for span in args.seeds for seed in span}):
        for group in (each for each in dict.fromkeys(args.groups) if family_of(seed, each) in args.families):
            name, make = f"{group}-{seed}", partial(trial, group, seed, args.cache)
            if run := folder.as_asked(args, name, make):
                print(report.line(run), flush=True)
                runs.append(run)
    print(f"\n{report.summary(runs)}")
