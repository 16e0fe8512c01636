"""The default terms of a film: operators that know no direction, beside their parts."""

import itertools

from pdeready.terms.algebra import Term, Variables
from pdeready.terms.parse import parse_term


def isotropic_terms(variables: Variables, space_order: int, degree: int) -> list[Term]:
    """Of each field: ∇²u, ∇⁴u, |∇u|², u∇²u, ∇·(u∇u) and ∇²(u³), as far as the orders allow."""
    summands = {
        (2, 1): ["{u}_{a}{a}"],
        (4, 1): ["({lap})_{a}{a}"],
        (2, 2): ["{u}_{a}**2", "{u}*{u}_{a}{a}", "({u}*{u}_{a})_{a}"],
        (2, 3): ["({u}**3)_{a}{a}"],
    }
    found = []
    for u, ((order, power), texts) in itertools.product(variables.fields, summands.items()):
        lap = " + ".join(f"{u}_{a}{a}" for a in variables.space)
        for text in texts * (order <= space_order and power <= degree):
            found.append(parse_term(" + ".join(text.format(u=u, a=a, lap=lap) for a in variables.space), variables))
    return found


def is_common(term: Term, variables: Variables) -> bool:
    """Whether a monomial is worth its cost unasked. Only one field in a plane can afford them all."""
    ((_, factors),) = term.summands
    order = max((each.order for each in term.derivatives()), default=0)
    is_small = len(variables.fields) == 1 and len(variables.space) == 2
    return is_small or not order or order + len(factors) <= 3
