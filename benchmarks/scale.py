"""Time, memory and error from 10,000 to 1,000,000 points. Each size has a new process, so each pays for compiling."""

import subprocess
import sys
from collections.abc import Sequence
from itertools import pairwise

from benchmarks.harness import records
from benchmarks.harness.cases import Record
from benchmarks.harness.command import new_parser
from benchmarks.harness.markdown import figure, median, median_error, number, percent, table
from benchmarks.harness.runner import Run
from benchmarks.step import CHECKOUT
from benchmarks.suites.stress import SCALE, SIZES


def summarise(sizes: dict[int, list[Record]]) -> str:
    seconds = {n: median(run["seconds"] for run in runs) or 0.0 for n, runs in sizes.items()}
    errors = {n: median_error(runs) or 0.0 for n, runs in sizes.items()}
    peaks = {n: max(run["memory"] for run in runs) for n, runs in sizes.items()}
    lines = [
        {
            "Points": number(n),
            "Seconds": number(seconds[n]),
            "GB": f"{peaks[n]:.2f}",
            "Error %": percent(errors[n]),
            "Standard error %": percent(median(run["relative_stderr"] for run in runs)),
        }
        for n, runs in sizes.items()
    ]
    peak = max(peaks.values())
    figures = [figure("Peak memory, GB", f"{peak:.2f}", f"under {SCALE.memory:g}", peak < SCALE.memory)]
    for few, many in pairwise(sizes):
        span, growth, linear = f"{few:,} to {many:,} points", seconds[many] / seconds[few], many / few
        figures.append(figure(f"Growth in time, {span}", f"{growth:.2f}×", f"at most {linear:g}×", growth <= linear))
        change = f"{percent(errors[few])} to {percent(errors[many])}"
        figures.append(figure(f"Error %, {span}", change, "falls", errors[many] < errors[few]))
    return f"### {SCALE.title}\n\n{table(lines)}\n\n{table(figures)}"


def main(argv: Sequence[str] | None = None) -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--points", type=int, nargs="+", choices=SIZES, default=SIZES)
    args = parser.parse_args(argv)
    out = (args.out or records.RUNS / "scale.jsonl").resolve()
    seeds = [seed for span in args.seeds or [SCALE.seeds] for seed in span]
    shared = [f"--out={out}", *(f"--set={name}={value!r}" for name, value in args.set), *["--fresh"] * args.fresh]
    sizes: dict[int, list[Record]] = {}
    for points in sorted(args.points):
        case = SCALE.cases[SIZES.index(points)]
        for seed in seeds:
            command = [sys.executable, "-m", "benchmarks.suite", SCALE.name, f"--cases={case.name}", f"--seeds={seed}"]
            subprocess.run([*command, *shared], cwd=CHECKOUT, stdout=subprocess.DEVNULL, check=True)
            run = Run(SCALE.name, case, seed, overrides=dict(args.set))
            sizes.setdefault(points, []).append(records.latest([out])[records.key(run.identity)])
    print(summarise(sizes))


if __name__ == "__main__":
    main()
