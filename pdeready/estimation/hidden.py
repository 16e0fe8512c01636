"""Fields that were not measured: how large they are likely to be, and where to start them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pdeready.estimation.law import Ansatz, Atom, Atoms, Column
from pdeready.estimation.objective import Estimate, Objective
from pdeready.estimation.search.cache import text_of
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import NEAREST
from pdeready.estimation.solver import WARM_UP, Solution, Start, softly
from pdeready.fields.field import Pilot
from pdeready.fields.path import PathField
from pdeready.fields.spline import SplineField
from pdeready.terms.algebra import Derivative, evaluate
from pdeready.terms.library import Library

_ROOM = 100  # a hidden field's unit over its likely change, so that the prior on weights says nothing of its level
_STARTS = 16  # at random. Where a third of them reach the lowest valley, it is missed once in 600 fits


def _sizes(pilot: Pilot, library: Library, form: int) -> np.ndarray:
    """Those at which each term with a given coefficient would be about as large as its left side."""
    field, variables = pilot.field, library.variables
    experiment, frequency = field.experiment, field.frequency(pilot.weights)
    atoms, count = Atoms(variables, experiment, field, pilot.weights, {}), len(experiment.scale)

    def log_size(j: int, sizes: np.ndarray, is_side: bool) -> float:
        def value_of(atom: Atom) -> np.ndarray:
            if not isinstance(atom, Derivative) or (f := variables.fields.index(atom.field)) < count and not is_side:
                return atoms[atom]
            return np.append(experiment.scale * experiment.change, sizes)[f] * np.prod(
                (frequency / atoms.half) ** atom.index
            )

        with np.errstate(all="ignore"):
            return np.log(np.nanmean(np.square(evaluate(library.terms[j].summands, value_of)))) / 2

    trials = 1 + np.eye(len(variables.fields) - count + 1)[:, 1:]  # all sizes 1, and then each in turn doubled
    gaps = np.array(
        [
            [np.log(abs(value)) + log_size(j, sizes, False) - log_size(each.lhs, sizes, True) for sizes in trials]
            for each in library.forms[form]
            for j, value in each.known
            if value
        ]
    ).reshape(-1, len(trials))
    gaps = gaps[np.isfinite(gaps).all(1)]
    powers = np.round((gaps[:, 1:] - gaps[:, :1]) / np.log(2), 6)
    return np.exp(np.linalg.lstsq(powers, -gaps[:, 0])[0])


def with_hidden(pilot: Pilot, library: Library) -> Pilot:
    """With the fields that follow the measured ones. For now they have the shape of one of those."""
    field, own = pilot.field, pilot.field.experiment
    if not (count := len(library.variables.fields) - len(own.scale)):
        return pilot
    sizes = np.array([_sizes(pilot, library, form) for form in range(len(library.forms))])
    scale = _ROOM * sizes.max(0)
    own = replace(own, offset=np.pad(own.offset, (0, count)), scale=np.append(own.scale, scale), hidden=sizes / scale)
    if isinstance(field, PathField):
        wider: PathField | SplineField = PathField(own, field.axis, np.pad(field.detail, (0, count)))
    else:
        assert isinstance(field, SplineField)
        wider = SplineField(own, field.axes)
    table = pilot.weights.reshape(-1, len(own.change))
    shape = table[:, library.variables.fields.index(library.forms[0][0].field)]
    return pilot._replace(field=wider, weights=np.column_stack([table, *[shape / _ROOM] * count]).ravel())


def _telling(objective: Objective, ansatz: Ansatz, estimate: Estimate) -> np.ndarray:
    """The coefficients at which each term is as large as its left side, in the first run. A curve's modes get 0."""
    piece = objective.pieces[0]
    atoms = objective.atoms(piece, estimate.weights[0], estimate.parameters)
    sides = objective.left_sizes(ansatz.form, atoms, piece.frequency)
    squares = [piece.field.shares @ objective.terms.value(column, atoms) ** 2 or 1 for column in ansatz.columns]
    return np.array([sides[column.equation] * column.plain for column in ansatz.columns]) / np.sqrt(squares)


def _starts(objective: Objective, ansatz: Ansatz, estimate: Estimate, seed: int) -> Iterator[Start]:
    """Each term has a random sign, and about the size of its left side. The hidden fields are flat."""
    terms, weights = objective.terms, []
    for own, each in zip(objective.pieces, estimate.weights, strict=True):
        table = each.reshape(-1, len(terms.variables.fields)).copy()
        table[:, -terms.hidden :] = own.experiment.changes(ansatz.form)[-terms.hidden :]
        weights.append(table.ravel())
    sizes, rng = _telling(objective, ansatz, estimate), np.random.default_rng(seed)
    for _ in range(_STARTS if len(sizes) else 1):
        drawn = estimate._replace(coefficients=sizes * rng.standard_normal(len(sizes)), weights=tuple(weights))
        yield Start(ansatz, drawn, WARM_UP)


