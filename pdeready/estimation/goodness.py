"""Chi-squared against a noise level that owes nothing to the law.

The objective's own chi-squared cannot serve: its noise is calibrated on the misfit, so every law would pass.
"""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, fdtrc

from pdeready.estimation.linear import Linearised
from pdeready.estimation.objective import Objective, Piece, Residuals
from pdeready.estimation.solver import Solution
from pdeready.measurements import Measurements
from pdeready.results.goodness import Goodness

_DRAWS = 4


def _by_neighbours(misfit: np.ndarray, nearest: np.ndarray, used: np.ndarray, taken: float) -> tuple[float, float]:
    """Chi-squared and its variance by chance. What a law misses is smooth, and cancels between neighbours.

    `taken` is the share of the noise in their differences that the fit has followed.
    """
    paired = used & used[nearest]
    noise = np.mean((misfit - misfit[nearest])[paired] ** 2) / 2 / (1 - taken) + 1e-300
    mutual = nearest[nearest] == np.arange(len(nearest))  # these pairs count twice
    variance = np.sum(((1 + mutual) * (misfit * misfit[nearest] / noise) ** 2)[paired])
    return float(misfit @ misfit / noise), float(min(variance, 2.0 * paired.sum()))


def _taken(draws: np.ndarray, nearest: np.ndarray, used: np.ndarray) -> float:
    """From weighted draws of the field's error, whose covariance at the readings is the hat matrix."""
    return min(float(np.mean((draws - draws[nearest])[used & used[nearest]] ** 2)) / 2, 0.75)


def _draws(objective: Objective, piece: Piece, solution: Solution, state: Residuals) -> np.ndarray:
    try:
        linear = Linearised.at(objective, piece, solution.ansatz, solution.estimate.coefficients, state)
    except np.linalg.LinAlgError:  # a law that is too steep for float64 is still worth reporting
        return np.zeros((len(state.misfit), _DRAWS))
    weights = linear.factor.backward(np.random.default_rng(0).standard_normal((len(state.shrinkage), _DRAWS)))
    moved = (piece.field.values(state.atoms.weights + each) - state.values for each in weights.T)
    return np.transpose([linear.gain * each for each in moved])


def goodness_of(objective: Objective, solution: Solution, data: Sequence[Measurements], accuracy: float) -> Goodness:
    """`accuracy` is the share of a field's change that may be the fit's own error."""
    is_clean, unstated = False, dict[tuple[int, int], list[tuple[np.ndarray, ...]]]()
    names, rows, given, white = objective.terms.columns.library.variables.fields, [], [], True
    states = objective.states(solution.ansatz, solution.estimate)
    for piece, state, measured in zip(objective.pieces, states, data, strict=True):
        experiment, instrument = piece.experiment, piece.instrument
        draws = functools.cache(functools.partial(_draws, objective, piece, solution, state))  # a factorisation
        white &= not any(each.along.any() for each in instrument.correlations(state.readings, piece.frequency))
        for f, name in (
            pair for pair in enumerate(names) if pair[1] in measured.fields and not experiment.exact[pair[0]]
        ):
            own = instrument.samplings[f].rows
            used = instrument.precision[own] > 0
            errors = measured.errors.get(name, np.full(len(measured), np.nan))[np.isfinite(measured.fields[name])]
            given.append(bool(np.isfinite(errors).any()))
            if given[-1]:
                deviation = experiment.errors[own] * np.nanmedian(errors) / experiment.scale[f]
                squares = ((state.readings - instrument.values)[own] / deviation) ** 2
                rows.append((squares[used].sum(), 2.0 * used.sum(), used.sum()))
            else:
                # Short runs share their noise, and so are judged as one.
                unstated.setdefault((-1 if experiment.few[f] else experiment.run, f), []).append(
                    (state.misfit[own], experiment.neighbours[own, 0] - own, used, draws()[own], piece.signals[[f]])
                )
    for parts in unstated.values():
        misfit, steps, used, drawn, signals = map(np.concatenate, zip(*parts, strict=True))
        nearest = steps + np.arange(len(steps))
        chi_squared, variance = _by_neighbours(misfit, nearest, used, _taken(drawn, nearest, used))
        bound = np.sum(misfit**2) / (accuracy**2 * signals.sum() / used.sum())
        is_clean |= bound < chi_squared
        rows.append((min(chi_squared, bound), variance, used.sum()))
    chi_squared, variance, count = np.sum(rows, 0).tolist()
    fitted = solution.freedom.sum() + len(solution.ansatz.columns) + sum(map(np.count_nonzero, solution.variance))
    freedom = max(count - float(fitted), 1.0)
    scale = max(variance / (2 * count), 1e-6)  # Satterthwaite's: a chi-squared with this mean and this variance
    p_value = float(chdtrc(freedom / scale, chi_squared / scale)) if white else None
    if white and any(run < 0 for run, _ in unstated):  # their noise is known no better than their misfit
        p_value = float(fdtrc(freedom, freedom, chi_squared / freedom))
    return Goodness(chi_squared, freedom, p_value, "given" if all(given) else "accuracy" if is_clean else "neighbours")
