"""What the user asked of `load`."""

import codecs
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pdeready.errors import InputError, option
from pdeready.files.given import Axis, given_axes
from pdeready.files.roles import NONE, ROLES, Roles, listed
from pdeready.measurements.names import Names

TIME_FORMATS = ("number", "excel", "matlab", "unix")


@dataclass(frozen=True)
class Request:
    """The options of `load`, checked. Those not described here keep their names.

    Attributes:
        given: The axes from `positions`, `times` and `spacing`.
        missing: The numbers that mean "no value", or None if they are to be found.
        gaps: The words that mean so, in lower case.
        declared: The numbers that the file itself says mean so.
        single: Whether only one experiment can be returned.
        files: How many files are read together.
        may_be_part: Whether this is one of several files or groups, which may each be one sensor or one time.
        camera: `mask`, `flat` and `background`.
        is_picture: Whether only a bare matrix or stack is wanted of the file, as for one of those.
    """

    roles: Roles = Roles()
    columns: Names = None
    sheet: str | int | None = None
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    given: Mapping[str, Axis] = field(default_factory=dict)
    sensors: Names = None
    errors: Names | Mapping[str, str] = None
    missing: tuple[float, ...] | None = None
    gaps: frozenset[str] = frozenset()
    declared: tuple[float, ...] = ()
    runs: str | None = None
    run: tuple[str, ...] = ()
    time_format: str | None = None
    timezone: str | None = None
    single: bool = True
    files: int = 1
    may_be_part: bool = False
    camera: Mapping[str, Any] = field(default_factory=dict)
    is_picture: bool = False

    @classmethod
    def of(cls, **options: Any) -> "Request":
        lacking = [axis for axis, role in ROLES.items() if _is_none(options.get(role))]
        if len(lacking) > 1:
            raise InputError("time and space cannot both be none. An equation needs at least one coordinate.")
        options |= {ROLES[axis]: None for axis in lacking}
        named = {name: options.pop(name, None) for name in ("time", "space", "fields", "inputs", "axes")}
        roles = Roles(**named, lacks=next(iter(lacking), None))
        given, sensors = given_axes(*(options.pop(name, None) for name in ("positions", "times", "spacing")))
        if sensors and options.get("sensors") is not None:
            raise InputError("positions already names the sensors. Leave out the option sensors.")
        missing, gaps = _missing(options.pop("missing", None))
        run = tuple(listed("run", options.pop("run", None)))
        camera = {name: options.pop(name, None) for name in ("mask", "flat", "background")}
        options |= {"sensors": sensors} if sensors else {}
        if unknown := options.keys() - _PLAIN_OPTIONS:
            raise InputError(f"There is no option {min(unknown)!r}. See help(pdeready.load).")
        return cls(roles, given=given, missing=missing, gaps=gaps, run=run, camera=camera, **options)

    def __post_init__(self) -> None:
        for name in ("decimal", "dates", "runs", "time_format", "timezone"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {value!r}.")
        if (axis := self.roles.lacks) and (self.given_along(axis) or self.sensors is not None):
            others = "positions, sensors and their spacing" if axis == "x" else "times, sensors and the spacing of t"
            raise InputError(f"{option(ROLES[axis], NONE)} says that there is no {ROLES[axis]}. Leave out {others}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.dates not in (None, "day-first", "month-first"):
            raise InputError(f"dates must be 'day-first' or 'month-first', not {self.dates!r}.")
        if self.time_format not in (None, *TIME_FORMATS) and "%" not in str(self.time_format):
            raise InputError(
                f"time_format must be a pattern such as '%d.%m.%Y %H%M', or one of {', '.join(TIME_FORMATS)}; "
                f"not {self.time_format!r}."
            )
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, TypeError):
            raise InputError(f"There is no encoding {self.encoding!r}. Give one such as 'utf-8' or 'cp1251'.") from None

    def given_along(self, axis: str) -> list[Axis]:
        """The given time for "t", and all given positions for "x"."""
        return [each for name, each in self.given.items() if (name == "t") == (axis == "t")]


def lacking(request: Request, axis: str) -> Request:
    return replace(request, roles=replace(request.roles, lacks=axis))


_PLAIN_OPTIONS = {"columns", "sheet", "decimal", "dates", "encoding", "sensors", "errors", "runs"}
_PLAIN_OPTIONS |= {"time_format", "timezone"}


def _is_none(value: Any) -> bool:
    only = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
    return only is False or isinstance(only, str) and only.strip().casefold() == NONE


def _missing(value: Any) -> tuple[tuple[float, ...] | None, frozenset[str]]:
    if value is None:
        return None, frozenset()
    values, words = [], set()
    for item in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        if isinstance(item, bool) or not isinstance(item, str | numbers.Real):
            raise InputError(f"missing takes numbers or words, as in [-9999, 'ERR'], not {item!r}.")
        for text in str(item).split(","):
            try:
                values.append(float(text))
            except ValueError:
                words.add(text.strip().casefold())
    only_words = words and not values and NONE not in words  # these say nothing about numbers
    return None if only_words else tuple(values), frozenset(words)
