"""The time loop, and the choice among SciPy's integrators."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import integrate, sparse
from scipy.sparse.linalg import splu

from pdeready.errors import InputError
from pdeready.runtime.watching import Report
from pdeready.simulation.dynamics import Dynamics, total
from pdeready.simulation.lines import Signal, System, check_finite, iterated
from pdeready.simulation.posedness import check_well_posed, wave_rates
from pdeready.terms.algebra import Coordinate, Derivative, factors_within

# On a mesh, and with no space. There steps are cheap, and an orbit drifts by the sum of their errors.
_MOST_STEPS, _MOST_ORDINARY_STEPS = 50_000, 200_000
_TOLERANCE, _ORDINARY_TOLERANCE = 1e-5, 1e-9  # of each step, relative to the field's range
_ROUGH = 0.01  # what a linear solve may leave, inside Newton's method. A failure makes the step shorter
_BLOW_UP = 1e12  # times the field's range
# The fastest rate times the duration, which is about the cost of an explicit run: for any law, and for a diffusion.
_STIFF, _STIFF_DIFFUSION = 20_000, 2_000


def _steps(
    solver: integrate.OdeSolver, times: np.ndarray, scale: float, most: int, failure: Callable[..., InputError]
) -> Iterator[tuple[float, np.ndarray]]:
    """Each step's end, and a row for each of the times that it passes. The first time is the solver's start."""
    done, what = 1, f"needs more than {most:,} steps"
    for _ in range(most):
        t, y = solver.t, solver.y
        try:
            solver.step()
        except (RuntimeError, ValueError):  # a matrix that is singular or not finite
            solver.status = "failed"
        if solver.status == "failed" or solver.t == t or not np.all(np.abs(solver.y) < _BLOW_UP * scale):
            what = "blows up"
            break
        done += len(due := times[done : np.searchsorted(times, solver.t, "right")])
        yield solver.t, solver.dense_output()(due).T if len(due) else due
        if solver.status == "finished":
            return
    raise failure(what, t, y)


def _stopped(what: str, t: float, y: np.ndarray, remedy: str) -> InputError:
    return InputError(
        f"The solution {what}: it reached t = {t:.10g}, with values up to {np.abs(y).max():.3g}. End the run sooner or"
        f" use a gentler start. If the true solution stays bounded, {remedy} and check the equation's signs."
    )


@np.errstate(all="ignore")  # trial steps may overflow
def course(law: Dynamics, start: np.ndarray, inputs: Signal, origin: float, times: np.ndarray) -> np.ndarray:
    """The states of a law with no space, at the times since `origin`, which rise from 0. Shaped (times, states)."""
    names: list[Derivative | Coordinate] = [Coordinate("t"), *law.rates, *law.inputs]
    duration, y = times[-1], np.array(start, float)

    def rate(t: float, y: np.ndarray) -> np.ndarray:
        values = dict(zip(names, [np.array(origin + t), *y, *np.ravel(inputs(t))], strict=True))
        return np.array([total(summands, values) for summands in law.rates.values()])

    def failure(what: str, t: float, y: np.ndarray) -> InputError:
        return _stopped(what, origin + t, y, "keep it where every term is finite,")

    check_finite(rate(0, y))
    # A state that starts at zero takes its size from what drives it.
    drift = np.nan_to_num([rate(t, y) for t in np.linspace(0, duration, 17)], posinf=0, neginf=0)
    sizes = np.where(y != 0, np.abs(y), np.abs(drift).max(0) * duration * 1e-4)
    sizes = np.where(sizes > 0, sizes, 1e-3 * sizes.max() or 1.0)
    # LSODA turns implicit where the law is stiff. The longest step keeps it from striding over a later pulse.
    held = [*factors_within(tuple((1.0, each.product) for each in law.summands))]
    is_driven = law.inputs or Coordinate("t") in held + [each.along for each in law.summands if each.curve]
    longest, atol = duration / 500 if is_driven else np.inf, 1e-3 * _ORDINARY_TOLERANCE * sizes
    solver = integrate.LSODA(rate, 0, y, duration, rtol=_ORDINARY_TOLERANCE, atol=atol, max_step=longest)
    # A start says little of the range here, since a population may grow by many decades.
    steps = _steps(solver, times, _BLOW_UP * sizes.max(), _MOST_ORDINARY_STEPS, failure)
    return np.array([y, *(row for _, rows in steps for row in rows)])


@np.errstate(all="ignore")
def advance(system: System, times: np.ndarray, report: Report) -> np.ndarray:
    """The states on the user's grid at the times, which rise from 0. Shaped (times, states, *the grid)."""
    law, mesh, duration, y = system.law, system.mesh, times[-1], system.start.ravel()
    check_finite(system.rate(0, y))
    check_well_posed(law, system.slopes, mesh, duration, system.origin)
    rates = wave_rates(law, system.slopes, mesh, 1) * duration
    offset, scale = _sizes(system, duration, max(np.abs(rates).max(), 1) / duration)

    # The solver sees each state over its own range, so that no field is lost in a linear solve beside a larger one.
    def rate(t: float, z: np.ndarray) -> np.ndarray:
        return system.rate(t, offset + scale * z) / scale

    def jacobian(t: float, z: np.ndarray) -> sparse.sparray:
        return sparse.diags_array(1 / scale) @ system.jacobian(t, offset + scale * z) @ sparse.diags_array(scale)

    def failure(what: str, t: float, z: np.ndarray) -> InputError:
        """An ill-posed state is the likelier cause, so that is raised first."""
        slopes = law.slopes(system.values(t, system.padded(t, offset + scale * z)))
        check_well_posed(law, slopes, mesh, duration, system.origin + t)
        return _stopped(what, system.origin + t, offset + scale * z, "use a finer grid")

    method, algebra = _method(system, rates)
    # The longest step keeps a quiet start from striding over a later pulse at the edges or in an input.
    options = {"rtol": _TOLERANCE, "atol": _TOLERANCE, "max_step": duration / 50}
    options |= {} if method is integrate.RK45 else {"jac": jacobian}
    solver = method(rate, 0, (y - offset) / scale, duration, **options)
    vars(solver).update(algebra)
    snapshots = [system.padded(0, y)[:, mesh.shown]]
    for t, rows in _steps(solver, times, 1.0, _MOST_STEPS, failure):
        report("Simulating", int(100 * t / duration), 100, f"t = {system.origin + t:.6g}")
        for z in rows:
            snapshots.append(system.padded(times[len(snapshots)], offset + scale * z)[:, mesh.shown])
    return np.array(snapshots)


