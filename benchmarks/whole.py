"""Time `pdeready discover` on whole clean grids, against the README's Burgers example. It needs an idle machine.

Each run is cold: a new process, with no options and no cache.
"""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pdeready
from benchmarks.cold import cold_run
from benchmarks.harness.markdown import number, table
from benchmarks.step import CHECKOUT

_EXAMPLES = ("allen-cahn", "five-terms", "schrodinger", "advection-diffusion-2d")
_FILES = (
    "pde-read/Burgers_Sine.mat",
    "pde-read/KdV_Sine.mat",
    "pde-read/KS_Sine.mat",
    "pde-read/Beam_Exp.mat",
    "peers/nls.mat",
    "peers/kuramoto_sivashinsky.mat",
)


def run(file: Path) -> tuple[float, str, str]:
    """The seconds, the law and the verdict."""
    seconds, output = cold_run(file, checkout=CHECKOUT)
    law, _, rest = output.partition("Verdict: ")
    return seconds, "; ".join(law.strip().splitlines()), rest.partition(".")[0]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder of other people's files, to time them too")
    args = parser.parse_args(argv)
    published = [args.data.resolve() / name for name in _FILES] if args.data else []
    if missing := [file for file in published if not file.is_file()]:
        parser.error(f"there is no {missing[0]}")
    example, rows = CHECKOUT / "datasets" / "burgers.csv", []
    with tempfile.TemporaryDirectory() as folder:
        own = [Path(folder) / f"{name}.h5" for name in _EXAMPLES]
        for file in own:
            pdeready.examples.load(file.stem).save(file)
        for file in (*own, *published):
            # The example is timed beside each grid, since a machine's speed may drift.
            data, usual, (seconds, law, verdict) = pdeready.load(file), run(example)[0], run(file)
            rows.append(
                {
                    "Grid": file.stem,
                    "Values": f"{len(data) * len(data.fields):,}",
                    "Seconds": number(seconds),
                    "Over the example": number(seconds / usual),
                    "Law": law,
                    "Verdict": verdict,
                }
            )
            print(*rows[-1].values(), file=sys.stderr)
    print(table(rows))


if __name__ == "__main__":
    main()
