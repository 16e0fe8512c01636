"""What a law pays before it meets the data, and which laws are no findings at any price."""

from dataclasses import dataclass

import numpy as np

from pdeready.criterion import Criterion
from pdeready.estimation.law import Column, Law
from pdeready.estimation.objective import Objective
from pdeready.estimation.solver import Solution
from pdeready.terms.algebra import Derivative, Term, Variables, factors_within
from pdeready.terms.closed_forms import is_diffusion
from pdeready.terms.library import complexity

_MODE = 2.0  # the price of each mode of a curve: Akaike's, as for the field's own freedom


def space_order(term: Term, variables: Variables) -> int:
    return max(map(variables.space_order, term.derivatives()), default=0)


@dataclass(frozen=True, eq=False)
class Prices:
    """In chi-squared. The arrays have an entry for each of the library's terms."""

    terms: np.ndarray
    contrived: np.ndarray
    disguised: np.ndarray
    orders: np.ndarray
    unknown: float
    objective: Objective

    @classmethod
    def of(cls, objective: Objective) -> "Prices":
        criterion, library = objective.criterion, objective.terms.columns.library
        unknown = float(np.log(sum(len(piece.experiment.values) for piece in objective.pieces)))
        sizes = np.array([complexity(term) for term in library.terms])
        contrived = (sizes >= criterion.contrived) & ~objective.terms.columns.plain()
        closed = list(objective.terms.closed)
        rank = np.maximum((sizes[:, None] >= np.delete(sizes, closed)).sum(1), 2)
        rank[list(objective.terms.named)] = 2  # the user has a reason to expect these
        contrived[[*objective.terms.named, *closed]] = False
        first = objective.pieces[0].experiment
        level = dict(zip(library.variables.fields, first.offset**2 / (first.offset**2 + first.scale**2), strict=True))
        disguise = np.array([_disguise(term, level) for term in library.terms])
        prices = unknown + criterion.rarity * np.log(rank) + criterion.surcharge * (contrived + disguise)
        prices += unknown * np.array([len(term.parameters()) for term in library.terms])
        # Two powers of a field can pass for a closed form, and are the commoner law.
        prices[closed] = 2 * (unknown + criterion.surcharge) + criterion.detection
        return cls(
            prices,
            contrived,
            disguise > 0.8,
            np.array([space_order(term, library.variables) for term in library.terms]),
            unknown,
            objective,
        )

    @property
    def criterion(self) -> Criterion:
        return self.objective.criterion

    @property
    def stillness(self) -> float:
        """Above 1 if no field goes through a whole period. A second-order law can follow any such slow change."""
        return max((np.pi / max(piece.frequency[0] for piece in self.objective.pieces)) ** 2, 1.0)

    def column(self, form: int, column: Column) -> float:
        return 0.0 if self.objective.terms.forms[form].required[column[:2]] else float(self.terms[column.term])

    def __call__(self, law: Law, flaw: str = "") -> float:
        extras = self.criterion.surcharge * law.form * self.stillness + sum(map(self.curve, law.curves))
        extras += _MODE * (len(law.columns) - len(law.levels))
        if flaw == "ill-posed":  # as all consequences of a diffusive law are, such as u_tt = D² u_xxxx
            extras += self.criterion.remainder_worth if law.form else self.criterion.surcharge
        return sum(self.column(law.form, column) for column in law.levels) + extras

    def is_contrived(self, law: Law) -> bool:
        return bool(self.contrived[[column.term for column in law.columns]].any())

    def curve(self, curve: Column) -> float:
        """What chance seldom gives the best of those that are tried. One along a field also stands for its powers."""
        terms = self.objective.terms
        if terms.asked and curve in terms.curves:
            return 0.0
        return self.criterion.detection + 3 * self.unknown * terms.along_field(curve)

    def is_spreading(self, j: int, field: str) -> bool:
        """Whether a term is an even space derivative of the field, or its Laplacian, as in diffusion and bending."""
        variables, term = self.objective.terms.variables, self.objective.terms.columns.library.terms[j]
        own = all(each.field == field and not variables.time_order(each) for each in term.derivatives())
        even = term.linear and own and self.orders[j] > 0 and self.orders[j] % 2 == 0
        return bool(even or is_diffusion(term, field, variables))

    def order(self, law: Law) -> int:
        """In space."""
        settled = np.flatnonzero(self.objective.terms.forms[law.form].fixed.any(0))
        return int(self.orders[[*settled, *(column.term for column in law.columns)]].max())