def _mirrored(objective: Objective, start: Start, f: int) -> Start:
    """With a hidden field turned over and at its likely size, and coefficients that make up for that.

    Only the given numbers tell its sign, and no step can take it through zero to the other.
    """
    terms, ansatz, estimate, piece = objective.terms, start.ansatz, start.estimate, objective.pieces[0]
    count = len(terms.variables.fields)
    factors = np.ones(count)
    factors[f] = -piece.experiment.changes(ansatz.form)[f] / (estimate.weights[0][f::count].std() or 1)
    weights = tuple((each.reshape(-1, count) * factors).ravel() for each in estimate.weights)
    both = [objective.atoms(piece, each[0], estimate.parameters) for each in (estimate.weights, weights)]
    old, new = (
        np.reshape([terms.value(c, atoms) for c in ansatz.columns], (-1, len(piece.field.nodes))) for atoms in both
    )
    ratios = (
        factors[[terms.governed[c.equation] for c in ansatz.columns]]
        * np.sum(old * new, 1)
        / (np.sum(new**2, 1) + 1e-300)
    )
    return start._replace(estimate=estimate._replace(coefficients=estimate.coefficients * ratios, weights=weights))


def _valleys(ledger: Ledger, starts: Iterable[Start]) -> list[Estimate]:
    """Where the starts end under a soft law: the lowest, and those that come close to it."""
    objective, cache, found = ledger.objective, ledger.cache, list[tuple[float, Estimate]]()

    def ended(start: Start) -> Start:
        value, estimate, steps = softly(objective, start)
        cache.charge(objective, steps)
        found.append((value, estimate))
        return start._replace(estimate=estimate)

    for number, start in enumerate(starts):
        ended(_mirrored(objective, ended(start), -1 - number % objective.terms.hidden))
        found.sort(key=lambda pair: pair[0])
        close = [each for own, each in found if own <= found[0][0] + objective.criterion.remainder_worth]
        if cache.is_over or len(close) >= NEAREST and any(piece.field.costly for piece in objective.pieces):
            break
    return close


def solve_hidden(ledger: Ledger, estimate: Estimate, form: int, seed: int) -> None:
    """No regression can propose such a law. Where it has two valleys that the data cannot tell apart, that is noted."""
    objective, terms = ledger.objective, ledger.objective.terms
    levels = [Column(e, j) for e, j in np.argwhere(terms.forms[form].required).tolist()]
    ansatz = terms.ansatz(form, [*levels, *terms.asked[form]])

    def solved(start: Estimate) -> Solution:
        ledger.enter(solution := ledger.cache.solve(objective, Start(ansatz, start, WARM_UP[1:]), np.inf, 1.0))
        return solution

    def apart(other: Estimate) -> float:
        """The chi-squared of the unknown that differs most."""
        gaps = objective.unknowns(ansatz, other) - objective.unknowns(ansatz, first.estimate)
        return float(np.max(gaps**2 / np.abs(np.diag(first.covariance)), initial=0))

    lowest, *others = _valleys(ledger, _starts(objective, ansatz, estimate, seed))
    if (first := solved(lowest)).stop == "failed" or not others or ledger.cache.late:
        return
    second, unit = solved(max(others, key=apart)), ledger.measure(first).unit
    criterion = objective.criterion
    if (
        abs(second.value - first.value) < criterion.margin * unit
        and apart(second.estimate) > criterion.detection * unit
    ):
        ledger.twins[form] = first, second


def doubt(ledger: Ledger, solution: Solution) -> str:
    """Which number to fix, if the readings leave one open."""
    terms, ansatz = ledger.objective.terms, solution.ansatz
    values, errors = solution.estimate.coefficients, solution.errors
    sizes = np.maximum(np.abs(values), _telling(ledger.objective, ansatz, ledger.solutions[terms.law(ansatz)].estimate))
    doubts = errors / sizes * [column.plain for column in ansatz.columns]
    cause = "The readings hardly show a coefficient."
    if twins := [each for each in ledger.twins.get(ansatz.form, ()) if each.ansatz == ansatz]:
        gaps = [np.abs(each.estimate.coefficients - values) / errors for each in twins]
        other = int(np.argmax(np.max(gaps, 1)))
        doubts, cause = gaps[other], f"Other coefficients fit as well: {text_of(ledger.objective, twins[other])}."
    elif not np.any(doubts > 1 / 2):
        return ""
    column = ansatz.columns[np.argmax(doubts)]
    field = terms.variables.fields[terms.governed[column.equation]]
    return f"{cause} Fix that of {terms.term(column).name} in the equation for {field}, or measure more."
