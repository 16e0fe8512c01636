"""From a family of laws on a rod to a case."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.interpolate import RectBivariateSpline

from benchmarks.blind.experiments import Window
from benchmarks.blind.units import Units, draw_units
from benchmarks.blind.wider.cases import ATTEMPTS, POINTS, Function, TrueCurve, Truth, WiderCase, noisy
from benchmarks.blind.wider.families import FREE_FORM, PARAMETERS, VARYING, RodFamily
from benchmarks.blind.wider.forms import FORMS
from benchmarks.blind.wider.rod import RodLaw, T, X, solve
from benchmarks.blind.wider.rod_fairness import objection
from benchmarks.blind.wider.shapes import waves
from pdeready import Measurements


def varying(seed: int, rng: Generator) -> WiderCase:
    return _case(VARYING, seed, 3, rng)


def free_form(seed: int, rng: Generator) -> WiderCase:
    """The form must beat every law with as many numbers, which is one more than it has terms."""
    return _case(FREE_FORM, seed, 1, rng)


def parameters(seed: int, rng: Generator) -> WiderCase:
    """The form is given, so it need only beat the laws with as many terms."""
    case = _case(PARAMETERS, seed, 0, rng)
    truth, factor = case.truth["u"], 3.0 if seed % 4 in (0, 3) else 1 / 3
    guesses = {name: factor * value for name, value in truth.parameters.items()}
    return replace(case, options={"terms": list(truth.coefficients), "parameters": guesses, "lhs": truth.lhs})


def _case(families: tuple[RodFamily, ...], seed: int, spare: int, rng: Generator) -> WiderCase:
    """A case that no law of the library mimics with `spare` more terms, or with four."""
    turn, place = divmod(seed, len(families))
    family = families[place]
    for _ in range(ATTEMPTS):
        law, width, duration = family.law(rng, turn), rng.uniform(7, 13), family.duration * rng.uniform(0.6, 1.3)
        field = solve(law, width, duration, *start_and_ends(family, width, rng))
        if field is not None and not objection(law, field, width, duration, min(len(law.terms) + spare, 4)):
            break
    else:
        raise RuntimeError(f"No fair case of {family.name} was found in {ATTEMPTS} solutions.")
    units = draw_units(Window((0, duration), (0, width)), rng)
    if law.variation and (pole := law.variation.shape.pole) is not None and law.variation.along == "x":
        units = replace(units, x_origin=-units.x * width * pole)  # as a radius is measured from the centre
    t, x = np.sort(rng.random(POINTS)), rng.random(POINTS)
    clean = {"u": units.u * RectBivariateSpline(T, X, field).ev(t, x)}
    axes = {"t": (units.t_origin, units.t * duration), "x": (units.x_origin, units.x * width)}
    coords = {name: origin + extent * s for (name, (origin, extent)), s in zip(axes.items(), (t, x), strict=True)}
    data = Measurements.from_points(coords, noisy(clean, rng))
    return WiderCase(data, {}, {"u": _truth(law, units, axes)}, clean, family.name)


def start_and_ends(family: RodFamily, width: float, rng: Generator) -> tuple[Function, Function]:
    """Random ripples, whose ends pass smoothly to random drives over the same range."""
    ripples, drives = waves(family.band * width, rng, X), [waves(8.0, rng, T) for _ in range(2)]
    first = ripples(X[[0, -1]])

    def ends(t: np.ndarray) -> np.ndarray:
        held = np.exp(-(((t - T[0]) / 0.2) ** 2))
        return family.level + family.swing * (held * first + (1 - held) * np.array([drive(t) for drive in drives]))

    return lambda x: family.level + family.swing * ripples(x), ends


def _truth(law: RodLaw, units: Units, axes: dict[str, tuple[float, float]]) -> Truth:
    """`axes` has the origin and the signed extent of what is watched."""
    coefficients, inside = {}, {}
    for term, value in law.terms.items():
        if (form := FORMS.get(term)) and law.parameter:
            inside[form.letter] = law.parameter * units.u**form.unit
            unit = units.of("u_xx" if form.diffusive else "1") * (1 if form.unit else units.u**law.parameter)
        else:
            unit = units.of(term)
        coefficients[term] = float(value * units.of(law.lhs) / unit)
    if not (variation := law.variation):
        return Truth(law.lhs, coefficients, parameters=inside)
    (origin, extent), size, shape = axes[variation.along], coefficients[variation.term], variation.shape
    curve = TrueCurve(
        variation.along,
        (min(origin, origin + extent), max(origin, origin + extent)),
        size * shape.function(np.linspace(0, 1, 4000))[:: 1 if extent > 0 else -1],
        variation.conservative,
        shape.name,
    )
    coefficients[variation.term] = float(curve.values.mean())
    return Truth(law.lhs, coefficients, {variation.term: curve})
