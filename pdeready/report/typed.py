"""A run's options as its user would type them, in Python and in a shell."""

import shlex
from dataclasses import fields
from typing import Any

from pdeready.results import Result
from pdeready.settings import CONSTRAINTS, EVERY, TERM_LISTS, Settings

# The options that the commands take. Only Python takes the others.
_FLAGS = {"method", "seed", "time_limit", "time_order", "lhs", "terms", "known", "tie", "activation", "derivatives"}
_FLAGS |= {"adam_steps", "lbfgs_steps", "learning_rate", "collocation", "resample_every", "importance"}
_FLAGS |= {"field_width", "field_depth", "law_width", "law_depth", *CONSTRAINTS}
_FLAGS |= {"varying", "conservative", "parameters", "geometry", "flow"}
FLAGS = {
    "fit": _FLAGS | {"hidden"},
    "discover": _FLAGS | {"space_order", "degree", "extra_terms", "include", "exclude"},
}


def options(settings: Settings) -> dict[str, Any]:
    """Every option as the value that `discover` takes for it."""
    return {field.name: _thawed(field.name, getattr(settings, field.name)) for field in fields(settings)}


def chosen_options(settings: Settings) -> dict[str, Any]:
    """Those that the method's preset would not have given."""
    preset = options(Settings.of(settings.method)) | {"method": "default"}
    return {name: value for name, value in options(settings).items() if value != preset[name]}


def _thawed(name: str, value: Any) -> Any:
    groups: dict[str, Any] = {}
    if name in TERM_LISTS:
        for field, term in value:
            groups.setdefault(field, []).append(term)
    elif name in ("varying", "flow") and not value:
        return None if value is None else False
    elif name in ("known", "varying"):
        for field, term, item in value:
            groups.setdefault(field, {})[term] = item
    elif name == "parameters":
        return dict(value)
    elif name in CONSTRAINTS and value == (EVERY,):
        return True
    else:
        return list(value) if isinstance(value, tuple) else value
    return groups[""] if set(groups) == {""} else groups


def _call(settings: Settings) -> tuple[str, dict[str, Any]]:
    chosen = chosen_options(settings)
    if settings.select_terms:
        return "discover", chosen
    return "fit", {name: value for name, value in chosen.items() if name != "select_terms"}


def python_call(settings: Settings) -> str:
    function, chosen = _call(settings)
    return f"pdeready.{function}({', '.join(['data', *(f'{name}={value!r}' for name, value in chosen.items())])})"


def sources(result: Result) -> list[str]:
    return list(dict.fromkeys(source for data in result.data for source in data.sources))


def command(result: Result) -> str | None:
    """Without the flags that say how to read the files. None for data from memory, or an option that has no flag."""
    function, chosen = _call(result.settings)
    if not all(data.sources for data in result.data) or not chosen.keys() <= FLAGS[function]:
        return None
    words = ["pdeready", function, *(f"./{name}" if name.startswith("-") else name for name in sources(result))]
    for name, value in chosen.items():
        flag = "--" + name.replace("_", "-")
        if name in CONSTRAINTS:
            words += [flag] if value is True else [flag, *value]
        elif name == "conservative":
            words.append(flag if value else "--no-conservative")
        else:
            for text in _values(name, value):
                words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return shlex.join(words)


def _values(name: str, value: Any) -> list[str]:
    """A text for each time that the option's flag must be given."""
    if name == "tie":
        return [", ".join(group) for group in value]
    if name in ("varying", "flow") and value is False:
        return ["none"]
    if not isinstance(value, list | dict):
        return [str(value)]
    is_by_field = isinstance(value, dict) and all(isinstance(group, list | dict) for group in value.values())
    texts = []
    for field, group in (value if isinstance(value, dict) and is_by_field else {"": value}).items():
        items = [f"{term}={item}" for term, item in group.items()] if isinstance(group, dict) else group
        texts.append(f"{field}: " * bool(field) + ", ".join(items))
    return texts
