"""Time discoveries on blind cases against another checkout of pdeready, with no options. It needs an idle machine.

A cold time is that of a whole `pdeready discover` with no cache. A warm time is that of `discover` alone, in a process
that has already run it on the first case. `--beyond` times that suite instead, cold and with its options.
"""

import argparse
import json
import statistics
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.blind import draw
from benchmarks.blind.command import seed_range
from benchmarks.cold import cold_run, timed
from benchmarks.harness import records
from benchmarks.harness.markdown import number, table
from benchmarks.step import CHECKOUT
from benchmarks.suites.beyond import CASES
from pdeready.problem.prepare import as_experiments

_WARM = """
import json, sys, time, pdeready
seconds = []
for file in [sys.argv[1], *sys.argv[1:]]:
    data, began = pdeready.load(file), time.perf_counter()
    pdeready.discover(data, progress=False)
    seconds.append(time.perf_counter() - began)
print(json.dumps(seconds[1:]))
"""
_WITH_OPTIONS = """
import json, sys, pdeready
pdeready.discover([pdeready.load(file) for file in sys.argv[2:]], progress=False, **json.loads(sys.argv[1]))
"""
_SHARES = {"Cold": "Other, cold", "Warm": "Other, warm", "Quick, cold": "Other, cold"}


def cold(checkout: Path, file: Path, *flags: str) -> float:
    return cold_run(file, *flags, checkout=checkout)[0]


def warm(checkout: Path, files: Sequence[Path]) -> list[float]:
    return list(json.loads(timed([sys.executable, "-c", _WARM, *map(str, files)], checkout)[1]))


def beyond(other: Path, seed: int, data: Path, folder: Path) -> str:
    lines = []
    for case in (each for each in CASES if not each.file or (data / each.file).is_file()):
        experiments = as_experiments(case.draw(seed, data).data)
        files = [folder / f"{case.name}-{k}.h5" for k in range(len(experiments))]
        for experiment, file in zip(experiments, files, strict=True):
            experiment.save(file)
        command = [sys.executable, "-c", _WITH_OPTIONS, json.dumps(dict(case.options)), *map(str, files)]
        theirs, ours = (timed(command, checkout)[0] for checkout in (other, CHECKOUT))
        lines.append(
            {"Case": case.name, "Cold, s": number(ours), "Other, s": number(theirs), "Ratio": number(ours / theirs)}
        )
        print(*lines[-1].values(), file=sys.stderr)
    return table(lines)


def summarise(runs: dict[str, dict[str, float]]) -> str:
    lines = [{"Case": case} | {f"{name}, s": number(each) for name, each in run.items()} for case, run in runs.items()]
    shares = {
        f"{ours} over {theirs.lower()}": number(statistics.median(run[ours] / run[theirs] for run in runs.values()))
        for ours, theirs in _SHARES.items()
    }
    return f"{table(lines)}\n\nMedians of the cases' ratios:\n\n{table([shares])}"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("other", type=Path, help="a folder that holds the other pdeready/, as from git worktree add")
    add("--seeds", type=seed_range, default=range(8), help="such as 0:8; each group gets an equal run of them")
    add("--groups", nargs="+", choices=("white", "imperfect", "outside"), default=("white", "imperfect"))
    add("--beyond", action="store_true", help="time the suite of that name, on the first seed")
    add("--data", type=Path, default=Path(), metavar="DIR", help="the folder of other people's files, for --beyond")
    add("--out", type=Path, default=records.RUNS / "versus.jsonl", metavar="FILE", help="where to append the timings")
    args = parser.parse_args(argv)
    if not (args.other / "pdeready" / "__init__.py").is_file():
        parser.error(f"{args.other} holds no pdeready/")
    runs, files = {}, []
    with tempfile.TemporaryDirectory() as folder:
        if args.beyond:
            print(beyond(args.other, args.seeds[0], args.data, Path(folder)))
            return
        for turn, seed in enumerate(args.seeds):
            case = draw(seed, group := args.groups[turn * len(args.groups) // len(args.seeds)])
            files.append(file := Path(folder) / f"{group}-{seed}.csv")
            case.data.save(file)
            runs[file.stem] = {
                "Other, cold": cold(args.other, file),
                "Cold": cold(CHECKOUT, file),
                "Quick, cold": cold(CHECKOUT, file, "--method=quick"),
            }
            print(file.stem, runs[file.stem], file=sys.stderr)
        for run, theirs, ours in zip(runs.values(), warm(args.other, files), warm(CHECKOUT, files), strict=True):
            run |= {"Other, warm": theirs, "Warm": ours}
    records.append(args.out, runs)
    print(summarise(runs))


if __name__ == "__main__":
    main()
