"""Reasons not to be confident of a law that leaves no remainder. Each check yields those that it finds."""

from collections.abc import Iterator

import numpy as np

from pdeready.estimation.law import Column
from pdeready.selection.finding import Finding
from pdeready.selection.remarks import FLAWS, better_with_curve, name_of, rivalry, sparse_sampling
from pdeready.selection.settling import is_held_back

_UNRESOLVED = 1.8  # radians of the field's phase from one sensor to the next
_MORE_DATA = "Add an experiment from a different start, or more or cleaner data."


def _constants(finding: Finding) -> list[Column]:
    law = finding.final.law
    return [column for column in law.levels if column not in law.varying]


def _chosen(finding: Finding) -> list[Column]:
    """The terms that the search put in."""
    law = finding.final.law
    return [column for column in law.levels if not finding.objective.terms.forms[law.form].required[column[:2]]]


def _too_little(finding: Finding) -> Iterator[str]:
    if finding.ranking.journal.cut_short:
        yield "The time limit ended the search, so a better equation may not have been tried. Allow more time."
    if sparse := sparse_sampling(finding, _UNRESOLVED):
        yield f"This equation fits the measurements, but others may too. {rivalry(finding)}{sparse}"
    if finding.final.freedom.sum() > sum(len(piece.experiment.values) for piece in finding.objective.pieces) / 2:
        yield "There are so few points that a field can follow most of them under any equation. Measure more."


def _other_laws(finding: Finding) -> Iterator[str]:
    if finding.rivals:
        yield f"{rivalry(finding)}To tell them apart, {_MORE_DATA.lower()}"
    if finding.beyond:
        yield f"{better_with_curve(finding)}This equation may only mimic such a law."


def _has_smooth_sensor_errors(finding: Finding) -> bool:
    """Sensors err independently. Sizeable errors that neighbours share are what a wrong law asks of them."""
    objective, estimate = finding.objective, finding.final.estimate
    for piece, weights, values in zip(objective.pieces, estimate.weights, estimate.effects, strict=True):
        field = piece.field.values(weights)
        for effect, own in piece.instrument.by_effect(values):
            own = own - own.mean()
            size = np.sqrt(np.mean((own[effect.member] * effect.column(field)) ** 2))
            shared = own[1:] @ own[:-1] > (own @ own) * min(2.5 / np.sqrt(effect.count), 0.6)
            if effect.kind != "frame" and shared and size > 3 * objective.criterion.minor:
                return True
    return False


def _sensors(finding: Finding) -> Iterator[str]:
    terms, final = finding.objective.terms, finding.final
    if _has_smooth_sensor_errors(finding):
        yield (
            "The equation fits only if neighbouring sensors are off by similar amounts, and such errors can hide a "
            "wrong law. Calibrate the sensors against each other."
        )
    pairs = zip(finding.objective.pieces, final.variance, strict=True)
    kinds = {effect.kind for piece, variance in pairs for effect in piece.instrument.used(variance)}
    axes = set() if terms.asked else {terms.axis_name(each) for each in final.law.curves}
    if kinds - {"frame"} and axes & set(terms.variables.space):
        yield "The sensors have errors of their own, which can pass for a change with position. Calibrate them."
    if "frame" in kinds and "t" in axes:
        yield "Whole frames are off together, which can pass for a change with time. Steady the instrument."
    if finding.ranking.is_loosely_held(finding.main):
        yield (
            "The equation has a fourth derivative, which so few imperfect sensors hardly show. A law with more terms "
            "of that order may fit as well. Measure at more positions."
        )


def _flaws(finding: Finding) -> Iterator[str]:
    terms, law = finding.objective.terms, finding.final.law
    if flaw := finding.ranking.flaw(finding.main):
        yield FLAWS[flaw]
    damped = any(terms.variables.time_order(d) for column in law.columns for d in terms.term(column).derivatives())
    # A true wave pins its speed even within one period. A law that only lends the field freedom does not.
    vague = bool(terms.variables.space) and np.all(
        np.abs(finding.final.estimate.coefficients) < 10 * finding.final.errors
    )
    if law.form and (damped or vague) and finding.ranking.prices.stillness > 1:
        yield "The field does not oscillate in this record, so the second time derivative may stand for a hidden cause."


