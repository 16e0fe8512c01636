"""Whether a scene shows its law. Only the clean pixels and frames are consulted, and no estimator."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import minimum_filter

from benchmarks.blind.films.scene import Scene, along_axes
from pdeready.terms.algebra import evaluate
from pdeready.terms.parse import parse_term

MATTERS = 0.05  # of the left side, that a law without the term must leave
_DISTINCT = 0.03  # the same, with another plain term in its place
_RESOLVED = 0.01  # the most that the true law may leave, by derivatives from the pixels and frames
_CHANGE = 0.2  # the least share of a field's spread that changes in time
_JUMP = 0.4  # the most that it may change from one frame to the next
_DECOYS = ("1", "u", "u**2", "u**3", "u_x", "u_y", "u_xx + u_yy", "u_xxxx + 2*u_xxyy + u_yyyy", "u_x**2 + u_y**2")


def objection(scene: Scene, seen: np.ndarray | None = None) -> str | None:
    """Why the scene is unfair, or None. `seen` is true at the pixels that show the sample."""
    column = columns(scene, seen)
    allowed = _RESOLVED * (3 if scene.start == "drops" else 1)  # splines ring near a sharp front
    for field, (lhs, terms) in scene.laws.items():
        values = scene.fields[field]
        shown = values.reshape(len(values), -1) if seen is None else values[:, np.broadcast_to(seen, values.shape[1:])]
        if np.sqrt(shown.var(0).mean()) < _CHANGE * values.std():
            return "too little changes"
        if np.sqrt(np.square(np.diff(shown, axis=0)).mean(1).max()) > _JUMP * shown.std():
            return "the frames do not follow the change"
        left = column(lhs)
        if np.linalg.norm(left - sum(c * column(term) for term, c in terms.items())) > allowed * np.linalg.norm(left):
            return "not resolved"
        true = {term: column(term) for term in terms}
        decoys = [column(text.replace("u", field)) for text in _DECOYS]
        decoys = [decoy for decoy in decoys if remainder(decoy, list(true.values())) > 1e-6]  # or it is the same law
        for term in terms:
            others = [values for name, values in true.items() if name != term]
            if remainder(left, others) < MATTERS:
                return f"{term} does not matter"
            if any(remainder(left, [*others, decoy]) < _DISTINCT for decoy in decoys):
                return f"another term can stand in for {term}"
    return None


def remainder(left: np.ndarray, right: list[np.ndarray]) -> float:
    """The share of `left` that least squares leaves."""
    basis = np.linalg.qr(np.reshape(right, (len(right), len(left))).T)[0]
    return float(np.linalg.norm(left - basis @ (basis.T @ left)) / np.linalg.norm(left))


def columns(scene: Scene, seen: np.ndarray | None = None) -> Callable[[str], np.ndarray]:
    """A function from a term to its values at some inner points, by interpolating splines."""
    axes = list(scene.axes.values())
    picks = [np.arange(1, len(axes[0]) - 1, 1 + len(axes[0]) // 16)]
    picks += [np.arange(4, len(x) - 4, 1 + len(x) * len(scene.axes) // 96) for x in axes[1:]]
    splines = [make_interp_spline(x, np.eye(len(x)), 7 if k else 5) for k, x in enumerate(axes)]
    first = next(iter(scene.fields.values()))
    keep = np.broadcast_to(True if seen is None else seen, first.shape)
    if scene.start == "drops":  # no derivative exists at their edges
        keep = keep & minimum_filter(first > 0, (1, 9, 9)) & (first[0] > 0)
    keep = keep[np.ix_(*picks)]

    @cache
    def derivative(field: str, index: tuple[int, ...]) -> np.ndarray:
        matrices = [spline(x[at], order) for spline, x, at, order in zip(splines, axes, picks, index, strict=True)]
        return along_axes(matrices, scene.fields[field])[keep]

    def column(term: str) -> np.ndarray:
        summands = parse_term(term, scene.variables).summands
        return evaluate(summands, lambda each: derivative(**vars(each))) + np.zeros(keep.sum())

    return column
