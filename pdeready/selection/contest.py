"""Laws that are given, solved side by side under one objective."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdeready.errors import InputError
from pdeready.estimation.law import Column, Law
from pdeready.estimation.objective import Estimate, Objective
from pdeready.estimation.solver import Solution, Start
from pdeready.measurements import Measurements
from pdeready.problem.experiment import scaled_all
from pdeready.problem.laws import form_of
from pdeready.selection.journal import Journal
from pdeready.selection.modes import most_modes
from pdeready.selection.moves import WARM_UP, model, modelled
from pdeready.selection.opening import on_splines, suits_splines
from pdeready.selection.pivot import pivoted
from pdeready.selection.prices import Prices, flaw
from pdeready.selection.ranking import Ranking
from pdeready.selection.search import resumed, search
from pdeready.selection.setting import posed
from pdeready.selection.weak_form import grams, regression
from pdeready.selection.yardstick import Yardstick
from pdeready.settings import Settings
from pdeready.terms.library import Library, Template
from pdeready.watching import Watcher

_BENDINGS = 3  # times that the number of a curve's modes is chosen


class Contest(NamedTuple):
    """`solutions` has an entry for each of the user's forms in `library`. In the objective, some may be pivoted.

    `yardstick` is that of the best fit that was seen.
    """

    library: Library
    objective: Objective
    solutions: list[Solution]
    yardstick: Yardstick

    def score(self, solution: Solution) -> float:
        """As in a search, with each free term priced as one that the user added to the library."""
        if solution.stop == "failed":
            return np.inf
        sides = [self.library.terms[each.lhs] for each in self.library.forms[solution.law.form]]
        order = max(self.library.variables.time_order(each) for side in sides for each in side.derivatives())
        # To the prices, a form's number is its order in time less one.
        priced = solution.law._replace(form=int(order > 1))
        return self.yardstick.loss(solution) + Prices.of(self.objective)(priced, flaw(self.objective, solution))

    def scatter(self, first: Solution, second: Solution) -> float:
        """The standard error of the difference between two scores.

        The noise enters it as twice its product with the difference between the two fits.
        """
        states = (self.objective.states(each.law, each.estimate) for each in (first, second))
        apart = sum(np.sum((a.misfit - b.misfit) ** 2) for a, b in zip(*states, strict=True))
        return float(2 * np.sqrt(apart / self.yardstick.unit))


def _freed(form: Sequence[Template]) -> tuple[Template, ...]:
    terms = [tuple(sorted((*each.allowed, *dict(each.known)))) for each in form]
    return tuple(replace(each, allowed=own, required=own, known=()) for each, own in zip(form, terms, strict=True))


def _law(number: int, form: Sequence[Template]) -> Law:
    return Law.of(number, [Column(e, j) for e, template in enumerate(form) for j in template.allowed])


def _starts(objective: Objective, estimate: Estimate) -> list[Start]:
    """For each form, from the window whose regression leaves least. Narrow ones are misled by sensors' offsets."""
    estimate = estimate._replace(parameters={})  # the regression is at the first guesses
    prices, products, starts = Prices.of(objective), grams(objective, estimate.weights), []
    for number, form in enumerate(objective.terms.columns.library.forms):
        best = min((regression(prices, gram, _law(number, form)) for gram in products), key=lambda each: each.share)
        starts.append(Start(best.law, estimate._replace(coefficients=best.coefficients), WARM_UP))
    return starts


def _first(
    data: tuple[Measurements, ...], library: Library, settings: Settings, watcher: Watcher
) -> tuple[Objective, Estimate]:
    experiments = scaled_all(data, library.variables, settings)
    if suits_splines(library):
        columns, pilots, criterion = on_splines(experiments, library)
    else:
        from pdeready.selection.stage import learned_opening  # late: splines never need JAX

        columns, pilots, criterion = learned_opening(data, experiments, settings, library, watcher)
    # With the terms stated, nothing else that the settings say of a library applies, and no closed form is offered.
    stated = tuple(("", term.name) for term in library.terms)
    return posed(
        columns, pilots, replace(settings, terms=stated, extra_terms=(), varying=(), geometry="flat"), criterion
    )


def _extend(ranking: Ranking, solution: Solution, law: Law) -> None:
    """A law that holds another cannot fit worse. If it seems to, it starts again from that one."""
    forms, known = (
        ranking.objective.terms.forms,
        dict(zip(solution.law.columns, solution.estimate.coefficients, strict=True)),
    )
    holds = set(known) < set(law.columns) and np.array_equal(forms[law.form].fixed, forms[solution.law.form].fixed)
    if holds and ranking.solved[law].value > solution.value + ranking.yardstick.unit:
        estimate = solution.estimate._replace(coefficients=np.array([known.get(each, 0.0) for each in law.columns]))
        again = ranking.journal.solve(ranking.objective, Start(law, estimate), np.inf, ranking.yardstick.unit)
        ranking.solved[law] = min(ranking.solved[law], again, key=lambda each: each.value)


def _bent(ranking: Ranking, solution: Solution, curves: Sequence[Column]) -> Start:
    """The solution's law with these curves, each with as many modes as pay under the quadratic model."""
    most = {curve: most_modes(ranking.objective, curve) for curve in curves}

    def law(counts: Mapping[Column, int]) -> Law:
        modes = [mode for curve, count in counts.items() for mode in curve.modes(count)]
        return Law.of(solution.law.form, [*solution.law.levels, *modes])

    def support(counts: Mapping[Column, int]) -> tuple[int, ...]:
        return tuple(map(law(most).columns.index, law(counts).columns))

    quadratic, counts = model(ranking.position, solution, law(most).columns), most
    for curve in curves:
        tried = (counts | {curve: count + 1} for count in range(most[curve]))
        counts = min(tried, key=lambda each: quadratic.value(support(each)) + ranking.prices(law(each)))
    start = modelled(ranking.position, solution, law(most).columns, quadratic, support(counts))
    return start._replace(warm_up=WARM_UP[1:] if solution.law.plain else ())


