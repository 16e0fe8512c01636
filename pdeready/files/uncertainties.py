"""Which columns or arrays are the uncertainties of which fields."""

import re
from collections.abc import Callable, Mapping, Sequence
from statistics import NormalDist

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import NONE
from pdeready.files.request import Request, listed, match
from pdeready.files.sentinels import without_sentinels
from pdeready.measurements import names

_SURE = {"err", "error", "errors", "std", "stdev", "stddev", "stderr", "sd", "sem", "unc", "uncert", "uncertainty"}
_SURE |= {"deviation", "plusminus", "errorbar", "ci", "confidence"}
_VARIANCES = {"variance", "var"}
_DOUBTFUL = {"sigma", "sig", "σ", "se", *_VARIANCES}  # these also name stress, conductivity and selenium
_OTHERS = {"low", "lower", "lo", "high", "upper", "hi", "min", "max", "code", "flag", "status"}
_FILLERS = {"standard", "dev", "of", "abs", "absolute", "rel", "relative", "pct", "percent", "bar", "avg", "mean"}
_FILLERS |= {"measurement", "interval"}
_LEVEL = re.compile(r"(?<![^\W_])([12]) ?(?=sigma|σ|s[de]\b)|(68|90|95|99)(?= ?%| ?ci|$)", re.IGNORECASE)


def is_uncertainty(header: str) -> bool:
    """Whether the header can mean nothing else."""
    return bool(_SURE.intersection(_words(header)))


def uncertainty_columns(fields: Sequence[str], pool: Sequence[str], read: Callable, request: Request) -> dict[str, str]:
    """For each field that has one, the header of its uncertainty. `pool` is in the order of the source."""
    if request.errors is not None:
        return _named(fields, pool, request.errors)
    changes = {mark + names.split_unit(field)[0]: field for field in fields for mark in ("d", "Δ", "δ", "e_")}
    changes = {header: changes[bare] for header in pool if (bare := names.split_unit(header)[0]) in changes}
    # Alone, `var` is short for "variable".
    marked = [h for h in pool if (_SURE | _DOUBTFUL).intersection(_words(h)) and _words(h) != ["var"] or h in changes]
    measured = [header for header in fields if header not in marked] or list(fields[:1])
    stems = {_stem(header): header for header in reversed(measured)}
    found: dict[str, str] = {}
    for header in marked:
        owner = changes.get(header) or stems.get(_stem(header), "")
        if not owner and _stem(header) in ((), ("y",)):  # plotting programs call any field y
            owner = measured[0] if len(measured) == 1 else pool[max(pool.index(header) - 1, 0)]
        if owner in measured and owner != header and owner not in found and _fits(header, owner, read):
            found[owner] = header
    return found


def as_deviations(
    header: str, values: np.ndarray, field: str, measured: np.ndarray, request: Request, notes: list[str]
) -> np.ndarray:
    """Standard deviations in the field's unit, from whatever the header says that the values are."""
    words, how, stated = set(_words(header)), "", _LEVEL.search(header)
    values = without_sentinels(header, np.asarray(values), request, notes)
    if level := int(stated[2]) if stated and stated[2] and stated[2] not in field else 95 * ("ci" in words):
        factor = NormalDist().inv_cdf(0.5 + level / 200)
        values, how = values / factor, f", taken as half a {level}% interval and divided by {factor:.3g}"
    elif stated and stated[1] == "2":
        values, how = values / 2, ", halved"
    elif _VARIANCES & words:
        values, how = np.sqrt(np.abs(values)), ", as its square root"
    if ("%" in header or {"pct", "percent"} & words) and "%" not in field and not level:
        values, how = values * np.abs(measured) / 100, f"{how}, in percent of each value"
    elif {"rel", "relative"} & words - set(_words(field)):
        values, how = values * np.abs(measured), f"{how}, as a share of each value"
    notes.append(f"{header!r} is the uncertainty of {field!r}{how}.")
    return values


def _named(fields: Sequence[str], pool: Sequence[str], errors: object) -> dict[str, str]:
    if isinstance(errors, Mapping):
        pairs = [(str(field), str(header)) for field, header in errors.items()]
    elif (items := listed("errors", errors, pool)) in ([], [NONE]):
        return {}
    elif all("=" in item and item not in pool for item in items):
        pairs = [item.partition("=")[::2] for item in items]
    else:
        headers = [match("errors", item, pool) for item in items]
        if len(measured := [field for field in fields if field not in headers]) != len(headers):
            raise InputError(f"Say whose uncertainty each is, as in {option('errors', f'FIELD={items[0]}')}.")
        return dict(zip(measured, headers, strict=True))
    return {match("fields", field, fields): match("errors", header, pool) for field, header in pairs}


def _words(header: str) -> list[str]:
    text = re.sub(r"±|\+/?-", " plusminus ", names.leaf(header))
    stem, unit = names.split_unit(re.sub(r"^([^\W\d_])([Ee]rr|[Ss]td|[Ss]igma)", r"\1 \2", text))
    # In `u (error)`, the brackets hold no unit.
    return re.findall(r"[^\W\d_]+|\d+", " ".join(names.words(stem))) + [w for w in names.words(unit) if w in _SURE]


def _stem(header: str) -> tuple[str, ...]:
    """What is left of a header without the words for an uncertainty."""
    if not (_SURE | _DOUBTFUL).intersection(words := _words(header)):
        return tuple(word for word in words if word not in ("avg", "mean"))
    return tuple(word for word in _words(_LEVEL.sub(" ", header)) if word not in _SURE | _DOUBTFUL | _FILLERS)


def _fits(header: str, owner: str, read: Callable) -> bool:
    words, unit, own = set(_words(header)), names.split_unit(header)[1], names.split_unit(owner)[1]
    if words & _OTHERS or unit and own and unit not in (own, "%") and not words & _VARIANCES:
        return False
    try:
        sigma, values = np.asarray(read(header)), np.asarray(read(owner))
    except InputError:  # it holds text, or has other axes
        return False
    if sigma.shape != values.shape or sigma.dtype.kind not in "iuf" or values.dtype.kind not in "iufc":
        return False
    known = sigma[np.isfinite(sigma) & (sigma > -99)]  # the others are stand-ins
    if not known.size or known.min() < 0:
        return False
    if not _stem(header) and {"err", "error", "errors"} & words and not (known % 1).any():
        return bool(known.min() > 0)  # whole numbers with zeros among them are a logger's codes
    is_marked, finite = bool(words & _DOUBTFUL), values[np.isfinite(values)]  # `du` is not, and may be a difference
    is_small = bool(finite.size and np.median(known) < finite.std() * (1 if is_marked else 0.3))
    return is_uncertainty(header) or is_marked and _stem(header) == _stem(owner) or is_small
