"""The regressions that elimination works on, each compressed to the triangular factor of a QR decomposition."""

from collections.abc import Sequence

import numpy as np

from pdeready.errors import InputError
from pdeready.extraction.leading import triangle_of
from pdeready.learning.stage import Learned
from pdeready.networks.derivatives import Jets, evaluate_in_chunks
from pdeready.networks.mlp import Weights, continued
from pdeready.problem.columns import Columns, spikes
from pdeready.problem.domain import lattice
from pdeready.problem.experiment import Window
from pdeready.problem.laws import Form
from pdeready.settings import Settings

_WIDTHS = (7, 4, 2, 0)  # of the averaging windows, in cells of a lattice 128 wide
_SWAPPED = 0.25  # with all points swapped, N is read mostly where it was never trained
_MISS_SHARE = 1 / 3  # of the squares; all of them would hide a true term that another nearly replaces


def _table(field: Weights, jets: Jets, points: np.ndarray, order: np.ndarray | slice) -> np.ndarray:
    """U's derivatives. The second and higher ones are those of the points in this order."""
    rows = zip(jets.indices, evaluate_in_chunks(field, jets, points), strict=True)
    return np.stack([row[..., order] if sum(index) > 1 else row for index, row in rows])


def _values(
    learned: Learned,
    columns: Columns,
    window: Window,
    field: Weights,
    points: np.ndarray,
    order: np.ndarray | slice = slice(None),
) -> np.ndarray:
    jets = Jets(columns.layout.indices, learned.settings.activation, learned.settings.taylor)
    frame = columns.frame(learned.experiments[window.experiment], window)
    values = columns.values(frame, _table(field, jets, points, order), points)
    for term, row in zip(columns.library.terms, values, strict=True):
        if np.isfinite(row).mean() < 0.8:
            raise InputError(f"The term {term.name} has no finite value over much of the data's range. Leave it out.")
    return np.nan_to_num(values, copy=False, posinf=0, neginf=0)


def _stacked(
    learned: Learned, columns: Columns, windows: Sequence[Window], blocks: list[list[np.ndarray]]
) -> np.ndarray:
    """Join the windows' triangles. An experiment counts by its number of points, not by its amplitude or its pace."""
    triangles, owner = np.array(blocks), np.array([window.experiment for window in windows])
    if len(learned.experiments) > 1:
        sides = [template.lhs for template in columns.library.forms[0]]
        powers = np.bincount(owner, (triangles[..., sides] ** 2).sum((1, 2, 3))) + 1e-300
        weights = np.sqrt([len(experiment.values) for experiment in learned.experiments] / powers)
        triangles = triangles * weights[owner, None, None, None]
    return np.stack([triangle_of(parts.reshape(-1, parts.shape[-1])) for parts in triangles.swapaxes(0, 1)])


def pointwise(
    learned: Learned, columns: Columns, k: int, form: Form, settings: Settings, rng: np.random.Generator
) -> np.ndarray:
    """The paper's regression, with N's output in place of the left-hand side: on all points, then on each resample.

    Along one solution terms move together, as u_xx and u_x u_xx do at a shock, so that either fits N. Some points
    therefore swap their high derivatives, which shows which of them N depends on.

    A share of what N misses of U's left-hand side is added to every residual. Otherwise a linear N is fitted exactly
    by all the linear terms, however small their coefficients, and that candidate outranks every other.
    """
    blocks = []
    for window, trained in zip(learned.windows, learned.trained[k], strict=True):
        points = rng.permutation(window.domain.draw(settings.extraction_points, rng))
        order, swapped = np.arange(len(points)), rng.random(len(points)) < _SWAPPED
        order[swapped] = rng.permutation(order[swapped])
        values = _values(learned, columns, window, trained.field, points, order)
        networks, sides = learned.networks, form.left.argmax(1)
        table = _table(trained.field, networks.jets, points, order)
        raw = networks.layout.raw_atoms(table, points.T, np)
        left, inputs = trained.units.left @ raw, raw * trained.units.gain[:, None]
        if learned.settings.balanced:
            left, inputs = (a / np.sqrt(np.mean(a**2, 1, keepdims=True) + 1e-12) for a in (left, inputs))
        factor = np.sum(values[sides] * left, 1) / np.sum(left**2, 1)  # from N's units to the column's
        output = continued(trained.law, learned.settings.activation, inputs.T).T
        values[sides] = factor[:, None] * output
        missed = factor[:, None] * (left - output) * ~swapped * np.sqrt(_MISS_SHARE / (1 - _SWAPPED))
        parts = zip(*(np.array_split(a.T, settings.resamples) for a in (values, missed)), strict=True)
        blocks.append(
            [triangle_of(np.vstack([rows, np.linalg.norm(miss, axis=0)[:, None] * form.left])) for rows, miss in parts]
        )
    resamples = _stacked(learned, columns, learned.windows, blocks)
    return np.stack([triangle_of(np.vstack(list(resamples))), *resamples])


def averaged(
    learned: Learned,
    columns: Columns,
    windows: Sequence[Window],
    fields: Sequence[Weights],
) -> np.ndarray:
    """The weak form: every column averaged over Gaussian windows, the widest first.

    Averaging damps the wiggles that noise leaves in U, which otherwise swamp its high derivatives.
    """
    blocks, plain = [], columns.plain()
    for window, field in zip(windows, fields, strict=True):
        covered = window.domain.covered
        values = np.zeros((len(columns.unit), *covered.shape))
        inside = _values(learned, columns, window, field, lattice(covered.ndim)[covered])
        values[:, covered] = inside / spikes(inside[plain])
        blocks.append([triangle_of(_blurred(values, width)) for width in _WIDTHS])
    return _stacked(learned, columns, windows, blocks)


def _blurred(values: np.ndarray, width: float) -> np.ndarray:
    side = values.shape[1]
    width *= (side / 128) ** 0.75  # coarse lattices, in more dimensions, still average over a cell or so
    edge = round(max(2 * width, 3 * side / 128))  # U is least sure at the edges
    centres = np.arange(edge, side - edge, max(round(width / 2), 1 + (side > 64)))
    kernel = np.exp(-0.5 * ((np.arange(side) - centres[:, None]) / (width + 1e-9)) ** 2)
    for _ in range(values.ndim - 1):
        values = np.tensordot(values, kernel / kernel.sum(1, keepdims=True), (1, 1))
    return values.reshape(len(values), -1).T
