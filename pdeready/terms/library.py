"""The terms on offer, and what the user has settled about them."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

from pdeready.errors import InputError
from pdeready.settings import TERM_LISTS, Assigned, Settings
from pdeready.terms.algebra import Derivative, Function, Term, Variables, factors_within
from pdeready.terms.constraints import Constraints, divergences
from pdeready.terms.geometry import bend, in_geometry, is_usual, radius_of, term_in
from pdeready.terms.isotropic import is_common, isotropic_terms
from pdeready.terms.parse import parse_term
from pdeready.terms.vectors import carried, components_of

MAX_TERMS = 600
TIME_ORDERS, SPACE_ORDER, DEGREE = (1, 2), 4, 3  # how far the search goes where no order is given
_FIRST_SPACE_ORDER = 2  # with several dimensions or fields, higher orders wait for a second stage
_SMALL_STATE = 4  # beyond so many fields and rates, a term has one rate at most; beyond so many fields, it stands alone


@dataclass(frozen=True)
class Template:
    """The form of one field's equation. Numbers are positions in the library's terms."""

    field: str
    lhs: int
    allowed: tuple[int, ...]
    required: tuple[int, ...]
    known: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Library:
    """Every term, left-hand sides included, and the forms of law to try: one for each time order, lowest first."""

    variables: Variables
    terms: tuple[Term, ...]
    forms: tuple[tuple[Template, ...], ...]

    def starts(self, form: int) -> int:
        """Along one coordinate, how many numbers of a run such a law leaves free."""
        return sum(max(each.order for each in self.terms[template.lhs].derivatives()) for template in self.forms[form])


def space_orders(variables: Variables, settings: Settings) -> tuple[int, ...]:
    """The space order of each stage of the search."""
    if settings.space_order is not None:
        return (settings.space_order,)
    if not variables.timed:  # the left-hand side sets the order
        return (
            max(
                (each.order for _, text in settings.lhs for each in parse_term(text, variables).derivatives()),
                default=0,
            ),
        )
    if _is_small(variables) or settings.terms or not variables.space:
        return (SPACE_ORDER,)
    # In three dimensions the fourth order has 35 derivatives, too many to try unasked.
    return (_FIRST_SPACE_ORDER, SPACE_ORDER) if len(variables.coordinates) <= 3 else (_FIRST_SPACE_ORDER,)


def _is_small(variables: Variables) -> bool:
    return variables.timed and len(variables.space) == 1 and len(variables.fields) == 1


def default_terms(variables: Variables, space_order: int, degree: int, every_monomial: bool) -> list[Term]:
    """Monomials in the fields and their space derivatives: all of them, or those with at most one derivative."""
    values = [variables.derivative(field) for field in variables.fields]
    derivatives = [
        variables.derivative(field, *axes)
        for order in range(1, space_order + 1)
        for field in variables.fields
        for axes in itertools.combinations_with_replacement(variables.space, order)
    ]
    if every_monomial:
        _check_size(math.comb(len(values) + len(derivatives) + degree, degree))
        return [variables.monomial(product) for product in _products(values + derivatives, degree)]
    _check_size(math.comb(len(values) + degree, degree))
    # Derivatives beyond the second appear alone, as dispersion and bending do.
    products = _products(values, degree) + [
        (*product, derivative)
        for derivative in derivatives
        for product in _products(values, degree - 1 if derivative.order <= 2 else 0)
    ]
    return [variables.monomial(product) for product in products]


def _state_terms(variables: Variables, sides: Iterable[Term], degree: int) -> list[Term]:
    """Along one coordinate: monomials of the fields and of their derivatives below those on the left."""
    values = [variables.derivative(field) for field in variables.fields]
    tops = [each for side in sides for each in sorted(side.derivatives(), key=variables.name)]
    lower = dict.fromkeys(Derivative(top.field, (order,)) for top in tops for order in range(1, top.order))
    _check_size(math.comb(len(values) + degree, degree))
    if len(values) + len(lower) <= _SMALL_STATE:
        return [variables.monomial(product) for product in _products([*values, *lower], degree)]
    beside = _products(values, degree - 1 if len(values) <= _SMALL_STATE else 0)
    with_one = [(*product, rate) for rate in lower for product in beside]
    return [variables.monomial(product) for product in _products(values, degree) + with_one]


def _drag(variables: Variables, field: str) -> Term:
    """Quadratic drag, which odd powers of the rate would only mimic."""
    rate = variables.derivative(field, "t")
    return Term("{0}*Abs({0})".format(variables.name(rate)), ((1.0, (rate, Function("abs", ((1.0, (rate,)),)))),))


def _may_balance(term: Term, sides: dict[str, Term]) -> bool:
    """In a steady law. The parts of a left-hand side would add up to it, and an input is a source, not a flux."""
    stated = {each for side in sides.values() for each in side.derivatives()}
    return not any(each.order and (each in stated or each.field not in sides) for each in term.derivatives())


def _products(factors: list[Derivative], degree: int) -> list[tuple[Derivative, ...]]:
    return [each for count in range(degree + 1) for each in itertools.combinations_with_replacement(factors, count)]


def _check_size(count: int) -> None:
    if count > MAX_TERMS:
        raise InputError(
            f"The library would hold {count:,} terms or more, and the limit is {MAX_TERMS}. "
            "Lower space_order or degree, or name the terms."
        )


def complexity(term: Term) -> int:
    """Factors plus differentiations, and one more for each further derivative in a product."""

    def cost(product: tuple) -> int:
        orders = [factor.order for factor in factors_within(((1.0, product),)) if isinstance(factor, Derivative)]
        functions = sum(isinstance(factor, Function) for factor in product)
        return max(len(product), 1) + functions + sum(orders) + max(sum(map(bool, orders)) - 1, 0)

    return min(cost(product) for _, product in term.summands)


def build_library(
    variables: Variables, inputs: tuple[str, ...], settings: Settings, space_order: int, is_film: bool = False
) -> Library:
    governed = [field for field in variables.fields if field not in inputs]
    if not governed:
        raise InputError("Every field is marked as an input, so none is left to find an equation for.")
    for option in (*TERM_LISTS, "known"):
        for field, *_ in getattr(settings, option):
            if field and field not in governed:
                raise InputError(
                    f"{option} names {field!r}, but the fields with an equation are {', '.join(governed)}."
                )
    constraints = Constraints.of(settings, variables, governed)
    orders = TIME_ORDERS if settings.time_order is None else (settings.time_order,)
    positions: dict[Term, int] = {}
    forms: dict[tuple[int, ...], tuple[Template, ...]] = {}
    refusals = []
    for order in orders:
        try:
            left = {field: _left_side(variables, settings, field, order) for field in governed}
            form = tuple(
                _template(constraints, each, left, settings, space_order, positions, is_film) for each in governed
            )
            forms.setdefault(tuple(template.lhs for template in form), form)
        except _OrderTooLowError as error:
            refusals.append(error)
    if not forms:
        raise InputError(str(refusals[-1]))
    _check_size(len(positions))
    sides = {list(positions)[side] for each in forms for side in each}
    for term in {parse_term(text, variables) for _, text in settings.lhs} - sides:
        raise InputError(f"lhs {term.name} is no derivative of the field that it is given for.")
    offered = {
        list(positions)[j] for form in forms.values() for each in form for j in (*each.allowed, *dict(each.known))
    }
    texts = [text for group in (*settings.tie, *(pair[1:] for pair in settings.exclude)) for text in group]
    settled = {term_in(text, variables, settings.geometry) for text in texts}
    asked = {term_in(text, variables, settings.geometry) for _, text in settings.terms + settings.extra_terms}
    for term in asked - offered - settled:
        raise InputError(f"{term.name} cannot be on the right of the equation. Raise time_order or choose lhs.")
    return Library(variables, tuple(positions), tuple(forms.values()))


class _OrderTooLowError(InputError):
    """A term that must be in holds the time derivative that this order puts on the left."""


def _template(
    constraints: Constraints,
    field: str,
    sides: dict[str, Term],
    settings: Settings,
    space_order: int,
    positions: dict[Term, int],
    is_film: bool,
) -> Template:
    variables, geometry = constraints.variables, settings.geometry

    def mine(assigned: Assigned) -> list[Term]:
        return [term_in(text, variables, geometry) for owner, text in assigned if owner in ("", field)]

    lhs = sides[field]
    order = max(map(variables.time_order, lhs.derivatives()))
    known = {term_in(text, variables, geometry): size for owner, text, size in settings.known if owner in ("", field)}
    if geometry != "flat" and variables.derivative(field, *[radius_of(variables, geometry)] * 2) in lhs.derivatives():
        known[parse_term(bend(field, variables, geometry), variables)] = -1.0  # the rest of a Laplacian on the left
    offered, required, excluded = mine(settings.terms), mine(settings.include), mine(settings.exclude)
    if not settings.select_terms:
        required += offered
        if not offered:
            raise InputError(f"No terms are given for {field}. Give its terms, or mark it as an input.")
    for term in offered:
        if option := constraints.broken_by(term, field, lhs):
            raise InputError(f"{term.name} is among the terms, but {option} rules it out. Leave out one of the two.")
    if not offered:
        degree, every_monomial = settings.degree or DEGREE, _is_small(variables) or settings.method == "paper"
        if field in constraints.conserved:
            fluxes = default_terms(variables, space_order - 1, degree, every_monomial) if space_order else []
            offered = divergences(fluxes, variables, not every_monomial)
        elif len(variables.coordinates) == 1:
            offered = _state_terms(variables, sides.values(), degree)
            offered += [_drag(variables, field)] if order == 2 and degree > 1 else []
        elif is_film and settings.space_order is None:
            offered = [
                term for term in default_terms(variables, space_order, degree, False) if is_common(term, variables)
            ]
        else:
            offered = default_terms(variables, space_order, degree, every_monomial)
        if is_film and geometry == "flat":
            barred = {product for term in excluded for _, product in term.summands if len(term.summands) == 1}
            sums = isotropic_terms(variables, space_order, degree)
            offered += [term for term in sums if barred.isdisjoint(product for _, product in term.summands)]
        if velocity := components_of(variables):  # a scalar is carried by it, or fed by a steady slope across it
            offered = [term for term in offered if all(each.field not in velocity for each in term.derivatives())]
            offered += [carried(field, variables), *(parse_term(name, variables) for name in velocity)]
        if not variables.timed:
            offered = [term for term in offered if _may_balance(term, sides)]
        if settings.method != "paper":
            offered += [variables.monomial([variables.derivative(field, *"t" * count)]) for count in range(1, order)]
        offered = [term for term in offered if not constraints.broken_by(term, field, lhs)]
        offered = [in_geometry(term, variables, geometry) for term in offered if is_usual(term, variables, geometry)]
    offered += mine(settings.extra_terms)
    for group in settings.tie:
        parts = [term_in(text, variables, geometry) for text in group]
        if len(set(parts)) < 2:
            raise InputError(f"A tie needs two different terms, as in tie=[('u_xx', 'u_yy')], not {group!r}.")
        for part in set(parts) & {*excluded, *known}:
            raise InputError(f"{part.name} is tied, so it cannot be known or excluded alone. Name the tie's sum.")
        tied = parse_term(" + ".join(f"({part.name})" for part in parts), variables)
        offered, required = ([tied if term in parts else term for term in each] for each in (offered, required))
    for term in set(excluded) & {*required, *known}:
        raise InputError(f"{term.name} is both asked for and excluded. Take it out of one of the two.")

    def circular(term: Term) -> bool:
        """Whether the term holds the left-hand side, or (unless the user chose that side) outranks it in time."""
        outranks = not mine(settings.lhs) and any(
            d.field == field and variables.time_order(d) >= order for d in term.derivatives()
        )
        return outranks or lhs.derivatives() <= term.derivatives()

    for term in filter(circular, [*required, *known]):
        raise _OrderTooLowError(f"{term.name} cannot be on the right of {lhs.name}. Raise time_order or choose lhs.")
    allowed = [t for t in dict.fromkeys(offered + required) if t not in excluded and t not in known and not circular(t)]
    if not (allowed or known and settings.hidden):
        raise _OrderTooLowError(f"No term is left to estimate on the right of {lhs.name}. Offer at least one.")

    def position(term: Term) -> int:
        return positions.setdefault(term, len(positions))

    return Template(
        field,
        allowed=tuple(map(position, allowed)),
        required=tuple(position(term) for term in allowed if term in required),
        known=tuple((position(term), value) for term, value in known.items()),
        lhs=position(lhs),
    )


def _left_side(variables: Variables, settings: Settings, field: str, order: int) -> Term:
    given = [parse_term(text, variables) for owner, text in settings.lhs if owner in ("", field)]
    for term in given:
        if not term.linear:
            raise InputError(
                f"The left-hand side must be a derivative or a sum of them, such as u_xt, not {term.name}."
            )
    own = [term for term in given if any(derivative.field == field for derivative in term.derivatives())]
    if len(own) > 1:
        raise InputError(f"{field} has two left-hand sides, {own[0].name} and {own[1].name}. Give one.")
    if not own and not variables.timed:
        raise InputError(f"{field} is steady and has no left-hand side. Give one in lhs, or mark it as an input.")
    return own[0] if own else variables.monomial([variables.derivative(field, *"t" * order)])
