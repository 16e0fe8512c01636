"""Coefficients that vary over a plane, as sums of cosines under a prior whose size and smoothness the evidence sets.

A map's mean is its term's coefficient. The rest is a further term with a known coefficient, which holds the map as a
table. So the search needs to know nothing of it, and the table is fitted again whenever the weights are.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from jax import lax
from scipy.linalg import cho_factor, cho_solve, eigh

from pdeready.moments import modes
from pdeready.moments.compression.basis import along
from pdeready.moments.expansion import Patch
from pdeready.moments.modes import Tables
from pdeready.moments.regression import OWN_ERROR
from pdeready.moments.tapers import STRONG
from pdeready.moments.weighting import Weighted
from pdeready.moments.window import Stretch, antithetic
from pdeready.problem.estimator import HORIZON, Law
from pdeready.results.curve import Map
from pdeready.runtime.devices import Compiled, matmul, place
from pdeready.terms.algebra import Term, Variables
from pdeready.terms.flux import gradient_factors

if TYPE_CHECKING:
    from pdeready.moments.estimator import Moments

_COSINES = 20  # along each axis. The shortest wave is a tenth of the view, and the cost grows as their fourth power


@dataclass(frozen=True, eq=False)
class Plane:
    """The ends of each axis of space, in the order of the terms' variables."""

    ends: dict[str, tuple[float, float]]

    def cosines(self, axis: str, places: np.ndarray) -> np.ndarray:
        """And their slopes, shaped (2, places, cosines)."""
        low, waves = self.ends[axis][0], self.waves(axis)
        angles = np.outer(places - low, waves)
        return np.array([np.cos(angles), -waves * np.sin(angles)])

    def waves(self, axis: str) -> np.ndarray:
        return np.pi * np.arange(_COSINES) / np.ptp(self.ends[axis])

    def at_nodes(self, window: Stretch) -> list[np.ndarray]:
        """In the order of its axes."""
        triples = zip(window.layout.axes[1:], window.bases[1:], window.axes[1:], strict=True)
        return [self.cosines(k, np.interp(a.nodes, own.places, window.film.grid.axes[k])) for k, own, a in triples]


@dataclass(frozen=True, eq=False)
class Maps:
    """Those of one equation, fitted together with the terms of a law.

    Attributes:
        forms: Whether they stand inside the derivative: the best answer, and any other that the data allow.
        values, covariance: Of those terms' coefficients, and then of each map's cosines, in the user's units.
        added: What the maps add to the covariance of the coefficients.
        gain: The log evidence that they add.
        score: That gain less the misfit without them, which ranks laws with other terms too.
    """

    plane: Plane
    patches: tuple[Patch, ...]
    terms: tuple[int, ...]
    forms: tuple[bool, ...]
    values: np.ndarray
    covariance: np.ndarray
    added: np.ndarray
    gain: float
    score: float

    def _rows(self, patch: Patch) -> np.ndarray:
        return len(self.terms) + self.patches.index(patch) * _COSINES**2 + np.arange(_COSINES**2)

    def tables(self, window: Stretch) -> dict[str, np.ndarray]:
        """Each map less its mean at the nodes, and its slopes, by the names of their atoms."""
        found, axes, cosines = {}, window.layout.axes[1:], self.plane.at_nodes(window)
        for patch in self.patches:
            sizes = self.values[self._rows(patch)].reshape(_COSINES, _COSINES)
            for axis in ("", *axes):
                tables = [own[int(name == axis)] for name, own in zip(axes, cosines, strict=True)]
                found[patch.atom(axis)] = along(tables, sizes if axes[0] == next(iter(self.plane.ends)) else sizes.T)
                found[patch.atom(axis)] *= self.forms[0] or not axis
        return found

    def table(self, patch: Patch, mean: float, is_diffusion: bool) -> Map:
        places = [np.linspace(*ends, 2 * _COSINES + 1) for ends in self.plane.ends.values()]
        basis = np.kron(*(self.plane.cosines(*pair)[0] for pair in zip(self.plane.ends, places, strict=True)))
        rows, whole = [self.terms.index(patch.term), *self._rows(patch)], np.column_stack([basis[:, 0], basis])
        errors = np.sqrt(np.abs(np.sum(whole @ self.covariance[np.ix_(rows, rows)] * whole, 1)))
        values, inside = tuple(mean + basis @ self.values[rows[1:]]), self.forms[0] and is_diffusion
        return Map(", ".join(self.plane.ends), tuple(places[0]), values, tuple(errors), inside, across=tuple(places[1]))


