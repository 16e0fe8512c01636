"""An objective whose instruments and priors agree with a fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pdeready.criterion import Criterion
from pdeready.estimation.law import Terms
from pdeready.estimation.objective import Estimate, Objective, Piece
from pdeready.estimation.solver import Solution
from pdeready.estimation.uncertainty import freedom_by_field
from pdeready.fields.field import Pilot
from pdeready.noise.effects import FEW, Kind, estimated, possible_effects, stands_out
from pdeready.noise.instrument import Instrument, calibrated, samplings_of
from pdeready.noise.readings import Noise
from pdeready.noise.sampling import Sampling
from pdeready.noise.sharing import shared_noises
from pdeready.problem.experiment import Experiment

_GIVE = 4  # the factor by which a law gives way at a time
_AFFORDABLE = 2e6  # an effect's members times the field's weights; a larger one acts as correlated noise


def _instrument(
    experiment: Experiment,
    samplings: Sequence[Sampling],
    pilot: Pilot,
    readings: np.ndarray,
    frequency: np.ndarray,
    on: set[tuple[Kind, int]] | None,
    criterion: Criterion,
    shared: Mapping[int, Noise],
) -> Instrument:
    """Effects with few members are always offered. The others cost time, and wait until the misfit shows them.

    `on` holds the effects that the last fit used, and is None at first, when the raw values are asked too. What the
    misfit shows of an effect is taken out first. Counted as noise, an effect would hide itself.
    """
    field, weights, freedom, _ = pilot
    values, offered, weight = field.values(weights), [], experiment.precision
    slopes = field.slopes(weights) if any(each.sensor is not None for each in samplings) else None
    for effect in possible_effects(experiment, samplings, slopes, criterion):
        known = effect.is_sure or on is not None and (effect.kind, effect.field) in on
        if not known and effect.count > FEW and effect.count * len(weights) > _AFFORDABLE:
            continue
        part = None if known else estimated(effect, values, readings - experiment.values, weight)
        if part is not None:
            readings, freedom = readings - np.bincount(effect.rows, part, len(readings)), freedom + effect.count
        suspect = on is None and stands_out(effect, samplings[effect.field], experiment.values)
        if effect.count <= FEW or known or suspect or part is not None:
            offered.append(effect)
    return replace(
        calibrated(experiment, samplings, readings, freedom, frequency, criterion, shared), effects=tuple(offered)
    )


def first_objective(terms: Terms, pilots: Sequence[Pilot], criterion: Criterion) -> tuple[Objective, Estimate]:
    pieces = []
    shared = shared_noises(
        [(p.field.experiment, p.field.values(p.weights), p.freedom * p.field.experiment.shares) for p in pilots],
        criterion,
    )
    for pilot, noises in zip(pilots, shared, strict=True):
        field, weights, experiment = pilot.field, pilot.weights, pilot.field.experiment
        readings, frequency = field.values(weights), field.frequency(weights)
        instrument = _instrument(
            experiment, samplings_of(experiment), pilot, readings, frequency, None, criterion, noises
        )
        pieces.append(
            Piece(
                experiment, field, instrument, frequency, field.prior(weights, terms.governed) / instrument.unit.mean()
            )
        )
    effects = tuple(np.zeros(piece.effect_count) for piece in pieces)
    estimate = Estimate(np.zeros(0), tuple(pilot.weights for pilot in pilots), effects)
    # A coarse field can obey a firm law only by leaving the data.
    stiffness = criterion.stiffness / (_GIVE**2 if any(pilot.coarse for pilot in pilots) else 1)
    return Objective(terms, tuple(pieces), stiffness, criterion), estimate


def recalibrated(objective: Objective, solution: Solution) -> Objective:
    pieces, criterion = [], objective.criterion
    states = objective.states(solution.ansatz, solution.estimate)
    experiments, used = [piece.experiment for piece in objective.pieces], freedom_by_field(objective, solution)
    shared = shared_noises(list(zip(experiments, (each.readings for each in states), used, strict=True)), criterion)
    for piece, state, freedom, variance, noises in zip(
        objective.pieces, states, solution.freedom, solution.variance, shared, strict=True
    ):
        old, weights = piece.instrument, state.atoms.weights
        kept = {(effect.kind, effect.field) for effect in old.used(variance)}
        fit = Pilot(piece.field, weights, freedom + np.count_nonzero(variance))
        instrument = _instrument(
            piece.experiment, old.samplings, fit, state.readings, piece.frequency, kept, criterion, noises
        )
        pieces.append(
            replace(
                piece,
                instrument=instrument,
                prior=piece.field.prior(weights, objective.governed) / instrument.unit.mean(),
            )
        )
    return replace(objective, pieces=tuple(pieces))


def unlocked(objective: Objective, solution: Solution) -> Objective | None:
    """With far more nodes than weights, a coarse field can obey a steep law only by staying flat."""
    pairs = zip(objective.pieces, objective.states(solution.ansatz, solution.estimate), strict=True)
    pieces = tuple(replace(piece, field=piece.field.unlocked(np.sum(state.residual**2, 0))) for piece, state in pairs)
    changed = any(new.field is not old.field for new, old in zip(pieces, objective.pieces, strict=True))
    return replace(objective, pieces=pieces) if changed else None


def refined(
    objective: Objective, solution: Solution, strained: bool, may_grow: bool = True
) -> Iterator[list[Objective]]:
    """Ways to let the field follow a law better, in groups, the cheapest group first.

    A `strained` field follows the data, and cannot quite follow the law. If it is costly already, the law gives way.
    """
    if strained and objective.stiffness > 2 and any(piece.field.costly for piece in objective.pieces):
        yield [replace(objective, stiffness=objective.stiffness / _GIVE)]
    if may_grow:
        yield _richer(objective, solution)


def _richer(objective: Objective, solution: Solution) -> list[Objective]:
    states = objective.states(solution.ansatz, solution.estimate)
    choices = []
    for piece, state in zip(objective.pieces, states, strict=True):
        fields = piece.field.finer(np.sum(state.residual**2, 0))
        priors = (
            field.prior(field.adopted(piece.field, state.atoms.weights), objective.governed)
            / piece.instrument.unit.mean()
            for field in fields
        )
        choices.append([replace(piece, field=field, prior=prior) for field, prior in zip(fields, priors, strict=True)])
    return [
        replace(
            objective,
            pieces=tuple((own[k:] or [piece])[0] for piece, own in zip(objective.pieces, choices, strict=True)),
        )
        for k in range(max(map(len, choices)))
    ]


def carried(estimate: Estimate, old: Objective, new: Objective) -> Estimate:
    """An estimate under one objective, as a start under another."""
    weights, effects = [], []
    for before, after, own, values in zip(old.pieces, new.pieces, estimate.weights, estimate.effects, strict=True):
        weights.append(own if after.field is before.field else after.field.adopted(before.field, own))
        known = {(e.kind, e.field): part for e, part in before.instrument.by_effect(values)}
        parts = [known.get((e.kind, e.field), np.zeros(e.count)) for e in after.instrument.effects]
        effects.append(np.concatenate([np.zeros(0), *parts]))
    return estimate._replace(weights=tuple(weights), effects=tuple(effects))
