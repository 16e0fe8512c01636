"""Sentences about a finding, from which the reason for its verdict is put together."""

import itertools

import numpy as np

from pdeready.errors import mapped_option
from pdeready.estimation.law import Column
from pdeready.results.text import term_label
from pdeready.selection.finding import Finding

FLAWS = {
    "overdamped": "The second time derivative is small beside the damping, so the data obey a first-order law as well.",
    "uncoupled": "This equation lets each place oscillate on its own, which any signal of one frequency does.",
    "ill-posed": "The equation fits, but short ripples would grow without bound, so it cannot be the whole law.",
}


def name_of(finding: Finding, column: Column) -> str:
    library = finding.objective.terms.columns.library
    owner = f" in the equation of {library.forms[0][column.equation].field}" if len(library.forms[0]) > 1 else ""
    return term_label(library.terms[column.term].name) + owner


def _variation(finding: Finding, curve: Column) -> str:
    terms = finding.objective.terms
    along = terms.axis_name(curve)
    if curve.term != terms.constant:
        return f"a coefficient of {name_of(finding, curve)} that changes with {along}"
    if terms.along_field(curve):
        return f"a reaction that is a free function of {along}"
    return "a source that changes with t" if along == "t" else f"a steady source that varies along {along}"


def sparse_sampling(finding: Finding, limit: float) -> str:
    """On a coordinate along which no experiment resolves its field to `limit` radians a reading, or nothing."""
    objective, criterion = finding.objective, finding.objective.criterion
    names = objective.terms.variables.coordinates
    for f, (axis, name) in itertools.product(objective.governed, enumerate(names)):
        least = (criterion.frames_for_detail if name == "t" else criterion.sensors_to_resolve) * objective.terms.selects
        counts = []
        for piece, weights in zip(objective.pieces, finding.final.estimate.weights, strict=True):
            slope = piece.field.jet(weights, (f, tuple(int(k == axis) for k in range(len(names)))))
            sampling = piece.instrument.samplings[f]
            counts.append(len(np.unique(piece.experiment.points[sampling.rows, axis])))
            if counts[-1] >= least and sampling.gaps[axis] * np.sqrt(piece.field.shares @ slope**2) < limit:
                break
        else:
            what = "times" if name == "t" else f"sensor positions along {name}"
            return f"The {max(counts)} {what} are too few to resolve the field. Measure at more of them."
    return ""


def better_with_curve(finding: Finding) -> str:
    if finding.beyond is None:
        return ""
    terms, curves = finding.objective.terms, finding.beyond.law.curves
    fields, options = [each.field for each in terms.columns.library.forms[0]], dict[str, dict[str, str]]()
    for curve in curves:
        options.setdefault(fields[curve.equation], {})[terms.term(curve).name] = terms.axis_name(curve)
    hint = mapped_option("varying", options[fields[0]]) if len(fields) == 1 else f"varying={options}"
    hint += " and conservative=True (--conservative)" * any(curve.conservative for curve in curves)
    named = " and ".join(_variation(finding, curve) for curve in sorted(set(curves) - set(finding.main.law.curves)))
    return f"The data fit better with {named}; to see that, fit with {hint}. "


def rivalry(finding: Finding) -> str:
    if not finding.rivals:
        return ""
    laws = [each.law for each in (finding.main, *finding.rivals)]
    shared = set.intersection(*(set(law.levels) for law in laws)) if len({law.form for law in laws}) == 1 else set()
    agreed = ", ".join(name_of(finding, column) for column in sorted(shared))
    return f"{len(laws)} equations explain the data about equally well. " + (
        f"All of them hold {agreed}. " if shared else "They have no term in common. "
    )
