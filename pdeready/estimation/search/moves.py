"""Laws near a given one, by a quadratic model of the objective or of a regression."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdeready.estimation.evidence import fewest_modes
from pdeready.estimation.law import Ansatz, Column, Parameters, Terms
from pdeready.estimation.modes import ModeTable, most_modes, spans
from pdeready.estimation.objective import Estimate, Objective
from pdeready.estimation.search.candidates import SIMPLE
from pdeready.estimation.search.subsets import Quadratic, Support, explore
from pdeready.terms.library import complexity

NEAREST = 3  # laws that one kind of move gives
_AT_FIRST = 6  # modes of a coefficient that is not yet known to vary


class Move(NamedTuple):
    """`value` is the model's, at these coefficients and parameters."""

    ansatz: Ansatz
    coefficients: np.ndarray
    value: float
    parameters: Parameters = {}


class Surface:
    """A quadratic model over named columns."""

    def __init__(self, terms: Terms, columns: Sequence[Column], quadratic: Quadratic) -> None:
        self.terms, self.columns, self.quadratic = terms, list(columns), quadratic
        self.number = {column: k for k, column in enumerate(columns)}

    def support(self, columns: Iterable[Column]) -> Support:
        return tuple(self.number[column] for column in columns)

    def move(self, form: int, columns: Iterable[Column]) -> Move:
        ansatz = self.terms.ansatz(form, columns)
        best = self.quadratic.best(support := self.support(ansatz.columns))
        return Move(ansatz, best[list(support)], -float(best @ self.quadratic.gradient))

    def bent(self, form: int, columns: set[Column], curve: Column) -> Move:
        """With as many modes of a curve as pay, by Akaike's criterion."""
        required = self.terms.forms[form].required
        rest = {c for c in columns if not spans(self.terms, curve, c) or c.plain and required[c[:2]]} | {curve.level}
        modes = [each for each in self.columns if each.mode and each.curve == curve]
        if curve.by_run:
            return self.move(form, rest | {curve})
        others = self.support(self.terms.ansatz(form, {*rest, curve}).columns)
        gains = self.quadratic.in_turn([k for k in others if k != self.number[curve]], self.support(modes))
        least = 1 if curve in self.terms.asked[form] else fewest_modes(self.terms, curve)
        count = least + int(np.argmax(np.cumsum(gains - 2)[least - 1 :]))
        return self.move(form, rest | set(modes[:count]))


def with_centred(terms: Terms, columns: Iterable[Column]) -> list[Column]:
    """All that laws of these columns may be written in."""
    plain = {column._replace(centred=False) for column in columns}
    return sorted(plain | {c._replace(centred=True) for c in plain if c.plain and c.term in terms.expansions})


def is_simple(terms: Terms, column: Column) -> bool:
    return column.term not in terms.closed and (complexity(terms.term(column)) <= SIMPLE or terms.term(column).linear)


def first_modes(objective: Objective, curve: Column, varies: bool = False) -> list[Column]:
    """Enough to show whether a coefficient `varies`, and all if it does. A narrow source needs all to show."""
    most, terms = most_modes(objective, curve), objective.terms
    is_whole = varies or curve.by_run or curve.term == terms.constant and curve.axis
    return curve.modes(most if is_whole else min(most, _AT_FIRST))


def subsets(
    surface: Surface, form: int, pool: set[Column], held: set[Column], penalty: np.ndarray, most: int, near: set[Column]
) -> Iterator[dict[frozenset[Column], float]]:
    """Good sets with their scores, the best first: of plain terms, and of centred ones with their lower powers.

    All hold the `held` columns, and the search passes by those that are `near`.
    """
    terms, allowed = surface.terms, surface.terms.forms[form].allowed
    closable = {
        c
        for c in pool - held
        if c.term in terms.expansions and allowed[c.equation, list(terms.expansions[c.term])].all()
    }
    required = np.array([column in held for column in surface.columns])
    for centred in (set[Column](), closable)[: 1 + bool(closable)]:
        own = {c._replace(centred=c in centred) for c in pool}
        start = surface.support(sorted(c._replace(centred=c in centred) for c in near & (pool | held)))
        found = explore(
            surface.quadratic, np.array([c in own for c in surface.columns]), required, penalty, most, start
        )
        scores: dict[frozenset[Column], float] = {}
        for support, score in found.items():  # several have one closure, and the best speaks for it
            scores.setdefault(_closure(terms, [surface.columns[k] for k in support]), score)
        yield scores