def _disguise(term: Term, level: dict[str, float]) -> float:
    """How nearly constant a field is that multiplies the rest of a term, as a temperature in kelvin is."""
    factors = [factor for factor in factors_within(term.summands) if isinstance(factor, Derivative)]
    if all(not factor.order for factor in factors):
        return 0.0
    return max((level[factor.field] for factor in factors if not factor.order), default=0.0)


def _mean_slopes(objective: Objective, solution: Solution) -> list[dict[tuple[int, ...], float]]:
    """For each equation, what multiplies each derivative of its own field on average, in the first experiment."""
    piece = objective.pieces[0]
    atoms = objective.atoms(piece, solution.estimate.weights[0], solution.estimate.parameters)
    slopes = objective.terms.slopes(solution.law, solution.estimate.coefficients, atoms)

    def usual(slope: np.ndarray) -> float:
        """A curve of many modes may swing widely at its ends, where the data hold it least."""
        return float(piece.field.shares @ slope if solution.law.plain else np.median(slope[piece.field.shares > 0]))

    return [
        {index: usual(slope) for (f, index), slope in each.items() if f == own}
        for own, each in zip(objective.governed, slopes, strict=True)
    ]


def _cancels(objective: Objective, solution: Solution) -> bool:
    """Whether the left-hand side of some equation is only a slight difference between its terms."""
    terms, law, piece = objective.terms, solution.law, objective.pieces[0]
    atoms = objective.atoms(piece, solution.estimate.weights[0], solution.estimate.parameters)

    def spread(column: Column) -> float:
        return float(np.sqrt(np.cov(terms.value(column, atoms), aweights=piece.field.shares)))

    left = [spread(Column(e, j)) for e, j in np.argwhere(terms.forms[law.form].left).tolist()]
    pairs = zip(law.columns, solution.estimate.coefficients, strict=True)
    return any(objective.criterion.cancelled * abs(size) * spread(c) > left[c.equation] for c, size in pairs if c.plain)


def flaw(objective: Objective, solution: Solution) -> str:
    """What is wrong with the law's linear part: "overdamped", "uncoupled", "ill-posed" or nothing."""
    frequency, found = objective.pieces[0].frequency, ""
    if not objective.pieces[0].experiment.timed:
        return ""
    if len(frequency) == 1:  # an ODE has no ripples, and heavy damping is no flaw while it relaxes in jumps
        return "overdamped" if solution.law.form and _cancels(objective, solution) else ""
    for slopes in _mean_slopes(objective, solution):
        in_time = {index[0]: slope for index, slope in slopes.items() if not any(index[1:])}
        order = max(in_time, default=0)
        if not order or any(index[0] >= order and any(index[1:]) for index in slopes):
            continue
        if order == 2 and abs(in_time[2]) * frequency[0] < objective.criterion.overdamped * abs(in_time.get(1, 0)):
            return "overdamped"
        coupled = len(objective.governed) > 1 or any(any(index[1:]) for index in slopes)
        if order == 2 and not coupled:
            return "uncoupled"
        for axis in range(1, len(frequency)):
            pure = {i[axis]: -slope / in_time[order] for i, slope in slopes.items() if sum(i) == i[axis] > 0}
            even = max((k for k in pure if k % 2 == 0 or order == 2), default=0)
            if even and (even % 2 or pure[even] * (-1) ** (even // 2) > 0) and len(objective.governed) == 1:
                found = "ill-posed"
    return found
