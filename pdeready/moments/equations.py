"""A law among the moments as equations in the user's terms, with its curves and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdeready.moments.estimator import Moments
from pdeready.moments.expansion import Expansion, own_name
from pdeready.problem.estimator import Law
from pdeready.results import Curve, Equation
from pdeready.results.derived import Correlation

_PLACES = 65  # in a curve's table
_STRIDE = 0.5  # the most that a parameter moves at once, in its own size


def _correlation(covariance: np.ndarray) -> Correlation:
    sizes = np.sqrt(np.abs(np.diag(covariance))) + 1e-300
    matrix = np.clip(covariance / sizes / sizes[:, None], -1, 1)
    np.fill_diagonal(matrix, 1)
    return tuple(map(tuple, matrix.tolist()))


@dataclass(frozen=True, eq=False)
class Estimate:
    """Whatever is reported is a sum of the law's coefficients, and so a row to put their covariance through."""

    expansion: Expansion
    estimator: Moments
    law: Law
    covariance: np.ndarray
    parameters: Mapping[str, float]

    @property
    def _columns(self) -> list[tuple[int, int]]:
        return [(e, j) for e, terms in enumerate(self.law.terms) for j in terms]

    def _value(self, e: int, j: int) -> float:
        return float(self.estimator.solutions(self.law)[e].vector[j])

    @property
    def _values(self) -> np.ndarray:
        return np.array([self._value(*each) for each in self._columns])

    def _error(self, rows: np.ndarray) -> np.ndarray:
        return np.sqrt(np.abs(np.sum(rows @ self.covariance * rows, -1)))

    def _steps(self) -> dict[str, np.ndarray]:
        """The row of each parameter's step. Where several terms hold it, each counts by its precision."""
        rows: dict[str, np.ndarray] = {}
        for k, (e, j) in enumerate(self._columns):
            if (extra := self.expansion.extras.get(j)) and extra.parameter:
                size = self._value(e, extra.owner) / (2 * self.expansion.step(extra.parameter))
                rows.setdefault(extra.parameter, np.zeros((2, len(self._columns))))[:, k] = size, self.covariance[k, k]
        weights = {
            name: np.divide(size, spread, where=spread > 0, out=0 * size) for name, (size, spread) in rows.items()
        }
        return {name: each / (each @ rows[name][0] or 1) for name, each in weights.items()}

    def stepped(self) -> tuple[dict[str, float], bool]:
        """The law's parameters after their steps, and whether all moved by far less than their errors."""
        found, is_settled = {}, True
        for name, row in self._steps().items():
            step, most = row @ self._values, _STRIDE * (abs(self.parameters[name]) or 1)
            found[name] = self.parameters[name] + float(np.clip(step, -most, most))
            is_settled &= bool(abs(step) < min(self._error(row), most) / 4)
        return found, is_settled

    def _table(self, e: int, j: int) -> np.ndarray:
        """The rows of a term's coefficient, from one end of its curve to the other."""
        rows = np.zeros((_PLACES, len(self._columns)))
        for k, (own, column) in enumerate(self._columns):
            extra = self.expansion.extras.get(column)
            if own == e and (column == j or extra and extra.curve and extra.owner == j):
                rows[:, k] = np.linspace(-1, 1, _PLACES) ** (extra.power if extra else 0)
        return rows

    def equations(self) -> tuple[dict[str, Equation], Correlation]:
        """And the correlation of all their coefficients and parameters."""
        given, extras, steps = self.expansion.given, self.expansion.extras, self._steps()
        origin, found, all_rows = self.expansion.origins[self.law.form], {}, []
        names = {name: own for name, _ in given.variables.parameters if (own := own_name(name, origin)) in steps}
        numbers = {
            k: (self.parameters[own] + steps[own] @ self._values, self._error(steps[own])) for k, own in names.items()
        }
        for e, template in enumerate(self.estimator.library.forms[self.law.form]):
            shown = [j for j in template.allowed if j in self.law.terms[e] and j not in extras] + [
                *dict(template.known)
            ]
            terms = {given.terms[self.expansion.sources.get(j, j)]: j for j in shown}
            tables = {term.name: self._table(e, j) for term, j in terms.items()}
            values = {
                term.name: dict(template.known).get(j, tables[term.name].mean(0) @ self._values)
                for term, j in terms.items()
            }
            curves = {}
            for extra in (extras[j] for j in self.law.terms[e] if j in extras):
                if (curve := extra.curve) and extra.power == 1:
                    table = tables[name := given.terms[curve.term].name]
                    parts = np.linspace(curve.low, curve.high, _PLACES), table @ self._values, self._error(table)
                    curves[name] = Curve(curve.along, *map(tuple, parts), curve.conservative)  # type: ignore[call-arg]
            own = {name: pair for name, pair in numbers.items() if any(name in term.parameters() for term in terms)}
            rows = [table.mean(0) for table in tables.values()]
            errors = {name: float(self._error(row)) for name, row in zip(tables, rows, strict=True)}
            correlation = self._correlation([*rows, *(steps[names[name]] for name in own)])
            lhs = given.terms[template.lhs].name
            found[template.field] = Equation(lhs, values, errors, given.variables, correlation, {}, curves, own)
            all_rows += rows
        used = dict.fromkeys(name for each in found.values() for name in each.parameters)
        return found, self._correlation([*all_rows, *(steps[names[name]] for name in used)])

    def _correlation(self, rows: list[np.ndarray]) -> Correlation:
        matrix = np.reshape(rows, (len(rows), len(self._columns)))
        return _correlation(matrix @ self.covariance @ matrix.T)