def _closure(terms: Terms, columns: Sequence[Column]) -> frozenset[Column]:
    lower = (Column(c.equation, k) for c in columns if c.centred for k in terms.expansions[c.term])
    return frozenset([*(c for c in columns if not c.centred), *lower])


def with_curves(surface: Surface, ansatz: Ansatz, curves: Iterable[Column]) -> Iterator[Move]:
    """The law with one more curve, with one in the place of another, or with one fewer."""
    terms, form = surface.terms, surface.terms.forms[ansatz.form]
    own = [curve for curve in ansatz.curves if curve not in terms.asked[ansatz.form]]
    for curve in (each for each in curves if each not in ansatz.curves and not form.fixed[each[:2]]):
        rest = {c for c in ansatz.uncentred if c.plain or not (c.level == curve.level or spans(terms, curve, c.level))}
        lesser = [{each for each in rest if each.plain or each.curve != other} for other in own]
        for kept in (rest, *lesser):
            if sum(each.mode == 1 and each.equation == curve.equation for each in kept) < 2:  # three fit any field
                yield surface.bent(ansatz.form, kept, curve)
    for curve in own:
        yield surface.move(ansatz.form, [each for each in ansatz.columns if each.plain or each.curve != curve])


def reactions(terms: Terms) -> list[Column]:
    """The curves along fields that closed forms are special cases of."""
    library, axes, found = terms.columns.library, (*terms.variables.coordinates, *terms.variables.fields), []
    for e, form in terms.closed.values():
        found.append(Column(e, library.terms.index(form.base), axes.index(form.field), form.base.name != "1", 1))
    return list(dict.fromkeys(found))


def with_closed(
    objective: Objective, surface: Surface, ansatz: Ansatz, estimate: Estimate, curve: Column
) -> Iterator[Move]:
    """Each closed form of a curve, at its best parameter, in the place of the terms that the curve spans."""
    terms, form, units = surface.terms, surface.terms.forms[ansatz.form], surface.terms.columns.unit
    kept = {c for c in ansatz.uncentred if not spans(terms, curve, c) or c.plain and form.required[c[:2]]}
    kept -= {curve.level} - ansatz.varying - {c for c in kept if form.required[c[:2]]}
    # The level, or for a reaction the field itself, may stand beside a closed form.
    beside = [Column(curve.equation, j) for j in np.flatnonzero(form.allowed[curve.equation]).tolist()]
    beside = [c for c in beside if c == curve.level or spans(terms, curve, c) and terms.term(c).linear]
    series = surface.support([curve.level, *curve.modes(most_modes(objective, curve))])
    table, wanted = (
        ModeTable.of(objective, estimate, curve),
        (curve.equation, terms.term(curve), terms.axis_name(curve)),
    )
    choices = [{*kept, *extra} for size in range(len(beside) + 1) for extra in itertools.combinations(beside, size)]
    bases = [terms.ansatz(ansatz.form, each).columns for each in choices]
    information, gradient = surface.quadratic
    for j, (e, closed) in terms.closed.items():
        if (e, closed.base, closed.field) != wanted:
            continue
        # The form at each value of its parameter is a sum of the curve's modes.
        mix = table.projection @ closed.tabulated(table.places) * units[curve.term] / units[j]
        across, new = information[:, series] @ mix, Column(e, j)
        own, drawn = np.sum(mix * across[list(series)], 0), gradient[list(series)] @ mix
        for base in bases:
            support = list(surface.support(base))
            follow = surface.quadratic.inverse(tuple(support)) @ np.column_stack([across[support], gradient[support]])
            unique = np.maximum(own - np.sum(across[support] * follow[:, :-1], 0), 0) + 1e-10 * own + 1e-300
            sizes = (drawn - follow[:, -1] @ across[support]) / unique
            best = int(np.argmax(sizes**2 * unique))
            values = dict(zip(base, follow[:, -1] - sizes[best] * follow[:, best], strict=True)) | {new: sizes[best]}
            found, value = Ansatz.of(ansatz.form, set(values)), -follow[:, -1] @ gradient[support]
            coefficients, guess = np.array([values[c] for c in found.columns]), float(closed.values[best])
            yield Move(found, coefficients, float(value - (sizes**2 * unique)[best]), {closed.parameter: guess})
