"""A calibrated instrument in the user's units."""

import numpy as np

from pdeready.estimation.correlation import correlation_of
from pdeready.estimation.objective import Objective, Piece, State
from pdeready.estimation.solver import Solution
from pdeready.results.instrument import Diagnosis, Sensor


def diagnoses(objective: Objective, solution: Solution) -> tuple[dict[str, Diagnosis], ...]:
    """For each experiment, by field."""
    variables, states = objective.terms.columns.library.variables, objective.states(solution.law, solution.estimate)
    return tuple(
        {name: _diagnosis(piece, state, effects, f, variables.coordinates) for f, name in enumerate(variables.fields)}
        for piece, state, effects in zip(objective.pieces, states, solution.estimate.effects, strict=True)
    )


def _diagnosis(piece: Piece, state: State, effects: np.ndarray, f: int, coordinates: tuple[str, ...]) -> Diagnosis:
    experiment, instrument = piece.experiment, piece.instrument
    sampling, noise, scale = instrument.samplings[f], instrument.noises[f], float(experiment.scale[f])
    values = {effect.kind: own for effect, own in instrument.by_effect(effects) if effect.field == f}
    sensors, half = [], (experiment.upper - experiment.lower) / 2
    if sampling.sensor is not None:
        first = sampling.rows[np.unique(sampling.sensor, return_index=True)[1]]
        places = experiment.lower[1:] + (experiment.points[first, 1:] + 1) * half[1:]
        digits = 5 - np.floor(np.log10(half[1:])).astype(int)  # scaling has rounded the rest
        offset, gain, shift = (values.get(kind, np.zeros(len(first))) for kind in ("offset", "gain", "shift"))
        for k, place in enumerate(places):
            position = tuple(round(float(x), int(count) - 1) + 0.0 for x, count in zip(place, digits, strict=True))
            faults = (offset[k] * scale, 1 + gain[k], shift[k] * half[1], noise.bad.get(k, 1.0))
            sensors.append(Sensor(position, *map(float, faults)))
    along = correlation_of(state.misfit[sampling.rows], sampling, piece.frequency).along
    return Diagnosis(
        noise.level * scale,
        {name: float(value) for name, value in zip(coordinates, along, strict=True) if value},
        float(instrument.inflation[f]),
        tuple(sensors),
        float(np.std(values.get("frame", 0.0))) * scale,
        noise.growth,
        None if np.isinf(noise.tails) else noise.tails,
        int(noise.clipped),
    )
