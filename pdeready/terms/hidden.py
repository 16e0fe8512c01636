"""Check that readings could settle a law in which some fields were not measured."""

import collections
import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from pdeready.errors import InputError
from pdeready.terms.algebra import Coordinate, Derivative, evaluate
from pdeready.terms.library import Library, Template

_SAMPLES, _STEP, _SPANNED = 200, 1e-5, 1e-7


def check_hidden(library: Library, form: Sequence[Template], hidden: Sequence[str], is_written: bool = False) -> None:
    """The remedy is `known`, unless the law `is_written` as text."""
    for name in hidden:
        held = (j for each in form if each.field != name for j in (*each.allowed, *dict(each.known)))
        if not any(each.field == name for j in held for each in library.terms[j].derivatives()):
            raise InputError(f"No other field's terms hold {name}, so the readings say nothing of it. Leave it out.")
    if not (loose := list(_loose(library, form, hidden))):
        return
    known: dict[str, dict[str, int]] = {}
    for _, field, term, value in loose:
        known.setdefault(field, {})[term] = value
    words = (f"{field}: {', '.join(f'{term}={value}' for term, value in own.items())}" for field, own in known.items())
    numbers = " and ".join(f"of {term} in the equation for {field}" for _, field, term, _ in loose)
    example = "by a number in front" if is_written else f"as in known={known} (--known {shlex.join(words)})"
    raise InputError(
        f"The readings cannot show {' or '.join(each[0] for each in loose)}, since the coefficients would make up for "
        f"any change. Fix the coefficient {numbers}, {example}. Other values serve too, but a scale cannot be 0."
    )


def _loose(library: Library, form: Sequence[Template], hidden: Sequence[str]) -> Iterator[tuple[str, str, str, int]]:
    """What cannot be known, and the equation, the term and a value that would settle it.

    A hidden field is scaled, shifted or mixed with another, at random values of everything. Where free coefficients
    can undo what that does to the law, no readings can see it.
    """
    rng, terms = np.random.default_rng(0), library.terms
    values = collections.defaultdict[Derivative | Coordinate, np.ndarray](lambda: rng.uniform(1, 2, _SAMPLES))
    numbers = {name: rng.uniform(1, 2) for name, _ in library.variables.parameters}
    laws = [{j: rng.uniform(1, 2) for j in (*each.allowed, *(j for j, size in each.known if size))} for each in form]

    def right(e: int) -> np.ndarray:
        return sum(size * value(j) for j, size in laws[e].items()) + np.zeros(_SAMPLES)

    def value(j: int, name: str = "", other: str = "", step: float = 0, moved: str = "") -> np.ndarray:
        def value_of(atom: Derivative | Coordinate) -> np.ndarray:
            if isinstance(atom, Coordinate) or atom.field != name:
                return values[atom]
            return values[atom] + step * (values[Derivative(other, atom.index)] if other else not atom.order)

        return evaluate(terms[j].summands, value_of, np, {k: v + step * (k == moved) for k, v in numbers.items()})

    def change(name: str = "", other: str = "", moved: str = "") -> np.ndarray:
        """Of all the residuals, if some of the `other` field or of 1 joins `name`, or if a parameter is `moved`."""
        parts = np.zeros((len(form), _SAMPLES))
        for e, template in enumerate(form):
            for j, size in (*laws[e].items(), (template.lhs, -1)):
                parts[e] += size * (value(j, name, other, _STEP, moved) - value(j, name, other, -_STEP, moved))
        return parts.ravel() / (2 * _STEP)

    for e, template in enumerate(form):  # the fields obey the law
        values.update(dict.fromkeys(terms[template.lhs].derivatives(), right(e)))
    free = {
        (each.field, terms[j].name): np.outer(np.eye(len(form))[e], value(j) + np.zeros(_SAMPLES)).ravel()
        for e, each in enumerate(form)
        for j in each.allowed
    }
    further = [change(moved=name) for name in numbers]
    for name in hidden:
        ways = {name: f"the scale of {name}", "": f"the zero of {name}"}
        ways |= {other: f"how much of {other} is in {name}" for other in library.variables.fields if other != name}
        for other, what in ways.items():
            wanted, span = change(name, other), np.reshape([*free.values(), *further], (-1, len(form) * _SAMPLES)).T
            sizes = np.linalg.lstsq(span, wanted)[0]
            used = [key for key, size in zip(free, sizes, strict=False) if abs(size) > _STEP]
            if used and np.linalg.norm(wanted - span @ sizes) < _SPANNED * np.linalg.norm(wanted):
                del free[used[0]]
                yield what, *used[0], int(other == name)
            further.append(wanted)
