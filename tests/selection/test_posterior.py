"""The queue, the prior and the verdict, on made-up evidence."""

import itertools
import math

import numpy as np
import pytest

from pdeready import Settings
from pdeready.criterion import Criterion
from pdeready.problem.estimator import Fit, Law
from pdeready.selection.judgement import verdict
from pdeready.selection.posterior import Posterior, search
from pdeready.selection.prior import log_prior_of
from pdeready.terms.algebra import Variables
from pdeready.terms.library import build_library

GAINS = np.array([30, 2, -1, 0.5, -9, -4])  # what each term adds to the log evidence, whatever the others are


def fit_of(terms, evidence=0.0, **others):
    usual = {"lack_of_fit": 0, "remainder": 0, "hidden": 0.01, "steady": 0, "side": (0,), "error": 0}
    return Fit(Law(0, (terms,)), evidence, **usual | others)


class Additive:
    def proposals(self):
        return [Law(0, ((4, 5),))]

    def fit(self, law):
        return fit_of(law.terms[0], GAINS[list(law.terms[0])].sum())

    def neighbours(self, fit):
        laws = (Law(0, (tuple(sorted({*fit.law.terms[0]} ^ {j})),)) for j in range(len(GAINS)))
        return [(self.fit(law).log_evidence, law) for law in laws]


def test_the_queue_gives_the_probabilities_of_a_full_count():
    posterior = search(Additive(), lambda law: -1.0 * law.size)
    every = [each for size in range(7) for each in itertools.combinations(range(6), size)]
    odds = {each: math.exp(GAINS[list(each)].sum() - len(each)) for each in every}
    expected = [odds[fit.law.terms[0]] / sum(odds.values()) for fit in posterior.fits]
    assert posterior.fits[0].law.terms == ((0, 1),) and posterior.probabilities == pytest.approx(expected, abs=0.003)
    assert len(search(Additive(), lambda law: 0.0, budget=3).fits) == 4


def test_the_prior_prefers_simple_and_isotropic_terms():
    library = build_library(Variables(("t", "x", "y"), ("u",)), (), Settings(), 4, True)
    names, log_prior = [term.name for term in library.terms], log_prior_of(library)
    logs = [log_prior(Law(0, ((names.index(name),),))) for name in ("u", "u_xx + u_yy", "u_xx", "u**2*u_xy")]
    assert logs == sorted(set(logs), reverse=True) and log_prior(Law(1, ((),))) < log_prior(Law(0, ((),)))


@pytest.mark.parametrize(
    ("best", "second", "gap", "expected"),
    [
        (fit_of((0,)), fit_of((0, 1)), 8, ("confident", False, ())),
        (fit_of((0,)), fit_of((0, 1)), 2, ("ambiguous", False, (1,))),
        (fit_of((0,)), fit_of((1,)), 8, ("ambiguous", False, (1,))),  # only the prior is against it
        (fit_of((0,)), fit_of((1,), -20, side=(1,), error=30), 20, ("ambiguous", False, (1,))),
        (fit_of((0,)), fit_of((1, 2), -20, side=(1,), error=30), 20, ("confident", False, ())),
        (fit_of((0,), lack_of_fit=40, remainder=0.1), fit_of((0, 1)), 8, ("ambiguous", True, ())),
        (fit_of((0,), lack_of_fit=90, remainder=0.7), fit_of((0, 1)), 8, ("none", False, ())),
        (fit_of((), hidden=1), fit_of((0,)), 8, ("none", False, ())),
        (fit_of((0,), math.nan), fit_of((0, 1)), 8, ("none", False, ())),
    ],
)
def test_the_verdict_follows_from_a_few_numbers(best, second, gap, expected):
    judgement = verdict(Posterior((best, second), (0, -gap)), Criterion())
    assert (judgement.verdict, judgement.approximate, judgement.rivals) == expected
