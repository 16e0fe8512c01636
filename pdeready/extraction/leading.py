"""Elimination for all of a form's equations, on a device or from the host."""

from typing import Any

import jax
import numpy as np

from pdeready.extraction.elimination import RFEPath, rfe
from pdeready.problem.laws import Form
from pdeready.runtime.devices import in_float64, matmul, specialised


def eliminations(importance: str, columns: Any, form: Form) -> RFEPath:
    """With a leading axis for the equations. `columns` are shaped (rows, terms)."""

    def of_one(own: Form) -> RFEPath:
        return rfe(columns, -matmul(columns, own.fixed), importance, allowed=own.allowed, required=own.required)

    return jax.vmap(of_one)(form)


_compiled = specialised(eliminations)


def precise_eliminations(importance: str, triangle: np.ndarray, form: Form) -> RFEPath:
    """In NumPy's arrays. A square `triangle` stands for any number of rows, so that one program serves them all."""
    with in_float64():
        return jax.device_get(_compiled(importance, *jax.device_put((triangle, form))))


def winners(path: RFEPath, xp: Any = np) -> Any:
    """The coefficients that rank first in each elimination."""
    return xp.take_along_axis(path.coefficients, path.best[..., None, None], -2)[..., 0, :]


def triangle_of(rows: np.ndarray) -> np.ndarray:
    """The factor R of a QR decomposition, square whatever the number of rows."""
    triangle = np.linalg.qr(rows, mode="r")
    return np.pad(triangle, ((0, rows.shape[1] - len(triangle)), (0, 0)))
