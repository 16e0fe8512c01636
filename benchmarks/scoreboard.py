"""pdeready beside PySINDy's weak form, on the same points and with the same orders given.

The cases are the first-order rows of the paper's table, whose points are gridded for PySINDy, and whole grids.
PySINDy's settings are searched, and chosen twice: knowing the answer, and from the data alone.
"""

import importlib.util
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.harness import records
from benchmarks.harness.cases import Record
from benchmarks.harness.command import add_filters, new_parser, plan
from benchmarks.harness.markdown import count, equations, median, median_error, number, percent, table
from benchmarks.harness.runner import Run, complete
from benchmarks.harness.scoring import score
from benchmarks.suites import SUITES
from benchmarks.suites.paper import TABLE
from pdeready import Measurements

PARTS = {
    "Scattered points": replace(TABLE, cases=tuple(case for case in TABLE.cases if case.options["time_order"] == 1)),
    "Whole grids": SUITES["grids"],
}
Contest = tuple[Record, Record, Record]  # the default method, the quick one and PySINDy, on one set of points


def pysindy_run(run: Run) -> Record:
    from benchmarks import weak_form

    trial, options = run.case.draw(run.seed, Path()), run.case.options
    assert isinstance(trial.data, Measurements)
    began = time.perf_counter()
    fits = weak_form.search(trial.data, options["space_order"], options["degree"], run.seed)
    record = run.identity | {"seconds": time.perf_counter() - began, "finished": time.time()}
    choices = {"knowing": weak_form.chosen_knowing(fits, trial.truth), "blind": weak_form.chosen_blind(fits)}
    for name, fit in choices.items():
        setting = {"setting": f"{fit.regression}; {fit.optimiser}", "seconds": fit.seconds}
        record[name] = score({"u": fit.equation}, trial.truth) | setting
    return record


def pysindy_runs(runs: Sequence[Run], out: Path, fresh: bool) -> list[Record]:
    stored, done = {} if fresh else records.latest([out]), []
    for run in (replace(run, method="pysindy", overrides={}) for run in runs):
        record = stored.get(records.key(run.identity))
        if not record:
            record = pysindy_run(run)
            records.append(out, record)
        print(f"PySINDy, {run.case.name} seed {run.seed}: {equations(record['blind'])}", file=sys.stderr)
        done.append(record)
    return done


def _line(name: str, contests: Sequence[Contest]) -> dict[str, object]:
    line: dict[str, object] = {"Case": name}
    ours, quick, theirs = zip(*contests, strict=True)
    knowing, blind = ([run[choice] for run in theirs] for choice in ("knowing", "blind"))
    parts = {"pdeready": ours, "Quick": quick, "Knowing": knowing, "Blind": blind}
    for who, runs in parts.items():
        line[f"{who}: right"] = count(run["right"] for run in runs)
        line[f"{who}: error %"] = percent(median_error(runs))
        line[f"{who}: s"] = number(median(run["seconds"] for run in (theirs if who == "Blind" else runs)))
    return line


def summarise(title: str, contests: Sequence[Contest]) -> str:
    cases = defaultdict(list)
    for contest in contests:
        cases[contest[0]["case"]].append(contest)

    def closer(group: Sequence[Contest], choice: str) -> bool:
        ours, theirs = median_error(each[0] for each in group), median_error(each[2][choice] for each in group)
        return ours is not None and theirs is not None and theirs < ours

    knowing, blind = (
        ", ".join(name for name, group in cases.items() if closer(group, choice)) or "no case"
        for choice in ("knowing", "blind")
    )
    faster = count(theirs["seconds"] < quick["seconds"] for _, quick, theirs in contests)
    lines = [*(_line(name, group) for name, group in cases.items()), _line("All", contests)]
    return (
        f"### {title}\n\n{table(lines)}\n\n"
        "Knowing: PySINDy's best setting, and the time of that one setting. Blind: the setting chosen from the data, "
        "and the time of the whole search. Errors and times are medians; wrong terms count as an infinite error.\n\n"
        f"- PySINDy has the smaller error, knowing the answer, in: {knowing}.\n"
        f"- It has the smaller error, blind, in: {blind}.\n"
        f"- Its whole search is faster than the quick method in {faster} runs."
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = new_parser(__doc__)
    add_filters(parser)
    parser.add_argument("--reuse", type=Path, nargs="+", default=[], metavar="FILE", help="stored runs of pdeready")
    parser.set_defaults(out=records.RUNS / "scoreboard.jsonl")
    args = parser.parse_args(argv)
    if not importlib.util.find_spec("pysindy"):
        parser.error("PySINDy is not installed: pip install '.[scoreboard]'")
    sections = []
    for title, suite in PARTS.items():
        if runs := plan([replace(suite, seeds=(0,))], args):
            theirs = pysindy_runs(runs, args.out, args.fresh)
            ours, quick = (
                complete([replace(run, method=each) for run in runs], args.out, reuse=args.reuse, fresh=args.fresh)
                for each in ("default", "quick")
            )
            sections.append(summarise(title, list(zip(ours, quick, theirs, strict=True))))
    if not sections:
        parser.error("no case matches")
    print("\n\n".join(sections))


if __name__ == "__main__":
    main()
