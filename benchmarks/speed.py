"""One Adam step at the paper's sizes: pdeready, plain PyTorch, and the step's matrix products alone.

Run it on an idle machine. PyTorch comes with the `baseline` extra, and needs several GB for the beam.
"""

import argparse
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.harness import records
from benchmarks.harness.cases import Record
from benchmarks.harness.command import option
from benchmarks.harness.markdown import number, table
from benchmarks.step import CORES, ENGINES, measure
from benchmarks.suites.paper import ROWS, Row


def table_row(row: Row, steps: Mapping[str, Record]) -> dict[str, object]:
    seconds = {engine: step["seconds"] for engine, step in steps.items()}
    gain = seconds["torch"] / seconds["jax"] if {"torch", "jax"} <= seconds.keys() else None
    excess = seconds["jax"] / seconds["products"] if {"products", "jax"} <= seconds.keys() else None
    return {
        "Row": row.name,
        "pdeready, s": number(seconds.get("jax")),
        "pdeready, GB": number(steps.get("jax", {}).get("memory")),
        "PyTorch, s": number(seconds.get("torch")),
        "PyTorch, GB": number(steps.get("torch", {}).get("memory")),
        "Times faster": number(gain),
        "Products alone, s": number(seconds.get("products")),
        "Step over products": number(excess),
    }


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--rows", type=int, nargs="+", choices=range(1, 18), default=[2, 13, 17], metavar="N", help="of the table")
    add("--engines", nargs="+", choices=ENGINES, default=list(ENGINES))
    add("--devices", type=int, default=CORES, help="CPU devices for JAX (default: one for each core)")
    add("--repeats", type=int, default=5, help="timed steps in PyTorch, and timed blocks of steps in JAX")
    add("--set", type=option, nargs="+", action="extend", default=[], metavar="NAME=VALUE", help="other settings")
    add("--out", type=Path, default=records.RUNS / "speed.jsonl", metavar="FILE", help="where to append the timings")
    args = parser.parse_args(argv)
    if "torch" in args.engines and not importlib.util.find_spec("torch"):
        print("SKIPPED PyTorch, which is not installed: pip install '.[baseline]'", file=sys.stderr)
        args.engines.remove("torch")

    lines = []
    for row in (ROWS[n - 1] for n in args.rows):
        steps = {}
        for engine in args.engines:
            steps[engine] = measure(engine, row, dict(args.set), args.repeats, args.devices)
            records.append(args.out, steps[engine] | {"devices": args.devices})
            print(f"{row.name}, {engine}: {steps[engine]['seconds']:.3g} s", file=sys.stderr)
        lines.append(table_row(row, steps))
    print(f"### One step at the paper's sizes ({CORES} cores, {args.devices} JAX devices)\n\n{table(lines)}")


if __name__ == "__main__":
    main()
