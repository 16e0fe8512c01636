"""Lists, formulas and points as they are typed on a command line. Formulas go through the parser of terms."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.doubts import NONE
from pdeready.settings import Settings
from pdeready.terms.algebra import Coordinate, Variables, evaluate
from pdeready.terms.parse import parse_term

if TYPE_CHECKING:
    from pdeready.results import Result

_MOST_POINTS = 1_000_000
_SECOND_AXIS = re.compile(r"(=\s*\w+)\s*,\s*(\w+)\s*(?=,|$)")
_IN_BRACKETS = re.compile(r"\[([^\[\]]*)\]")


def assigned(name: str, words: Iterable[str]) -> Iterator[tuple[str, str]]:
    """(field, term) pairs from words such as 'u_x, u_xx' and 'v: v_xx'. The field "" is every field."""
    for word in words:
        field, _, text = word.partition(":") if ":" in word else ("", "", word)
        terms = [term.strip() for term in text.split(",") if term.strip()]
        if not terms:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} {word!r} names no term. Put each list in quotes, as in {flag} 'u: u_x, u_xx'.")
        yield from ((field.strip(), term) for term in terms)


def read_varying(words: list[str]) -> dict[str, dict[str, str]] | bool:
    if [word.strip().casefold() for word in words] == [NONE]:
        return False
    varying: dict[str, dict[str, str]] = {}
    # In u_xx=x,y the comma joins the two axes of a map.
    for field, assignment in assigned("varying", (_SECOND_AXIS.sub(r"\1;\2", word) for word in words)):
        term, _, along = (part.strip() for part in assignment.partition("="))
        if not (term and all(map(str.isidentifier, along.split(";")))):
            raise InputError(
                "--varying takes a term and what its coefficient varies along, as in u_x=x, "
                f"or the word {NONE} alone; not {assignment!r}."
            )
        along = along.replace(";", ", ")
        if varying.setdefault(field, {}).setdefault(term, along) != along:
            raise InputError(f"--varying names {term} twice. A coefficient varies along one coordinate or field.")
    return varying


def add_parameters(add: Callable[..., Any], purpose: str) -> None:
    add("--parameters", "--parameter", nargs="+", action="extend", metavar="NAME=VALUE", help=purpose)


def add_hidden(add: Callable[..., Any]) -> None:
    def names(word: str) -> list[str]:
        return [name.strip() for name in word.split(",")]

    add(
        "--hidden", type=names, action="extend", metavar="NAMES", help="fields that were not measured, such as v or v,w"
    )


def read_parameters(words: Iterable[str] | None) -> dict[str, float]:
    """From words such as 'K=1' and 'm=2, E=-0.5'."""
    found: dict[str, float] = {}
    for assignment in (part for word in words or () for part in word.split(",")):
        name, _, text = (side.strip() for side in assignment.partition("="))
        if name in found:
            raise InputError(f"--parameters names {name} twice. Give it one value.")
        try:
            found[name] = float(text)
        except ValueError:
            raise InputError(f"--parameters takes a name and a number, as in K=1.5, not {assignment!r}.") from None
    return dict(Settings.of(parameters=found).parameters)


def read_formula(text: str, names: Sequence[str]) -> Any:
    """A number, or a function of the named coordinates in their order."""
    try:
        return float(text)
    except ValueError:
        summands = parse_term(text, Variables(tuple(names), ())).summands

    def function(*arguments: Any) -> Any:
        values = {Coordinate(name): np.asarray(value, float) for name, value in zip(names, arguments, strict=True)}
        with np.errstate(all="ignore"):  # the caller refuses what is not finite
            return evaluate(summands, lambda factor: values[factor])  # type: ignore[index]

    return function


def read_quantity(text: str, result: "Result") -> Callable[[Any], float]:
    """A function of the coefficients, from a formula in which [u_xx] or [v: u_xx] stands for one."""
    keys = list(dict.fromkeys(_IN_BRACKETS.findall(text)))
    if not keys:
        raise InputError(f"Put each coefficient's term in square brackets, as in 'sqrt(-[u_xx]/[u])', not {text!r}.")
    terms: list[Any] = []
    for key in keys:
        field, _, term = (part.strip() for part in key.rpartition(":"))
        equation = result.equations.get(field) if field else result.equation
        if equation is None or (equation.coefficients.get(term) is None and term not in equation.parameters):
            raise InputError(f"There is no coefficient [{key}] in {'; '.join(map(str, result.equations.values()))}.")
        terms.append((field, term) if field else term)
    names = [f"c{k + 1}" for k in range(len(keys))]
    function = read_formula(_IN_BRACKETS.sub(lambda found: f"({names[keys.index(found[1])]})", text), names)
    return lambda coefficients: function(*(coefficients[term] for term in terms))


def read_points(words: Iterable[str] | None, flag: str, open_ended: Iterable[str] = ()) -> dict[str, np.ndarray]:
    """From 'x=0:1:11' or 'x=0,0.5,2'. A range of an axis in `open_ended` leaves out its upper end."""
    points = {}
    for word in words or ():
        name, _, text = (part.strip() for part in word.partition("="))
        try:
            if ":" in text:
                low, high, count = text.split(":")
                if not (0 < int(count) <= _MOST_POINTS and math.isfinite(float(high) - float(low))):
                    raise ValueError
                points[name] = np.linspace(float(low), float(high), int(count), endpoint=name not in open_ended)
            else:
                points[name] = np.array([float(each) for each in text.split(",")])
        except ValueError:
            raise InputError(f"{flag} takes NAME=LOW:HIGH:COUNT or a list such as x=0,0.5,2, not {word!r}.") from None
    return points


def crossed(points: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Every combination of the coordinates' points, flat."""
    if math.prod(map(len, points.values())) > _MOST_POINTS:
        raise InputError(f"Ask for at most {_MOST_POINTS:,} points in all.")
    return {name: grid.ravel() for name, grid in zip(points, np.meshgrid(*points.values(), indexing="ij"), strict=True)}
