"""A whole `pdeready discover` from a cold start: a new process, and no compilation cache.

It is timed with the orders given and without, beside any other command, and beside the paper's schedule in PyTorch.
That last time is extrapolated: one measured step times the schedule's steps, counting 20 for an L-BFGS epoch.
"""

import argparse
import importlib.util
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pdeready
from benchmarks.harness import records
from benchmarks.harness.cases import Record, clean
from benchmarks.harness.markdown import BLANK, figure, median_error, number, percent, table
from benchmarks.harness.scoring import score
from benchmarks.speed import STEPS
from benchmarks.step import measure
from benchmarks.suites.paper import ROWS, Row


def timed(command: Sequence[str], folder: Path | None = None) -> tuple[float, str]:
    """The wall time and the output of a command. One that fails ends the benchmark, since its time means nothing."""
    environment = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    began = time.perf_counter()
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{shlex.join(command)} ended with status {done.returncode}:\n{done.stderr}")
    return time.perf_counter() - began, done.stdout


def cold_run(file: Path, *flags: str, checkout: Path | None = None) -> tuple[float, str]:
    """The wall time and the output of `pdeready discover` with no cache."""
    return timed([sys.executable, "-m", "pdeready", "discover", str(file), "--no-cache", *flags], checkout)


def other_command(template: str, row: Row, seed: int, file: Path) -> list[str]:
    values = {"name": row.example, "noise": row.noise, "points": row.points, "seed": seed, "file": file}
    return [word.format(**values) for word in shlex.split(template)]


def discovery(file: Path, row: Row, options: Mapping[str, int], flags: Sequence[str]) -> Record:
    given = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    seconds, output = cold_run(file, "--json", *given, *flags)
    answer, truth = json.loads(output), pdeready.examples.truth(row.example)
    written = answer["equations"][0]
    found = replace(truth["u"], **{name: written[name] for name in ("lhs", "coefficients", "stderr")})
    # `found` would pass off a curve's mean as a constant, and hold no value for a parameter.
    laws = {} if written.keys() & {"curves", "parameters"} else {"u": found}
    return score(laws, truth) | {"seconds": seconds, "verdict": answer["verdict"]}


def torch_schedule(row: Row, stored: Path) -> float | None:
    """Seconds for the row's published schedule, from a stored PyTorch step or else from one measured now."""
    wanted = {"engine": "torch", "row": row.number, "overrides": {}}
    steps = [step for step in records.read([stored]) if wanted.items() <= step.items()]
    if not steps:
        if not importlib.util.find_spec("torch"):
            print("SKIPPED PyTorch, which is not installed: pip install '.[baseline]'", file=sys.stderr)
            return None
        steps.append(measure("torch", row, {}))
        records.append(stored, steps[-1])
    return steps[-1]["seconds"] * (row.training["adam_steps"] + row.training["lbfgs_steps"])


def run(row: Row, args: argparse.Namespace, folder: Path) -> Record:
    data, file = clean(row.example).sample(row.points, noise=row.noise, seed=args.seed), folder / f"{row.name}.csv"
    data.save(file)
    seed, flags = {"seed": args.seed}, shlex.split(args.flags)
    return {
        "row": row.name,
        "seed": args.seed,
        "given": discovery(file, row, row.orders | seed, flags),
        "free": None if "no-orders" in args.skip else discovery(file, row, seed, flags),
        "other": timed(other_command(args.compare, row, args.seed, file))[0] if args.compare else None,
        "torch": None if "torch" in args.skip else torch_schedule(row, args.steps),
    }


def summarise(runs: Sequence[Record]) -> str:
    lines, shares, gains, slowdowns = [], [], [], []
    for one in runs:
        seconds, free = one["given"]["seconds"], one["free"]
        shares += [seconds / one["other"]] if one["other"] else []
        gains += [one["torch"] / seconds] if one["torch"] else []
        slowdowns += [free["seconds"] / seconds] if free else []
        lines.append(
            {
                "Row": one["row"],
                "Orders given, s": number(seconds),
                "Error %": percent(median_error([one["given"]])),
                "Other command, s": number(one["other"]),
                "Share of that": number(shares[-1]) if one["other"] else BLANK,
                "PyTorch, extrapolated, s": number(one["torch"]),
                "Times faster": number(gains[-1]) if one["torch"] else BLANK,
                "No orders, s": number(free["seconds"]) if free else BLANK,
                "Its error %": percent(median_error([free])) if free else BLANK,
                "Times as long": number(slowdowns[-1]) if free else BLANK,
            }
        )
    figures = []
    if shares:
        worst = max(shares)
        figures.append(figure("Share of the other command's time, worst", number(worst), "at most 0.5", worst <= 0.5))
    if gains:
        mean, worst = statistics.geometric_mean(gains), min(gains)
        figures.append(figure("Times faster than PyTorch, geometric mean", number(mean), "100", mean >= 100))
        figures.append(figure("Times faster than PyTorch, worst", number(worst), "30", worst >= 30))
    if slowdowns:
        worst = max(slowdowns)
        figures.append(figure("Times as long with no orders, worst", number(worst), "at most 2.5", worst <= 2.5))
    return "\n\n".join(["### A discovery from a cold start", *map(table, filter(None, [lines, figures]))])


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--rows", type=int, nargs="+", choices=range(1, 18), default=[2, 9, 13, 17], metavar="N", help="of the table")
    add("--seed", type=int, default=0)
    add("--compare", metavar="COMMAND", help="also time this; it may use {name} {noise} {points} {seed} and {file}")
    add("--skip", nargs="+", choices=("no-orders", "torch"), default=[], help="leave these parts out")
    add("--flags", default="", help="more flags for pdeready discover, as in --flags='--adam-steps 500'")
    add("--steps", type=Path, default=STEPS, metavar="FILE", help="PyTorch steps, as benchmarks.speed stores them")
    add("--out", type=Path, default=records.RUNS / "cold.jsonl", metavar="FILE", help="where to append the timings")
    args = parser.parse_args(argv)
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for n in args.rows:
            runs.append(run(ROWS[n - 1], args, Path(folder)))
            records.append(args.out, runs[-1])
            print(f"{runs[-1]['row']}: {runs[-1]['given']['seconds']:.1f} s", file=sys.stderr)
    print(summarise(runs))


if __name__ == "__main__":
    main()
