"""An explicit method for stiff diffusion: Runge-Kutta-Chebyshev of second order (Sommeijer, Shampine and Verwer, 1998).

A step of s stages is stable s**2 times as far as one stage, and no matrix is factorised.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.integrate import OdeSolver
from scipy.interpolate import CubicHermiteSpline

_MOST_STAGES = 300  # rounding errors grow as their square
_STEPS_PER_BOUND = 50


@functools.lru_cache(maxsize=_MOST_STAGES)
def _recurrence(stages: int) -> tuple[float, float, np.ndarray, np.ndarray, np.ndarray]:
    """The paper's w0, w1, a, b and c, from Chebyshev's polynomials and their derivatives at w0."""
    w0, degree = 1 + 2 / (13 * stages**2), np.arange(stages + 1)
    value = np.cosh(degree * math.acosh(w0))
    slope = degree * np.sinh(degree * math.acosh(w0)) / math.sqrt(w0**2 - 1)
    bend = (degree**2 * value - w0 * slope) / (w0**2 - 1)
    w1, b = slope[-1] / bend[-1], bend[np.maximum(degree, 2)] / slope[np.maximum(degree, 2)] ** 2
    return w0, w1, 1 - b * value, b, w1 * b * slope


class Chebyshev(OdeSolver):
    """It takes the options of SciPy's implicit methods. `jac` only bounds the fastest decay."""

    t: float
    y: np.ndarray

    def __init__(
        self,
        fun: Callable[[float, np.ndarray], np.ndarray],
        t0: float,
        y0: np.ndarray,
        t_bound: float,
        *,
        max_step: float,
        rtol: float,
        atol: np.ndarray,
        jac: Callable[[float, np.ndarray], sparse.sparray],
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized=False)
        self.max_step, self.rtol, self.atol, self.jac = max_step, rtol, atol, jac
        self.rate, self.fastest, self.steps = self.fun(t0, y0), self._bound(), 0
        self.length = 1 / self.fastest

    def _bound(self) -> float:
        """Gershgorin's, with room for the state to change."""
        return 1.1 * float(abs(self.jac(self.t, self.y)).sum(1).max()) + 1 / self.max_step

    def _trial(self, length: float) -> np.ndarray:
        w0, w1, a, b, c = _recurrence(2 + int(math.sqrt(1.54 * length * self.fastest)))
        earlier, change = np.zeros(self.n), length * c[1] * self.rate
        for j in range(2, len(b)):
            rate = self.fun(self.t + c[j - 1] * length, self.y + change) - a[j - 1] * self.rate
            earlier, change = (
                change,
                2 * b[j] / b[j - 1] * (w0 * change + w1 * length * rate) - b[j] / b[j - 2] * earlier,
            )
        return self.y + change

    def _step_impl(self) -> tuple[bool, str | None]:
        while self.length > 10 * np.spacing(self.t):
            t = min(self.t + min(self.length, self.max_step, _MOST_STAGES**2 / 1.54 / self.fastest), self.t_bound)
            length = t - self.t
            y = self._trial(length)
            rate = self.fun(t, y)
            error = (0.8 * (self.y - y) + 0.4 * length * (self.rate + rate)) / (self.atol + self.rtol * np.abs(y))
            size = np.nan_to_num(np.sqrt(np.mean(error**2)), nan=np.inf)
            self.length, self.steps = length * np.clip(0.8 / np.cbrt(size + 1e-9), 0.1, 10), self.steps + 1
            if size > 1 or not self.steps % _STEPS_PER_BOUND:
                self.fastest = self._bound()
            if size <= 1:
                self.last = (self.t, t), (self.y, y), (self.rate, rate)
                self.t, self.y, self.rate = t, y, rate
                return True, None
        return False, self.TOO_SMALL_STEP

    def _dense_output_impl(self) -> CubicHermiteSpline:
        return CubicHermiteSpline(*self.last)
