"""Sparse data go by profiling: propose, search, and settle the instrument and the field, until nothing changes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdeready.criterion import PATH, Criterion
from pdeready.errors import InputError
from pdeready.estimation.calibration import carried, first_objective
from pdeready.estimation.guesses import with_better_guesses
from pdeready.estimation.hidden import solve_hidden, with_hidden
from pdeready.estimation.objective import Estimate
from pdeready.estimation.search import proposals
from pdeready.estimation.search.cache import Cache
from pdeready.estimation.search.candidates import terms_of
from pdeready.estimation.search.dispersion import reference
from pdeready.estimation.search.estimator import Profiles, bend
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import NEAREST
from pdeready.estimation.search.recalibration import ROUNDS, is_adrift, is_calibrated, settled
from pdeready.estimation.search.weak_form import ROUGH, Proposal, WeakForm
from pdeready.estimation.solver import WARM_UP, Start, restarted
from pdeready.fields.field import Pilot
from pdeready.fields.smoothing import spline_pilot
from pdeready.problem.experiment import Experiment
from pdeready.runtime.watching import Watcher
from pdeready.selection.posterior import search
from pdeready.selection.prior import log_prior_of
from pdeready.settings import Settings
from pdeready.terms.algebra import Delayed
from pdeready.terms.library import Library
from pdeready.terms.varying import Curves


class Initialisation(NamedTuple):
    """A first fit of each experiment, and the criterion that suits their kind of field."""

    pilots: Sequence[Pilot]
    criterion: Criterion


def suits_splines(library: Library) -> bool:
    """Up to two coordinates, the search needs no network: a smoothing spline gives its first proposals."""
    return len(library.variables.coordinates) <= 2


def on_splines(experiments: Sequence[Experiment], library: Library) -> Initialisation:
    indices = [each.index for term in library.terms for each in term.derivatives()]
    orders, criterion = np.maximum(np.max(indices, 0), 1), Criterion() if len(indices[0]) > 1 else PATH
    is_late = any(isinstance(each, Delayed) for term in library.terms for each in term.derivatives())
    pilots = (spline_pilot(each, orders, criterion.least_noise, is_late) for each in experiments)
    return Initialisation([with_hidden(each, library) for each in pilots], criterion)


def searched(
    initial: Initialisation,
    library: Library,
    curves: Curves,
    settings: Settings,
    watcher: Watcher,
    further: Callable[[Ledger, Estimate], Iterable[Start]] = lambda ledger, estimate: (),
) -> Ledger:
    """`further` gives starts to try beside the regressions on the pilots."""
    terms = terms_of(library, [pilot.field.experiment for pilot in initial.pilots], settings, initial.criterion, curves)
    criterion = replace(initial.criterion, remainder_worth=initial.criterion.remainder_worth * terms.breadth)
    objective, estimate = first_objective(terms, initial.pilots, criterion)
    ledger = Ledger(objective, Cache(watcher, terms.breadth), log_prior_of(terms.columns.library, terms.named))
    if terms.hidden:
        for form in range(len(terms.forms)):
            solve_hidden(ledger, estimate, form, settings.seed)
    else:
        ledger = with_better_guesses(ledger, estimate, [name for name, _ in settings.parameters])
        _begin(ledger, estimate, further)
    if not ledger.solutions:
        raise InputError(
            "No equation could be fitted to these data. Check them for extreme values, or give other terms."
        )
    ledger = _rounds(ledger, False)
    return _constant(ledger) if settings.varying == () and terms.curves else ledger


def _begin(ledger: Ledger, estimate: Estimate, further: Callable[[Ledger, Estimate], Iterable[Start]]) -> None:
    terms = ledger.objective.terms
    regressions, forms = WeakForm.all_of(ledger, estimate), range(len(terms.forms))
    found, score = proposals.proposed(regressions, forms), regressions[0].score
    # Where runs differ much, a law that they all share would bend the fields out of shape. So these come first.
    apart = sorted(proposals.varied(ledger, estimate, forms, wide=False), key=score)
    found = [each for each in apart[:NEAREST] if score(each) < min(map(score, found))] + found
    starts, first = [each.start(estimate) for each in found], ledger.objective
    for number, start in enumerate([*starts[:2], *further(ledger, estimate), *starts[2:]]):
        if number < proposals.FIRST or not (terms.selects and ledger.solutions):
            _propose(ledger, [start._replace(estimate=carried(start.estimate, first, ledger.objective))])


def _constant(ledger: Ledger) -> Ledger:
    """Without its curves, which were ruled out. If one leads, any constant law but its own would only mimic it."""
    leader, terms = ledger.leader, replace(ledger.objective.terms, curves=())
    if leader.ansatz.plain:
        plain = ledger.under(replace(ledger.objective, terms=terms))
        plain.solutions = {law: each for law, each in ledger.solutions.items() if not law.curves}
        return plain
    held = tuple(form._replace(allowed=form.required) for form in terms.forms)
    plain = ledger.under(replace(ledger.objective, terms=replace(terms, forms=held)))
    levels = terms.ansatz(leader.ansatz.form, leader.ansatz.levels)
    plain.attempt(restarted(terms, leader.ansatz, leader.estimate, levels, WARM_UP[1:]), to_the_end=True)
    return settled(plain, refine=False)


def resumed(ledger: Ledger, starts: Iterable[Start]) -> Ledger:
    """Try further starts, and search on if one of them leads."""
    before = ledger.leader, ledger.reference
    _propose(ledger, starts if ledger.objective.terms.selects else ())
    return ledger if (ledger.leader, ledger.reference) == before else _rounds(ledger, True)


def is_exact(ledger: Ledger) -> bool:
    own = ledger.measure(ledger.leader)
    return bool(max(own.remainder.max(), (own.steady / 2) ** 2) < ledger.objective.criterion.minor**2)


def _propose(ledger: Ledger, starts: Iterable[Start]) -> None:
    """A law first gets the curves that were asked for, with one mode each."""
    terms = ledger.objective.terms
    for start in starts:
        ansatz = terms.ansatz(start.ansatz.form, {*start.ansatz.columns, *terms.asked[start.ansatz.form]})
        if ansatz != start.ansatz:
            start = restarted(terms, start.ansatz, start.estimate, ansatz, start.warm_up)._replace(held=start.held)
        is_new = terms.law(ansatz) not in ledger.solutions
        ledger.propose(start)
        if is_new:
            bend(ledger, terms.law(ansatz))


def _proposals(ledger: Ledger, wide: bool) -> Iterator[Proposal]:
    """From the field that the best-fitting law has cleaned of much noise."""
    terms, estimate, leader = ledger.objective.terms, ledger.reference.estimate, ledger.leader.ansatz
    regressions, forms = WeakForm.all_of(ledger, estimate), range(len(terms.forms))
    found = proposals.proposed(regressions, forms)
    most = ROUGH if terms.selects and is_exact(ledger) else np.inf  # a rival of an exact law has much the same field
    yield from (each for each in found[: proposals.FIRST if terms.selects else None] if each.share < most)
    if terms.selects:
        yield from proposals.spreading(regressions)
    if not (terms.selects and wide):
        return
    rough = ledger.leader.residual_penalty > ledger.objective.criterion.margin * ledger.dispersion.unit
    yield from proposals.steeper(regressions[0], leader, rough)
    for each in ledger.best_by_form():
        if each.ansatz.form <= leader.form and ledger.has_hope(each):
            yield from proposals.strangers(regressions[0], each.ansatz)
    yield from proposals.twins(terms, ledger.leader)
    if len(terms.variables.coordinates) == 1:  # where a solve costs next to nothing
        yield from proposals.divisors(regressions[0], leader)
    lower = forms[: leader.form + 1]
    if len(leader.columns) > 1 or not is_exact(ledger):  # one exact term mimics nothing
        yield from proposals.varied(ledger, estimate, lower)
    if len(leader.columns) > 2 * len(terms.governed) or leader.form or not is_exact(ledger):
        for form in lower if terms.closed else ():
            yield from proposals.closed(ledger, estimate, form)
    for form in forms[: leader.form if is_exact(ledger) else None]:
        yield from proposals.widest(regressions[0], form)
    for spare in found[proposals.FIRST : NEAREST * proposals.FIRST]:
        if not is_exact(ledger):
            yield spare


def _climb(ledger: Ledger, wide: bool, horizon: float) -> None:
    """A few fits at a time, since a better fit changes the units.

    However far behind they are, these climb too: the best law of each other order in time, and the laws that fit
    best with curves and without.
    """
    law_of = ledger.objective.terms.law
    while not ledger.cache.is_spent:
        count, leader = ledger.cache.count, ledger.leader
        search(Profiles(ledger, ledger.reference, list(ledger.solutions), wide), ledger.log_prior, NEAREST, 0, horizon)
        others = [
            each for each in ledger.best_by_form() if each.ansatz.form < leader.ansatz.form or not is_exact(ledger)
        ]
        constant = [each for law, each in ledger.solutions.items() if not law.curves] or [ledger.reference]
        for each in dict.fromkeys([*others, ledger.reference, reference(constant, ledger.measure)]):
            if each is not ledger.leader and ledger.has_hope(each):
                search(Profiles(ledger, each, [law_of(each.ansatz)], wide), ledger.log_prior, 2, 0, 1)
        if ledger.cache.count == count:
            return


def _rounds(ledger: Ledger, wide: bool) -> Ledger:
    """Curves and closed forms wait until the field has been refined, since they would only ease a coarse one."""
    margin, cache = ledger.objective.criterion.margin, ledger.cache
    if not wide:
        ledger = settled(ledger, refine=False) if is_adrift(ledger) and not cache.late else ledger
        if not (is_exact(ledger) and ledger.objective.terms.resolved):
            _propose(ledger, (each.start(ledger.reference.estimate) for each in _proposals(ledger, False)))
        _climb(ledger, False, 1)
    for _ in range(ROUNDS):
        ledger = ledger if cache.late else settled(ledger)
        if cache.is_spent:
            break
        for law in list(ledger.logs())[:NEAREST]:  # the new units may pay for more modes
            bend(ledger, law)
        law = next(iter(ledger.logs()))
        _climb(ledger, True, 1)
        if ledger.dispersion.unit < 1 / 2 and not is_calibrated(ledger):
            continue
        estimate = ledger.reference.estimate
        _propose(ledger, (each.start(estimate) for each in _proposals(ledger, True)))
        _climb(ledger, True, margin / 2)
        if is_calibrated(ledger):
            _climb(ledger, True, margin)
        if is_calibrated(ledger) and law == next(iter(ledger.logs())):
            return ledger
    # Whatever it costs, the best law must meet its nearest neighbours.
    ledger, law = ledger if cache.late else settled(ledger, refine=False), next(iter(ledger.logs()))
    cache.grant(NEAREST)
    _climb(ledger, True, margin)
    cache.is_unfinished = law != next(iter(ledger.logs()))
    return ledger
