"""Time each public function and command, on a usual input and on one ten times as large. It needs an idle machine.

A cold time includes the imports and compiling that the call causes. Silence is its longest stretch with no progress.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from benchmarks.features.catalogue import FEATURES
from benchmarks.features.inputs import made
from benchmarks.features.timing import timed
from benchmarks.harness import folder, records
from benchmarks.harness.cases import Record
from benchmarks.harness.markdown import number, table

CHECKOUT = Path(__file__).parents[2]
_COLUMNS = {"cold": "Cold, s", "warm": "Warm, s", "memory": "GB", "silence": "Silence, s"}


def row(name: str, runs: dict[str, Record]) -> dict[str, str]:
    """`runs` are by the size of the input."""
    cells = {"Feature": name}
    for size, run in runs.items():
        cells |= {f"{size}{title}": number(run[key]) for key, title in _COLUMNS.items()}
        if other := run.get("other"):
            cells |= {
                f"{size}{key.title()} over the other's": number(run[key] / other[key]) for key in ("cold", "warm")
            }
    return cells


def _rows(args: argparse.Namespace, inputs: Path) -> Iterator[dict[str, str]]:
    def measured(name: str, size: int, file: Path | None = None) -> Record:
        feature, own = FEATURES[name], inputs / str(size)
        own.mkdir(exist_ok=True)
        file = file or made(feature.file, own, size, args.seed)
        return timed(feature, file, CHECKOUT) | {"other": args.against and timed(feature, file, args.against)}

    for file in args.files:
        yield row(file.name, {"": measured("pdeready discover", 1, file.resolve())})
    for name in (name for name in FEATURES if not args.files and any(text in name for text in args.features)):
        runs = {}
        for size in args.sizes:
            label, make = f"{name} {size} {args.seed}", partial(measured, name, size)
            runs[f"×{size}: " * (size != 1)] = folder.stored_or_made(args.out, label, make, args.fresh or args.against)
        yield row(name, runs)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.features", description=__doc__)
    add = parser.add_argument
    add("--features", nargs="+", default=[""], metavar="TEXT", help="only those whose name contains one of these")
    add("--files", type=Path, nargs="+", default=[], help="time `pdeready discover` on these instead")
    add(
        "--sizes", type=int, nargs="+", choices=range(1, 11), default=[1, 10], metavar="N", help="times the usual input"
    )
    add("--seed", type=int, default=0)
    add("--against", type=Path, metavar="DIR", help="another checkout, to time beside this one")
    add("--out", type=Path, default=records.RUNS / "features", metavar="DIR", help="the folder of records")
    add("--fresh", action="store_true", help="repeat what is already recorded")
    args, rows = parser.parse_args(argv), []
    if args.against and not (args.against / "pdeready" / "__init__.py").is_file():
        parser.error(f"{args.against} holds no pdeready/")
    with tempfile.TemporaryDirectory() as inputs:
        for each in _rows(args, Path(inputs)):
            print(*each.values(), sep=" | ", file=sys.stderr, flush=True)
            rows.append(each)
    if not rows:
        parser.error(f"no feature matches; there are {'; '.join(FEATURES)}")
    print(table(rows))
