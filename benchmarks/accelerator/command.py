"""Time each kind of work on JAX's first device, and check its answer. It needs no outside data.

On a CPU the sizes are small, and only show that the command works. It ends with status 1 if an answer does not hold.
"""

import argparse
import functools
import os
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.harness import folder, records
from benchmarks.harness.cases import Record
from benchmarks.harness.markdown import BLANK, number, table


def row(name: str, record: Record) -> dict[str, str]:
    seconds, its = record.get("seconds"), record.get("its")
    return {
        "Work": name,
        "Compiling, s": number(record.get("compiling")),
        "Running, s": number(seconds),
        "Against": record.get("other") or BLANK,
        "Its seconds": number(its),
        "Over ours": number(its and its / seconds),
        "Answer": "holds" if record["holds"] else "**crashed**" if "crash" in record else "**wrong**",
    }


def _attempted(work: Callable[[], Record]) -> Record:
    """One crash must not cost the other works their turn on a borrowed card."""
    try:
        return work()
    except Exception:
        traceback.print_exc()
        return {"holds": False, "crash": traceback.format_exc()}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accelerator", description=__doc__)
    add = parser.add_argument
    add("--works", nargs="+", default=[""], metavar="PREFIX", help="such as step, paper, seeds, film or points")
    add("--sizes", choices=("full", "small"), help="by default full, except on a CPU")
    add("--h100", action="store_true", help="only compile for an H100, and count the waits and the kernels")
    add("--fresh", action="store_true", help="repeat what this device has done")
    add("--out", type=Path, default=records.RUNS / "accelerator", metavar="DIR", help="for a folder for each device")
    args = parser.parse_args(argv)
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # PyTorch shares the card
    if args.h100:  # the plugin compiles without CUDA's libraries
        os.environ.setdefault("JAX_SKIP_CUDA_CONSTRAINTS_CHECK", "1")
    import jax

    from benchmarks.accelerator import offline, works

    if args.h100:
        print(table(offline.counted()))
        return
    device = jax.local_devices()[0]
    scale = args.sizes or ("small" if device.platform == "cpu" else "full")
    sizes, found = works.FULL if scale == "full" else works.SMALL, {}
    own = args.out / re.sub(r"\W+", "-", f"{device.device_kind} {scale}")
    for name, work in works.works(sizes).items():
        if name.startswith(tuple(args.works)):
            make = functools.partial(_attempted, functools.partial(work, device, sizes))
            found[name] = folder.stored_or_made(
                own, name, make, args.fresh or "crash" in (folder.stored(own, name) or {})
            )
            print(*row(name, found[name]).values(), sep="  ", file=sys.stderr)
    if not found:
        parser.error(f"the works are {', '.join(works.works(sizes))}")
    print(f"{device.device_kind}, JAX {jax.__version__}, {os.cpu_count()} CPU cores, {scale} sizes\n")
    print(table([row(*each) for each in found.items()]))
    sys.exit(int(not all(record["holds"] for record in found.values())))
