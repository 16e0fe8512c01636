"""Frozen configuration, and the two presets."""

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from pdeready.errors import InputError

# (field, term) pairs. The field is "" where the term is meant for every equation.
Assigned = tuple[tuple[str, str], ...]

TERM_LISTS = ("terms", "extra_terms", "include", "exclude", "lhs")
CONSTRAINTS = ("arbitrary_zero", "conserved", "mirror")
EVERY = "*"  # what True stands for in these: every field, or every space coordinate
MAX_ORDER = 8  # beyond this, float32 derivatives of a network are mostly rounding
MAX_DEGREE = 10
_MOST_REFINED_WEIGHTS = 8000  # the Jacobian's memory grows with their square


@dataclass(frozen=True)
class Settings:
    """Every option of a discovery. Build one with `Settings.of`; docs/reference.md explains each."""

    method: str = "default"
    seed: int = 0

    # The library. None leaves an order to be found.
    time_order: int | None = None
    space_order: int | None = None
    degree: int | None = None
    terms: Assigned = ()
    extra_terms: Assigned = ()
    include: Assigned = ()
    exclude: Assigned = ()
    known: tuple[tuple[str, str, float], ...] = ()
    tie: tuple[tuple[str, ...], ...] = ()
    lhs: Assigned = ()
    inputs: tuple[str, ...] = ()
    select_terms: bool = True

    # The networks. None sizes U by the number of dimensions and fields.
    field_width: int | None = None
    field_depth: int = 4
    law_width: int = 32
    law_depth: int = 2
    activation: str = "rational"
    derivatives: str = "auto"

    # Training. The paper's batch, None, is all the data.
    adam_steps: int = 2000
    lbfgs_steps: int = 0
    learning_rate: float = 1.5e-2
    schedule: str = "cosine"
    balanced: bool = True
    batch: int | None = 512
    collocation: int = 128
    resample_every: int = 1
    extract_every: int = 500

    # Extraction.
    extraction_points: int = 16_384
    importance: str = "optimal"
    resamples: int = 4

    time_limit: float | None = None  # in seconds
    devices: int = 1

    # What is known of the law. Each holds names; a mirror is one text with all that change sign in it.
    arbitrary_zero: tuple[str, ...] = ()
    conserved: tuple[str, ...] = ()
    mirror: tuple[str, ...] = ()

    # Wider laws. `varying` holds (field, term, what it varies along). None leaves that to be found.
    varying: tuple[tuple[str, str, str], ...] | None = None
    conservative: bool | None = None
    parameters: tuple[tuple[str, float], ...] = ()
    geometry: str = "flat"
    hidden: tuple[str, ...] = ()

    flow: tuple[str, ...] | None = None  # the components of a velocity without divergence. None leaves them to be found

    @classmethod
    def of(cls, method: str = "default", **options: Any) -> "Settings":
        """A method's preset with the given options on top. An option of None keeps the preset's value."""
        _check_choice("method", method, PRESETS)
        for name in options.keys() - set(_NAMES):
            close = difflib.get_close_matches(name, _NAMES, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"The options are {', '.join(_NAMES)}."
            raise InputError(f"There is no option {name!r}. {hint}")
        given = {name: _frozen(name, value) for name, value in options.items() if value is not None}
        return cls(method=method, **(PRESETS[method] | given))

    @property
    def taylor(self) -> bool:
        """Whether derivatives take the tuned path."""
        return self.activation == "rational" and self.derivatives != "nested"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            _check_choice(name, getattr(self, name), choices)
        for name, (least, most) in _RANGES.items():
            if getattr(self, name) is not None:
                _check_count(name, getattr(self, name), least, most)
        for name in ("balanced", "select_terms", "conservative"):
            if isinstance(getattr(self, name), str):  # "False" would count as true
                raise InputError(f"{name} must be True or False, not the text {getattr(self, name)!r}.")
        if self.method == "paper" and (self.varying or self.parameters):
            raise InputError("method='paper' fits constant coefficients only. Leave out varying and parameters.")
        if self.derivatives == "taylor" and self.activation != "rational":
            raise InputError(
                f"derivatives='taylor' needs the rational activation. Use 'nested' with {self.activation}."
            )
        if self.method != "paper" and (self.field_width or 20) ** 2 * self.field_depth > _MOST_REFINED_WEIGHTS:
            raise InputError(
                f"U is too large to refine: field_width² × field_depth may be {_MOST_REFINED_WEIGHTS:,} at most. "
                "Leave both unset, and the domain is cut into as many windows as it needs."
            )
        for name in ("learning_rate", *["time_limit"] * (self.time_limit is not None)):
            value = getattr(self, name)
            if isinstance(value, bool) or not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
                raise InputError(f"{name} must be a positive number, not {value!r}.")


_NAMES = [each.name for each in fields(Settings)]
NETWORK_OPTIONS = _NAMES[_NAMES.index("field_width") : _NAMES.index("time_limit")]  # with training and extraction

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "networks": {"lbfgs_steps": 20},
    "quick": {},
    "paper": {
        "time_order": 1,
        "space_order": 2,
        "degree": 2,
        "field_width": 50,
        "field_depth": 5,
        "law_width": 100,
        "adam_steps": 2000,
        "lbfgs_steps": 2000,
        "learning_rate": 1e-3,
        "schedule": "constant",
        "balanced": False,
        "batch": None,
        "collocation": 10_000,
        "extraction_points": 20_000,
        "importance": "magnitude",
        "resamples": 32,
    },
}

