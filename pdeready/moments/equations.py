"""A law among the moments as equations in the user's terms, with its curves and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pdeready.moments.estimator import Moments
from pdeready.moments.expansion import Expansion, own_name
from pdeready.problem.estimator import Law
from pdeready.results import Curve, Equation
from pdeready.results.derived import Correlation
from pdeready.terms.algebra import Term, Variables
from pdeready.terms.flux import gradient_factors
from pdeready.terms.vectors import PRESSURE, Vector, components_of, forcing_of, vectors_of

_PLACES = 65  # in a curve's table
_STRIDE, _STILL = 0.5, 0.02  # the most that a parameter moves at once, and a step that ends its search, in its own size


def _correlation(covariance: np.ndarray) -> Correlation:
    sizes = np.sqrt(np.abs(np.diag(covariance))) + 1e-300
    matrix = np.clip(covariance / sizes / sizes[:, None], -1, 1)
    np.fill_diagonal(matrix, 1)
    return tuple(map(tuple, matrix.tolist()))


def by_component(term: Term, field: str) -> dict[str, tuple[tuple[str, float], ...]]:
    """The plain terms, with their signs, that a term in this field's equation adds to each equation of a result."""
    if isinstance(term, Vector):
        return dict(zip(components_of(term.variables), term.parts, strict=True))
    return {field: ((term.name, 1.0),)}


@dataclass(frozen=True, eq=False)
class Readout:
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
        """The law's parameters after their steps, and whether all those steps were small."""
        found, is_still = {}, True
        for name, row in self._steps().items():
            step, size = float(row @ self._values), abs(self.parameters[name]) or 1
            found[name] = self.parameters[name] + min(max(step, -_STRIDE * size), _STRIDE * size)
            is_still &= abs(step) < _STILL * size
        return found, is_still

    def _table(self, e: int, j: int) -> np.ndarray:
        """The rows of a term's coefficient, from one end of its curve to the other."""
        rows = np.zeros((_PLACES, len(self._columns)))
        for k, (own, column) in enumerate(self._columns):
            extra = self.expansion.extras.get(column)
            if own == e and (column == j or extra and extra.curve and extra.owner == j):
                rows[:, k] = np.linspace(-1, 1, _PLACES) ** (extra.power if extra else 0)
        return rows

    def _curves(self, e: int) -> dict[str, Curve]:
        found: dict[str, Curve] = {}
        for patch in self.estimator.maps[e].patches if e in self.estimator.maps else ():
            term, mean = self.expansion.given.terms[patch.term], self._value(e, patch.term)
            found[term.name] = self.estimator.maps[e].table(patch, mean, bool(gradient_factors(term, self.variables)))
        for extra in (self.expansion.extras.get(j) for j in self.law.terms[e]):
            if extra and (curve := extra.curve) and extra.power == 1:
                table, places = self._table(e, extra.owner), tuple(np.linspace(curve.low, curve.high, _PLACES))
                values, errors = tuple(table @ self._values), tuple(self._error(table))
                name = self.expansion.given.terms[curve.term].name
                found[name] = Curve(curve.along, places, values, errors, curve.conservative)
        return found

    @property
    def variables(self) -> Variables:
        """With the fields that a flow's law brings."""
        variables = self.expansion.given.variables
        further = [PRESSURE, *forcing_of(variables) * self.estimator.is_forced] if variables.flow else []
        return replace(variables, fields=(*variables.fields, *further))

    def implied(self) -> list[tuple[Term, float]]:
        """The pressure's term and any forcing's, with their coefficients."""
        vectors = vectors_of(self.variables) if self.variables.flow else {}
        return [(vectors[role], size) for role, size in (("pressure", -1.0), ("forcing", 1.0)) if role in vectors]

    def equations(self) -> tuple[dict[str, Equation], Correlation]:
        """And the correlation of all their coefficients and parameters."""
        given, sources, steps = self.expansion.given, self.expansion.sources, self._steps()
        names = {name: own_name(name, self.expansion.origins[self.law.form]) for name, _ in given.variables.parameters}
        found, all_rows = {}, list[np.ndarray]()
        for e, template in enumerate(self.estimator.library.forms[self.law.form]):
            known = {j: value for j, value in template.known if j not in self.expansion.extras}
            fitted = set(self.law.terms[e]) - self.expansion.extras.keys()
            terms = {
                j: given.terms[sources.get(j, j)] for j in (*filter(fitted.__contains__, template.allowed), *known)
            }
            rows = {term: self._table(e, j).mean(0) for j, term in terms.items()}
            values = {term: known.get(j, float(rows[term] @ self._values)) for j, term in terms.items()}
            for term, value in self.implied() * (not e):
                rows[term], values[term] = np.zeros(len(self._columns)), value
            held = {k: own for k, own in names.items() if any(k in term.parameters() for term in terms.values())}
            for field, ((lhs, _),) in by_component(given.terms[template.lhs], template.field).items():
                parts = [(term, *part) for term in rows for part in by_component(term, field)[field]]
                own_rows = [sign * rows[term] for term, _, sign in parts]
                found[field] = Equation(
                    lhs,
                    {name: sign * values[term] for term, name, sign in parts},
                    {name: float(self._error(rows[term])) for term, name, _ in parts},
                    self.variables,
                    self._correlation([*own_rows, *(steps[own] for own in held.values())]),
                    curves=self._curves(e),
                    parameters={
                        k: (self.parameters[own] + steps[own] @ self._values, float(self._error(steps[own])))
                        for k, own in held.items()
                    },
                )
                all_rows += own_rows
        used = dict.fromkeys(name for each in found.values() for name in each.parameters)
        return found, self._correlation([*all_rows, *(steps[names[name]] for name in used)])

    def _correlation(self, rows: list[np.ndarray]) -> Correlation:
        matrix = np.reshape(rows, (len(rows), len(self._columns)))
        return _correlation(matrix @ self.covariance @ matrix.T)
