"""How far a finding can be trusted, and why."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdeready.errors import mapped_option
from pdeready.estimation.effects import Kind, spans
from pdeready.estimation.law import Column
from pdeready.results.result import Verdict
from pdeready.results.text import term_label
from pdeready.selection.finding import Finding

_UNRESOLVED, _COARSE = 1.8, 1.0  # radians of the field's phase from one sensor to the next
_MORE_DATA = "Add an experiment from a different start, or more or cleaner data."


class Judgement(NamedTuple):
    verdict: Verdict
    reason: str
    approximate: bool = False


def _selects(finding: Finding) -> bool:
    return any((form.allowed & ~form.required).any() for form in finding.objective.terms.forms)


def _name(finding: Finding, column: Column) -> str:
    library = finding.objective.terms.columns.library
    owner = f" in the equation of {library.forms[0][column.equation].field}" if len(library.forms[0]) > 1 else ""
    return term_label(library.terms[column.term].name) + owner


def _variation(finding: Finding, curve: Column) -> str:
    terms = finding.objective.terms
    along = terms.variables.name(terms.along(curve))
    if curve.term != terms.constant:
        return f"a coefficient of {_name(finding, curve)} that changes with {along}"
    if along in terms.variables.fields:
        return f"a reaction that is a free function of {along}"
    return "a source that changes with t" if along == "t" else f"a steady source that varies along {along}"


def _has_signal(finding: Finding) -> bool:
    """Whether every governed field holds more than a fit would find in pure noise."""
    counts = np.sum([np.bincount(piece.experiment.field) for piece in finding.objective.pieces], 0)
    explained = counts * (1 / np.maximum(finding.yardstick.left, 1e-12) - 1)
    return bool(np.all(explained[finding.objective.governed] > 2 * finding.final.freedom.sum() / len(counts) + 30))


def _sparse_sampling(finding: Finding, limit: float) -> str:
    """A sentence on a coordinate along which no experiment resolves its field, or nothing."""
    objective, criterion = finding.objective, finding.objective.criterion
    names = objective.terms.columns.library.variables.coordinates
    for f, (axis, name) in itertools.product(objective.governed, enumerate(names)):
        least, counts = (
            (criterion.sensors_to_resolve if name != "t" else criterion.frames_for_detail) * _selects(finding),
            [],
        )
        for piece, weights in zip(objective.pieces, finding.final.estimate.weights, strict=True):
            slope = piece.field.jet(weights, (f, tuple(int(k == axis) for k in range(len(names)))))
            sampling = piece.instrument.samplings[f]
            counts.append(len(np.unique(piece.experiment.points[sampling.rows, axis])))
            if counts[-1] >= least and sampling.gaps[axis] * np.sqrt(piece.field.shares @ slope**2) < limit:
                break
        else:
            what = f"sensor positions along {name}" if name != "t" else "times"
            return f"The {max(counts)} {what} are too few to resolve the field. Measure at more of them."
    return ""


def _faults(finding: Finding) -> Iterator[Kind]:
    """The kinds of effect that the final fit uses."""
    for piece, variance in zip(finding.objective.pieces, finding.final.variance, strict=True):
        effects = piece.instrument.effects
        yield from (effect.kind for effect, span in zip(effects, spans(effects), strict=True) if variance[span].any())


def _is_loosely_held(finding: Finding) -> bool:
    """Twice the order needs twice the sensors, unless their readings can be taken as they are."""
    pieces, criterion = finding.objective.pieces, finding.objective.criterion
    places = max((len(each) for p in pieces for each, _ in p.experiment.levels[p.experiment.timed :]), default=np.inf)
    imperfect = any(_faults(finding)) or max(piece.instrument.inflation.max() for piece in pieces) > 2
    high = finding.ranking.prices.order(finding.final.law) >= 4
    return bool(_selects(finding) and high and imperfect and places < 2 * criterion.sensors_for_high_order)


def _has_smooth_sensor_errors(finding: Finding) -> bool:
    """Sensors err independently. Sizeable errors that neighbours share are what a wrong law asks of them."""
    objective, final = finding.objective, finding.final
    for piece, weights, values in zip(objective.pieces, final.estimate.weights, final.estimate.effects, strict=True):
        effects, field = piece.instrument.effects, piece.field.values(weights)
        for effect, span in zip(effects, spans(effects), strict=True):
            own = values[span] - values[span].mean()
            size = np.sqrt(np.mean((own[effect.member] * effect.column(field)) ** 2))
            shared = own[1:] @ own[:-1] > (own @ own) * min(2.5 / np.sqrt(effect.count), 0.6)
            if effect.kind != "frame" and shared and size > 3 * objective.criterion.minor:
                return True
    return False


def _beyond(finding: Finding) -> str:
    if finding.beyond is None:
        return ""
    terms, further = finding.objective.terms, set(finding.beyond.law.curves) - set(finding.main.law.curves)
    curves, fields = finding.beyond.law.curves, [each.field for each in terms.columns.library.forms[0]]
    options: dict[str, dict[str, str]] = {}
    for curve in curves:
        options.setdefault(fields[curve.equation], {})[terms.term(curve).name] = terms.variables.name(
            terms.along(curve)
        )
    hint = mapped_option("varying", options[fields[0]]) if len(fields) == 1 else f"varying={options}"
    hint += " and conservative=True (--conservative)" * any(curve.conservative for curve in curves)
    named = " and ".join(_variation(finding, curve) for curve in sorted(further))
    return f"The data fit better with {named}; to see that, fit with {hint}. "


def _rivalry(finding: Finding) -> str:
    if not finding.rivals:
        return ""
    laws = [each.law for each in (finding.main, *finding.rivals)]
    shared = set.intersection(*(set(law.levels) for law in laws)) if len({law.form for law in laws}) == 1 else set()
    agreed = ", ".join(_name(finding, column) for column in sorted(shared))
    return f"{len(laws)} equations explain the data about equally well. " + (
        f"All of them hold {agreed}. " if shared else "They have no term in common. "
    )


def _doubts(finding: Finding) -> Iterator[str]:
    """Reasons not to be confident of a law that leaves no remainder, the weightiest first."""
    ranking, final, terms = finding.ranking, finding.final, finding.objective.terms
    if ranking.journal.cut_short:
        yield "The time limit ended the search, so a better equation may not have been tried. Allow more time."
    if sparse := _sparse_sampling(finding, _UNRESOLVED):
        yield f"This equation fits the measurements, but others may too. {_rivalry(finding)}{sparse}"
    if final.freedom.sum() > sum(len(piece.experiment.values) for piece in finding.objective.pieces) / 2:
        yield "There are so few points that a field can follow most of them under any equation. Measure more."
    if finding.rivals:
        yield f"{_rivalry(finding)}To tell them apart, {_MORE_DATA.lower()}"
    if finding.beyond:
        yield f"{_beyond(finding)}This equation may only mimic such a law."
    if _has_smooth_sensor_errors(finding):
        yield (
            "The equation fits only if neighbouring sensors are off by similar amounts, and such errors can hide a "
            "wrong law. Calibrate the sensors against each other."
        )
    in_space = any(terms.variables.name(terms.along(curve)) in terms.variables.space for curve in final.law.curves)
    if in_space and not terms.asked and any(kind != "frame" for kind in _faults(finding)):
        yield "The sensors have errors of their own, which can pass for a change with position. Calibrate them."
    if _is_loosely_held(finding):
        yield (
            "The equation has a fourth derivative, which so few imperfect sensors hardly show. A law with more terms "
            "of that order may fit as well. Measure at more positions."
        )
    if flaw := ranking.flaw(finding.main):
        yield FLAWS[flaw]
    damped = any(
        terms.variables.time_order(d) for column in final.law.columns for d in terms.term(column).derivatives()
    )
    if final.law.form and damped and ranking.prices.stillness > 1:
        yield "The field does not oscillate in this record, so the second time derivative may stand for a hidden cause."
    known = (terms.forms[final.law.form].fixed != 0) & ~terms.forms[final.law.form].left
    filled = {column.equation for column in final.law.columns} | set(np.nonzero(known)[0])
    if len(filled) < len(known) and terms.columns.library.variables.timed:  # Laplace's equation has no term
        yield "No term stands out from the noise, so many equations fit. Try more or cleaner data."
    errors, values = final.errors, np.abs(final.estimate.coefficients)
    constants = [c for c in final.law.levels if c not in [curve.level for curve in final.law.curves]]
    pairs = zip(final.law.columns, 2 * errors < values, strict=True)
    if loose := [_name(finding, column) for column, sure in pairs if column in constants and not sure]:
        yield f"The data cannot tell the coefficient of {', '.join(loose)} from zero. {_MORE_DATA}"
    form = terms.forms[final.law.form]
    chosen = [column for column in final.law.levels if not form.required[column[:2]]]
    for column in filter(constants.__contains__, chosen):
        # The longer and the odder an equation, the likelier that its last term only patches a law of another kind.
        own = [each.term for each in chosen if each.equation == column.equation]
        k, needed = final.law.columns.index(column), len(own) - 1 + 2 * ranking.prices.contrived[own].sum()
        if needed > 1 and (values[k] / errors[k]) ** 2 < needed * ranking.prices.terms[column.term]:
            yield (
                f"The equation explains the data, but the evidence for {_name(finding, column)} is slight for so long "
                f"an equation. It may only patch a law that the library cannot write. {_MORE_DATA}"
            )
        if ranking.prices.contrived[own].sum() > 1:
            yield (
                "The equation explains the data, but two of its terms are products with high derivatives, and such a "
                "pair can mimic other laws. Simulate it from a new start, or include them if you know that they belong."
            )
    if not terms.asked and final.law.curves and len(final.law.levels) + 2 * len(final.law.curves) > 5 * len(known):
        yield (
            "The equation explains the data, but with so many terms and curves it could mimic a law of another kind. "
            "Validate it on another run, or name the curves in varying if you know that they belong."
        )
    left = terms.columns.library.terms[form.left.argmax()]
    lone = terms.variables.coordinates == ("t",) and len(terms.variables.fields) == len(finding.objective.pieces) == 1
    if lone and len(chosen) > 2 and final.law.plain and all(each.order == 1 for each in left.derivatives()):
        yield f"One run passes each value only once, and so many terms can follow any such course. {_MORE_DATA}"
    if not (finding.main.converged or final.converged):
        yield "The fit of this equation did not converge, so its score and its errors are rough. Try other terms."


FLAWS = {
    "overdamped": "The second time derivative is small beside the damping, so the data obey a first-order law as well.",
    "uncoupled": "This equation lets each place oscillate on its own, which any signal of one frequency does.",
    "ill-posed": "The equation fits, but short ripples would grow without bound, so it cannot be the whole law.",
}


def _needs_more(finding: Finding) -> bool:
    scores, margin = finding.ranking.scores(), finding.objective.criterion.margin
    return finding.beyond is not None and scores[finding.beyond] < scores[finding.main] - margin


def judged(finding: Finding) -> Judgement:
    criterion, governed = finding.ranking.objective.criterion, finding.objective.governed
    if not _has_signal(finding):
        advice = "Check that each value belongs to its coordinates, or measure more densely."
        return Judgement(
            "none", f"The data show no smooth field above their noise. {_sparse_sampling(finding, _COARSE) or advice}"
        )
    share = float(np.sqrt(finding.yardstick.remainder[governed].max()))
    left = f"about {100 * share:.2g}% of the field is left that the instrument does not explain"
    advice = "Try higher orders or other terms, and check for a forcing or a hidden field."
    final = finding.final
    clear = np.any(final.estimate.coefficients**2 > criterion.detection * final.errors**2)
    if share > (criterion.approximate if clear else criterion.accuracy):
        subject = "No equation in the library explains" if _selects(finding) else "These terms do not explain"
        return Judgement(
            "none", f"{subject} the data: {left}. {_beyond(finding)}{_sparse_sampling(finding, _COARSE) or advice}"
        )
    if share > criterion.accuracy or _needs_more(finding):
        said = f": {left}" if share > criterion.accuracy else ""
        more = _beyond(finding) + _rivalry(finding) + FLAWS.get(finding.ranking.flaw(finding.main), "") or advice
        return Judgement("ambiguous", f"This equation is only approximate{said}. {more.strip()}", True)
    if doubt := next(_doubts(finding), ""):
        return Judgement("ambiguous", doubt)
    scores = finding.ranking.scores()
    behind = [scores[each] - scores[finding.main] for each in finding.ranking.alternatives(finding.main)]
    level = (
        f"to within the accuracy of the fit, {criterion.accuracy:.1%} of the field" if share else "down to the noise"
    )
    lead = f", and its closest rival is {behind[0]:,.0f} behind in chi-squared" if behind else ""
    reason = f"This equation explains the data {level}{lead}. To test it further, validate it on another run."
    return Judgement("confident", reason)
