"""How close found equations are to the true ones."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from benchmarks.harness.cases import Record
from pdeready import Equation

NINETY_FIVE = 1.96  # standard errors either side


def score(found: Mapping[str, Equation], truth: Mapping[str, Equation]) -> Record:
    """Whether the terms are right and, only if they are, the largest relative error and standard error.

    `covered` says for each coefficient whether its 95% interval holds the truth, and `sigmas` is the largest error
    in units of its own standard error. Without a truth, `right` is None. The true coefficients are constant.
    """
    record: Record = {
        "equations": {name: plain(equation) for name, equation in found.items()},
        "right": False if truth else None,
        "error": None,
        "relative_stderr": None,
        "covered": [],
        "sigmas": None,
    }
    if not truth or found.keys() != truth.keys():
        return record
    triples = []
    for name, equation in found.items():
        if _varying(equation) or not same_terms(equation, truth[name].lhs, truth[name].coefficients):
            return record
        true, values, stderr = truth[name].coefficients, equation.coefficients, equation.stderr
        triples += [(abs(true[term]), abs(values[term] - true[term]), stderr.get(term)) for term in true]
    record |= {"right": True, "error": max(miss / size for size, miss, _ in triples)}
    if estimated := [(size, miss, spread) for size, miss, spread in triples if spread]:
        record["relative_stderr"] = max(spread / size for size, _, spread in estimated)
        record["covered"] = [miss <= NINETY_FIVE * spread for _, miss, spread in estimated]
        record["sigmas"] = max(miss / spread for _, miss, spread in estimated)
    return record


def same_terms(found: Equation, lhs: str, true: Collection[str]) -> bool:
    """An equation's coefficients answer to any spelling of a term, so the left-hand side is looked up as one too."""
    left = replace(found, coefficients={found.lhs: 1.0}).coefficients
    terms = found.coefficients
    return lhs in left and len(terms) == len(true) and all(term in terms for term in true)


def plain(equation: Equation) -> dict[str, Any]:
    return {
        "text": str(equation),
        "lhs": equation.lhs,
        "coefficients": {term: float(value) for term, value in equation.coefficients.items()},
        "stderr": {term: float(value) for term, value in equation.stderr.items()},
        "varying": _varying(equation),
    }


def _varying(equation: Equation) -> dict[str, str]:
    """In older releases every coefficient is constant."""
    return dict(getattr(equation, "varying", {}))
