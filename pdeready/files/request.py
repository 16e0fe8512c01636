"""What the user stated. It always holds: before the file's structure, and before its names and values."""

import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pdeready.errors import InputError, option
from pdeready.files.doubts import NONE, ROLES, quoted
from pdeready.files.given import GivenAxis, given_axes
from pdeready.measurements.names import Names, split_unit, usual_name, words

_TEXTS = ("runs", "decimal", "dates", "time_format", "timezone", "encoding")
_LISTS = ("axes", "columns", "run")
_PLAIN = {*_TEXTS, *_LISTS, "time", "space", "fields", "inputs", "errors", "sensors", "sheet"}
_CHOICES = {"decimal": (".", ","), "dates": ("day-first", "month-first", "year-first")}
_TIME_FORMATS = ("number", "excel", "matlab", "unix")


@dataclass(frozen=True)
class Request:
    """The options of `load`, checked, and what is known of the reading as a whole."""

    time: str | None = None
    space: Names = None
    fields: Names = None
    inputs: Names = None
    errors: Names | Mapping[str, str] = None
    sensors: Names = None
    axes: Sequence[str] = ()
    columns: Sequence[str] = ()
    run: Sequence[str] = ()
    runs: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    dates: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    lacks: str | None = None  # "x" for ordinary differential equations, and "t" for a steady field
    given: Mapping[str, GivenAxis] = field(default_factory=dict)  # from `positions`, `times` and `spacing`
    missing: tuple[float, ...] | None = None  # None if they are to be found
    gaps: frozenset[str] = frozenset()  # the words in `missing`, in lower case
    declared: tuple[float, ...] = ()  # the numbers that, as the file itself says, mean no value
    single: bool = True  # only one experiment can be returned
    files: int = 1  # that are read together
    may_be_part: bool = False  # this is one of several files or groups, which may each be one sensor or one time
    is_picture: bool = False  # only a bare matrix or stack is wanted of the file

    @classmethod
    def of(cls, **options: Any) -> "Request":
        lacking = [axis for axis, role in ROLES.items() if _is_none(options.get(role))]
        if len(lacking) > 1:
            raise InputError("time and space cannot both be none. An equation needs at least one coordinate.")
        options |= {ROLES[axis]: None for axis in lacking}
        given, sensors = given_axes(*(options.pop(name, None) for name in ("positions", "times", "spacing")))
        if sensors and options.get("sensors") is not None:
            raise InputError("positions already names the sensors. Leave out the option sensors.")
        options |= {"sensors": sensors} if sensors else {}
        missing, gaps = _missing(options.pop("missing", None))
        options |= {name: listed(name, options.get(name)) for name in _LISTS}
        if unknown := options.keys() - _PLAIN:
            raise InputError(f"There is no option {min(unknown)!r}. See help(pdeready.load).")
        request = cls(lacks=next(iter(lacking), None), given=given, missing=missing, gaps=gaps, **options)
        _check(request)
        return request

    @property
    def steps_in_a_plane(self) -> bool:
        """Whether `spacing` gives x and y, as for the frames of a film."""
        return all(name in self.given and self.given[name].values is None for name in "xy")

    def given_along(self, axis: str) -> list[GivenAxis]:
        """The given time for "t", and all given positions for "x"."""
        return [each for name, each in self.given.items() if (name == "t") == (axis == "t")]

    def listed(self, *roles: str, among: Collection[str] = ()) -> list[str]:
        """The names as the user wrote them."""
        return [name for role in roles for name in listed(role, getattr(self, role), among)]

    def named(self, role: str, headers: Collection[str]) -> list[str]:
        """The headers that the user named for a role, in the user's order."""
        found = [match(role, name, headers) for name in self.listed(role, among=headers)]
        if role == "time" and len(found) > 1:
            raise InputError(f"time takes one name, not {self.time!r}.")
        return found

    def claimed(self, headers: Collection[str]) -> list[str]:
        """Every header that the user named. An input may be listed among the fields too."""
        measured = dict.fromkeys(self.named("fields", headers) + self.named("inputs", headers))
        found = [*self.named("time", headers), *self.named("space", headers), *measured]
        if twice := [header for header in found if found.count(header) > 1]:
            raise InputError(f"{twice[0]!r} is named twice. Give it one role: time, space, field or input.")
        return found


def listed(role: str, value: Any, headers: Collection[str] = ()) -> list[str]:
    """An option's names, with text split at commas unless it is itself a header."""
    items = [] if value is None else [value] if isinstance(value, str) or not isinstance(value, Iterable) else value
    if not all(isinstance(item, str | int) for item in items):
        raise InputError(f"{role} takes names as text, not {value!r}.")
    return [part.strip() for item in map(str, items) for part in ([item] if item in headers else item.split(","))]


def match(role: str, name: str, headers: Collection[str]) -> str:
    """The header that the user means, who may leave off its group, its unit and its letter case."""
    spellings: list[Callable[[str], str]] = [
        lambda text: text.strip().lstrip("/"),
        lambda text: split_unit(text.lstrip("/"))[0],
        lambda text: split_unit(text)[0],
        lambda text: " ".join(words(text)) or text,
        lambda text: " ".join(words(text.partition("/")[0])) or text,
        lambda text: text.removeprefix("column "),
        lambda text: split_unit(usual_name(text))[0],
    ]
    for spell in spellings:
        found = [header for header in headers if spell(header) == spell(name)]
        if len(found) > 1:
            raise InputError(f"{name!r} could be any of {quoted(found)}. Say which, as in {option(role, found[0])}.")
        if found:
            return found[0]
    raise InputError(f"{option(role, name)} names nothing in the data. Choose among {quoted(headers, 40)}.")


def _check(request: Request) -> None:
    for name in _TEXTS:
        if not isinstance(value := getattr(request, name), str | None):
            raise InputError(f"{name} must be text, not {value!r}.")
        if name in _CHOICES and value not in (None, *_CHOICES[name]):
            raise InputError(f"{name} must be one of {quoted(_CHOICES[name])}, not {value!r}.")
    if (axis := request.lacks) and (request.given_along(axis) or request.sensors is not None):
        raise InputError(f"{option(ROLES[axis], NONE)} says that there is no {ROLES[axis]}. Do not also give it.")
    if (form := request.time_format) and form not in _TIME_FORMATS and "%" not in form:
        raise InputError(f"time_format is a pattern such as '%d.%m.%Y %H%M', or {quoted(_TIME_FORMATS)}; not {form!r}.")
    try:
        "".encode(request.encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {request.encoding!r}. Give one such as 'utf-8' or 'cp1251'.") from None


def _is_none(value: Any) -> bool:
    only = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
    return only is False or isinstance(only, str) and only.strip().casefold() == NONE


def _missing(value: Any) -> tuple[tuple[float, ...] | None, frozenset[str]]:
    if value is None:
        return None, frozenset()
    values, texts = [], set()
    for item in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        if isinstance(item, bool) or not isinstance(item, str | numbers.Real):
            raise InputError(f"missing takes numbers or words, as in [-9999, 'ERR'], not {item!r}.")
        for text in str(item).split(","):
            try:
                values.append(float(text))
            except ValueError:
                texts.add(text.strip().casefold())
    only_words = texts and not values and NONE not in texts  # these say nothing about numbers
    return None if only_words else tuple(values), frozenset(texts)
