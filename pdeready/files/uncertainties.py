"""Which columns or arrays are the uncertainties of which fields."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import NormalDist

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.request import Request
from pdeready.files.roles import NONE, listed, match
from pdeready.files.standins import without_standins
from pdeready.measurements import names

_SURE = {"err", "error", "errors", "std", "stdev", "stddev", "stderr", "sd", "sem", "unc", "uncert", "uncertainty"}
_SURE |= {"deviation", "plusminus", "errorbar", "ci"}
_DOUBTFUL = {"sigma", "sig", "σ", "se", "variance", "var"}  # these also name stress, conductivity and selenium
_BOUNDS = {"low", "lower", "lo", "high", "upper", "hi", "min", "max"}
_FILLERS = {"standard", "dev", "of", "abs", "absolute", "rel", "relative", "pct", "percent", "bar", "avg", "mean"}
_FILLERS |= {"measurement", "1", "2", "68", "90", "95", "99", "confidence", "interval"}


def is_uncertainty(header: str) -> bool:
    """Whether the header can mean nothing else."""
    return bool(_SURE.intersection(_words(header))) or "confidence" in _words(header)


def uncertainty_columns(
    fields: Sequence[str], candidates: Sequence[str], read: Callable[[str], np.ndarray | None], request: Request
) -> dict[str, str]:
    """For each field that has one, the header of its uncertainty. `candidates` are in the order of the source."""
    if request.errors is not None:
        return _named(fields, candidates, request.errors)
    marked = [h for h in candidates if is_uncertainty(h) or _DOUBTFUL.intersection(_words(h))]
    marked = [header for header in marked if _words(header) != ["var"]]  # alone, it is short for "variable"
    changes = {f"{mark}{names.split_unit(field)[0]}": field for field in fields for mark in "dΔδ"}
    changes = {header: changes[bare] for header in candidates if (bare := names.split_unit(header)[0]) in changes}
    marked += [header for header in changes if header not in marked]
    measured = [header for header in fields if header not in marked] or list(fields[:1])
    stems = {_stem(header): header for header in reversed(measured)}
    found: dict[str, str] = {}
    for header in marked:
        stem = _stem(header)
        if header in changes:
            owner: str | None = changes[header]
        elif stem in stems or stem not in ((), ("y",)):  # plotting programs call any field y
            owner = stems.get(stem)
        else:  # it speaks of the only field, or of the column before it
            owner = measured[0] if len(measured) == 1 else candidates[max(candidates.index(header) - 1, 0)]
        if owner in measured and owner != header and owner not in found and _fits(header, owner, read):
            found[owner] = header
    return found


def as_deviations(
    header: str, values: np.ndarray, field: str, measured: np.ndarray, request: Request, notes: list[str]
) -> np.ndarray:
    """Standard deviations in the field's unit, from whatever the header says that the values are."""
    words, how = _words(header), ""
    values = without_standins(header, values, request, notes)
    level = next((int(word) for word in words if word in ("68", "90", "95", "99")), 95 if "ci" in words else 0)
    if level:
        factor = NormalDist().inv_cdf(0.5 + level / 200)
        values, how = values / factor, f", taken as half a {level}% interval and divided by {factor:.3g}"
    elif "2" in words and {"sigma", "σ", "sd", "se"}.intersection(words) and "2" not in _words(field):
        values, how = values / 2, ", halved"
    elif {"variance", "var"}.intersection(words):
        values, how = np.sqrt(np.abs(values)), ", as its square root"
    if _is_percent(header, field) and not level:
        values, how = values * np.abs(measured) / 100, f"{how}, in percent of each value"
    elif {"rel", "relative"}.intersection(words) - set(_words(field)):
        values, how = values * np.abs(measured), f"{how}, as a share of each value"
    notes.append(f"{header!r} is the uncertainty of {field!r}{how}.")
    return values


def _named(fields: Sequence[str], candidates: Collection[str], errors: object) -> dict[str, str]:
    if isinstance(errors, Mapping):
        pairs = [(str(field), str(header)) for field, header in errors.items()]
    elif (items := listed("errors", errors, candidates)) in ([], [NONE]):
        return {}
    elif all("=" in item and item not in candidates for item in items):
        pairs = [item.partition("=")[::2] for item in items]
    else:
        headers = [match("errors", item, candidates) for item in items]
        if len(measured := [field for field in fields if field not in headers]) != len(headers):
            raise InputError(f"Say whose uncertainty each is, as in {option('errors', f'FIELD={items[0]}')}.")
        return dict(zip(measured, headers, strict=True))
    return {match("fields", field, fields): match("errors", header, candidates) for field, header in pairs}


def _words(header: str) -> list[str]:
    text = re.sub(r"±|\+/?-", " plusminus ", names.leaf(header))
    text = re.sub(r"^([^\W\d_])([Ee]rr|[Ss]td|[Ss]igma)", r"\1 \2", text)
    stem, unit = names.split_unit(text)
    words = re.findall(r"[^\W\d_]+|\d+", " ".join(names.words(stem)))
    # In `sd(u)` and `u (error)`, the brackets hold no unit.
    return words + [word for word in names.words(unit) if word in _SURE]


def _stem(header: str) -> tuple[str, ...]:
    """What is left of a header without the words for an uncertainty."""
    words = _words(header)
    fillers = _FILLERS if (_SURE | _DOUBTFUL).intersection(words) else {"avg", "mean"}
    if len(words) > 1 and words[-1] in ("1", "2") and words[-2] not in _SURE | _DOUBTFUL:
        fillers = fillers - {"1", "2"}
    kept = [word for word in words if word not in _SURE | _DOUBTFUL | fillers]
    if (
        len(kept) == 1
        and kept[0].isalpha()
        and (numbered := re.search(rf"{kept[0]}_?(\d+)(?!\d*\s*(?:%|s|σ))", header.casefold()))
    ):
        kept.append(numbered[1])
    return tuple(kept)


def _is_percent(header: str, field: str) -> bool:
    return ("%" in header or bool({"pct", "percent"}.intersection(_words(header)))) and "%" not in field


def _fits(header: str, owner: str, read: Callable[[str], np.ndarray | None]) -> bool:
    sigma, values = read(header), read(owner)
    if sigma is not None and values is not None and sigma.shape != values.shape:
        return False
    if sigma is None or values is None or sigma.dtype.kind not in "iuf" or _BOUNDS.intersection(_words(header)):
        return False
    if {"code", "flag", "status"}.intersection(_words(header)):
        return False
    unit, own = names.split_unit(header)[1], names.split_unit(owner)[1]
    if unit and own and unit != own and unit != "%" and not {"variance", "var"}.intersection(_words(header)):
        return False
    known = sigma[np.isfinite(sigma) & (sigma > -99)]  # the others are stand-ins
    if not known.size or known.min() < 0:
        return False
    if not _stem(header) and {"err", "error", "errors"}.intersection(_words(header)) and (known % 1 == 0).all():
        return bool(known.min() > 0)  # whole numbers with zeros among them are a logger's codes
    finite = values[np.isfinite(values)]
    is_marked = bool(_DOUBTFUL.intersection(_words(header)))  # and not only `du`, which may be a difference
    is_small = bool(finite.size) and np.median(known) < finite.std() * (1 if is_marked else 0.3)
    return is_uncertainty(header) or is_marked and _stem(header) == _stem(owner) or bool(is_small)
