"""One equation over all windows: the evidence for any set of its terms, from small matrices."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pdeready.moments.compression.resolution import BEYOND_CHANCE
from pdeready.moments.weighting import Weighted
from pdeready.moments.window import Stretch

OWN_ERROR = 0.003  # the share of the left side by which splines and nodes may miss an exact law
ACCURACY = 0.01  # and the share that a law may leave, and still pass its test
WORTH = 50.0  # a remainder is no noise and does not average out, so it counts as only this many independent values
_NOISIER = 3.0  # the most that a law is forgiven for its own noise, since a term that is all noise passes any test
_LOG_ODDS = (-3.0, -8.0)  # of vignetting, and of bleaching, where a loss that does as well is the plainer account
CAMERAS = np.array(list(itertools.product((False, True), repeat=2)))  # with vignetting or not, and with bleaching


class Solved(NamedTuple):
    """For each set of terms, under the camera that suits it best.

    `dispersion` is the variance of a score, with the remainder's part. `log_evidence` sums over the cameras, and
    `misfits` has one for each.
    """

    coefficients: np.ndarray
    camera: np.ndarray
    misfits: np.ndarray
    dispersion: np.ndarray
    log_evidence: np.ndarray


@dataclass(frozen=True, eq=False)
class Regression:
    """A law is a vector over the library's terms, in the user's units, with -1 at its left side.

    Attributes:
        signal: The squared size of the left side, beyond its noise.
        sizes: Of each term, over that of the left side.
        prior: The dispersion under which the camera's unknowns were summed out.
        hessians, log_priors: For each camera, of a law with a last entry of 1; and what that camera costs.
        baseline: The misfit of a law that leaves no remainder.
    """

    parts: tuple[Weighted, ...]
    overlap: float
    signal: float
    sizes: np.ndarray
    prior: float = 1.0
    hessians: np.ndarray = field(default_factory=lambda: np.zeros(0))
    log_priors: np.ndarray = field(default_factory=lambda: np.zeros(0))
    baseline: float = 0.0

    def floor(self, share: float = OWN_ERROR) -> float:
        """The dispersion of a law that leaves this share."""
        return self.overlap + share**2 * self.signal / WORTH

    def noise(self, laws: np.ndarray) -> np.ndarray:
        """What the noise adds to each law's misfit in all the modes."""
        return np.abs(np.sum(laws @ sum(part.noise for part in self.parts) * laws, -1)) + 1e-100

    @property
    def chance(self) -> float:
        """The most that it adds to the misfit of the scores, under the law that set the weights."""
        return 2 * self.overlap * sum(len(part.scores) for part in self.parts)

    def _camera(self, part: Weighted, camera: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which unknowns are free, their scores, and how they follow from a law."""
        count, free = len(self.sizes) + 1, np.zeros(part.scores.shape[1] - len(self.sizes) - 1, bool)
        free[: len(part.window.lighting.kinds)] = np.append(CAMERAS[camera], True)[part.window.lighting.kinds]
        own = part.scores[:, count:][:, free]
        normal = own.T @ own + np.diag(self.prior + 1e-12 * np.sum(own**2, 0))
        return free, own, -np.linalg.solve(normal, own.T @ part.scores[:, :count])

    def under(self, prior: float) -> "Regression":
        new, count = replace(self, prior=prior), len(self.sizes) + 1
        hessians, log_priors = np.zeros((len(CAMERAS), count, count)), CAMERAS @ _LOG_ODDS
        for camera, part in itertools.product(range(len(CAMERAS)), self.parts):
            _, own, follow = new._camera(part, camera)
            rows = np.vstack([part.scores[:, :count] + own @ follow, np.sqrt(prior) * follow])
            hessians[camera] += rows.T @ rows
            log_priors[camera] -= np.linalg.slogdet(np.eye(len(follow)) + own.T @ own / prior)[1] / 2
        new = replace(new, hessians=hessians, log_priors=log_priors)
        return new if self.parts[0].window.layout.is_lit else new.only(0)

    def only(self, camera: int) -> "Regression":
        return replace(self, log_priors=np.where(np.arange(len(CAMERAS)) == camera, self.log_priors, -np.inf))

    def vectors(self, law: np.ndarray, camera: int) -> list[tuple[Weighted, np.ndarray]]:
        """For each window, the law with the lighting's unknowns that it shows."""
        found = []
        for part in self.parts:
            free, _, follow = self._camera(part, camera)
            unknowns = np.zeros(len(free))
            unknowns[free] = follow @ np.append(law, 1)
            found.append((part, np.r_[law, 1, unknowns]))
        return found

    def lighting(
        self, law: np.ndarray, terms: Sequence[int], camera: int
    ) -> list[tuple[Stretch, np.ndarray, np.ndarray]]:
        """For each part, its window, those unknowns, and what this equation adds to their precision."""
        found = []
        for part, vector in self.vectors(law, camera):
            own = part.scores[:, len(law) + 1 :] * self._camera(part, camera)[0]
            free = np.linalg.qr(part.scores[:, terms]).Q
            own = own - free @ (free.T @ own)
            count = len(part.window.lighting.kinds)
            found.append((part.window, vector[len(law) + 1 :][:count], (own.T @ own)[:count, :count] / self.prior))
        return found

    def excess(self, law: np.ndarray, terms: Sequence[int], camera: int) -> float:
        """The misfit that is surely no noise: in all the modes, or that which a drifting law would take away."""
        whole = drifting = 0.0
        for part, vector in self.vectors(law, camera):
            free, own, _ = self._camera(part, camera)
            drifts = part.scores[:, len(law) + 1 + len(part.window.lighting.kinds) :]
            held = np.sqrt(self.prior) * np.eye(own.shape[1], own.shape[1] + len(terms) + drifts.shape[1] + 1)
            columns = np.column_stack([own, part.scores[:, terms], drifts, part.scores @ vector])
            held[:, -1] = np.sqrt(self.prior) * vector[len(law) + 1 :][free]
            root = np.asarray(np.linalg.qr(np.vstack([columns, held]), "r"))
            gained = root[own.shape[1] + len(terms) :][: drifts.shape[1], -1]
            whole += part.excess(vector)
            drifting += gained @ gained - BEYOND_CHANCE * self.overlap * drifts.shape[1]
        return max(whole, drifting, 0.0)

    @functools.cached_property
    def steady(self) -> float:
        """The share of the left side that a steady pattern makes up."""
        return float(np.mean([part.steady_share for part in self.parts]))

    def solve(self, fixed: np.ndarray, sets: np.ndarray) -> Solved:
        """`sets` holds as many terms in each row, and `fixed` the rest of the law."""
        fixed, sizes, floor = np.append(fixed, 1), self.sizes[sets], self.floor()
        hessian = self.hessians[:, sets[:, :, None], sets[:, None, :]] / (sizes[:, :, None] * sizes[:, None, :])
        gradient, unit = (self.hessians @ fixed)[:, sets] / sizes, np.eye(sets.shape[1])
        scaled = -np.linalg.solve(hessian + 1e-12 * self.signal * unit, gradient[..., None])[..., 0]
        misfit = (self.hessians @ fixed @ fixed)[:, None] + np.sum(gradient * scaled, -1)
        misfit /= self._noisier(fixed[:-1], sets, scaled / sizes)
        # The size of the remainder is integrated out, so the likelihood has the tails of Student's.
        beyond = misfit - self.baseline
        dispersion = floor + np.maximum(beyond, 0) / WORTH
        logs = (
            self.log_priors[:, None]
            - WORTH / 2 * np.log(dispersion / self.signal)
            - np.minimum(beyond, 0) / self.prior / 2
        )
        # Each term has a Cauchy prior, as wide as the left side is large.
        logs -= np.linalg.slogdet(unit + hessian / dispersion[..., None, None])[1] / 2 + np.log1p(scaled**2).sum(-1)
        best = logs.argmax(0), np.arange(len(sets))
        return Solved(scaled[best] / sizes, best[0], misfit.T, dispersion[best], np.logaddexp.reduce(logs, 0))

    def _noisier(self, fixed: np.ndarray, sets: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The variance of each law's scores over that of the law which set the weights. Else quiet terms would win."""
        laws = np.broadcast_to(fixed, (*coefficients.shape[:2], len(fixed))).copy()
        np.put_along_axis(laws, sets[None], coefficients, 2)
        ratio = self.noise(laws) / (sum(part.reference for part in self.parts) + 1e-100)
        return np.clip(1 + (ratio - 1) * self.overlap / self.prior, 1 / _NOISIER, _NOISIER)

    def doubting(self, terms: Sequence[int], camera: int, dispersion: float, covariance: np.ndarray) -> "Regression":
        """Trusting these terms no further than this covariance of their coefficients does."""
        model = np.linalg.cholesky(dispersion * self.model_covariance(terms, camera))
        ratios, turns = np.linalg.eigh(np.linalg.solve(model, np.linalg.solve(model, covariance).T))
        root = model @ turns * np.sqrt(np.maximum(ratios - 1, 0) / dispersion)
        pull = self.hessians[:, :, terms] @ root
        inner = np.eye(len(terms)) + root.T @ pull[:, terms]
        return replace(self, hessians=self.hessians - pull @ np.linalg.solve(inner, pull.swapaxes(1, 2)))

    def model_covariance(self, terms: Sequence[int], camera: int) -> np.ndarray:
        """For a dispersion of 1."""
        scale = np.outer(*[self.sizes[list(terms)]] * 2)
        hessian = self.hessians[camera][np.ix_(terms, terms)] / scale
        return np.linalg.inv(hessian + 1e-12 * self.signal * np.eye(len(terms))) / scale

    def errors(self, law: np.ndarray, terms: Sequence[int], camera: int) -> tuple[np.ndarray, np.ndarray]:
        """Parts of the coefficients' errors that come from the noise, and the covariance from all else.

        The former are exact to first order, however the modes overlap and wherever the noise lies.
        """
        inverse, noisy = self.model_covariance(terms, camera), dict[Stretch, np.ndarray]()
        rest = inverse * (self.excess(law, terms, camera) + OWN_ERROR**2 * self.signal) / WORTH
        for part in self.parts:
            _, own, follow = self._camera(part, camera)
            rows = inverse @ (part.scores[:, terms] + own @ follow[:, terms]).T
            noise, steady = map(np.array, zip(*(part.error_parts(row, law) for row in rows), strict=True))
            noisy[part.window] = noisy.get(part.window, 0) + noise  # the components of a curl share their noise
            rest = rest + steady @ steady.T + (rows @ own) @ (rows @ own).T
        return np.hstack(list(noisy.values())), rest


def regression_of(parts: Sequence[Weighted], left: int, fixed: np.ndarray, terms: Sequence[int]) -> Regression:
    """Calibrated on the law that set the weights, whose free terms are given."""
    powers = np.sum([np.sum(part.triangle[:, : len(fixed)] ** 2, 0) for part in parts], 0)
    overlap = max(float(np.mean([part.overlap for part in parts])), 1e-6)
    signal = max(float(powers[left] - sum(part.noise[left, left] for part in parts)), overlap)
    sizes = np.sqrt(np.where(powers > 0, powers / max(powers[left], signal), 1))
    found, excess, fitted = Regression(tuple(parts), overlap, signal, sizes), 0.0, fixed.copy()
    # The remainder sets the weight of the camera's prior, and the camera takes some of the remainder.
    for _ in range(2):
        found = found.under(found.floor() + excess / WORTH)
        solved = found.solve(fixed, np.array([terms], int))
        fitted[list(terms)] = solved.coefficients[0]
        excess = found.excess(fitted, list(terms), solved.camera[0])
        found = replace(found, baseline=float(solved.misfits[0, solved.camera[0]]) - excess)
    return found
