"""Score a result against a film's truth. Laws are compared as sums of monomials, however their terms are grouped."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from benchmarks.blind.films.drawing import Film
from benchmarks.blind.films.families import LAPLACIAN
from benchmarks.blind.films.scene import Laws
from benchmarks.harness.cases import Record
from benchmarks.harness.scoring import NINETY_FIVE, plain
from pdeready import Equation, Result
from pdeready.terms.algebra import Derivative, Variables
from pdeready.terms.parse import parse_term

UNANSWERED: Record = {
    "right": False,
    "verdict": None,
    "approximate": False,
    "rival": False,
    "wrong_and_confident": False,
    "error": None,
    "coefficients": [],
    "probability": None,
    "equations": {},
    "findings": [],
}


def judge(film: Film, result: Result) -> Record:
    """`error` is the largest relative error. A result that blames the camera for bleaching need not hold the loss."""
    faded = any(each.camera and each.camera.bleaching for each in result.instrument.values())
    truths = [film.unbleached, film.truth] if faded and film.unbleached else [film.truth]

    def matched(equations: Mapping[str, Equation]) -> list[Record] | None:
        if "map" in film.clean:  # it must be on the right term, and the terms are then judged by their means
            if list(equations["u"].curves) != [LAPLACIAN]:
                return None
            equations = {"u": replace(equations["u"], curves={})}
        return next(filter(None, (compare(equations, truth, film.optional) for truth in truths)), None)

    coefficients = matched(result.equations) or []
    measures = _of_flow(film, result, coefficients) if "p" in film.clean and coefficients else {}
    measures |= _of_map(film, result) if "map" in film.clean and LAPLACIAN in result.equation.curves else {}
    return measures | {
        "right": bool(coefficients),
        "verdict": result.verdict,
        "approximate": bool(result.approximate),
        "rival": any(each.rival and matched(each.equations) for each in result.candidates[1:]),
        "wrong_and_confident": result.verdict == "confident" and not coefficients,
        "error": max((abs(each["error"]) for each in coefficients), default=None),
        "coefficients": coefficients,
        "probability": None if (chance := getattr(result, "probability", None)) is None else float(chance),
        "equations": {field: plain(equation) for field, equation in result.equations.items()},
        "findings": [f"{field}: {text}" for field, each in result.instrument.items() for text in each.findings()],
    }


def _of_flow(film: Film, result: Result, coefficients: list[Record]) -> Record:
    """The errors of the viscosity, and of the pressure at all measured pixels of all frames, less each frame's mean."""
    seen = np.isfinite(film.fields["u"]).any(0)
    true, found = (each[:, seen] for each in (film.clean["p"], result.field.on_grid("p", **film.axes)))
    errors = {"pressure": found - true}
    if "fx" in film.clean:  # no velocity shows the part of the pressure that balances a gradient in the forcing
        errors = {"forced pressure": found - true, "its changes": found - true - (found - true).mean(0)}
    measures = {name: float(np.sqrt(each.var(1).mean() / true.var(1).mean())) for name, each in errors.items()}
    return measures | {"viscosity": next(abs(each["error"]) for each in coefficients if each["term"] == "u_xx")}


def _of_map(film: Film, result: Result) -> Record:
    """The field moves where its change is at least half the median. The middle leaves out an eighth at each edge.

    `flaw` is the share of its depth that is found at its centre, or 0 if that is within two standard errors of none.
    """
    true, sound = film.clean["map"], film.clean["sound"]
    values, errors = result.equation.coefficient(LAPLACIAN, x=film.axes["x"][:, None], y=film.axes["y"])
    change, edge = film.clean["u"].std(0), len(true) // 8
    moves, centre = change > np.median(change) / 2, np.abs(true - sound).argmax()
    middle = moves & np.pad(np.ones(np.subtract(true.shape, 2 * edge), bool), edge)
    found = {
        k: float(np.sqrt(np.mean((values / true - 1)[own] ** 2))) for k, own in (("map", moves), ("middle", middle))
    }
    found["band"] = float(np.mean((np.abs(values - true) < NINETY_FIVE * errors)[moves]))
    found["form"] = float(result.equation.curves[LAPLACIAN].conservative == ("conservative" in film.start))
    if "flaw" in film.family:
        depth, seen = (true - sound).flat[centre], (values - sound).flat[centre]
        found["flaw"] = float(seen / depth * (abs(seen) > 2 * errors.flat[centre]))
    return found


def compare(found: Mapping[str, Equation], truth: Laws, optional: Collection[str] = ()) -> list[Record] | None:
    """The relative error and the z-score of each coefficient, or None if the terms are wrong.

    The monomials must agree, and the terms must be able to write the truth: a Laplacian is no anisotropic law.
    """
    if found.keys() != truth.keys():
        return None
    rows: list[Record] = []
    for field, (lhs, terms) in truth.items():
        equation = found[field]
        implied = {name for name, term in (("p", "p_x"), ("fx", "fx")) if term in truth.get("u", ("", {}))[1]}
        if not implied <= set(equation.variables.fields):
            return None
        true = monomials(terms, equation.variables)
        parts = [monomials({term: 1.0}, equation.variables) for term in equation.coefficients]
        names = sorted({name for part in parts for name in part})
        if equation.lhs != lhs or equation.curves or not true.keys() - set(optional) <= set(names) <= true.keys():
            return None
        weights = np.array([[part.get(name, 0) / true[name] for part in parts] for name in names])
        scaled = weights / np.abs(weights).max(0)
        if not np.allclose(scaled @ np.linalg.lstsq(scaled, np.ones(len(names)))[0], 1):
            return None
        stderr = np.array([equation.stderr.get(term, 0.0) for term in equation.coefficients])
        correlation = np.array(equation.correlation or np.eye(len(parts)))[: len(parts), : len(parts)]
        # The monomials of one term share a coefficient, which counts once.
        for k in np.unique(scaled.round(9), axis=0, return_index=True)[1]:
            error = float(weights[k] @ list(equation.coefficients.values()) - 1)
            spread = float(np.sqrt((weights[k] * stderr) @ correlation @ (weights[k] * stderr)))
            z = error / spread if spread > 0 else None
            covered = z is not None and abs(z) <= NINETY_FIVE
            # A flow's pressure and forcing have no coefficient, and its components share theirs.
            if names[k] not in optional and not (equation.variables.flow and (not spread or _is_in(rows, error))):
                rows.append({"field": field, "term": names[k], "error": error, "z": z, "covered": covered})
    return rows


def _is_in(rows: list[Record], error: float) -> bool:
    return any(np.isclose(error, each["error"], 1e-9, 1e-12) for each in rows)


def monomials(terms: Mapping[str, float], variables: Variables) -> dict[str, float]:
    """The coefficient of each monomial, by name. A term that is no polynomial stays whole."""
    total: dict[str, float] = {}
    for text, coefficient in terms.items():
        term = parse_term(text, variables)
        for weight, product in term.summands:
            factors = [each for each in product if isinstance(each, Derivative)]
            name = variables.monomial(factors).name if len(factors) == len(product) else term.name
            total[name] = total.get(name, 0) + coefficient * weight
    return total
