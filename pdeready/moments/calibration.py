"""The weights and the lighting follow from a law, so they are set again whenever another leads."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pdeready.moments.catalogue import Catalogue
from pdeready.moments.estimator import Moments
from pdeready.moments.maps import fitted_maps, with_maps
from pdeready.moments.regression import ACCURACY, OWN_ERROR, regression_of
from pdeready.moments.weighting import weighted
from pdeready.moments.window import Stretch
from pdeready.problem.estimator import Law

ROUNDS = 8  # the most, of weighing and of a parameter's steps
CHECKS = 2  # winners in turn whose errors are measured and held against them
_SETTLED = 0.3  # a change of the lighting in its prior standard deviations, or of the remainder in its own size


def started(catalogue: Catalogue, forms: tuple[int, ...], windows: Sequence[Stretch], steady: bool) -> Moments:
    """Before any law is known, all of the left side is a remainder. `steady` allows for a steady pattern."""
    form = catalogue.library.forms[forms[0]]
    law, vectors = Law(forms[0], ((),) * len(form)), list(map(catalogue.fixed, form))
    return _weighed(catalogue, forms, windows, law, vectors, np.ones(len(form)), np.zeros(len(form)), steady)


def recalibrated(estimator: Moments, law: Law, parameters: Mapping[str, float]) -> Moments:
    """With the lighting that this law shows taken out, with its weights and maps, and with these numbers in terms."""
    patches = [each for each in estimator.catalogue.patches if each.term in law.terms[each.equation]]
    by_equation = {e: [each for each in patches if each.equation == e] for e, *_ in patches}
    maps = {e: fitted_maps(estimator, law, own) for e, own in by_equation.items()}
    pairs = zip(estimator.windows, _lighting(estimator, law), strict=True)
    windows = [with_maps(window.lit(unknowns), maps, parameters) for window, unknowns in pairs]
    vectors, shares = [each.vector for each in estimator.solutions(law)], estimator.remainders(law)
    for e, own in maps.items():
        vectors[e] = vectors[e].copy()
        vectors[e][list(own.terms)] = own.values[: len(own.terms)]
    shares, patterns = np.maximum(shares, OWN_ERROR), np.array([each.steady for each in estimator.regressions])
    found = _weighed(
        estimator.catalogue, estimator.forms, windows, law, vectors, shares, patterns, estimator.allows_steady
    )
    return replace(found, maps=maps)


def rebased(estimator: Moments, law: Law) -> Moments:
    """With the same weights, but with the remainder that this law leaves. Against a worse one, it would seem exact."""
    triples = zip(estimator.regressions, estimator.library.forms[law.form], law.terms, strict=True)
    found = [regression_of(own.parts, each.lhs, estimator.catalogue.fixed(each), terms) for own, each, terms in triples]
    return replace(estimator, regressions=tuple(found))


def is_settled(estimator: Moments, law: Law) -> bool:
    """Whether `recalibrated` would change little. The weights of a law also suit any part of it."""
    reference, shares = estimator.reference
    if not all(set(own) <= set(other) for own, other in zip(law.terms, reference.terms, strict=True)):
        return False
    pairs = zip(estimator.windows, _lighting(estimator, law), strict=True)
    moves = [np.abs(unknowns - window.lighting.unknowns).max() for window, unknowns in pairs]
    patterns = [
        each.steady or before for each, before in zip(estimator.regressions, shares[len(law.terms) :], strict=True)
    ]
    ratios = np.hypot(np.append(estimator.remainders(law), patterns), ACCURACY) / np.hypot(shares, ACCURACY)
    return bool(max(*moves, *np.abs(np.log(ratios))) < _SETTLED)


def _lighting(estimator: Moments, law: Law) -> list[np.ndarray]:
    """The lighting's unknowns in each window, from all the equations."""
    solutions, found = estimator.solutions(law), []
    shown = [row for each in solutions for row in each.regression.lighting(each.vector, each.terms, each.camera)]
    for window in estimator.windows:
        pairs = [pair for own, *pair in shown if own is window]
        precision = sum(added for _, added in pairs)
        precision += np.diag(1 + 1e-12 * np.diag(precision))
        found.append(np.linalg.solve(precision, sum(own + added @ own for own, added in pairs)))
    return found


def _weighed(
    catalogue: Catalogue,
    forms: tuple[int, ...],
    windows: Sequence[Stretch],
    law: Law,
    vectors: Sequence[np.ndarray],
    shares: np.ndarray,
    patterns: np.ndarray,
    steady: bool,
) -> Moments:
    library, regressions = catalogue.library, []
    for e, template in enumerate(library.forms[law.form]):
        offered = [j for k in forms for j in (*library.forms[k][e].allowed, *dict(library.forms[k][e].known))]
        field, is_flow = library.variables.fields.index(template.field), catalogue.is_flow(template)
        parts = [
            weighted(each, field, mix, mix[offered].any(0), template.lhs, vectors[e], shares[e], steady, is_flow)
            for each in windows
            for mix in catalogue.mixes(template)
        ]
        regressions.append(regression_of(parts, template.lhs, catalogue.fixed(template), law.terms[e]))
    return Moments(catalogue, forms, tuple(windows), tuple(regressions), (law, np.append(shares, patterns)), steady)
