"""A derivative is a field and a multi-index; a term is a product of factors, or a sum of such products."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

# Each has this name in both NumPy and jax.numpy. "power" is a negative or fractional power.
FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "sinh", "cosh", "tanh", "arctan", "abs", "sign", "power")
RUN = "run"  # what a coefficient varies along if each experiment has its own


@dataclass(frozen=True)
class Derivative:
    """A field differentiated `index[i]` times along coordinate i. All zeros is the field itself."""

    field: str
    index: tuple[int, ...]

    @property
    def order(self) -> int:
        return sum(self.index)


@dataclass(frozen=True)
class Coordinate:
    name: str


@dataclass(frozen=True)
class Parameter:
    """A number inside a term that is estimated, such as K in u/(K + u). `value` is its guess or its estimate."""

    name: str
    value: float


@dataclass(frozen=True)
class Delayed(Derivative):
    """An input as it was a dead time ago: Q(t - d). Before its record it has its first value.

    A `lag` that is given as a number has no name.
    """

    lag: Parameter

    def at(self, parameters: Mapping[str, float]) -> "Delayed":
        """With a number for its lag."""
        return Delayed(self.field, self.index, Parameter("", parameters.get(self.lag.name, self.lag.value)))


@dataclass(frozen=True)
class Function:
    """One of FUNCTIONS applied to a sum. Only "power" uses the exponent."""

    name: str
    argument: "Sum"
    exponent: float = 1.0


Factor = Derivative | Coordinate | Parameter | Function
Product = tuple[Factor, ...]  # a whole power repeats its factor; the empty product is 1
Sum = tuple[tuple[float, Product], ...]


@dataclass(frozen=True)
class Term:
    """One column of a library. The name is canonical, so it alone decides equality."""

    name: str
    summands: Sum = field(compare=False)

    @property
    def linear(self) -> bool:
        """Whether the term is a derivative, or a sum of them."""
        return all(len(product) == 1 and isinstance(product[0], Derivative) for _, product in self.summands)

    def derivatives(self) -> set[Derivative]:
        return {factor for factor in factors_within(self.summands) if isinstance(factor, Derivative)}

    def parameters(self) -> set[str]:
        return {factor.name for factor in factors_within(self.summands) if isinstance(factor, Parameter)}


@dataclass(frozen=True)
class Variables:
    """The names that terms are made of. Time, "t", is the first coordinate, unless the fields are steady.

    `flow` pairs each component of a velocity that has no divergence with the axis that it points along.
    """

    coordinates: tuple[str, ...]
    fields: tuple[str, ...]
    parameters: tuple[tuple[str, float], ...] = ()
    flow: tuple[tuple[str, str], ...] = ()

    @property
    def timed(self) -> bool:
        return self.coordinates[:1] == ("t",)

    @property
    def space(self) -> tuple[str, ...]:
        return self.coordinates[self.timed :]

    def is_run(self, name: str) -> bool:
        """A coordinate or a field of that name keeps it."""
        return name == RUN and RUN not in (*self.coordinates, *self.fields)

    def time_order(self, derivative: Derivative) -> int:
        return sum(derivative.index[: self.timed])

    def space_order(self, derivative: Derivative) -> int:
        return sum(derivative.index[self.timed :])

    def derivative(self, field: str, *axes: str) -> Derivative:
        return Derivative(field, tuple(axes.count(name) for name in self.coordinates))

    def axis(self, name: str) -> Derivative | Coordinate:
        """The field or the coordinate of this name."""
        return self.derivative(name) if name in self.fields else Coordinate(name)

    def name(self, factor: Derivative | Coordinate | Parameter) -> str:
        if not isinstance(factor, Derivative):
            return factor.name
        if isinstance(factor, Delayed):
            return f"{factor.field}(t - {factor.lag.name or f'{factor.lag.value:.15g}'})"
        parts = [name * count for name, count in zip(self.coordinates, factor.index, strict=True)]
        suffix = "".join(parts[self.timed :] + parts[: self.timed])  # time goes last, as in u_xt
        return f"{factor.field}_{suffix}" if suffix else factor.field

    def monomial(self, factors: Iterable[Derivative | Coordinate]) -> Term:
        """The product of the factors, named with coordinates first and then by rising order: x*u**2*u_x."""
        ordered = tuple(sorted(factors, key=self._rank))
        powers = [self.name(factor) + (f"**{count}" if count > 1 else "") for factor, count in Counter(ordered).items()]
        return Term("*".join(powers) or "1", ((1.0, ordered),))

    def _rank(self, factor: Derivative | Coordinate) -> tuple[int, ...]:
        if isinstance(factor, Coordinate):
            return (-1, self.coordinates.index(factor.name))
        return (
            factor.order,
            self.fields.index(factor.field),
            *(-count for count in factor.index),
            isinstance(factor, Delayed),
        )


def factors_within(summands: Sum) -> Iterator[Factor]:
    """Every factor, with those inside a function before the function itself."""
    for _, product in summands:
        for factor in product:
            if isinstance(factor, Function):
                yield from factors_within(factor.argument)
            elif isinstance(factor, Delayed) and factor.lag.name:
                yield factor.lag
            yield factor


def apply(function: Function, argument: Any, xp: ModuleType = np) -> Any:
    return argument**function.exponent if function.name == "power" else getattr(xp, function.name)(argument)


def evaluate(
    summands: Sum,
    value_of: Callable[[Derivative | Coordinate], Any],
    xp: ModuleType = np,
    parameters: Mapping[str, float] | None = None,
) -> Any:
    """The value of a sum, given the values of derivatives and coordinates. A constant gives a scalar.

    A parameter has its own value, unless `parameters` gives another.
    """
    total = 0.0
    for value, product in summands:
        for factor in product:
            if isinstance(factor, Function):
                value = value * apply(factor, evaluate(factor.argument, value_of, xp, parameters), xp)
            elif isinstance(factor, Parameter):
                value = value * (parameters or {}).get(factor.name, factor.value)
            elif isinstance(factor, Delayed) and parameters:
                value = value * value_of(factor.at(parameters))
            else:
                value = value * value_of(factor)
        total = total + value
    return total
