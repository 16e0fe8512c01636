"""What a header means, and the plain name that stands for it in terms."""

import itertools
import keyword
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from pdeready.terms.algebra import FUNCTIONS

Names = str | Sequence[str] | None  # one name, names joined by commas, or a list

_TIME_WORDS = {"t", "tt", "time", "times", "timestamp", "datetime", "date", "elapsed", "zeit", "temps", "tiempo"}
_TIME_UNITS = {"s", "ms", "μs", "us", "ns", "ps", "fs", "sec", "secs", "second", "seconds", "min", "minute", "minutes"}
_TIME_UNITS |= {"h", "hr", "hrs", "hour", "hours", "d", "day", "days", "week", "weeks", "yr", "year", "years"}
_TIME_TAILS = {"utc", "stamp", "star", "grid", "values", "coord", "coordinate"}
_SPACE_WORDS = {"pos", "position", "positions", "distance", "dist", "location", "space", "depth", "radius"}
_RESERVED = {*FUNCTIONS, "sqrt", "pi", "t"}
_UNIT = re.compile(r"\s*(?:[(\[{]([^()\[\]{}]*(?:\([^()]*\)[^()\[\]{}]*)*)[)\]}]|\s(?:/|in)\s(.+))$")


def split_unit(header: str) -> tuple[str, str]:
    """("Time", "s") for `Time (s)`, `Time [s]`, `Time / s`, `Time in s` or `/run/Time (s)`."""
    text = " ".join(unicodedata.normalize("NFKC", leaf(header)[:200]).split())
    found = _UNIT.search(text)
    if not found or not found.start():
        return text, ""
    return text[: found.start()], (found[1] or found[2] or "").strip()


def leaf(header: str) -> str:
    """A header without the groups that hold it: `u (m/s)` for `/run/u (m/s)`."""
    return re.sub(r"^/([^/(]*/)*", "", header)


def usual_name(header: str) -> str:
    """What a source's field is called in terms: `u` for `U`, `uu` and `usol`, and otherwise its own name."""
    stem = split_unit(header)[0]
    found = re.fullmatch(r"([uvw])(?:\1|sol)?(_re|_im)?", stem.casefold())
    return found[1] + (found[2] or "") if found else leaf(header)


def words(header: str) -> list[str]:
    """The words of a header without its unit, in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", split_unit(header)[0])
    return re.findall(r"[^\W_]+", spaced.casefold())


def has_time_unit(header: str) -> bool:
    """Whether the header states a unit of time, as `t (s)`, `time_ms` and `time/h` do."""
    return split_unit(header)[1].casefold().split(" ")[0] in _TIME_UNITS or bool(_TIME_UNITS & set(words(header)))


def time_likeness(header: str) -> int:
    """2 for a sure name of time, 1 for one that yields to those (`T` may be a temperature), and 0 for any other."""
    stem, unit = split_unit(header)
    first, *rest = words(header) or [""]
    timed = unit.casefold().split(" ")[0] in _TIME_UNITS
    if stem == "T":
        return 2 if timed else int(unit in ("", "-"))
    if first in _TIME_WORDS and set(rest) <= _TIME_WORDS | _TIME_UNITS | _TIME_TAILS:
        return 2
    return int(
        timed
        or bool({"time", "timestamp", "datetime"} & {first, *rest})
        or (first in _TIME_UNITS and len(first) > 2 and not rest)
    )


def axis_letter(header: str) -> str:
    """The x, y or z in headers such as `X`, `xx`, `x_mm` or `Position y`, or "" if there is none."""
    if numbered := re.fullmatch(r"Points[:_ ]([012])", leaf(header)):  # as ParaView writes them
        return "xyz"[int(numbered[1])]
    parts = [word for word in words(header) if word not in _SPACE_WORDS] or [""]
    first = parts[0]
    tail = {"m", "mm", "cm", "km", "um", "μm", "nm", "px", "star", "grid", "coord", "coordinate", "values", "axis"}
    return first[0] if re.fullmatch(r"([xyz])(\1|s)?", first) and set(parts[1:]) <= tail else ""


def space_likeness(header: str) -> int:
    """2 for x, y and z, 1 for another word for a position, and 0 for any other."""
    if axis_letter(header):
        return 2
    parts = words(header)
    return int(bool(_SPACE_WORDS.intersection(parts)) or bool(re.fullmatch(r"r|x[0-3]", "".join(parts))))


def likeliest(headers: Iterable[str], likeness: Callable[[str], int]) -> list[str]:
    """The headers that share the highest likeness, or none if that is zero."""
    scores = {header: likeness(header) for header in headers}
    best = max(scores.values(), default=0)
    return [header for header, score in scores.items() if score == best > 0]


def space_names(headers: Sequence[str], taken: Collection[str] = (), short: bool = False) -> list[str]:
    """A name for each space coordinate. `short` asks for x, y and z in place of words, so that u_xx stays readable."""
    names: dict[int, str] = {}

    def is_free(name: str) -> bool:
        others = [*names.values(), "t"]
        # Were one name the start of another, a suffix such as "xx" could be read in two ways.
        return _is_plain(name) and not any(name.startswith(other) or other.startswith(name) for other in others)

    for i, header in sorted(enumerate(headers), key=lambda pair: len(pair[1])):
        stem = split_unit(header)[0]
        own = [] if short else [header]
        brief = [stem] if re.fullmatch(r"[^\W\d_]\d?", stem) else []
        for name in filter(is_free, [*own, axis_letter(header), *brief]):
            names[i] = name
            break
    for i in range(len(headers)):
        spare = itertools.chain("xyz", (f"{letter}{k:02}" for k in itertools.count(1) for letter in "qsab"))
        names[i] = names.get(i) or next(name for name in spare if is_free(name) and name not in taken)
    return [names[i] for i in range(len(headers))]


def field_names(headers: Sequence[str], coordinates: Sequence[str]) -> list[str]:
    """A name for each field that no coordinate, function, derivative or other field has."""
    names: dict[int, str] = {}
    taken: set[str] = set()
    differentiated: set[str] = set()  # the fields of which a name that is taken would be a derivative
    suffix = re.compile(f"({'|'.join(map(re.escape, coordinates))})+")
    counters: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))

    def stems(name: str) -> set[str]:
        return {name[:k] for k, letter in enumerate(name) if letter == "_" and suffix.fullmatch(name, k + 1)}

    def is_free(name: str) -> bool:
        clashes = name in coordinates or name in taken or name in differentiated or stems(name) & taken
        return _is_plain(name) and not clashes

    def take(i: int, name: str) -> None:
        names[i] = name
        taken.add(name)
        differentiated.update(stems(name))

    # Short names first, so that `u` keeps its name and `u_x` gives way.
    order = sorted(range(len(headers)), key=lambda i: len(headers[i]))
    for i in order:
        if is_free(headers[i]):
            take(i, headers[i])
    for i in sorted(set(order) - set(names)):
        stem = "_".join(re.findall(r"[^\W_]+", re.sub(r"^\d+[.)] ", "", split_unit(headers[i])[0])))
        base = stem.replace("_", "") if stem.isidentifier() else "u"
        spare: Iterable[str] = (f"{base}{k}" for k in counters[base])
        take(i, next(filter(is_free, itertools.chain([stem, base], spare))))
    return [names[i] for i in range(len(headers))]


def _is_plain(name: str) -> bool:
    # Python's parser normalises identifiers, so a name that it would change could not be written in a term.
    stable = unicodedata.normalize("NFKC", name) == name and not name.startswith("_")
    return name.isidentifier() and stable and not keyword.iskeyword(name) and name not in _RESERVED
