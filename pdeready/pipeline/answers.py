"""What any posterior puts into a Result."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from pdeready.criterion import Criterion
from pdeready.results.format.summary import TOP
from pdeready.selection.judgement import Judgement, shortcoming, verdict
from pdeready.selection.posterior import Posterior


def listed(posterior: Posterior, judgement: Judgement) -> list[int]:
    """The positions of the best law, of its rivals, and of the next ones."""
    ranked = list(dict.fromkeys([0, *judgement.rivals, *range(len(posterior.fits))]))
    return ranked[: max(TOP, len(judgement.rivals) + 1)]


def inclusion(
    posterior: Posterior, fields: Sequence[str], names: Callable[[tuple[int, ...]], Iterable[str]]
) -> dict[str, dict[str, float]]:
    """`names` are those of an equation's terms."""
    sums, odds = {field: Counter[str]() for field in fields}, posterior.odds
    for fit, share in zip(posterior.fits, odds / odds.sum(), strict=True):
        for own, terms in zip(sums.values(), fit.law.terms, strict=True):
            own.update(dict.fromkeys(names(terms) if share > 1e-6 else (), share))
    return {field: {term: min(float(share), 1) for term, share in own.most_common()} for field, own in sums.items()}


def adequacy(posterior: Posterior, criterion: Criterion, name: str) -> str:
    """The best of several laws may still be poor."""
    judgement = verdict(posterior, criterion)
    if judgement.verdict == "none":
        return "But none of these laws explains the data."
    if judgement.approximate:
        return f"Even {name} is only approximate: {shortcoming(posterior.fits[0])}."
    return f"Under {name}, nothing is left that the instrument does not explain."
