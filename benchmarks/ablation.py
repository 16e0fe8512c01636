"""What N, L-BFGS, the activation and the sizes add to the networks' own answer, on the blind suite's white cases.

The final law cannot show it: on a line, the search on splines finds most laws before any network is trained.
"""

import argparse
import contextlib
import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import jax
import numpy as np

import pdeready
from benchmarks.blind.command import seed_range
from benchmarks.blind.drawing import Case, draw
from benchmarks.harness import folder, markdown, records
from benchmarks.harness.cases import Record
from benchmarks.harness.scoring import same_terms
from pdeready.learning import training
from pdeready.learning.schedule import plan_for
from pdeready.pipeline.trained import unrefined_result

VARIANTS: Mapping[str, Mapping[str, Any]] = {
    "default": {},
    "no N": {},
    "no L-BFGS": {"lbfgs_steps": 0},
    "tanh": {"activation": "tanh"},
    "half the steps": {"adam_steps": 1000},
    "N half as wide": {"law_width": 16},
    "U of width 20": {"field_width": 20},
}


def _data_alone(*arguments: Any) -> Any:
    plan = plan_for(*arguments)
    return plan._replace(loss=jax.tree.map(lambda weight: 0 * weight, plan.loss))


def measured(seed: int, variant: str) -> Record:
    """The time order is given, so that one pair of networks is trained."""
    case = draw(seed, "white")
    assert isinstance(case, Case) and case.truth
    truth, start = case.truth, time.process_time()
    settings = pdeready.Settings.of(time_order=truth.lhs.count("t"), **VARIANTS[variant])
    with mock.patch.object(training, "plan_for", _data_alone) if variant == "no N" else contextlib.nullcontext():
        learned = pdeready.learn(jax.random.key(0), case.data, settings)
    extracted = pdeready.extract(jax.random.key(1), learned)
    seconds = time.process_time() - start
    field = unrefined_result(learned, settings, extracted.candidates, "").field(**case.data.coords)
    right = [same_terms(each.equation, truth.lhs, truth.coefficients) for each in extracted.candidates]
    error = float(np.std(field - case.clean) / np.std(case.clean))
    return {"first": right[0], "listed": any(right), "field_error": error, "seconds": seconds}


def row(variant: str, runs: Sequence[Record]) -> dict[str, str]:
    return {
        "Variant": variant,
        "True law first": markdown.count(run["first"] for run in runs),
        "Among the five": markdown.count(run["listed"] for run in runs),
        "U's error %": markdown.percent(markdown.median(run["field_error"] for run in runs)),
        "CPU seconds": markdown.number(markdown.median(run["seconds"] for run in runs)),
    }


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default=range(25), help="such as 0:25, which leaves out 25")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--out", type=Path, default=records.RUNS / "ablation", metavar="DIR", help="for the records")
    args = parser.parse_args(argv)
    rows = []
    for variant in args.variants:
        makers = {f"{variant.replace(' ', '-')}-{seed}": partial(measured, seed, variant) for seed in args.seeds}
        rows.append(row(variant, [folder.stored_or_made(args.out, name, make) for name, make in makers.items()]))
    print(markdown.table(rows))


if __name__ == "__main__":
    main()