@Compiled
def _columns(tables: Tables, fields: Any, first: Any, second: Any) -> Any:
    """The moments of a term times each product of cosines, shaped (2, modes, cosines, cosines).

    `fields` holds the term at the nodes, and what multiplies the map's slope along each axis.
    """
    timed = along([tables.tests[0], None, None], fields * tables.taper)
    tests = tables.tests[2].T[:, :, None] * second[:, :, None, :]
    plain, beside = jnp.tensordot(timed[:2], tests[0], 1, precision="highest")
    plain += jnp.tensordot(timed[2], tests[1], 1, precision="highest")

    def row(cosine: Any) -> Any:
        whole = jnp.einsum(
            "pax,ptxbj->tabj", tables.tests[1] * cosine[:, None], jnp.stack([plain, beside]), precision="highest"
        )
        return modes.of_corners(tables, whole)

    return jnp.moveaxis(lax.map(row, jnp.moveaxis(first, 2, 0)), 0, 2)


@Compiled
def _grams(maps: list, products: Any, mixing: Any, weight: Any) -> Any:
    """Of the terms and then the maps' columns: for the field, and for its noise."""
    rows = jnp.concatenate([matmul(products, mixing), *(each.reshape(*each.shape[:-2], -1) for each in maps)], -1)
    rows *= jnp.sqrt(weight)[:, None]
    field, noise = (each.reshape(-1, rows.shape[-1]) for each in (rows[0], rows[1:]))
    return jnp.stack([matmul(field.T, field), matmul(noise.T, noise) / len(rows[1:])])


def _measured(window: Stretch, plane: Plane, term: Term, variables: Variables, unit: float, inside: bool) -> Any:
    """A map's columns, and two draws of their noise, for a coefficient of this unit."""
    slopes = gradient_factors(term, variables) if inside else {}
    sums = [term.summands, *(slopes.get(axis, ()) for axis in window.layout.axes[1:])]
    plain = (variables.derivative(variables.fields[0]),)
    everything = (term.summands, *gradient_factors(term, variables).values())
    products = list(dict.fromkeys([plain, *(product for own in everything for _, product in own)]))
    layout, tables, sizes = window.of_products(variables, products)
    laws = np.array([[sum(n for n, own in each if own == product) for product in products] for each in sums]) * sizes
    cosines = plane.at_nodes(window)
    for law, own, axis in zip(laws[1:], cosines, layout.axes[1:], strict=True):
        law *= plane.waves(axis)[1]
        own[1] /= plane.waves(axis)[1]
    laws, cosines = place((laws * unit, cosines))

    def at(change: Any, sign: int) -> Any:
        return modes.at_nodes(layout, tables, window.weights, change, np.float32(sign), laws)

    fields = antithetic(at(window.weights, 0), *([at(each, sign) for each in window.shakes[:2]] for sign in (1, -1)))
    found = jnp.stack([_columns(tables, each, *cosines) for each in (fields.values, *fields.draws)])
    return found if layout.axes[1] == variables.space[0] else found.swapaxes(-2, -1)


