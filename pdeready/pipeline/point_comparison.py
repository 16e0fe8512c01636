"""The user's own laws on sparse data, searched and scored as any others are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError
from pdeready.estimation.evidence import inertia
from pdeready.estimation.goodness import goodness_of
from pdeready.estimation.hidden import doubt
from pdeready.estimation.pivot import pivoted, solved_for
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.selected import tested
from pdeready.estimation.solver import WARM_UP, Solution, restarted
from pdeready.estimation.uncertainty import with_few_readings
from pdeready.measurements import Measurements
from pdeready.pipeline.answers import adequacy
from pdeready.pipeline.point_result import candidate_of
from pdeready.pipeline.points import on_splines, searched, suits_splines
from pdeready.problem.estimator import Fit
from pdeready.problem.experiment import scaled_all
from pdeready.results.comparison import Comparison, Entry, preference
from pdeready.results.format.powers import stated_units
from pdeready.results.format.units import with_units
from pdeready.runtime.watching import Watcher
from pdeready.selection.posterior import Posterior
from pdeready.settings import Settings
from pdeready.terms.library import Library, Template
from pdeready.terms.varying import Curves


def _freed(form: Sequence[Template]) -> tuple[Template, ...]:
    terms = [tuple(sorted((*each.allowed, *dict(each.known)))) for each in form]
    return tuple(replace(each, allowed=own, required=own, known=()) for each, own in zip(form, terms, strict=True))


def solved(
    data: tuple[Measurements, ...], library: Library, curves: Curves, settings: Settings, watcher: Watcher
) -> tuple[Ledger, list[Solution | None]]:
    """A solution for each of the library's forms, which may be pivoted, or None if it has none.

    The instrument is calibrated with every coefficient free. Else a wrong value would pass for noise.
    """
    # A curve cannot be turned back, and a hidden field needs the numbers that fix its scale.
    ways = [
        [
            (each, tuple(own))
            for each in (form, form if own or settings.hidden else tuple(pivoted(e, library) for e in form))
        ]
        for form, own in zip(library.forms, curves, strict=True)
    ]
    offered = list(
        dict.fromkeys(
            pair
            for own in ways
            for form, bent in own
            for pair in ((form, bent), (form if settings.hidden else _freed(form), bent))
        )
    )
    whole, experiments = (
        replace(library, forms=tuple(form for form, _ in offered)),
        scaled_all(data, library.variables, settings),
    )
    if suits_splines(library):
        initial = on_splines(experiments, library)
    else:
        from pdeready.pipeline.refinement import initialised_by_networks  # late: splines never need JAX

        initial = initialised_by_networks(data, experiments, settings, whole, watcher)
    # With the terms stated, nothing else that the settings say of a library applies, and no closed form is offered.
    stated = replace(
        settings,
        terms=tuple(("", term.name) for term in library.terms),
        extra_terms=(),
        varying=(),
        select_terms=False,
        geometry="flat",
    )
    ledger = searched(initial, whole, [own for _, own in offered], stated, watcher)
    terms = ledger.objective.terms
    for each in ledger.best_by_form():  # so that no law loses by a poor start
        left = terms.forms[each.ansatz.form].left
        alike = [other for other in ledger.best_by_form() if np.array_equal(terms.forms[other.ansatz.form].left, left)]
        if (closest := min(alike, key=lambda other: other.value)).value < each.value - ledger.dispersion.unit:
            ledger.attempt(
                restarted(terms, closest.ansatz, closest.estimate, each.ansatz, WARM_UP[1:]), to_the_end=True
            )
    best = {each.ansatz.form: each for each in ledger.best_by_form()}
    pairs = ([best.get(offered.index(each)) for each in own] for own in ways)
    return ledger, [turned if turned and inertia(ledger.objective, turned) < 1 else plain for plain, turned in pairs]


def _scatter(ledger: Ledger, first: Solution, second: Solution) -> float:
    """The standard error of a gap in chi-squared: twice the noise along the difference between the two fits."""
    states = (ledger.objective.states(each.ansatz, each.estimate) for each in (first, second))
    apart = sum(np.sum((a.misfit - b.misfit) ** 2) for a, b in zip(*states, strict=True))
    return float(2 * np.sqrt(apart / ledger.dispersion.unit))


def point_comparison(
    data: tuple[Measurements, ...],
    library: Library,
    curves: Curves,
    names: Sequence[str],
    settings: Settings,
    watcher: Watcher,
) -> Comparison:
    ledger, solutions = solved(data, library, curves, settings, watcher)
    objective, own, units = ledger.objective, ledger.dispersion, stated_units(data)
    found, forms = {}, objective.terms.columns.library.forms
    for name, form, solution in zip(names, library.forms, solutions, strict=True):
        if solution is None:
            raise InputError(f"The law {name!r} could not be fitted. Check its terms, and the units of what is given.")
        law = objective.terms.law(solution.ansatz)
        # A law that is pivoted keeps the prior of its own order.
        prior = ledger.log_prior(law._replace(form=forms.index(form), terms=((),) * len(form)))
        found[name] = ledger.log_evidence(solution, ledger.reference) + prior, solution, form
    found = dict(sorted(found.items(), key=lambda item: -item[1][0]))
    (top, best, _), (_, second, _), *_ = found.values()
    entries = {}
    for name, (log, solution, form) in found.items():
        checked = replace(solution, covariance=with_few_readings(objective, solution))
        candidate = candidate_of(objective, checked, ledger.measure(solution), ledger.measure(solution).unit)
        sides, behind = {each.field: library.terms[each.lhs].name for each in form}, float(2 * (top - log))
        notes = [ledger.flaw(solution), "" if solution.converged else "not converged"]
        notes += [doubt(ledger, checked)] if settings.hidden else []
        shown = {*data[0].fields, *objective.terms.inferred(solution.ansatz.form)}
        notes += [
            f"overdamped: the same as {each}" for field, each in candidate.equations.items() if each.lhs != sides[field]
        ]
        # A gap is tempered beside a remainder, and its error with it.
        error = _scatter(ledger, solution, best) * min(behind / max(own.loss(solution) - own.loss(best), 1e-9), 1)
        entries[name] = Entry(
            {
                field: with_units(solved_for(sides[field], each), units)
                for field, each in candidate.equations.items()
                if field in shown
            },
            candidate.unexplained,
            goodness_of(objective, solution, data, objective.criterion.accuracy),
            behind,
            error,
            bool(behind < max(objective.criterion.margin, 2 * error)),
            "; ".join(filter(None, notes)),
        )
    name = next(iter(entries))
    fit = tested(Fit(objective.terms.law(best.ansatz), top), ledger, objective, best, entries[name].goodness)
    as_good = own.loss(second) < own.loss(best) + objective.criterion.margin
    return Comparison(
        entries, f"{preference(entries, as_good)} {adequacy(Posterior((fit,), (top,)), objective.criterion, name)}"
    )
