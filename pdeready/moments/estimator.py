"""Laws of films, as selection sees them."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pdeready.moments.proposals import proposed
from pdeready.moments.regression import OWN_ERROR, WORTH, Regression, Solved, regression_of
from pdeready.moments.weighting import weighted
from pdeready.moments.window import Window
from pdeready.problem.estimator import Fit, Law
from pdeready.terms.algebra import Derivative, Product
from pdeready.terms.library import Library, Template, complexity

_ACCURACY = 0.01  # a law that leaves less than this share of its left side passes its test
_ILL_POSED = -20.0  # the log odds of a law under which ripples grow the faster the shorter they are
_SETTLED = 0.3  # a change of the camera in its prior standard deviations, or of the remainder in its own size

Terms = tuple[int, ...]


def products_of(library: Library) -> tuple[Product, ...]:
    """With the constant and each field itself, which the weights need."""
    plain = [(library.variables.derivative(name),) for name in library.variables.fields]
    return tuple(dict.fromkeys([(), *plain, *(product for term in library.terms for _, product in term.summands)]))


class Equation(NamedTuple):
    """One equation of a law, solved. `vector` holds -1 for its left side."""

    terms: Terms
    vector: np.ndarray
    camera: int
    dispersion: float
    log_evidence: float


@dataclass(frozen=True, eq=False)
class Moments:
    """Forms of law with the same left sides, under the weights that suit one law. It is an `Estimator`.

    Attributes:
        forms: Their numbers in the library.
        regressions: For each equation.
        basis: The law that set the weights, and the share of each left side that it was taken to leave.
    """

    library: Library
    forms: tuple[int, ...]
    windows: tuple[Window, ...]
    regressions: tuple[Regression, ...] = ()
    basis: tuple[Law, np.ndarray] | None = None
    _solved: dict[tuple[int, int, Terms], tuple[Solved, int]] = field(default_factory=dict, init=False)
    _near: dict[tuple[int, int, Terms], list[tuple[float, Terms]]] = field(default_factory=dict, init=False)

    @functools.cached_property
    def _mix(self) -> np.ndarray:
        products = {product: k for k, product in enumerate(products_of(self.library))}
        mix = np.zeros((len(self.library.terms), len(products)))
        for row, term in zip(mix, self.library.terms, strict=True):
            for number, product in term.summands:
                row[products[product]] += number
        return mix

    @functools.cached_property
    def _clashes(self) -> np.ndarray:
        """Terms that share a derivative are never in one law, which could else be written in several ways."""
        sloped = [any(getattr(each, "order", 0) for each in product) for product in products_of(self.library)]
        return (np.abs(self._mix) * sloped @ np.abs(self._mix).T > 0) | np.eye(len(self._mix), dtype=bool)

    def _fixed(self, template: Template) -> np.ndarray:
        vector = np.zeros(len(self.library.terms))
        for term, value in ((template.lhs, -1.0), *template.known):
            vector[term] = value
        return vector

    def _field(self, template: Template) -> int:
        return self.library.variables.fields.index(template.field)

    def started(self) -> "Moments":
        """Before any law is known, all of the left side is a remainder."""
        form = self.library.forms[self.forms[0]]
        return self._weighed(
            self.windows, form, [(), *[()] * (len(form) - 1)], list(map(self._fixed, form)), [1.0] * len(form)
        )

    def _cameras(self, law: Law) -> list[np.ndarray]:
        """The lighting's unknowns in each window, from all the equations."""
        pairs, found = zip(self.regressions, self.equations(law), strict=True), []
        for shown in zip(
            *(own.lighting(each.vector, list(each.terms), each.camera) for own, each in pairs), strict=True
        ):
            precision = np.eye(len(shown[0][0])) + sum(added for _, added in shown)
            found.append(np.linalg.solve(precision, sum(own + added @ own for own, added in shown)))
        return found

    def suits(self, fit: Fit) -> bool:
        """Whether `recalibrated` would change little. The weights of a law also suit any part of it."""
        if self.basis is None or self.basis[0].form != fit.law.form:
            return False
        if not all(set(own) <= set(other) for own, other in zip(fit.law.terms, self.basis[0].terms, strict=True)):
            return False
        shares, cameras = np.hypot(self.remainders(fit.law), _ACCURACY), self._cameras(fit.law)
        moves = [
            np.abs(camera - window.lighting.unknowns).max()
            for camera, window in zip(cameras, self.windows, strict=True)
        ]
        return max(*moves, *np.abs(np.log(shares / np.hypot(self.basis[1], _ACCURACY)))) < _SETTLED

    def recalibrated(self, fit: Fit) -> "Moments":
        """With the camera that this fit shows taken out, and with its weights."""
        equations, form, cameras = self.equations(fit.law), self.library.forms[fit.law.form], self._cameras(fit.law)
        parameters = dict(self.library.variables.parameters)
        windows = [
            window if np.array_equal(camera, window.lighting.unknowns) else window.corrected(camera, parameters)
            for window, camera in zip(self.windows, cameras, strict=True)
        ]
        shares = np.maximum(self.remainders(fit.law), OWN_ERROR)
        found = self._weighed(windows, form, fit.law.terms, [each.vector for each in equations], shares.tolist())
        return replace(found, basis=(fit.law, shares))

    def _weighed(
        self,
        windows: Sequence[Window],
        form: Sequence[Template],
        terms: Sequence[Terms],
        vectors: Sequence[np.ndarray],
        shares: Sequence[float],
    ) -> "Moments":
        regressions = []
        for e, (template, own, vector, share) in enumerate(zip(form, terms, vectors, shares, strict=True)):
            rivals = [self.library.forms[k][e] for k in self.forms]
            right = self._mix[[j for each in rivals for j in (*each.allowed, *dict(each.known))]].any(0)
            parts = [weighted(w, self._field(template), self._mix, right, template.lhs, vector, share) for w in windows]
            regressions.append(regression_of(parts, template.lhs, vector, self._fixed(template), own))
        return replace(self, windows=tuple(windows), regressions=tuple(regressions))

    def _scores(self, form: int, e: int, sets: Sequence[Terms]) -> list[float]:
        fresh = sorted({each for each in sets if (form, e, each) not in self._solved}, key=len)
        fixed = self._fixed(self.library.forms[form][e])
        for _, group in itertools.groupby(fresh, len):
            solved = self.regressions[e].solve(fixed, np.array(alike := list(group), int))
            self._solved.update({(form, e, each): (solved, k) for k, each in enumerate(alike)})
        return [float(solved.log_evidence[k]) for solved, k in (self._solved[form, e, each] for each in sets)]

    def equations(self, law: Law) -> list[Equation]:
        found = []
        for e, (template, terms) in enumerate(zip(self.library.forms[law.form], law.terms, strict=True)):
            (score,), vector = self._scores(law.form, e, [terms]), self._fixed(template)
            solved, k = self._solved[law.form, e, terms]
            vector[list(terms)] = solved.coefficients[k]
            score += _ILL_POSED * self._is_ill_posed(template, vector)
            found.append(Equation(terms, vector, int(solved.camera[k]), float(solved.dispersion[k]), score))
        return found

    def _is_ill_posed(self, template: Template, vector: np.ndarray) -> bool:
        """By the highest derivatives of its own field along the axes and the diagonals, with the fields at their means."""
        channels, slopes = self.windows[0].film.channels, dict[tuple[int, ...], float]()
        for j in np.flatnonzero(vector):
            for number, product in self.library.terms[j].summands:
                plain = [each for each in product if isinstance(each, Derivative) and not each.order]
                rest = [each for each in product if each not in plain]
                if len(rest) == 1 and isinstance(rest[0], Derivative) and rest[0].field == template.field:
                    mean = math.prod(channels[each.field].level * channels[each.field].spread for each in plain)
                    slopes[rest[0].index] = slopes.get(rest[0].index, 0) + vector[j] * number * mean
        slopes = {index: slope for index, slope in slopes.items() if not index[0]}
        steps = np.array(list(itertools.product((-1, 0, 1), repeat=len(self.windows[0].bases) - 1)))
        variables, axes = self.library.variables, self.windows[0].film.grid.axes
        for wave in steps / [np.ptp(axes[name]) / len(axes[name]) for name in variables.space]:
            parts = Counter[int]()
            for index, slope in slopes.items():
                parts[sum(index)] += slope * np.prod(wave ** index[1:])
            is_wave = max(map(variables.time_order, self.library.terms[template.lhs].derivatives())) == 2
            top = max((order for order, part in parts.items() if part and (is_wave or not order % 2)), default=0)
            if top and (top % 2 or parts[top] * (-1) ** (top // 2) > 0):
                return True
        return False

    def remainders(self, law: Law) -> np.ndarray:
        """The share of each left side that the law leaves beyond the noise."""
        pairs = zip(self.regressions, self.equations(law), strict=True)
        return np.sqrt([min(own.excess(each.vector, each.camera) / own.signal, 1) for own, each in pairs])

    def proposals(self) -> Iterator[Law]:
        for form in self.forms:
            found = []
            for e, template in enumerate(self.library.forms[form]):
                sets = self._proposed(e, template)
                found.append([sets[k] for k in np.argsort(self._scores(form, e, sets))[::-1]])
            for e, sets in enumerate(found):
                for terms in sets:
                    yield Law(form, tuple(terms if k == e else each[0] for k, each in enumerate(found)))

    def _proposed(self, e: int, template: Template) -> list[Terms]:
        terms, required = self.library.terms, list(template.required)
        free = [j for j in template.allowed if not self._clashes[j, [*required, *dict(template.known)]].any()]
        if not free:
            return [tuple(sorted(required))]
        sums = [j for j in free if len(terms[j].summands) > 1]
        ranks = {j: complexity(terms[j]) for j in free}
        pools = [
            [j for j in free if j not in sums],
            [j for j in free if j in sums or not self._clashes[j, sums].any()],
            [j for j in free if ranks[j] <= np.median(list(ranks.values())) or terms[j].linear],
        ]
        target = np.vstack([np.eye(len(terms), len(terms) + 1), np.append(self._fixed(template), 1)])
        problems = []
        for hessian in self.regressions[e].hessians[[0, -1]]:
            gram = target @ hessian @ target.T
            for j in required:
                gram -= np.outer(gram[j], gram[j]) / (gram[j, j] + 1e-300)
            problems += [(gram, pool) for pool in pools]
        return [tuple(sorted([*each, *required])) for each in proposed(problems, self._clashes)]

    def fit(self, law: Law) -> Fit:
        pairs = list(zip(self.regressions, self.equations(law), strict=True))
        return Fit(
            law,
            sum(each.log_evidence for _, each in pairs),
            sum(WORTH / 2 * max(math.log(each.dispersion / own.floor(_ACCURACY)), 0) for own, each in pairs),
            max(math.sqrt(min(WORTH * (each.dispersion - own.floor()) / own.signal, 1)) for own, each in pairs),
            max(math.sqrt(min(WORTH * own.overlap / own.signal, 1)) for own, _ in pairs),
            tuple(each.lhs for each in self.library.forms[law.form]),
            # A second derivative doubles the share that noise or an error in frequency leaves.
            sum(
                WORTH / 2 * math.log(4 / (1 + 3 * (own.floor() - own.overlap) / each.dispersion)) for own, each in pairs
            ),
        )

    def neighbours(self, fit: Fit) -> Iterator[tuple[float, Law]]:
        form, all_terms = fit.law
        for e, terms in enumerate(all_terms):
            if (form, e, terms) not in self._near:
                sets = self._moves(self.library.forms[form][e], terms)
                gains = np.subtract(self._scores(form, e, sets), self._scores(form, e, [terms]))
                self._near[form, e, terms] = [
                    pair for pair in zip(gains.tolist(), sets, strict=True) if pair[0] > _ILL_POSED
                ]
            for gain, other in self._near[form, e, terms]:
                yield fit.log_evidence + gain, Law(form, (*all_terms[:e], other, *all_terms[e + 1 :]))

    def _moves(self, template: Template, terms: Terms) -> list[Terms]:
        """Drop a term, add one in the place of those that it clashes with, do both, or take a sum apart."""
        settled = [*template.required, *dict(template.known)]
        free = [j for j in template.allowed if not self._clashes[j, settled].any()]
        clashes = {j: set(np.flatnonzero(self._clashes[j]).tolist()) for j in free}
        found, own = set(), frozenset(terms)
        for base in (own, *(own - {j} for j in own if j in clashes)):
            found |= {base, *(base - clashes[j] | {j} for j in free)}
        for j in own & set(free):
            found.add(own - {j} | {k for k in clashes[j] & set(free) if np.count_nonzero(self._mix[k]) == 1})
        return sorted(tuple(sorted(each)) for each in found - {own})

    def chi_squared(self, law: Law) -> tuple[float, float]:
        """And its degrees of freedom. Their ratio is the weighted misfit over what the noise would leave."""
        pairs = zip(self.regressions, self.equations(law), strict=True)
        parts = [pair for own, each in pairs for pair in own.vectors(each.vector, each.camera)]
        count = sum(2 * float(part.window.modes.share.sum()) for part, _ in parts)
        misfit, chance = np.sum([(part.misfit(vector), part.chance(vector)) for part, vector in parts], 0)
        return float(count * misfit / (chance or 1)), max(count, 1)

    def leaves_steady(self, law: Law, name: str) -> bool:
        """Whether the steady modes of this field's equation hold more than noise."""
        pairs = zip(self.library.forms[law.form], self.regressions, strict=True)
        return any(part.is_steady for template, own in pairs if template.field == name for part in own.parts)

    def checked(self, law: Law, covariance: np.ndarray) -> "Moments":
        """With the evidence for this law's terms held to the measured covariance.

        The weights take the modes for nearly independent. Stripes, or a noise that is all in one place, are not so.
        """
        ends, regressions = np.cumsum([len(terms) for terms in law.terms]), []
        for own, each, end in zip(self.regressions, self.equations(law), ends, strict=True):
            block = covariance[end - len(each.terms) : end, end - len(each.terms) : end]
            regressions.append(own.doubting(list(each.terms), each.camera, each.dispersion, block))
        return replace(self, regressions=tuple(regressions))

    def covariance(self, law: Law, measured: bool) -> np.ndarray:
        """Of all the equations' coefficients, in their order: from the noise as `measured`, or else from the weights."""
        pairs = list(zip(self.regressions, self.equations(law), strict=True))
        if not measured:
            return block_diag(
                *(each.dispersion * own.model_covariance(list(each.terms), each.camera) for own, each in pairs)
            )
        found = [own.errors(each.vector, list(each.terms), each.camera) for own, each in pairs if each.terms]
        if not found:
            return np.zeros((0, 0))
        noisy = np.vstack([parts for parts, _ in found])
        return noisy @ noisy.T + block_diag(*(rest for _, rest in found))
