"""Terms with a parameter inside."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Form:
    """A reaction f(u, p), or the diffusion (f(u, p) u_x)_x.

    Attributes:
        letter: The parameter's name.
        unit: The power of the field's unit that the parameter has. If none, the parameter is an exponent of u.
    """

    letter: str
    function: Callable[[np.ndarray, float], np.ndarray]
    unit: int
    diffusive: bool = False


FORMS = {
    "u/(K + u)": Form("K", lambda u, half: u / (half + np.abs(u)), 1),
    "u**m": Form("m", lambda u, power: np.maximum(u, 0) ** power, 0),
    "sin(k*u)": Form("k", lambda u, k: np.sin(k * u), -1),
    "exp(-E/u)": Form("E", lambda u, energy: np.exp(-energy / np.maximum(u, 1e-9)), 1),
    "(u**m*u_x)_x": Form("m", lambda u, power: np.maximum(u, 0) ** power, 0, diffusive=True),
}