def _method(system: System, rates: np.ndarray) -> tuple[type[integrate.OdeSolver], dict[str, Callable]]:
    """By the rates of the grid's shortest waves, times the duration. With it, what replaces its linear algebra.

    Radau, unlike BDF, is stable for undamped waves. Neither can take a flow, whose pressure is not in the Jacobian.
    """
    dimensions, cost = len(system.mesh.lines), np.abs(rates).max()
    if dimensions == 1:
        return integrate.Radau, {}
    # Iterations grow as the root of the cost, and factors with the number of points. A volume cannot afford factors.
    is_few = dimensions > 2 or cost < (system.start.size / 3) ** 2
    if cost > _STIFF_DIFFUSION and is_few and np.abs(rates.imag).max() < 0.1 * cost and not system.projection:
        return integrate.BDF, {"lu": sparse.csr_array, "solve_lu": partial(iterated, tolerance=_ROUGH)}
    if cost > _STIFF and dimensions == 2 and not system.projection:
        # SciPy's own pivoting spoils the ordering, which costs ten times as much on a wide stencil.
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        return integrate.Radau, {"lu": partial(splu, **options)}
    return integrate.RK45, {}


def _sizes(system: System, duration: float, fastest: float) -> tuple[np.ndarray, np.ndarray]:
    """The level and the range of each state, so that the tolerance is the same in any units."""
    rim = np.setdiff1d(system.mesh.shown, np.flatnonzero(system.mesh.solved))
    seen = np.hstack([system.start, *(system.padded(t, system.start)[:, rim] for t in np.linspace(0, duration, 17))])
    drift = np.abs(system.rate(0, system.start)).reshape(system.start.shape).max(1) * duration
    scales: list[float] = []
    for state, values, change in zip(system.states, seen, drift, strict=True):
        size = np.abs(values).max()
        if state.order:  # an error in u_t matters through u, which is watched already
            scales.append(scales[-1] * fastest)
        else:
            scales.append(np.ptp(values) if np.ptp(values) > 1e-9 * size else size or change or 1.0)
            # A start that is zero but for rounding says nothing of how large a source will make the field.
            scales[-1] = max(scales[-1], 1e-6 * _driven(system, state.field, duration))
    return seen.mean(1).repeat(system.start.shape[1]), np.repeat(scales, system.start.shape[1])


def _driven(system: System, field: str, duration: float) -> float:
    """About how far the terms that hold no unknown could move a field by themselves."""
    own = [state for state in system.states if state.field == field]
    unknowns = set(system.law.unknowns)
    sources = [part for part in system.law.rates[own[-1]] if unknowns.isdisjoint(part.derivatives)]
    whole, moments = system.padded(0, system.start), np.linspace(0, duration, 17) if sources else [0.0]
    largest = max(np.abs(total(sources, system.values(t, whole))).max() for t in moments)
    return float(np.nan_to_num(largest, posinf=0)) * duration ** len(own)
