"""Every fit of one case as a record, and a record as a verdict again."""

import functools
import json
from collections.abc import Callable
from dataclasses import asdict, astuple

from benchmarks.blind.drawing import Case, draw
from benchmarks.blind.wider import judging as wider
from benchmarks.blind.wider.cases import WiderCase
from benchmarks.harness.cases import Record
from benchmarks.harness.scoring import score
from pdeready import Candidate, Settings
from pdeready.criterion import Criterion
from pdeready.pipeline.answers import listed
from pdeready.pipeline.conclusion import concluded
from pdeready.pipeline.point_result import reported
from pdeready.pipeline.points import on_splines, searched
from pdeready.problem.estimator import Fit, Law
from pdeready.problem.experiment import scaled_all
from pdeready.problem.prepare import libraries
from pdeready.runtime.threads import serial_blas
from pdeready.runtime.watching import Watcher
from pdeready.selection.judgement import verdict
from pdeready.selection.posterior import Trial
from pdeready.selection.prior import log_prior_of
from pdeready.terms.algebra import Variables
from pdeready.terms.library import Library, Template
from pdeready.terms.parse import parse_term
from pdeready.terms.varying import curves_by_form


def _scored(candidate: Candidate, case: Case | WiderCase) -> Record:
    if isinstance(case, WiderCase):
        return wider.score(candidate.equations, [], case)
    return score(candidate.equations, {"u": case.truth} if case.truth else {})


def recorded(seed: int, group: str) -> Record:
    """The stages of `method="quick"`, on the first library. Only the laws that a result lists can be right."""
    case = draw(seed, group)
    options = dict(case.options) if isinstance(case, WiderCase) else {}
    settings, data = Settings.of("quick", **options, select_terms="terms" not in options), (case.data,)
    library = libraries(data, settings)[0]
    with serial_blas():
        initial = on_splines(scaled_all(data, library.variables, settings), library)
        conclusion = concluded(searched(initial, library, curves_by_form(library, settings), settings, Watcher()), data)
        result = reported(conclusion, data, settings)
    trial, terms = conclusion.trial, conclusion.objective.terms
    posterior, library = trial.posterior(conclusion.ledger.log_prior), terms.columns.library
    laws = [posterior.fits[k].law for k in listed(posterior, verdict(posterior, Criterion()))]
    scores = [_scored(each, case) for each in result.candidates]
    own = [term.name for j, term in enumerate(library.terms) if j not in terms.closed]
    return {
        "library": json.dumps(
            [asdict(_given(library, settings)), own, [list(map(astuple, form)) for form in library.forms], terms.named]
        ),
        "fits": [[each.law, round(each.log_evidence, 2)] for each in trial.fits],
        "aliases": [[each.law, round(each.log_evidence, 2)] for each in trial.aliases],
        "test": [round(float(each), 5) for each in trial.fits[0][2:6]],
        "log_odds": round(trial.log_odds, 2),
        "caveat": trial.caveat,
        "true": [law for law, each in zip(laws, scores, strict=True) if each["right"]],
        "covered": [
            bool(each) for each in (*scores[0]["covered"], *scores[0].get("within", ()) * bool(scores[0]["right"]))
        ],
        "family": case.family,
    }


def _given(library: Library, settings: Settings) -> Variables:
    """Without the parameters of closed forms, whose first guesses differ from case to case."""
    return Variables(
        library.variables.coordinates, library.variables.fields, tuple((name, 1.0) for name, _ in settings.parameters)
    )


def _frozen(value: object) -> tuple:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value  # type: ignore[return-value]


@functools.cache
def _log_prior(text: str) -> Callable[[Law], float]:
    names, terms, forms, named = json.loads(text)
    variables = Variables(**{key: _frozen(value) for key, value in names.items()})
    templates = tuple(tuple(Template(*each) for each in form) for form in _frozen(forms))
    return log_prior_of(Library(variables, tuple(parse_term(name, variables) for name in terms), templates), named)


def replayed(record: Record) -> Record:
    """Under today's prior and verdict. `chances` has each law's probability, and whether it is right."""
    if "crash" in record:
        return record | {"verdict": None, "right": False, "listed": False, "covered": [], "chances": []}
    (first, *others), aliases = (
        [Fit(Law(*_frozen(law)), log) for law, log in record[key]] for key in ("fits", "aliases")
    )
    trial = Trial((Fit(*first[:2], *record["test"]), *others), tuple(aliases), record["log_odds"], record["caveat"])
    posterior = trial.posterior(_log_prior(record["library"]))
    judgement = verdict(posterior, Criterion(), trial.caveat)
    right = [fit.law in _frozen(record["true"]) for fit in posterior.fits]
    return record | {
        "verdict": judgement.verdict,
        "right": right[0],
        "listed": any(right[k] for k in (0, *judgement.rivals)),
        "covered": record["covered"] * (posterior.fits[0].law == first.law),
        "chances": list(zip(posterior.probabilities.tolist(), right, strict=True)),
    }
