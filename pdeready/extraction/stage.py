"""Eliminate terms from each regression, and rank what is left."""

from dataclasses import dataclass

import jax
import numpy as np

from pdeready.errors import InputError
from pdeready.extraction.elimination import RFEPath
from pdeready.extraction.leading import precise_eliminations, winners
from pdeready.extraction.regression import averaged, pointwise
from pdeready.learning.stage import Learned
from pdeready.problem.columns import Columns
from pdeready.problem.laws import Form, equations_of, form_of
from pdeready.problem.prepare import libraries
from pdeready.results import Candidate
from pdeready.results.format.summary import TOP
from pdeready.runtime.devices import generator
from pdeready.runtime.threads import serial_blas, side_by_side
from pdeready.settings import Settings
from pdeready.terms.library import Library, Template

_CLEAR_RISE = 20.0  # percent


@dataclass(frozen=True, eq=False)
class Proposals:
    """What elimination found for one form of law.

    Attributes:
        learned_form: Which of the trained sets of networks it was read from.
        triangles: The compressed regressions, shaped (regressions, terms, terms).
        path: The eliminations, with leading axes (regressions, equations).
    """

    templates: tuple[Template, ...]
    form: Form
    learned_form: int
    triangles: np.ndarray
    path: RFEPath


@dataclass(frozen=True, eq=False)
class Extracted:
    """The top five candidates, a sentence on whether one clearly wins, and where refinement starts."""

    candidates: tuple[Candidate, ...]
    reason: str
    settings: Settings
    columns: Columns
    proposals: tuple[Proposals, ...]


@serial_blas()
def extract(key: jax.Array, learned: Learned, settings: Settings | None = None) -> Extracted:
    """Rank sparse equations. Other `settings` try another library or importance rule without training again."""
    library = learned.columns.library if settings is None else libraries(learned.data, settings)[0]
    return extract_library(key, learned, settings or learned.settings, library)


def extract_library(key: jax.Array, learned: Learned, settings: Settings, library: Library) -> Extracted:
    columns, proposals, candidates = Columns.of(library, learned.experiments[0]), [], []
    trained_sides = _sides(learned.columns.library)
    for templates, sides in zip(library.forms, _sides(library), strict=True):
        if sides not in trained_sides:
            continue
        k, form = trained_sides.index(sides), form_of(columns, templates)
        paper = settings.method == "paper"
        if paper:
            triangles = pointwise(learned, columns, k, form, settings, generator(key))
        else:
            triangles = averaged(learned, columns, learned.windows, [each.field for each in learned.trained[k]])
        path = _eliminate_all(settings.importance, triangles, form)
        proposals.append(Proposals(templates, form, k, triangles, path))
        candidates += _ranked(columns, templates, path, first_resample=int(paper))
    if not proposals:
        raise InputError(
            f"The networks were trained with {', '.join(trained_sides[0])} on the left. Learn again for another side."
        )
    ranked = tuple(sorted(candidates, key=lambda candidate: -(candidate.rise or 0))[:TOP])
    return Extracted(ranked, _reason(ranked), settings, columns, tuple(proposals))


def _sides(library: Library) -> list[list[str]]:
    return [[library.terms[template.lhs].name for template in form] for form in library.forms]


def _eliminate_all(importance: str, triangles: np.ndarray, form: Form) -> RFEPath:
    paths = side_by_side(lambda triangle: precise_eliminations(importance, triangle, form), triangles)
    return jax.tree.map(lambda *parts: np.stack(parts), *paths)


def _ranked(columns: Columns, templates: tuple[Template, ...], path: RFEPath, first_resample: int) -> list[Candidate]:
    """The first regression's candidates. With several equations, the k-th joins the k-th best of each."""
    rows, shares, sizes = np.arange(len(templates)), (winners(path)[first_resample:] != 0).mean(0), path.rises.shape[-1]
    rises = np.where(np.count_nonzero(path.coefficients[0, :, 1:], axis=-1) > np.arange(sizes), path.rises[0], 0)
    order, counts, candidates = np.argsort(-rises, kind="stable"), (rises > 0).sum(1), []
    for rank in range(min(TOP, max(counts.max(), 1))):
        steps = order[rows, np.clip(counts - 1, 0, rank)]
        law = np.asarray(path.coefficients[0, rows, steps + 1])
        frequency = {
            columns.library.terms[j].name: float(shares[law[:, j] != 0, j].min()) for j in np.flatnonzero(law.any(0))
        }
        rise = 100 * (float(path.rises[0, rows, steps].mean()) - 1)
        residual = float(path.residuals[0, rows, steps + 1].mean())
        candidates.append(Candidate(equations_of(columns, templates, law), residual, rise, frequency))
    return candidates


def _reason(ranked: tuple[Candidate, ...]) -> str:
    rise = ranked[0].rise or 0.0
    if rise < _CLEAR_RISE:
        return (
            f"There is no clear winner: the best rise in the residual is {rise:.0f}%, under {_CLEAR_RISE:.0f}%. "
            "Try a higher space order, or the default method."
        )
    runner_up = f", against {ranked[1].rise:,.0f}% for the next candidate" if len(ranked) > 1 else ""
    return f"There is a clear winner: one term fewer raises its residual by {rise:,.0f}%{runner_up}."
