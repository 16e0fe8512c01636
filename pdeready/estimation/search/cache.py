"""The search's only contact with the outside: progress, checkpoints and the clock."""

import itertools
import math
from typing import get_args

import numpy as np

from pdeready.estimation.calibration import carried
from pdeready.estimation.objective import Estimate, Objective
from pdeready.estimation.solver import Solution, Start, Stop, solve
from pdeready.problem.laws import headline
from pdeready.runtime.watching import Arrays, Watcher

_BUDGET = 8e10  # operations: about a quarter of a minute
_PER_WEIGHT, _PER_STEP = 2e4, 2e7  # operations that take as long as the rest of a step does
_FEWEST = 12  # solves, however large they are
_PARAMETER = "parameter "


def text_of(objective: Objective, solution: Solution) -> str:
    terms, ansatz = objective.terms, solution.ansatz
    matrix = terms.matrix(ansatz, terms.monomials(ansatz) @ solution.estimate.coefficients)
    varying = "".join(f", {terms.term(c).name} varying with {terms.axis_name(c)}" for c in ansatz.curves)
    return (
        headline(
            terms.columns,
            terms.columns.library.forms[ansatz.form],
            matrix,
            objective.parameters(solution.estimate.parameters),
        )
        + varying
    )


class Cache:
    """The search is deterministic, so a solve's number names it, and a second run replays the first from its record."""

    def __init__(self, watcher: Watcher, breadth: int) -> None:
        self.watcher, self.count, self.cut_short = watcher, 0, False
        self._budget = _BUDGET * breadth**2  # as many more terms to find, and as much more to pay for each solve
        self.work, self._granted, self.is_unfinished = 0.0, _FEWEST, False

    def grant(self, solves: int = _FEWEST) -> None:
        """Beyond the budget."""
        self._granted = max(self._granted, self.count + solves)

    @property
    def is_over(self) -> bool:
        """The budget is one of work, not of time, so that a result can be repeated."""
        return self.late or self.work > self._budget

    @property
    def is_spent(self) -> bool:
        """Whether the search must end."""
        return self.late or self.is_over and self.count >= self._granted

    @property
    def late(self) -> bool:
        """Asked before work that can be left out."""
        self.cut_short |= self.watcher.late
        return self.cut_short

    def charge(self, objective: Objective, steps: int) -> None:
        for piece in objective.pieces:
            weights, effects = piece.prior_matrix.shape[0], piece.effect_count
            # Each effect's member is solved for with the factor, which is as wide as the root of the work on a weight.
            shared = effects * (math.sqrt(piece.field.work * weights) + weights * effects + effects**2)
            self.work += steps * (_PER_STEP + piece.field.work + _PER_WEIGHT * weights + 2 * shared)

    def tell(self, objective: Objective, leader: Solution) -> None:
        self.watcher.tell("refine", self.count, 0, text_of(objective, leader))

    def solve(self, objective: Objective, start: Start, bound: float, scale: float, lead: float = np.inf) -> Solution:
        self.count += 1
        name = f"solve{self.count}"
        kept = self.watcher.recall(name)
        if kept is not None and np.array_equal(kept["task"], _task(start, bound)):
            solution = _solution(start, kept)
        else:
            solution = solve(objective, start, bound, scale, lead)
            self.watcher.keep(name, _arrays(solution) | {"task": _task(start, bound)})
        self.charge(objective, solution.steps)
        return solution

    def again(self, solution: Solution, old: Objective, new: Objective, scale: float) -> Solution:
        """Solve a law to the end under another objective."""
        return self.solve(new, Start(solution.ansatz, carried(solution.estimate, old, new)), np.inf, scale)


def _task(start: Start, bound: float) -> np.ndarray:
    sizes = map(len, (*start.estimate.weights, *start.estimate.effects))
    return np.array([start.ansatz.form, *itertools.chain(*start.ansatz.columns), *sizes, bound])


def _arrays(solution: Solution) -> Arrays:
    estimate = solution.estimate
    arrays = {
        "numbers": np.array(
            [solution.value, solution.residual_penalty, get_args(Stop).index(solution.stop), solution.steps]
        ),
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
    value, residual_penalty, stop, steps = arrays["numbers"].tolist()
    parameters = {name.removeprefix(_PARAMETER): float(arrays[name]) for name in arrays if name.startswith(_PARAMETER)}
    estimate = Estimate(arrays["coefficients"], weights, effects, parameters)
    return Solution(
        start.ansatz,
        estimate,
        value,
        residual_penalty,
        arrays["freedom"],
        arrays["covariance"],
        variance,
        get_args(Stop)[int(stop)],
        int(steps),
    )
