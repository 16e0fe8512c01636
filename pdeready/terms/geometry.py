"""Round geometry, in which the second derivative along the radius stands for the Laplacian."""

from pdeready.errors import InputError
from pdeready.terms.algebra import Derivative, Term, Variables
from pdeready.terms.parse import parse_term
from pdeready.terms.syntax import RADII


def radius_of(variables: Variables, geometry: str) -> str:
    """The space coordinate that is named like a radius, or else the first."""
    counts = {"cylinder": (1, 2), "sphere": (1,), "polar": (2,)}[geometry]
    if len(variables.space) not in counts:
        needs = {"cylinder": "a radius, and may have an axis", "sphere": "a radius alone"}
        raise InputError(
            f"geometry={geometry!r} needs {needs.get(geometry, 'a radius and an angle in radians')}, and the space "
            f"coordinates are ({', '.join(variables.space)})."
        )
    return next((name for name in variables.space if name in RADII), variables.space[0])


def bend(text: str, variables: Variables, geometry: str) -> str:
    """What the Laplacian of an expression adds to its second derivative along the radius."""
    r = radius_of(variables, geometry)
    around = [f" + ({text})_{angle}{angle}/{r}**2" for angle in variables.space if angle != r and geometry == "polar"]
    return f"{1 + (geometry == 'sphere')}*({text})_{r}/{r}" + "".join(around)


def in_geometry(term: Term, variables: Variables, geometry: str) -> Term:
    """In a plain product, u_rr becomes the Laplacian and u_rrrr its square. Other terms mean what they say."""
    (number, product), *others = term.summands
    if geometry == "flat" or others or number != 1 or not all(isinstance(each, Derivative) for each in product):
        return term
    r, parts = radius_of(variables, geometry), []
    for each in (factor for factor in product if isinstance(factor, Derivative)):
        pure = each.order in (2, 4) and each == variables.derivative(each.field, *[r] * each.order)
        text = each.field if pure else variables.name(each)
        for _ in range(each.order // 2 * pure):
            text = f"({text})_{r}{r} + {bend(text, variables, geometry)}"
        parts.append(f"({text})")
    return parse_term("*".join(parts) or "1", variables)


def is_usual(term: Term, variables: Variables, geometry: str) -> bool:
    """Whether a term of the flat library has a counterpart. Beyond the first order, only the Laplacian's powers do."""
    if geometry == "flat":
        return True
    r = variables.coordinates.index(radius_of(variables, geometry))
    high = [each for each in term.derivatives() if variables.space_order(each) > 1]
    axial = geometry == "cylinder" and all(each.order == 2 and not each.index[r] for each in high)
    return axial or all(
        each.index[r] == each.order and (each.order == 2 or each.order == 4 and term.linear) for each in high
    )


def term_in(text: str, variables: Variables, geometry: str) -> Term:
    return in_geometry(parse_term(text, variables), variables, geometry)
