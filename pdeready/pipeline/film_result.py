"""The search of a film as a Result."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdeready.criterion import Criterion
from pdeready.errors import mapped_option, option
from pdeready.measurements import Measurements
from pdeready.measurements.model import with_grid
from pdeready.moments.diagnosis import by_film, diagnoses, fitted_field, goodness_of, unexplained
from pdeready.moments.divergence import doubt_of, velocity_of
from pdeready.moments.equations import by_component
from pdeready.pipeline.answers import inclusion, listed
from pdeready.pipeline.films import Searched
from pdeready.results import Candidate, Result
from pdeready.results.assembly import result_of
from pdeready.results.format.powers import stated_units
from pdeready.results.format.units import labelled
from pdeready.runtime.devices import suited_to
from pdeready.selection.judgement import shortcoming, verdict
from pdeready.settings import Settings

_FORCING = (
    "The velocity shows only the curl of the steady forcing f. This is the smallest f with that curl, and the true one "
    "may differ by a gradient, which would also change the pressure's mean over time. The bands leave that out."
)
_FORMS = "The data hardly tell whether the map stands inside the derivative. If you know, give conservative."


def _needs_map(found: Searched) -> str:
    if not found.constant:
        return ""
    return (
        f"A coefficient needs a map: the best law without one is approximate, since {shortcoming(found.constant)}. "
        "With the map, nothing but noise is left. A map can stand in for other things, so validate it on another run."
    )


def _hint(found: Searched) -> str:
    fit, space = found.posterior.fits[0], found.sides[0].expansion.given.variables.space
    advice = mapped_option("varying", dict.fromkeys(found.hint or ["1"], ",".join(space)))
    if found.hint:
        return f" A map would take most of it, whether the sample or the camera is uneven: try {advice}."
    is_steady = len(space) == 2 and found.posterior.is_approximate and fit.steady > fit.remainder
    return f" If that pattern is a source and no background, try {advice}." * is_steady


def _remarks(data: Sequence[Measurements], settings: Settings) -> list[str]:
    units = stated_units(data)
    velocity = velocity_of(data) if settings.flow is None else ()
    conditional = [
        (
            "t" not in units and units.keys() & data[0].coords.keys(),
            "The times have no unit, so the coefficients print none: they are for each unit of those times. "
            "To state one, write it as in t=0.1s, or begin a file of times with a line such as 'time (s)'.",
        ),
        (
            velocity,
            f"({', '.join(velocity)}) has no divergence. For the law of a flow, with its pressure, add "
            f"{option('flow', *velocity)}.",
        ),
    ]
    return [text for holds, text in conditional if holds]


def _inclusion(found: Searched) -> dict[str, dict[str, float]]:
    """A vector counts in the equation of each component."""
    law, by_field = found.posterior.fits[0].law, dict[str, dict[str, float]]()
    estimate = found.side(law).estimate(law)
    terms, templates = {each.name: each for each in estimate.expansion.given.terms}, estimate.expansion.given.forms[0]
    shares = inclusion(
        found.posterior,
        [each.field for each in templates],
        lambda own: (estimate.expansion.given.terms[j].name for j in estimate.expansion.shown(own)),
    )
    for e, (field, own) in enumerate(shares.items()):
        by_field[field] = {}
        sure = {term: 1.0 for term, _ in estimate.implied() if not e}
        for term, share in (sure | {terms[name]: share for name, share in own.items()}).items():
            for component, parts in by_component(term, field).items():
                by_field.setdefault(component, {}).update({name: share for name, _ in parts})
    return by_field


@suited_to(0)
def film_result(found: Searched, data: Sequence[Measurements], settings: Settings) -> Result:
    posterior, criterion = found.posterior, Criterion()
    law, probabilities = posterior.fits[0].law, posterior.probabilities
    estimator = found.side(law).estimator
    films, rng = by_film(estimator.windows), np.random.default_rng(settings.seed)
    grids = [windows[0].film.grid for windows in films]
    doubt = doubt_of(grids, settings.flow) if settings.flow else ""
    caveats = [
        text
        for text in (doubt, _needs_map(found), _FORMS * any(len(each.forms) > 1 for each in estimator.maps.values()))
        if text
    ]
    judgement = verdict(posterior, criterion, " ".join(caveats))
    judgement = judgement._replace(reason=judgement.reason + _hint(found))
    equations, correlation = found.side(law).estimate(law, measured=True).equations()

    @functools.cache
    def candidate(k: int) -> Candidate:
        fit, side = posterior.fits[k], found.side(posterior.fits[k].law)
        return Candidate(
            side.estimate(fit.law).equations()[0] if k else equations,
            fit.remainder**2,
            score=2 * (posterior.logs[0] - posterior.logs[k]),
            rival=k in judgement.rivals,
            unexplained=unexplained(side.estimator, fit.law),
            probability=float(probabilities[k]),
        )

    sizes = [fit.law.size for fit in posterior.fits]
    ranked = listed(posterior, judgement)
    estimates = {name: pair[0] for each in equations.values() for name, pair in each.parameters.items()}
    variables = replace(
        next(iter(equations.values())).variables, parameters=tuple((dict(settings.parameters) | estimates).items())
    )
    instruments = tuple(diagnoses(estimator, windows) for windows in films)
    fields, spreads = zip(*(fitted_field(windows, equations, correlation, rng) for windows in films), strict=True)
    fitted = tuple(replace(each, variables=variables) for each in fields)
    noise = [{name: each.noise for name, each in by_field.items()} for by_field in instruments]
    seen = []
    if len(variables.space) > 1:
        data = [each if each.grid else with_grid(each, grid) for each, grid in zip(data, grids, strict=True)]
    else:  # a line has no pictures of a camera to show
        seen = [text for own in instruments for each in own.values() if each.camera for text in each.camera.findings()]
        instruments = tuple({name: replace(each, camera=None) for name, each in own.items()} for own in instruments)
    library = found.side(law).expansion.given
    result = result_of(tuple(data), settings, list(map(candidate, ranked)), judgement.reason, fitted, noise, library)
    notes = [note for each in grids for name in each.fields for note in each.calibration(name)[2]]
    notes += [*seen, *_remarks(data, settings), *(text for text in caveats if text not in judgement.reason)]
    notes += [_FORCING] * estimator.is_forced
    if found.is_late or any(windows[-1].film.is_cut(windows[-1].frames) for windows in films):
        used = ", ".join(f"{windows[-1].frames.stop:,}" for windows in films)
        notes.append(f"The time limit was reached. This is the best equation found until then, from {used} frames.")
        judgement = judgement._replace(verdict="none" if judgement.verdict == "none" else "ambiguous")
    channels = [each for windows in films for each in windows[0].film.channels.values()]
    result = replace(
        result,
        verdict=judgement.verdict,
        approximate=judgement.approximate,
        outliers=sum(int(each.sums.wild.sum(dtype=float)) for each in channels),
        front=tuple(candidate(sizes.index(size)) for size in range(1, sizes[0] + 2) if size in sizes),
        instrument_by_experiment=instruments,
        criterion=criterion,
        goodness=goodness_of(estimator, law),
        correlation=correlation,
        spreads=spreads,
        notes=tuple(dict.fromkeys(notes)),
        inclusion=_inclusion(found),
    )
    return labelled(result)
