"""A long record: hourly temperatures at ten depths, with a daily and a yearly cycle, for a tenth of a year and a year.

Time and memory should grow no faster than the record, and the fitted field should keep the daily cycle.
"""

import argparse
import functools
from collections.abc import Sequence

import numpy as np

import pdeready
from benchmarks.harness.cases import Record
from benchmarks.harness.isolation import Limits, add_limit_arguments, isolated
from benchmarks.harness.markdown import number, percent, table

DIFFUSIVITY = 0.05  # m²/day, as in moist soil
DEPTHS = np.linspace(0.05, 0.5, 10)  # m
YEAR = 365.0  # days
AMPLITUDES = {1.0: 5.0, YEAR: 10.0}  # K at the surface, by period


def temperature(t: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Each cycle enters the ground as a damped wave."""
    total = np.full(np.broadcast(t, x).shape, 10.0)
    for period, amplitude in AMPLITUDES.items():
        lag = x * np.sqrt(np.pi / (period * DIFFUSIVITY))
        total += amplitude * np.exp(-lag) * np.sin(2 * np.pi * t / period - lag)
    return total


def daily_share(values: np.ndarray, t: np.ndarray, x: np.ndarray) -> float:
    """How much of the true daily cycle a field holds, by regression on both cycles at each depth: 1 if all of it."""
    waves = [wave(2 * np.pi * t / period) for period in AMPLITUDES for wave in (np.sin, np.cos)]
    design = np.stack([*waves, np.ones_like(t)], 1)
    found, true = (np.linalg.lstsq(design, each)[0][:2] for each in (values, temperature(t[:, None], x)))
    return float(np.sum(found * true) / np.sum(true**2))


def trial(days: float, method: str, noise: float, seed: int) -> Record:
    t = np.arange(round(24 * days)) / 24
    mesh = np.meshgrid(t, DEPTHS, indexing="ij")
    u = temperature(*mesh) + np.random.default_rng(seed).normal(0, noise, mesh[0].shape)
    data = pdeready.Measurements.from_points({"t": mesh[0].ravel(), "x": mesh[1].ravel()}, {"u": u.ravel()})
    result = pdeready.discover(data, method=method, seed=seed, progress=False)
    share = daily_share(result.field(t=mesh[0], x=mesh[1]), t, DEPTHS)
    return {"law": str(result.equation), "verdict": result.verdict, "daily": share}


def summarise(runs: dict[float, Record]) -> str:
    lines = [
        {
            "Days": f"{days:g}",
            "Seconds": number(run["seconds"]),
            "CPU seconds": number(run["cpu_seconds"]),
            "Peak GB": number(run["memory"]),
            "Law": run.get("crash") or run["law"],
            "Verdict": run.get("verdict", ""),
            "Daily cycle kept, %": percent(run.get("daily")),
        }
        for days, run in runs.items()
    ]
    return f"### A long record\n\nThe true law is u_t = {DIFFUSIVITY} u_xx.\n\n{table(lines)}"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--method", choices=("default", "quick"), default="default")
    add("--days", type=float, nargs="+", default=[YEAR / 10, YEAR], help="the lengths of the records")
    add("--noise", type=float, default=0.1, metavar="K", help="its standard deviation (default: %(default)g)")
    add("--seed", type=int, default=0)
    add_limit_arguments(parser)
    args = parser.parse_args(argv)
    limits = Limits(args.timeout, args.cpu_limit)
    work = {days: functools.partial(trial, days, args.method, args.noise, args.seed) for days in args.days}
    print(summarise({days: isolated(each, limits) for days, each in work.items()}))


if __name__ == "__main__":
    main()
