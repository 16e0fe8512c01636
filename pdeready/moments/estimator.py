"""Laws of films, as selection sees them."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pdeready.moments.catalogue import Catalogue, Terms
from pdeready.moments.maps import Maps
from pdeready.moments.proposals import proposed
from pdeready.moments.regression import ACCURACY, WORTH, Regression, Solved
from pdeready.moments.window import Stretch
from pdeready.problem.estimator import Fit, Law
from pdeready.terms.library import Library

_CLOSE = 0.05  # of a term's work, the most that an alias may leave undone
_HOPELESS = -20.0  # log odds: of an ill-posed law, and of a neighbour that no prior could save


class SolvedEquation(NamedTuple):
    """One equation of a law. `vector` holds its coefficients, with -1 for its left side."""

    regression: Regression
    terms: list[int]
    vector: np.ndarray
    camera: int
    dispersion: float
    log_evidence: float
    misfits: np.ndarray


@dataclass(frozen=True, eq=False)
class Moments:
    """An `Estimator` of forms with the same left sides, under the weights that suit one law.

    Attributes:
        forms: Their numbers in the library.
        regressions: For each equation.
        reference: The law that set the weights, and the shares of the left sides that were then remainders, and steady.
        maps: By equation, those that the windows hold.
    """

    catalogue: Catalogue
    forms: tuple[int, ...]
    windows: tuple[Stretch, ...]
    regressions: tuple[Regression, ...]
    reference: tuple[Law, np.ndarray]
    allows_steady: bool
    maps: Mapping[int, Maps] = field(default_factory=dict)
    _solved: dict[tuple[int, int, Terms], tuple[Solved, int]] = field(default_factory=dict, init=False)
    _solutions: dict[tuple[int, int, Terms], SolvedEquation] = field(default_factory=dict, init=False)
    _near: dict[tuple[int, int, Terms], list[tuple[float, Terms]]] = field(default_factory=dict, init=False)

    @property
    def library(self) -> Library:
        return self.catalogue.library

    @property
    def is_forced(self) -> bool:
        """Whether this is a flow, whose equation is the first, and a steady forcing drives it."""
        return bool(self.library.variables.flow) and self.regressions[0].steady > ACCURACY

    @property
    def patterns(self) -> list[float]:
        """For each equation, the share of a steady pattern that is no part of its law."""
        return [own.steady * bool(e or not self.library.variables.flow) for e, own in enumerate(self.regressions)]

    def _evidence(self, form: int, e: int, sets: Sequence[Terms]) -> np.ndarray:
        """Of the equation numbered `e`. Sets of one size are solved together."""
        fresh = sorted({each for each in sets if (form, e, each) not in self._solved}, key=len)
        for _, group in itertools.groupby(fresh, len):
            fixed, alike = self.catalogue.fixed(self.library.forms[form][e]), list(group)
            solved = self.regressions[e].solve(fixed, numbers := np.array(alike, int))
            solved.log_evidence[...] += self.catalogue.log_odds[numbers].sum(1)
            self._solved.update({(form, e, each): (solved, k) for k, each in enumerate(alike)})
        return np.array([solved.log_evidence[k] for solved, k in (self._solved[form, e, each] for each in sets)])

    def _solution(self, form: int, e: int, terms: Terms) -> SolvedEquation:
        if (form, e, terms) not in self._solutions:
            template, (evidence,) = self.library.forms[form][e], self._evidence(form, e, [terms])
            (solved, k), vector = self._solved[form, e, terms], self.catalogue.fixed(template)
            vector[list(terms)] = solved.coefficients[k]
            evidence += _HOPELESS * self.catalogue.is_ill_posed(template, vector)
            parts = int(solved.camera[k]), float(solved.dispersion[k]), float(evidence), solved.misfits[k]
            self._solutions[form, e, terms] = SolvedEquation(self.regressions[e], list(terms), vector, *parts)
        return self._solutions[form, e, terms]

    def solutions(self, law: Law) -> list[SolvedEquation]:
        return [self._solution(law.form, e, terms) for e, terms in enumerate(law.terms)]

    def proposals(self) -> Iterator[Law]:
        """The law that set the weights, lest a new search lose it. Then each equation's, beside the others' best."""
        if self.reference[0].size:  # the first weights follow no law
            yield self.reference[0]
        for form in self.forms:
            found = [self._proposed(form, e) for e in range(len(self.regressions))]
            for e, sets in enumerate(found):
                for terms in sets:
                    yield Law(form, tuple(terms if k == e else each[0] for k, each in enumerate(found)))

    def _proposed(self, form: int, e: int) -> list[Terms]:
        """The best of each size from elimination, without the camera's faults and with them. The best is first."""
        template = self.library.forms[form][e]
        if not self.catalogue.free(template):
            return [tuple(sorted(template.required))]
        fixed, problems = self.catalogue.fixed(template), []
        target = np.vstack([np.eye(len(fixed), len(fixed) + 1), np.append(fixed, 1)])
        for hessian in self.regressions[e].hessians[[0, -1]]:
            gram = target @ hessian @ target.T
            scale, held = np.append(self.regressions[e].sizes, 1), list(template.required)
            gram /= np.outer(scale, scale)
            gram -= gram[:, held] @ np.linalg.pinv(gram[np.ix_(held, held)], 1e-12) @ gram[held]
            problems += [(gram, pool) for pool in self.catalogue.pools(template)]
        sets = [tuple(sorted([*each, *template.required])) for each in proposed(problems, self.catalogue.clashes)]
        best: dict[int, Terms] = {}
        for k in np.argsort(-self._evidence(form, e, sets)):
            best.setdefault(len(sets[k]), sets[k])
        return list(best.values())

    def fit(self, law: Law) -> Fit:
        evidence = lack = remainder = hidden = error = 0.0
        for (own, _, _, _, dispersion, log_evidence, _), steady in zip(self.solutions(law), self.patterns, strict=True):
            evidence += log_evidence
            lack += WORTH / 2 * math.log(max(dispersion / own.floor(ACCURACY), (steady / ACCURACY) ** 2, 1))
            remainder = max(remainder, min(WORTH * (dispersion - own.floor()) / own.signal, 1))
            hidden = max(hidden, min(WORTH * own.overlap / own.signal, 1))
            # A second derivative doubles the share that noise, or an error in frequency, leaves of the left side.
            error -= WORTH / 2 * math.log((1 + 3 * (own.floor() - own.overlap) / dispersion) / 2**2)
        side = tuple(each.lhs for each in self.library.forms[law.form])
        steady = max(self.patterns)
        return Fit(law, evidence, lack, math.sqrt(remainder), math.sqrt(hidden), steady, side=side, error=error)

    def neighbours(self, fit: Fit) -> Iterator[tuple[float, Law]]:
        form, all_terms = fit.law.form, fit.law.terms
        for e, terms in enumerate(all_terms):
            if (form, e, terms) not in self._near:
                sets = self.catalogue.moves(self.library.forms[form][e], terms)
                gains = self._evidence(form, e, sets) - self._solution(form, e, terms).log_evidence
                self._near[form, e, terms] = [(gains[k], sets[k]) for k in np.flatnonzero(gains > _HOPELESS)]
            for gain, other in self._near[form, e, terms]:
                yield fit.log_evidence + gain, Law(form, (*all_terms[:e], other, *all_terms[e + 1 :]))

    def aliases(self, fit: Fit) -> Iterator[Fit]:
        """Laws in which another term does the work of one, up to its own noise and the accuracy of the fit.

        One mode obeys many laws. They are equally good, but the weights of one would wrong the others.
        """
        form, odds = fit.law.form, self.catalogue.log_odds
        for e, (terms, ours) in enumerate(zip(fit.law.terms, self.solutions(fit.law), strict=True)):
            own, moves = ours.regression, self.catalogue.moves(self.library.forms[form][e], terms)
            pairs = [(each, tuple(j for j in terms if j in each)) for each in moves if len(each) == len(terms)]
            self._evidence(form, e, list(itertools.chain(*pairs)))
            for pair in pairs:
                solved = (self._solved[form, e, each] for each in pair)
                gap, work = ((each.misfits[k] - ours.misfits)[ours.camera] for each, k in solved)
                if gap < _CLOSE**2 * work:
                    theirs = self._solution(form, e, pair[0])
                    if gap < ACCURACY**2 * work + own.chance * own.noise(theirs.vector) / own.noise(ours.vector):
                        law = Law(form, (*fit.law.terms[:e], pair[0], *fit.law.terms[e + 1 :]))
                        shift = odds[theirs.terms].sum() - odds[ours.terms].sum()
                        yield fit._replace(law=law, log_evidence=fit.log_evidence + min(shift, 0))

    def under_camera_of(self, law: Law) -> "Moments":
        return replace(self, regressions=tuple(each.regression.only(each.camera) for each in self.solutions(law)))

    def remainders(self, law: Law) -> np.ndarray:
        """The share of each left side that the law leaves beyond the noise."""
        excesses = [each.regression.excess(each.vector, each.terms, each.camera) for each in self.solutions(law)]
        return np.sqrt(np.minimum(np.divide(excesses, [each.signal for each in self.regressions]), 1))

    def chi_squared(self, law: Law) -> tuple[float, float]:
        """And its degrees of freedom. Their ratio is the weighted misfit over what the noise would leave."""
        parts = [pair for each in self.solutions(law) for pair in each.regression.vectors(each.vector, each.camera)]
        count = sum(2 * float(part.window.modes.share.sum()) for part, _ in parts)
        misfit, chance = np.sum([(part.misfit(vector), part.chance(vector)) for part, vector in parts], 0)
        return float(count * misfit / (chance or 1)), max(count, 1)

    def covariance(self, law: Law, measured: bool) -> np.ndarray:
        """Of all the equations' coefficients in their order: from the noise as `measured`, or else from the weights."""
        found = [each for each in self.solutions(law) if each.terms]
        if not found:
            return np.zeros((0, 0))
        mapped = block_diag(*(self._from_maps(e, terms) for e, terms in enumerate(law.terms) if terms))
        if not measured:
            return mapped + block_diag(
                *(e.dispersion * e.regression.model_covariance(e.terms, e.camera) for e in found)
            )
        noisy, rest = zip(*(e.regression.errors(e.vector, e.terms, e.camera) for e in found), strict=True)
        return np.vstack(noisy) @ np.vstack(noisy).T + block_diag(*rest) + mapped

    def _from_maps(self, e: int, terms: Terms) -> np.ndarray:
        if e not in self.maps:
            return np.zeros((len(terms), len(terms)))
        shared = np.equal.outer(terms, self.maps[e].terms)
        return shared @ self.maps[e].added @ shared.T

    def held_to(self, law: Law, covariance: np.ndarray) -> "Moments":
        """With no more evidence for this law's terms than their measured covariance allows.

        The weights take the modes for nearly independent. Under stripes, or a noise in one place, they are not.
        """
        regressions, start = [], 0
        for own, terms, _, camera, dispersion, *_ in self.solutions(law):
            block = slice(start, start := start + len(terms))
            regressions.append(own.doubting(terms, camera, dispersion, covariance[block, block]))
        return replace(self, regressions=tuple(regressions))
