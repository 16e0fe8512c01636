"""Put a wider case to `discover` or `fit`, and score the answer."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import pdeready
from benchmarks.blind.wider.cases import TrueCurve, Truth, WiderCase
from benchmarks.blind.wider.forms import FORMS
from benchmarks.blind.wider.matching import has_form
from benchmarks.harness.cases import Record
from benchmarks.harness.scoring import NINETY_FIVE, plain, same_terms
from pdeready import Equation


def unanswered(case: WiderCase) -> Record:
    """What a crash leaves. `covered` has a flag for each constant coefficient, and `within` one for each parameter."""
    within = [False] * len(case.options.get("parameters", ()))
    flags = {"right": False, "listed": False, "covered": [], "within": within}
    return {"equations": {}, **flags, "curve_error": None, "band": None}


def answer(case: WiderCase, **options: Any) -> Record:
    run = pdeready.fit if "terms" in case.options else pdeready.discover
    result = run(case.data, **case.options, **options)
    rivals = [candidate.equations for candidate in result.candidates[1:] if candidate.rival]
    record = score(result.equations, rivals, case) | remarks(result)
    for name in case.options.get("hidden", ()):
        (lower, upper), true = result.band(name, **case.data.coords), case.clean[name]
        error = np.linalg.norm(result.field(name, **case.data.coords) - true) / np.linalg.norm(true)
        record |= {"curve_error": float(error), "band": float(np.mean((lower <= true) & (true <= upper)))}
    return record


def remarks(result: Any) -> Record:
    return {
        "verdict": result.verdict,
        "reason": result.reason,
        "runners_up": [str(candidate) for candidate in result.candidates[1:5]],
        "notes": list(result.notes),
    }


def score(found: Mapping[str, Equation], rivals: Sequence[Mapping[str, Equation]], case: WiderCase) -> Record:
    """Whether the first law is `right`, whether it or a rival is (`listed`), and how close a right one comes."""
    right = _is_right(found, case)
    record: Record = unanswered(case) | {
        "equations": {name: plain(equation) for name, equation in found.items()},
        "right": right,
        "listed": right or any(_is_right(rival, case) for rival in rivals),
    }
    if not right or _form_is_open(case):
        return record
    record["within"] = []
    for name, truth in case.truth.items():
        equation = found[name]
        record["within"] += [_holds(*equation.parameters[letter], true) for letter, true in truth.parameters.items()]
        for term, true in truth.coefficients.items():
            if curve := truth.curves.get(term):
                record |= _closeness(equation, term, curve)
            elif term not in case.options.get("known", {}).get(name, ()):
                record["covered"].append(_holds(equation.coefficients[term], equation.stderr.get(term, np.nan), true))
    return record


def _form_is_open(case: WiderCase) -> bool:
    """Then the method chooses how to write it, and its numbers need not be those of the truth."""
    return "terms" not in case.options and any(FORMS.keys() & each.coefficients for each in case.truth.values())


def _is_right(found: Mapping[str, Equation], case: WiderCase) -> bool:
    matches = has_form if _form_is_open(case) else _has_terms
    return found.keys() == case.truth.keys() and all(matches(found[name], case.truth[name]) for name in found)


def _has_terms(found: Equation, truth: Truth) -> bool:
    return (
        same_terms(found, truth.lhs, truth.coefficients)
        and len(found.curves) == len(truth.curves)
        and all(_varies_as(found.curves.get(term), true) for term, true in truth.curves.items())
    )


def _varies_as(curve: Any, true: TrueCurve) -> bool:
    """Along t, the two forms of diffusion are one."""
    return (
        curve is not None
        and curve.along == true.along
        and (true.along == "t" or curve.conservative == true.conservative)
    )


def _closeness(equation: Equation, term: str, curve: TrueCurve) -> Record:
    """Over the middle 90% of the range, or at every run."""
    places = np.interp(np.linspace(0.05, 0.95, 200), (0, 1), curve.span)
    places = np.arange(len(curve.values), dtype=float) if curve.along == "run" else places
    (values, errors), true = equation.coefficient(term, **{curve.along: places}), curve(places)
    return {
        "curve_error": float(np.linalg.norm(values - true) / np.linalg.norm(true)),
        "band": float(np.mean([_holds(*each) for each in zip(values, errors, true, strict=True)])),
    }


def _holds(value: float, error: float, true: float) -> bool:
    """An infinite error says nothing, and so holds nothing."""
    return bool(abs(value - true) <= NINETY_FIVE * error < np.inf)
