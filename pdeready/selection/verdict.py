"""How far a finding can be trusted, and why."""

from typing import NamedTuple

import numpy as np

from pdeready.results.result import Verdict
from pdeready.selection.doubts import weightiest_doubt
from pdeready.selection.finding import Finding
from pdeready.selection.remarks import FLAWS, better_with_curve, rivalry, sparse_sampling

_COARSE = 1.0  # radians of the field's phase from one sensor to the next


class Judgement(NamedTuple):
    verdict: Verdict
    reason: str
    approximate: bool = False


def _has_signal(finding: Finding) -> bool:
    """Whether every governed field holds more than a fit would find in pure noise."""
    counts = np.sum([np.bincount(piece.experiment.field) for piece in finding.objective.pieces], 0)
    explained = counts * (1 / np.maximum(finding.yardstick.left, 1e-12) - 1)
    return bool(np.all(explained[finding.objective.governed] > 2 * finding.final.freedom.sum() / len(counts) + 30))


def _needs_more(finding: Finding) -> bool:
    scores, margin = finding.ranking.scores(), finding.objective.criterion.margin
    return finding.beyond is not None and scores[finding.beyond] < scores[finding.main] - margin


def judged(finding: Finding) -> Judgement:
    criterion, governed = finding.ranking.objective.criterion, finding.objective.governed
    if not _has_signal(finding):
        advice = "Check that each value belongs to its coordinates, or measure more densely."
        return Judgement(
            "none", f"The data show no smooth field above their noise. {sparse_sampling(finding, _COARSE) or advice}"
        )
    share = float(np.sqrt(finding.yardstick.remainder[governed].max()))
    left = f"about {100 * share:.2g}% of the field is left that the instrument does not explain"
    advice = "Try higher orders or other terms, and check for a forcing or a hidden field."
    final = finding.final
    clear = np.any(final.estimate.coefficients**2 > criterion.detection * final.errors**2)
    if share > (criterion.approximate if clear else criterion.accuracy):
        subject = (
            "No equation in the library explains" if finding.objective.terms.selects else "These terms do not explain"
        )
        remedy = better_with_curve(finding) + (sparse_sampling(finding, _COARSE) or advice)
        return Judgement("none", f"{subject} the data: {left}. {remedy}")
    if share > criterion.accuracy or _needs_more(finding):
        said = f": {left}" if share > criterion.accuracy else ""
        flaw = FLAWS.get(finding.ranking.flaw(finding.main), "")
        more = better_with_curve(finding) + rivalry(finding) + flaw or advice
        return Judgement("ambiguous", f"This equation is only approximate{said}. {more.strip()}", True)
    if doubt := weightiest_doubt(finding):
        return Judgement("ambiguous", doubt)
    scores = finding.ranking.scores()
    behind = [scores[each] - scores[finding.main] for each in finding.ranking.alternatives(finding.main)]
    level = (
        f"to within the accuracy of the fit, {criterion.accuracy:.1%} of the field" if share else "down to the noise"
    )
    lead = f", and its closest rival is {behind[0]:,.0f} behind in chi-squared" if behind else ""
    reason = f"This equation explains the data {level}{lead}. To test it further, validate it on another run."
    return Judgement("confident", reason)
