"""Round geometry, recognised from the terms of a law."""

from pdeready.simulation.dynamics import Dynamics, Summand
from pdeready.terms.algebra import Coordinate, Derivative, Function


def _power(summand: Summand, axis: str) -> float:
    """To which the summand holds the coordinate."""
    alone = ((1.0, (Coordinate(axis),)),)
    return sum(
        factor.exponent
        for factor in summand.product
        if isinstance(factor, Function) and factor.name == "power" and factor.argument == alone
    )


def _over(law: Dynamics, axis: str, power: int) -> list[Derivative]:
    return [
        summand.derivatives[0] for summand in law.summands if summand.derivatives and _power(summand, axis) == -power
    ]


def is_radius(law: Dynamics, axis: str) -> bool:
    """Whether the law holds u_x/x or u_xxx/x, as powers of a scalar's Laplacian do. A vector's holds u/x**2 too."""
    slopes = {law.variables.derivative(field, *[axis] * order) for field in law.fields for order in (1, 3)}
    return not slopes.isdisjoint(_over(law, axis, 1)) and all(each.order for each in _over(law, axis, 2))


def angles_around(law: Dynamics, axis: str) -> set[str]:
    """The other axes that are angles around this radius."""
    over = _over(law, axis, 2) if is_radius(law, axis) else []
    return {name for each in over for name, n in zip(law.variables.space, each.index[1:], strict=True) if n} - {axis}


def is_centre(law: Dynamics, axis: str, lower: float, upper: float) -> bool:
    """Whether the lower end of the axis is a radius of zero."""
    return abs(lower) <= 1e-9 * (upper - lower) and is_radius(law, axis)
