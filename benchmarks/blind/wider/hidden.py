"""Systems with one field hidden. `fit` gets the terms and the numbers that set its scale and zero, but no guess."""

from dataclasses import replace

from numpy.random import Generator

from benchmarks.blind.laws import factors
from benchmarks.blind.wider import odes
from benchmarks.blind.wider.cases import WiderCase

_EPIDEMIC = {"u_t": {"u*v": 3.0, "u": -1.0}, "v_t": {"u*v": -3.0}}
_NERVE = {"u_t": {"u": 1.0, "u**3": -1 / 3, "v": -1.0, "1": 0.5}, "v_t": {"u": 0.08, "v": -0.064, "1": 0.056}}
_KNOWN = {each.name: each for each in odes.FAMILIES}
# Each with the fields of which one is hidden.
_FAMILIES = (
    (_KNOWN["predator-prey"], "uv"),
    (_KNOWN["lorenz"], "uvw"),
    (odes.OdeFamily("epidemic", odes.free(_EPIDEMIC, 0.5), 9, {"u": (0.002, 0.02), "v": (0.9, 1)}), "v"),
    (odes.OdeFamily("fitzhugh-nagumo", odes.free(_NERVE, 0.3), 110, {"u": (-2, 2), "v": (-0.5, 1)}), "v"),
)


def hidden(seed: int, rng: Generator) -> WiderCase:
    turn, place = divmod(seed, len(_FAMILIES))
    family, names = _FAMILIES[place]
    name, system = names[turn % len(names)], family.law(rng)
    case = odes.case_of(family.name, system, *odes.path_of(family, system, rng), rng)
    laws = {field: truth.coefficients for field, truth in case.truth.items()}
    field, term = next((own, term) for own in laws for term in laws[own] if own != name and name in factors(term))
    known = {field: {each: laws[field][each] for each in (term, "1") if each in laws[field]}}
    options = {"terms": {own: list(terms) for own, terms in laws.items()}, "known": known, "hidden": [name]}
    data = replace(case.data, fields={own: values for own, values in case.data.fields.items() if own != name})
    return replace(case, data=data, options=options)
