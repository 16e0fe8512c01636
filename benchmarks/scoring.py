"""How close found equations are to the true ones."""

from collections.abc import Mapping
from typing import Any

from benchmarks.cases import Record
from pdeready import Equation
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term

NINETY_FIVE = 1.96  # standard errors either side


def score(found: Mapping[str, Equation], truth: Mapping[str, Equation]) -> Record:
    """Whether the terms are right and, only if they are, the largest relative error and standard error.

    `covered` says for each coefficient whether its 95% interval holds the truth, and `sigmas` is the largest error
    in units of its own standard error. Without a truth, `right` is None.
    """
    record: Record = {
        "equations": {name: _plain(equation) for name, equation in found.items()},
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
        variables = equation.variables
        true, values = _canonical(truth[name].coefficients, variables), _canonical(equation.coefficients, variables)
        sides = {parse_term(side, variables).name for side in (equation.lhs, truth[name].lhs)}
        if len(sides) > 1 or values.keys() != true.keys():
            return record
        stderr = _canonical(equation.stderr, variables)
        triples += [(abs(true[term]), abs(values[term] - true[term]), stderr.get(term)) for term in true]
    record |= {"right": True, "error": max(miss / size for size, miss, _ in triples)}
    if estimated := [(size, miss, spread) for size, miss, spread in triples if spread]:
        record["relative_stderr"] = max(spread / size for size, _, spread in estimated)
        record["covered"] = [miss <= NINETY_FIVE * spread for _, miss, spread in estimated]
        record["sigmas"] = max(miss / spread for _, miss, spread in estimated)
    return record


def _canonical(values: Mapping[str, float], variables: Variables) -> dict[str, float]:
    return {parse_term(text, variables).name: float(value) for text, value in values.items()}


def _plain(equation: Equation) -> dict[str, Any]:
    return {
        "text": str(equation),
        "lhs": equation.lhs,
        "coefficients": {term: float(value) for term, value in equation.coefficients.items()},
        "stderr": {term: float(value) for term, value in equation.stderr.items()},
    }
