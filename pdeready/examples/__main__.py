"""Write the samples of datasets/: python -m pdeready.examples DIR"""

import argparse
from pathlib import Path

import numpy as np

from pdeready.errors import InputError
from pdeready.examples import load
from pdeready.examples.logger import write_rod

# The file, named for its example: (points, noise)
SAMPLES = {
    "burgers.csv": (5_000, 0.2),
    "kdv.h5": (10_000, 0.5),
    "klein-gordon.h5": (5_000, 0.2),
    "carried-density.h5": (5_000, 0.2),
}
ROD = "rod.csv"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m pdeready.examples", description="Write a few noisy samples.")
    parser.add_argument("folder", type=Path, help=f"where to put {', '.join([*SAMPLES, ROD])}")
    folder = parser.parse_args(arguments).folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, (points, noise) in SAMPLES.items():
            load(Path(file).stem).sample(points, noise=noise, seed=0).save(folder / file)
            print(folder / file)
        write_rod(folder / ROD, np.random.default_rng(0))
        print(folder / ROD)
    except (OSError, InputError) as error:
        parser.error(f"Cannot write to {folder}: {error}")


if __name__ == "__main__":
    main()