def _weak_terms(finding: Finding) -> Iterator[str]:
    terms, final, prices = finding.objective.terms, finding.final, finding.ranking.prices
    form, constants, chosen = terms.forms[final.law.form], _constants(finding), _chosen(finding)
    filled = {column.equation for column in final.law.columns} | set(np.nonzero((form.fixed != 0) & ~form.left)[0])
    if len(filled) < len(terms.governed) and terms.variables.timed:  # Laplace's equation has no term
        yield "No term stands out from the noise, so many equations fit. Try more or cleaner data."
    sigmas = dict(zip(final.law.columns, np.abs(final.estimate.coefficients) / (final.errors + 1e-300), strict=True))
    if loose := [name_of(finding, column) for column in constants if not sigmas[column] > 2]:
        yield f"The data cannot tell the coefficient of {', '.join(loose)} from zero. {_MORE_DATA}"
    for column in filter(constants.__contains__, chosen):
        # The longer and the odder an equation, the likelier that its last term only patches a law of another kind.
        contrived = prices.contrived[[each.term for each in chosen if each.equation == column.equation]]
        needed = len(contrived) - 1 + 2 * contrived.sum()
        if needed > 1 and sigmas[column] < np.sqrt(needed * prices.terms[column.term]):
            yield (
                f"The equation explains the data, but the evidence for {name_of(finding, column)} is slight for so "
                f"long an equation. It may only patch a law that the library cannot write. {_MORE_DATA}"
            )
        if contrived.sum() > 1:
            yield (
                "The equation explains the data, but two of its terms are products with high derivatives, and such a "
                "pair can mimic other laws. Simulate it from a new start, or include them if you know that they belong."
            )


def _too_supple(finding: Finding) -> Iterator[str]:
    terms, law, prices = finding.objective.terms, finding.final.law, finding.ranking.prices
    highest = [column for column in law.levels if prices.orders[column.term] == prices.order(law)]
    if highest and all(prices.contrived[column.term] and column in _chosen(finding) for column in highest):
        yield (
            f"The equation explains the data, but its highest derivative is only in {name_of(finding, highest[0])}, "
            f"and at a front such a product acts as the plain derivative does. {_MORE_DATA}"
        )
    if not terms.asked and law.curves and len(law.levels) + 2 * len(law.curves) > 5 * len(terms.governed):
        yield (
            "The equation explains the data, but with so many terms and curves it could mimic a law of another kind. "
            "Validate it on another run, or name the curves in varying if you know that they belong."
        )
    left = terms.columns.library.terms[terms.forms[law.form].left.argmax()]
    lone = terms.variables.coordinates == ("t",) and len(terms.variables.fields) == len(finding.objective.pieces) == 1
    if lone and len(_chosen(finding)) > 2 and law.plain and all(each.order == 1 for each in left.derivatives()):
        yield f"One run passes each value only once, and so many terms can follow any such course. {_MORE_DATA}"


def _only_eases(finding: Finding) -> Iterator[str]:
    """Where the field cannot obey even the best law, a curve gains by relaxing it."""
    ranking, main = finding.ranking, finding.main
    if not main.law.curves or finding.objective.terms.asked or not is_held_back(ranking, main):
        return
    yardstick, scores, constant = ranking.yardstick, ranking.scores(), ranking.champions()[0]
    if scores[constant] - yardstick.hope(constant) < scores[main] - yardstick.hope(main):
        yield (
            "The fitted field is too coarse to obey this equation, and its curve may only make up for that. "
            "Try a smaller part of the data."
        )


def _unconverged(finding: Finding) -> Iterator[str]:
    if not (finding.main.converged or finding.final.converged):
        yield "The fit of this equation did not converge, so its score and its errors are rough. Try other terms."


def weightiest_doubt(finding: Finding) -> str:
    checks = (_too_little, _other_laws, _sensors, _flaws, _weak_terms, _too_supple, _only_eases, _unconverged)
    return next((doubt for check in checks for doubt in check(finding)), "")