def _with_curves(ranking: Ranking, plain: Solution, curves: Sequence[Column]) -> Solution:
    """From the constant law, or from what the search has found. The number of modes is chosen again until it stays."""

    def best() -> Solution:
        outline = {*plain.law.columns, *curves}
        own = (each for each in ranking.scores() if each.law.form == plain.law.form and each.law.outline == outline)
        return next(own, plain)

    if not curves or plain.stop == "failed":
        return plain
    for _ in range(_BENDINGS):
        ranking.attempt(_bent(ranking, best(), curves), to_the_end=True)
    return replace(plain, stop="failed") if best() is plain else best()


def _calibrated(
    objective: Objective, estimate: Estimate, curves: Sequence[tuple[int, Sequence[Column]]], watcher: Watcher
) -> tuple[Ranking, list[Solution]]:
    """The search of `fit` over all the forms at once, and then each form solved to the end with constant coefficients.

    `curves` holds those of some forms. The instrument must not take up what they explain.
    """
    ranking = search(objective, _starts(objective, estimate), Journal(watcher))
    if not ranking.standing():
        raise InputError("None of these laws could be fitted. Check the data for extreme values, or give other terms.")
    for number, own in curves:
        start = _starts(ranking.objective, ranking.reference.estimate)[number]
        ranking.attempt(start, to_the_end=True)
        if (plain := ranking.solved[start.law]).stop != "failed":
            ranking = resumed(ranking, [_bent(ranking, plain, own)])
    starts = _starts(ranking.objective, ranking.reference.estimate)
    for start in starts:  # also from the field of the best fit, so that no law loses by a poor start
        if start.law in ranking.solved:
            ranking.attempt(Start(start.law, ranking.solved[start.law].estimate), to_the_end=True)
        ranking.attempt(start, to_the_end=True)
    for smaller, larger in itertools.permutations([start.law for start in starts], 2):
        _extend(ranking, ranking.solved[smaller], larger)
    return ranking, [ranking.solved[start.law] for start in starts]


def _is_damped(objective: Objective, solution: Solution, form: Sequence[Template]) -> bool:
    """Whether, in a pivoted solution, the left-hand sides of the user's `form` are smaller than its own."""
    terms, law, state = objective.terms, solution.law, objective.states(solution.law, solution.estimate)[0]
    weights = terms.forms[law.form].fixed + terms.matrix(law, solution.estimate.coefficients)
    ours, theirs = (
        [
            abs(weights[e, each.lhs]) * np.linalg.norm(state.root[e] * terms.value(Column(e, each.lhs), state.atoms))
            for e, each in enumerate(sides)
        ]
        for sides in (terms.columns.library.forms[law.form], form)
    )
    return solution.stop != "failed" and bool(np.all(np.less_equal(theirs, ours)))


def contest(
    data: tuple[Measurements, ...],
    library: Library,
    varying: Sequence[Sequence[tuple[int, int, int, bool]]],
    settings: Settings,
    watcher: Watcher,
) -> Contest:
    """The instrument is calibrated with every coefficient free. Else a wrong value would pass for noise.

    `varying` holds each form's curves, as the first four attributes of their columns.
    """
    curves = [[Column(*each).curve for each in own] for own in varying]
    # A curve cannot be turned back.
    turned = [
        form if own else tuple(pivoted(each, library) for each in form)
        for form, own in zip(library.forms, curves, strict=True)
    ]
    # A search passes over overdamped laws, except in its first form.
    offered = [*(each for each in turned if each not in library.forms), *library.forms]
    forms = tuple(dict.fromkeys(map(_freed, offered)))
    bent = [(forms.index(_freed(form)), own) for form, own in zip(turned, curves, strict=True) if own]
    ranking, solved = _calibrated(*_first(data, replace(library, forms=forms), settings, watcher), bent, watcher)
    loose = dict(zip(forms, solved, strict=True))
    chosen = tuple(
        other if _is_damped(ranking.objective, loose[_freed(other)], form) else form
        for form, other in zip(library.forms, turned, strict=True)
    )
    columns = ranking.objective.terms.columns
    columns = replace(columns, library=replace(columns.library, forms=chosen))
    terms = replace(
        ranking.objective.terms,
        columns=columns,
        forms=tuple(form_of(columns, form) for form in chosen),
        named=tuple(range(len(library.terms))),
    )
    objective, solutions = replace(ranking.objective, terms=terms), []
    for number, form in enumerate(chosen):
        near = _with_curves(ranking, loose[_freed(form)], curves[number])
        law = Law.of(number, [*_law(number, form).columns, *(each for each in near.law.columns if not each.plain)])
        if law.columns == near.law.columns or near.stop == "failed":
            solutions.append(replace(near, law=law))
            continue
        kept = [near.law.columns.index(column) for column in law.columns]
        start = Start(law, near.estimate._replace(coefficients=near.estimate.coefficients[kept]), WARM_UP[1:])
        solutions.append(ranking.journal.solve(objective, start, np.inf, ranking.yardstick.unit))
    return Contest(library, objective, solutions, ranking.yardstick)
