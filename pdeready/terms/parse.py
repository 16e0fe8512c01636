"""Terms from the user's text."""

from functools import lru_cache

from pdeready.errors import InputError
from pdeready.terms.algebra import Coordinate, Derivative, Term, Variables
from pdeready.terms.syntax import MAX_POWER, Node, read_tree


def parse_term(text: str, variables: Variables) -> Term:
    """The term that the text spells, under its canonical name. Parsing that name gives the same term again.

    A plain product is named as `Variables.monomial` names it, and anything else by SymPy's text for its expansion.

    Raises:
        InputError: The text is no term. The message names the mistake and its place.
    """
    if not isinstance(text, str):
        raise InputError(f"A term is text, such as 'u_xx', not {text!r}.")
    return _parse(text, variables)


@lru_cache(maxsize=8192)
def _parse(text: str, variables: Variables) -> Term:
    tree = read_tree(text, variables)
    if (factors := plain_factors(tree)) is not None:
        return variables.monomial(factors)
    if tree.kind == "sum" and all(each.kind == "variable" for each in tree.children):
        by_name = dict(sorted({variables.name(each.value): each.value for each in tree.children}.items()))
        if len(by_name) == len(tree.children):  # such as a Laplacian, in the order that SymPy would give it
            return Term(" + ".join(by_name), tuple((1.0, (each,)) for each in by_name.values()))
    from pdeready.terms.symbolic import compound_term  # late: most libraries never need SymPy

    return compound_term(text, variables)


def plain_factors(node: Node) -> list[Derivative | Coordinate] | None:
    """The factors of a product of small whole powers of variables, or None for any other tree."""
    if node.kind == "variable":
        return [node.value]
    if node.kind == "number":
        return [] if node.value == 1 else None
    if node.kind == "product":
        parts = node.children
    elif node.kind == "power" and node.children[1].kind == "number" and node.children[1].value in range(MAX_POWER):
        parts = node.children[:1]
    else:
        return None
    factors = []
    for part in parts:
        inner = plain_factors(part)
        if inner is None:
            return None
        factors += inner * (int(node.children[1].value) if node.kind == "power" else 1)
    return factors if len(factors) <= MAX_POWER else None
