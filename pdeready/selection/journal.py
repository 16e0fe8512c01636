"""The search's only contact with the outside: progress, checkpoints and the clock."""

import itertools
from typing import get_args

import numpy as np

from pdeready.estimation.calibration import carried
from pdeready.estimation.objective import Estimate, Objective
from pdeready.estimation.solver import Solution, Start, Stop, solve
from pdeready.problem.laws import headline
from pdeready.watching import Arrays, Watcher

_PARAMETER = "parameter "


def text_of(objective: Objective, solution: Solution) -> str:
    terms, law = objective.terms, solution.law
    matrix = terms.matrix(law, solution.estimate.coefficients)
    varying = "".join(f", {terms.term(c).name} varying with {terms.axis_name(c)}" for c in law.curves)
    return (
        headline(
            terms.columns,
            terms.columns.library.forms[law.form],
            matrix,
            objective.parameters(solution.estimate.parameters),
        )
        + varying
    )


class Journal:
    """The search is deterministic, so a solve's number names it, and a second run replays the first from its record."""

    def __init__(self, watcher: Watcher) -> None:
        self.watcher, self.count, self.cut_short = watcher, 0, False

    @property
    def late(self) -> bool:
        """Asked before work that can be left out."""
        self.cut_short |= self.watcher.late
        return self.cut_short

    def tell(self, objective: Objective, leader: Solution) -> None:
        self.watcher.tell("refine", self.count, 0, text_of(objective, leader))

    def solve(self, objective: Objective, start: Start, bound: float, scale: float, lead: float = np.inf) -> Solution:
        self.count += 1
        name = f"solve{self.count}"
        kept = self.watcher.recall(name)
        if kept is not None and np.array_equal(kept["task"], _task(start, bound)):
            return _solution(start, kept)
        solution = solve(objective, start, bound, scale, lead)
        self.watcher.keep(name, _arrays(solution) | {"task": _task(start, bound)})
        return solution

    def again(self, solution: Solution, old: Objective, new: Objective, scale: float) -> Solution:
        """Solve a law to the end under another objective."""
        return self.solve(new, Start(solution.law, carried(solution.estimate, old, new)), np.inf, scale)


def _task(start: Start, bound: float) -> np.ndarray:
    sizes = map(len, (*start.estimate.weights, *start.estimate.effects))
    return np.array([start.law.form, *itertools.chain(*start.law.columns), *sizes, bound])


def _arrays(solution: Solution) -> Arrays:
    estimate = solution.estimate
    arrays = {
        "numbers": np.array([solution.value, solution.law_cost, get_args(Stop).index(solution.stop)]),
        "coefficients": estimate.coefficients,
        "freedom": solution.freedom,
        "covariance": solution.covariance,
    }
    groups = {"weights": estimate.weights, "effects": estimate.effects, "variance": solution.variance}
    arrays |= {_PARAMETER + name: np.array(value) for name, value in estimate.parameters.items()}
    return arrays | {f"{name}{k}": each for name, group in groups.items() for k, each in enumerate(group)}


def _solution(start: Start, arrays: Arrays) -> Solution:
    weights, effects, variance = (
        tuple(arrays[f"{name}{k}"] for k in range(len(arrays["freedom"])))
        for name in ("weights", "effects", "variance")
    )
    value, law_cost, stop = arrays["numbers"].tolist()
    parameters = {name.removeprefix(_PARAMETER): float(arrays[name]) for name in arrays if name.startswith(_PARAMETER)}
    estimate = Estimate(arrays["coefficients"], weights, effects, parameters)
    return Solution(
        start.law,
        estimate,
        value,
        law_cost,
        arrays["freedom"],
        arrays["covariance"],
        variance,
        get_args(Stop)[int(stop)],
    )
