"""Which of a source's names is time, which are space, and which are fields."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pdeready.errors import InputError, option
from pdeready.measurements import names
from pdeready.measurements.names import Names, leaf, usual_name

NONE = "none"  # as the value of an option, it turns a guess off
ROLES = {"t": "time", "x": "space"}


@dataclass(frozen=True)
class Roles:
    """What the user said. Each is a name, names joined by commas or a list; None leaves it to be found.

    `lacks` is the axis that the data do not have: "x" for ordinary differential equations, "t" for a steady field.
    """

    time: str | None = None
    space: Names = None
    fields: Names = None
    inputs: Names = None
    axes: Names = None
    lacks: str | None = None

    def given(self, role: str, headers: Collection[str]) -> list[str]:
        """The headers that the user named for a role, in the user's order."""
        found = [match(role, name, headers) for name in listed(role, getattr(self, role), headers)]
        if role == "time" and len(found) > 1:
            raise InputError(f"time takes one name, not {self.time!r}.")
        return found

    def claimed(self, headers: Collection[str]) -> list[str]:
        """Every header that the user named. An input may be listed among the fields too."""
        measured = dict.fromkeys(self.given("fields", headers) + self.given("inputs", headers))
        found = [*self.given("time", headers), *self.given("space", headers), *measured]
        if twice := [header for header in found if found.count(header) > 1]:
            raise InputError(f"{twice[0]!r} is named twice. Give it one role: time, space, field or input.")
        return found


def listed(role: str, value: Any, headers: Collection[str] = ()) -> list[str]:
    """An option's names, with text split at commas unless it is itself a header."""
    items = [] if value is None else [value] if isinstance(value, str) or not isinstance(value, Iterable) else value
    if not all(isinstance(item, str | int) for item in items):
        raise InputError(f"{role} takes names as text, not {value!r}.")
    return [part.strip() for item in map(str, items) for part in ([item] if item in headers else item.split(","))]


def if_lacking(axis: str) -> str:
    """The sentence that ends a question about an axis."""
    case = "the field is steady" if axis == "t" else "the data have no space, as for ordinary differential equations"
    return f" If {case}, give {option(ROLES[axis], NONE)}."


def quoted(headers: Iterable[str], most: int = 12) -> str:
    shown = [repr(header if len(header) <= 60 else header[:57] + "...") for header in headers]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "") or "nothing"


def spare_names(count: int) -> list[str]:
    """For fields that the source does not name."""
    return list("uvw"[:count]) if count <= 3 else [f"u{k + 1}" for k in range(count)]


def find_time(candidates: Sequence[str], dated: Collection[str] = ()) -> str:
    """The one candidate that is time, by its name or because it holds timestamps."""
    found = names.likeliest(candidates, lambda header: 2 if header in dated else names.time_likeness(leaf(header)))
    if len(found) > 1:
        raise InputError(f"Time could be any of {quoted(found)}. Choose one, as in {option('time', found[0])}.")
    if not found:
        raise InputError(
            f"No time was found among {quoted(candidates)}. Name it with {option('time', 'NAME')}.{if_lacking('t')}"
        )
    return found[0]


def find_space(candidates: Sequence[str]) -> list[str]:
    """The candidates that are positions, in the order x, y, z. May be empty."""
    found = names.likeliest(candidates, lambda header: names.space_likeness(leaf(header)))
    letters = {header: names.axis_letter(leaf(header)) or _numbered_axis(leaf(header)) for header in found}
    if len(found) > 1 and len(set(letters.values()) - {""}) < len(found):
        raise unclear_space(found)
    return sorted(found, key=letters.__getitem__)


def unclear_space(rivals: Sequence[str]) -> InputError:
    return InputError(
        f"It is not clear which of {quoted(rivals)} are positions. Name them, as in {option('space', rivals[0])}."
    )


def missing_space(headers: Iterable[str], roles: Roles) -> InputError:
    other = "" if roles.lacks else if_lacking("x")
    return InputError(f"No position was found among {quoted(headers)}. Name it with {option('space', 'NAME')}.{other}")


def _numbered_axis(header: str) -> str:
    joined = "".join(names.words(header))
    return joined if re.fullmatch(r"x\d", joined) else ""


def match(role: str, name: str, headers: Collection[str]) -> str:
    """The header that the user means, who may leave off its group, its unit and its letter case."""
    spellings: list[Callable[[str], str]] = [
        lambda text: text.strip().lstrip("/"),
        lambda text: names.split_unit(text.lstrip("/"))[0],
        lambda text: names.split_unit(leaf(text))[0],
        lambda text: " ".join(names.words(leaf(text))) or text,
        lambda text: " ".join(names.words(leaf(text).partition("/")[0])) or text,
        lambda text: text.removeprefix("column "),
        lambda text: names.split_unit(usual_name(text))[0],
    ]
    for spell in spellings:
        found = [header for header in headers if spell(header) == spell(name)]
        if len(found) > 1:
            raise InputError(f"{name!r} could be any of {quoted(found)}. Say which, as in {option(role, found[0])}.")
        if found:
            return found[0]
    raise InputError(f"{option(role, name)} names nothing in the data. Choose among {quoted(headers, 40)}.")