_CHOICES: dict[str, Iterable[str]] = {
    "method": PRESETS,
    "activation": ("rational", "tanh", "sine"),
    "derivatives": ("auto", "taylor", "nested"),
    "schedule": ("constant", "cosine", "stepped"),
    "importance": ("magnitude", "optimal"),
    "geometry": ("flat", "cylinder", "sphere", "polar"),
}
_RANGES = {
    "seed": (0, 2**32 - 1),
    "devices": (1, 2**16),
    "time_order": (1, MAX_ORDER),
    "space_order": (0, MAX_ORDER),
    "degree": (1, MAX_DEGREE),
    "field_width": (2, 1024),
    "field_depth": (1, 32),
    "law_width": (2, 1024),
    "law_depth": (1, 32),
    "adam_steps": (0, 10**8),
    "lbfgs_steps": (0, 10**8),
    "batch": (1, 10**7),
    "collocation": (16, 10**7),
    "resample_every": (1, 10**8),
    "extract_every": (1, 10**8),
    "extraction_points": (256, 10**6),
    "resamples": (1, 1000),
}


def _check_choice(name: str, value: Any, choices: Iterable[str]) -> None:
    if value not in tuple(choices):
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def _check_count(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")


def _frozen(name: str, value: Any) -> Any:
    """The hashable form of an option that users give as text, a list or a dictionary."""
    if name in TERM_LISTS:
        groups = value if isinstance(value, Mapping) else {"": value}
        pairs = tuple((field, text) for field, group in groups.items() for text in _texts(name, group))
        if name == "terms" and not pairs:
            raise InputError("terms is empty. Name at least one term, as in terms=['u_xx'].")
        return pairs
    if name == "known":
        return _known(value)
    if name == "varying":
        return None if value is True else () if value is False else _varying(value)
    if name == "parameters":
        return _guesses(value)
    if name == "flow":
        names = (
            ()
            if value is False or value is True
            else [part for text in _texts(name, value) for part in text.split(",")]
        )
        return None if value is True else tuple(each.strip() for each in names if each != "none")
    if name == "tie":
        if isinstance(value, Mapping) or not isinstance(value, Iterable):
            raise InputError(f"tie takes groups of terms, as in tie=[('u_xx', 'u_yy')], not {value!r}.")
        ties = [value] if all(isinstance(item, str) for item in value) else value
        return tuple(_texts(name, group) for group in ties if group)
    if name in ("inputs", "hidden"):
        return _texts(name, value)
    if name in CONSTRAINTS:
        if isinstance(value, bool):
            return (EVERY,) * value
        if isinstance(value, Mapping) or not (isinstance(value, Iterable) and all(isinstance(v, str) for v in value)):
            raise InputError(f"{name} takes True, a name or a list of names, not {value!r}.")
        return _texts(name, value)
    return int(value) if isinstance(value, numbers.Integral) and not isinstance(value, bool) else value


def _texts(name: str, value: Any) -> tuple[str, ...]:
    items = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"{name} takes text, such as 'u_xx', not {item!r}.")
    return items


def _varying(value: Any, field: str = "") -> tuple[tuple[str, str, str], ...]:
    if not isinstance(value, Mapping):
        raise InputError(f"varying maps terms to coordinates, as in varying={{'u_x': 'x'}}; it cannot be {value!r}.")
    triples: list[tuple[str, str, str]] = []
    for key, item in value.items():
        if isinstance(item, Mapping) and not field:
            triples += _varying(item, key)
        elif isinstance(item, str) or isinstance(item, list | tuple) and len(item) == 2:
            along = ", ".join(part.strip() for text in _texts("varying", item) for part in text.split(","))
            triples.append((field, _texts("varying", key)[0], along))
        else:
            raise InputError(
                f"The coefficient of {key!r} varies along one coordinate or field, or two axes, not along {item!r}."
            )
    return tuple(triples)


def _guesses(value: Any) -> tuple[tuple[str, float], ...]:
    if not isinstance(value, Mapping):
        raise InputError(f"parameters maps names to guesses, as in parameters={{'K': 1.0}}; it cannot be {value!r}.")
    for name, guess in value.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"A parameter needs a plain name, such as 'K', not {name!r}.")
        if isinstance(guess, bool) or not (isinstance(guess, numbers.Real) and math.isfinite(guess)):
            raise InputError(f"The first guess of {name} must be a finite number, not {guess!r}.")
    return tuple((name, float(guess)) for name, guess in value.items())


def _known(value: Any, field: str = "") -> tuple[tuple[str, str, float], ...]:
    if not isinstance(value, Mapping):
        raise InputError(f"known maps terms to numbers, as in known={{'u_xx': 0.1}}; it cannot be {value!r}.")
    triples: list[tuple[str, str, float]] = []
    for key, item in value.items():
        if isinstance(item, Mapping) and not field:
            triples += _known(item, key)
        elif isinstance(item, numbers.Real) and math.isfinite(item):
            triples.append((field, _texts("known", key)[0], float(item)))
        else:
            raise InputError(f"The known coefficient of {key!r} must be a finite number, not {item!r}.")
    return tuple(triples)
