"""A library as the moments use it: its products, and which sets of its terms are a step apart."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdeready.moments.expansion import Patch
from pdeready.terms.algebra import Derivative, Product, Sum
from pdeready.terms.library import Library, Template, complexity
from pdeready.terms.vectors import Vector

_STEADY = 20.0  # a field whose mean is so many times its spread starts to pass for a constant

Terms = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Catalogue:
    """`means` and `spreads` are those of each field, and `pixel` is its size along each space coordinate."""

    library: Library
    means: Mapping[str, float]
    spreads: Mapping[str, float]
    pixel: Sequence[float]
    patches: Sequence[Patch] = ()
    _free: dict[Template, dict[int, frozenset[int]]] = field(default_factory=dict)

    @functools.cached_property
    def _measured(self) -> list[tuple[Sum, ...]]:
        """What is measured of each term: itself, or the components of a vector's curl."""
        return [term.curl if isinstance(term, Vector) else (term.summands,) for term in self.library.terms]

    @functools.cached_property
    def products(self) -> tuple[Product, ...]:
        """With the constant and each field itself, which the weights need."""
        sums, variables = itertools.chain(*self._measured), self.library.variables
        plain = [(variables.derivative(name),) for name in variables.fields]
        return tuple(dict.fromkeys([(), *plain, *(product for each in sums for _, product in each)]))

    @functools.cached_property
    def _mixes(self) -> np.ndarray:
        places = {product: k for k, product in enumerate(self.products)}
        mixes = np.zeros((max(map(len, self._measured)), len(self.library.terms), len(places)))
        for j, sums in enumerate(self._measured):
            for mix, own in zip(mixes, sums, strict=False):
                for number, product in own:
                    mix[j, places[product]] += number
        return mixes

    def mixes(self, template: Template) -> np.ndarray:
        """For each component of an equation, each term as a sum of the products."""
        return self._mixes[: len(self._measured[template.lhs])]

    def is_flow(self, template: Template) -> bool:
        return isinstance(self.library.terms[template.lhs], Vector)

    @functools.cached_property
    def clashes(self) -> np.ndarray:
        """Terms that share a derivative are never chosen together, since one law could then be written in two ways."""
        sloped = [any(getattr(each, "order", 0) for each in product) for product in self.products]
        return np.any([mix * sloped @ mix.T > 0 for mix in np.abs(self._mixes)], 0) | np.eye(
            len(self._measured), dtype=bool
        )

    @functools.cached_property
    def log_odds(self) -> np.ndarray:
        """Against each term, where a field far from its zero only disguises a simpler one: u∇²u at 300 ± 1 K."""

        def cost(product: Product) -> float:
            plain = [each.field for each in product if isinstance(each, Derivative) and not each.order]
            costs = sorted(2 * math.log1p(abs(self.means[name]) / self.spreads[name] / _STEADY) for name in plain)
            return sum(costs[len(plain) == len(product) :])

        return -np.array([max(cost(product) for _, product in term.summands) for term in self.library.terms])

    def fixed(self, template: Template) -> np.ndarray:
        """The left side at -1, and the coefficients that are known."""
        vector = np.zeros(len(self.library.terms))
        for term, value in ((template.lhs, -1.0), *template.known):
            vector[term] = value
        return vector

    def free(self, template: Template) -> dict[int, frozenset[int]]:
        """The terms that may be in or out, each with those that it clashes with."""
        if template not in self._free:
            barred = self.clashes[[*template.required, *dict(template.known)]].sum(0)
            self._free[template] = {
                j: frozenset(np.flatnonzero(self.clashes[j]).tolist()) for j in template.allowed if not barred[j]
            }
        return self._free[template]

    def pools(self, template: Template) -> list[list[int]]:
        """Of free terms, for elimination: without the sums, with them in the place of their parts, and simple ones."""
        terms, free = self.library.terms, self.free(template)
        sums, ranks = {j for j in free if len(terms[j].summands) > 1}, {j: complexity(terms[j]) for j in free}
        middle = np.median(list(ranks.values()))
        return [
            [j for j in free if j not in sums],
            [j for j in free if j in sums or sums.isdisjoint(free[j])],
            [j for j in free if ranks[j] <= middle or terms[j].linear],
        ]

    def moves(self, template: Template, terms: Terms) -> list[Terms]:
        """Drop a term, add one in the place of those that it clashes with, do both, or take a sum apart."""
        free, own, found = self.free(template), frozenset(terms), set()
        for base in (own, *(own - {j} for j in own if j in free)):
            found |= {base, *(base - others | {j} for j, others in free.items())}
        for j in own & free.keys():
            found.add(own - {j} | {k for k in free[j] & free.keys() if len(self.library.terms[k].summands) == 1})
        return sorted(tuple(sorted(each)) for each in found - {own})

    @functools.cached_property
    def _symbols(self) -> dict[str, np.ndarray]:
        """By field, how each term multiplies its ripples along the axes and the diagonals, by the order in space."""
        variables, terms = self.library.variables, self.library.terms
        waves = np.array([each for each in itertools.product((-1, 0, 1), repeat=len(self.pixel)) if any(each)])
        top = max(each.order for term in terms for each in term.derivatives())
        found = {name: np.zeros((len(waves), top + 1, len(terms))) for name in variables.fields}
        for j, number, product in ((j, *each) for j, term in enumerate(terms) for each in term.summands):
            plain = [each for each in product if isinstance(each, Derivative) and not each.order]
            rest = [each for each in product if each not in plain]
            if len(rest) == 1 and isinstance(slope := rest[0], Derivative) and not variables.time_order(slope):
                mean = number * math.prod(self.means[each.field] for each in plain)
                found[slope.field][:, slope.order, j] += mean * np.prod((waves / self.pixel) ** slope.index[1:], 1)
        return found

    def is_ill_posed(self, template: Template, vector: np.ndarray) -> bool:
        """Whether ripples grow the faster the shorter they are, with the fields at their means."""
        parts = self._symbols[template.field] @ vector
        orders = np.arange(parts.shape[1])
        if max(map(self.library.variables.time_order, self.library.terms[template.lhs].derivatives())) != 2:
            parts[:, 1::2] = 0  # these only carry ripples along
        top = np.max((parts != 0) * orders, 1)
        return bool(np.any((top % 2 == 1) | (parts[np.arange(len(top)), top] * (-1.0) ** (top // 2) > 0) & (top > 0)))
