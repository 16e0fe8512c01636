"""Very many scattered values, as the means of small groups of neighbours. A field is averaged over the same groups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from pdeready.problem.experiment import Experiment, Window
from pdeready.problem.neighbours import nearest

_GROUPS = 80_000  # at most, which is dozens for each weight of a field, so that next to nothing is lost


def _leaves(points: np.ndarray, size: int) -> np.ndarray:
    """For each point, its leaf in a k-d tree. A sensor or a frame that holds many points is kept apart from others."""
    stretch, classes = np.ones(points.shape[1]), np.zeros(len(points), int)
    ranks = [np.unique(axis, return_inverse=True)[1] for axis in points.T]
    for axis in np.argsort([each.max() for each in ranks])[:-1]:
        classes = np.unique(classes * len(points) + ranks[axis], return_inverse=True)[1]
        stretch[axis] = len(points) if classes.max() * size**2 < len(points) else 1
    tree, leaves = KDTree(points * stretch, size), np.zeros(len(points), int)
    nodes = [tree.tree]
    for number, node in enumerate(nodes):
        if isinstance(node, KDTree.leafnode):
            leaves[node.idx] = number
        else:
            nodes += [node.less, node.greater]
    return leaves


def pooled(experiment: Experiment, windows: Sequence[Window]) -> tuple[Experiment, list[Window]]:
    """With the same scaling and the same windows. A sparse field keeps its rows, and so does a wild value.

    A mean of counts or of clipped values has no likelihood of that kind, so there one value stands for its group.
    """
    if len(experiment.values) <= _GROUPS:
        return experiment, list(windows)
    own = [np.flatnonzero(experiment.field == f) for f in range(len(experiment.scale))]
    sizes = [-(-2 * len(rows) * len(own) // _GROUPS) for rows in own]  # a leaf may be half full
    window, tables = np.zeros(len(experiment.values), int), []
    for number, each in enumerate(windows):
        window[each.rows] = number
    for f, (rows, size) in enumerate(zip(own, sizes, strict=True)):
        leaves = _leaves(experiment.points[rows], size) if size > 2 else np.arange(len(rows))
        keys = np.where(experiment.kept[rows], leaves * len(windows) + window[rows], -1 - np.arange(len(rows)))
        order = np.lexsort([np.random.default_rng(0).random(len(rows)), keys])
        place = (np.arange(len(rows)) - np.searchsorted(keys[order], keys[order])) % size
        table = np.full((np.count_nonzero(place == 0), max(sizes)), -1)
        table[np.cumsum(place == 0) - 1, place] = rows[order]
        values = experiment.values[rows]
        is_clipped = np.isin(values, [values.min(), values.max()]).sum() > np.sqrt(len(rows))
        table[:, 1 if is_clipped or experiment.counted[f] else size :] = -1
        tables.append(table)
    members = np.vstack(tables)
    members, first = members[:, (members >= 0).any(0)], members[:, 0]
    precision = (members >= 0) / experiment.errors[members] ** 2
    shares, spread = precision / precision.sum(1, keepdims=True), experiment.points[members]
    # From the first member, so that a coordinate which all share stays exactly what it was.
    points = spread[:, 0] + np.einsum("gm,gmc->gc", shares, spread - spread[:, :1])
    starts = np.cumsum([0, *map(len, tables)])
    return replace(
        experiment,
        points=points,
        field=experiment.field[first],
        values=np.sum(shares * experiment.values[members], 1),
        neighbours=np.vstack([nearest(points[a:b]) + a for a, b in zip(starts, starts[1:], strict=False)]),
        kept=experiment.kept[first],
        errors=precision.sum(1) ** -0.5,
        groups=(np.where(shares[..., None] > 0, spread, spread[:, :1]), shares),
    ), [replace(each, rows=np.flatnonzero(window[first] == number)) for number, each in enumerate(windows)]
