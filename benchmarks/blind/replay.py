"""Judge today's prior and verdict in seconds, on the stored fits of the blind suite.

The records hold what the estimator found, so rebuild them when that changes: `--rebuild`, once for each core.
Seeds below 1000 are for tuning, and the others for reporting.
"""

import argparse
import gzip
import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.blind.drawing import GROUPS
from benchmarks.blind.trials import recorded, replayed
from benchmarks.harness import folder, records
from benchmarks.harness.cases import Record
from benchmarks.harness.isolation import timed
from benchmarks.harness.markdown import count, median, number, share, table

STORE = Path(__file__).with_name("trials.json.gz")
_REPORTING = 7000
# Cases of each group for reporting. Twice as many are for tuning.
_COUNTS = dict.fromkeys(GROUPS, 30) | {"white": 40, "imperfect": 40, "outside": 14, "bench": 90}
_BINS = (0.1, 0.6, 0.9, 0.99, 1.01)


def _cases() -> list[tuple[str, int]]:
    """The reporting third comes last, so that it can be left until the tuning is over."""
    tuning = [(group, seed) for group, cases in _COUNTS.items() for seed in range(2 * cases)]
    return tuning + [(group, _REPORTING + seed) for group, cases in _COUNTS.items() for seed in range(cases)]


def _made(group: str, seed: int) -> Record:
    return {"group": group, "seed": seed} | timed(partial(recorded, seed, group))


def _row(name: str, runs: Sequence[Record]) -> dict[str, str]:
    confident = [run["right"] for run in runs if run["verdict"] == "confident"]
    return {
        "Group": name,
        "Right terms": count(run["right"] for run in runs),
        "First or a rival": count(run["listed"] for run in runs),
        "Right and confident": str(sum(confident)),
        "Wrong and confident": str(len(confident) - sum(confident)),
        "Coverage": share([flag for run in runs if run["right"] for flag in run["covered"]]),
        "Crashed": str(sum("crash" in run for run in runs)),
        "Median CPU seconds": number(median(run["cpu_seconds"] for run in runs)),
    }


def summary(runs: Sequence[Record]) -> str:
    rows = [_row(group, own) for group in GROUPS if (own := [run for run in runs if run["group"] == group])]
    chances, calibration = [pair for run in runs for pair in run["chances"]], []
    for low, high in zip(_BINS, _BINS[1:], strict=False):
        if pairs := [(chance, right) for chance, right in chances if low <= chance < high]:
            mean = f"{sum(chance for chance, _ in pairs) / len(pairs):.1%}"
            calibration.append(
                {
                    "Probability": f"{low:.0%} to {min(high, 1):.0%}",
                    "On average": mean,
                    "Right": share([right for _, right in pairs]),
                }
            )
    return f"{table([*rows, _row('all', runs)])}\n\n{table(calibration)}"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.blind.replay", description=__doc__)
    parser.add_argument("--reporting", action="store_true", help="show the reporting third in place of the others")
    parser.add_argument(
        "--rebuild", type=int, nargs=2, metavar=("PART", "OF"), help="fit this share of the cases again"
    )
    parser.add_argument("--out", type=Path, default=records.RUNS / "trials", metavar="DIR", help="for a rebuild's work")
    args, cases = parser.parse_args(argv), _cases()
    if args.rebuild:
        for group, seed in cases[args.rebuild[0] - 1 :: args.rebuild[1]]:
            folder.stored_or_made(args.out, f"{group}-{seed}", partial(_made, group, seed))
        found = [folder.stored(args.out, f"{group}-{seed}") for group, seed in cases]
        if not all(found):
            print("This share is done. The last one to finish stores the records.")
            return
        STORE.write_bytes(gzip.compress(json.dumps(found, separators=(",", ":")).encode(), mtime=0))
    stored = json.loads(gzip.decompress(STORE.read_bytes()))
    print(summary([replayed(run) for run in stored if (run["seed"] >= _REPORTING) == args.reporting]))


if __name__ == "__main__":
    main()