def _normal(whole: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The squared misfit as a matrix. The first column is what the law holds fixed.

    As for any law, the misfit is held against the columns as instruments, less the noise's share. Where the field is
    still they are weak, and would draw a map towards zero. So only their sums that stand above the noise are used.
    """
    # Where the tests have faded out, the splines' own error is all that is left.
    own_error = OWN_ERROR**2 * np.diag(whole)[1:].max() * np.eye(len(whole) - 1)
    ratios, sums = eigh(whole[1:, 1:], noise[1:, 1:] + own_error, subset_by_value=(STRONG, np.inf))
    scores = (sums / np.sqrt(ratios)).T @ (whole - noise)[1:]
    return scores.T @ scores


def _solved(normal: np.ndarray, count: int, squares: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The log evidence of the maps, all the unknowns, and their precision from the data and from the prior."""
    from scipy.optimize import minimize

    hessian, gradient, plain = normal[1:, 1:].copy(), -normal[1:, 0], slice(count)
    hessian[plain, plain] += np.eye(count)  # a term is about as large as the left side
    follow = np.linalg.solve(hessian[plain, plain], hessian[plain, count:])
    rest, pull = hessian[count:, count:] - hessian[count:, plain] @ follow, gradient[count:] - gradient[plain] @ follow

    def spreads(logs: np.ndarray) -> np.ndarray:
        """Of Matérn's kind, twice differentiable: a wavenumber, and a size for each map. The mean is no part of it."""
        shape = (1 + squares / np.exp(2 * logs[0])) ** -1.5 * np.where(squares > 0, 1, 1e-9)
        return np.outer(np.exp(logs[1:]), shape / np.linalg.norm(shape)).ravel()

    def cost(logs: np.ndarray) -> float:
        sizes = spreads(logs)
        factor = cho_factor(np.eye(len(sizes)) + sizes * rest * sizes[:, None], check_finite=False)
        return np.log(np.diag(factor[0])).sum() - sizes * pull @ cho_solve(factor, sizes * pull) / 2

    first = np.array([2.0, *[-2.0] * (len(rest) // len(squares))])
    limits = [(0, math.log(_COSINES)), *[(math.log(OWN_ERROR), 2)] * (len(first) - 1)]
    simplex = {"initial_simplex": first - np.eye(len(first) + 1, len(first)), "xatol": 0.5, "fatol": 1}
    best = minimize(cost, first, method="Nelder-Mead", bounds=limits, options=simplex)
    prior = np.append(np.zeros(count), spreads(best.x) ** -2)
    return -best.fun, cho_solve(cho_factor(hessian + np.diag(prior)), gradient), hessian, prior


def _misfit(gram: np.ndarray, count: int) -> float:
    """Of the terms with constant coefficients."""
    own = gram[: count + 1, : count + 1]
    return float(own[0, 0] - own[0, 1:] @ np.linalg.lstsq(own[1:, 1:], own[0, 1:])[0])


def fitted_maps(estimator: "Moments", law: Law, patches: Sequence[Patch]) -> Maps:
    """The maps of one equation, under the estimator's weights."""
    library, e = estimator.library, patches[0].equation
    template, variables, solution = library.forms[law.form][e], library.variables, estimator.solutions(law)[e]
    regression, terms, films = solution.regression, law.terms[e], [each.film.grid.axes for each in estimator.windows]
    plane = Plane({k: (min(each[k][0] for each in films), max(each[k][-1] for each in films)) for k in variables.space})
    fixed = estimator.catalogue.fixed(template)
    fixed[[each.rest for each in patches if each.rest]] = 0
    vectors = np.column_stack([fixed, np.eye(len(fixed))[:, terms] / regression.sizes[list(terms)]])
    units = np.r_[
        1 / regression.sizes[list(terms)], np.repeat([1 / regression.sizes[p.term] for p in patches], _COSINES**2)
    ]
    waves = [plane.waves(axis) for axis in variables.space]
    squares, found = np.add.outer(*np.square(waves)).ravel() / (waves[0][1] * waves[1][1]), {}

    def gram(part: Weighted, inside: bool) -> np.ndarray:
        pairs = [(library.terms[each.term], 1 / (regression.sizes[each.term] * part.unit)) for each in patches]
        columns = [_measured(part.window, plane, term, variables, unit, inside) for term, unit in pairs]
        own = part.window.columns
        products = jnp.concatenate([own.values[None], own.draws[:2]])
        return np.array(_grams(columns, products, place(part.mixing @ vectors), part.arrays[2]), float)

    before = estimator.maps.get(e)
    for inside in before.forms if before else max((each.forms for each in patches), key=lambda own: (len(own), own)):
        whole, noise = np.sum([gram(part, inside) for part in regression.parts], 0) / regression.floor()
        found[inside] = _solved(_normal(whole, noise), len(terms), squares)
    forms = sorted(found, key=lambda each: -found[each][0])
    gain, values, hessian, prior = found[forms[0]]
    inverse, count = cho_solve(cho_factor(hessian + np.diag(prior)), np.eye(len(prior))), len(terms)
    # A remainder widens the errors, as it does those of a coefficient.
    left = regression.excess(solution.vector, terms, solution.camera) if before else 0
    covariance = inverse + inverse @ hessian @ inverse * left / (regression.floor() * len(prior))
    follow = np.linalg.solve(hessian[:count, :count], hessian[:count, count:]) * units[:count, None]
    return Maps(
        plane,
        tuple(patches),
        terms,
        tuple(each for each in forms if found[each][0] > gain - HORIZON),
        values * units,
        covariance * np.outer(units, units),
        follow @ covariance[count:, count:] @ follow.T,
        gain,
        gain - _misfit(whole - noise, count) / 2,
    )


def with_maps(window: Stretch, maps: Mapping[int, Maps], parameters: Mapping[str, float]) -> Stretch:
    tables = {name: table for each in maps.values() for name, table in each.tables(window).items()}
    units = {name: float(np.abs(table).max()) for name, table in tables.items()}
    scaled = {name: tables[name] / (units[name] or 1) for name in window.tables.maps if name in tables}
    return window.at({**parameters, **units}, scaled)
