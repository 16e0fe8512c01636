"""The solver against closed forms and plain NumPy."""

import numpy as np
import pytest
from scipy.interpolate import BSpline, NdBSpline
from scipy.optimize import minimize_scalar

from pdeready import Measurements
from pdeready.estimation.solver import profile_quadratic, solve
from pdeready.fields.axis import Axis
from pdeready.fields.banded import BandedFactor
from pdeready.fields.spline import SplineField
from pdeready.problem.experiment import scaled
from pdeready.terms.algebra import Variables


def heat(t, x):
    return np.exp(-0.3 * t) * np.sin(x) + 0.7 * np.exp(-1.2 * t) * np.cos(2 * x)


def scattered(function, noise, seed=0, count=600):
    rng = np.random.default_rng(seed)
    t, x = rng.uniform(0, 2, count), rng.uniform(-2, 2, count)
    return t, x, function(t, x) + rng.normal(0, noise, count)


def dense_problem(objective):
    """The objective of u_t = D u_xx as least squares, with its matrices from SciPy's own tensor splines."""
    (piece,) = objective.pieces
    field, experiment, precision = piece.field, piece.experiment, piece.instrument.precision
    basis = np.stack([field.table(unit)[..., 0] for unit in np.eye(field.size)], -1)
    spline = NdBSpline(tuple(axis.knots for axis in field.axes), basis, (4, 5))
    half, design = (experiment.upper - experiment.lower) / 2, np.sqrt(precision)[:, None] * spline(experiment.points)
    weight = np.sqrt(objective.stiffness * precision.sum() * field.shares)[:, None] / piece.frequency[0]
    target, prior = np.sqrt(precision) * piece.instrument.values, piece.prior_matrix.toarray()

    def at(diffusivity):
        law = weight * (
            spline(field.nodes, nu=(1, 0)) - diffusivity * half[0] / half[1] ** 2 * spline(field.nodes, nu=(0, 2))
        )
        hessian = design.T @ design + law.T @ law + prior
        value = target @ target - target @ design @ np.linalg.solve(hessian, design.T @ target)
        return value, np.trace(design @ np.linalg.solve(hessian, design.T))

    return at


@pytest.mark.parametrize("guess", [0.1, 0.9])
def test_the_optimum_its_curvature_and_its_freedom_match_dense_least_squares(posed, guess):
    objective, start, units = posed(*scattered(heat, 0.05), {"u_xx": guess})
    solution, at = solve(objective, start, scale=1e-3), dense_problem(objective)
    best = minimize_scalar(lambda d: at(d)[0], bounds=(0.1, 0.9), options={"xatol": 1e-7})
    error = np.sqrt(solution.covariance[0, 0]) * units[0]
    assert solution.converged
    assert solution.estimate.coefficients[0] * units[0] == pytest.approx(best.x, abs=0.02 * error)
    assert solution.value == pytest.approx(best.fun, abs=0.01)
    assert (at(best.x + error)[0] + at(best.x - error)[0]) / 2 - best.fun == pytest.approx(1, abs=0.1)
    assert solution.freedom[0] == pytest.approx(at(best.x)[1], rel=0.02)


def test_a_law_far_behind_the_leader_is_known_to_a_share_of_its_lag(posed):
    objective, start, _ = posed(*scattered(heat, 0.05), {"u_x": 0.1, "u*u_xx": 0.1})
    best, rough = solve(objective, start), solve(objective, start, lead=objective.floor)
    assert rough.converged and best.value > 5 * objective.floor
    assert best.value <= rough.value < best.value + 0.05 * (best.value - objective.floor)
    assert solve(objective, start, bound=objective.floor, lead=objective.floor).stop == "pruned"


def test_a_nonlinear_law_is_solved_to_its_closed_form(posed):
    def burgers(t, x):  # by the Cole-Hopf transform
        decay = 0.8 * np.exp(-0.5 * t)
        return decay * np.sin(x) / (1 + decay * np.cos(x))

    objective, start, units = posed(*scattered(burgers, 0, count=2000), {"u_xx": 0.3, "u*u_x": -0.6}, (10, 20))
    solution = solve(objective, start, scale=0.01)
    assert solution.converged
    assert solution.estimate.coefficients * units == pytest.approx([0.5, -1], rel=2e-3)


def test_the_quadratic_model_predicts_what_dropping_a_term_costs(posed):
    points = scattered(lambda t, x: np.exp(-0.03 * t) * heat(t, x), 0.02)
    objective, start, _ = posed(*points, {"u_xx": 0.3, "u": 0.0})
    both = solve(objective, start, scale=0.01)
    information, gradient = profile_quadratic(objective, both, both.ansatz.columns)
    lean = start._replace(ansatz=start.ansatz._replace(columns=start.ansatz.columns[:1]))
    alone = solve(
        objective,
        lean._replace(estimate=start.estimate._replace(coefficients=start.estimate.coefficients[:1])),
        scale=0.01,
    )
    predicted = gradient @ np.linalg.solve(information, gradient) - gradient[0] ** 2 / information[0, 0]
    assert predicted > 5 and alone.value - both.value == pytest.approx(predicted, rel=0.1)


def test_the_solver_says_why_it_stopped(posed):
    objective, start, _ = posed(*scattered(heat, 0.05), {"u_x": 0.1})
    assert solve(objective, start, bound=700).stop == "pruned"
    broken = start._replace(estimate=start.estimate._replace(coefficients=np.array([np.nan])))
    assert (solve(objective, broken).stop, solve(objective, broken).value) == ("failed", np.inf)


@pytest.mark.parametrize("size", [12, 14])
def test_the_banded_factor_matches_a_dense_one(size):
    rng, width = np.random.default_rng(0), 4
    lower = np.triu(np.tril(rng.normal(size=(size, size)), -1), -width) + np.diag(rng.uniform(2, 3, size))
    matrix, sides, band = (
        lower @ lower.T,
        rng.normal(size=(size, 3)),
        np.zeros((width + 1, -(-size // width) * width), order="F"),
    )
    for k in range(width + 1):
        band[k, : size - k] = np.diag(matrix, -k)
    factor = BandedFactor(band, size)
    assert factor.backward(factor.forward(sides)) == pytest.approx(np.linalg.solve(matrix, sides))
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_one_node_in_each_cell_keeps_a_coarse_spline_from_locking(posed):
    def wave(t, x):  # u_t = -0.05 u_xxx
        return sum(np.sin(k * x + 0.05 * k**3 * t + k) for k in (2, 4))

    points, found = scattered(wave, 0.02, count=3000), []
    for nodes in (1, 2):
        objective, start, units = posed(*points, {"u_xxx": -0.05}, (8, 12), nodes=nodes)
        found.append(solve(objective, start))
    assert found[0].estimate.coefficients * units == pytest.approx([-0.05], rel=0.02)
    assert found[0].residual_penalty < found[1].residual_penalty / 10


@pytest.mark.parametrize(("width", "frees"), [(0.02, False), (2.0, True)])
def test_a_residual_at_a_front_keeps_all_its_nodes(posed, width, frees):
    field = posed(*scattered(heat, 0.05), {"u_xx": 0.3})[0].pieces[0].field
    residual = np.exp(-(((field.nodes[:, 1] - field.nodes[len(field.nodes) // 3, 1]) / width) ** 2))
    assert (len(field.unlocked(residual).nodes) < len(field.nodes) / 2) == frees


@pytest.mark.parametrize("degree", [3, 7])
def test_splines_and_all_their_derivatives_match_scipys(degree):
    rng = np.random.default_rng(degree)
    axis, places = Axis(np.r_[-1, np.sort(rng.uniform(-1, 1, 9)), 1], degree), np.r_[-1, rng.uniform(-1, 1, 50), 1]
    for order in range(degree + 2):
        expected = BSpline(axis.knots, np.eye(axis.size), degree)(places, order)
        np.testing.assert_allclose(axis.basis(places, order).toarray(), expected, atol=1e-11 * np.abs(expected).max())


@pytest.mark.parametrize("cells", [(5, 21), (19, 4)])
def test_the_curvature_of_coupled_laws_is_their_jacobian_squared(cells):
    rng, (t, x, u) = np.random.default_rng(0), scattered(heat, 0.05)
    data = Measurements.from_points({"t": t, "x": x}, {"u": u, "v": u * x})
    experiment = scaled(data, Variables(("t", "x"), ("u", "v")), True)
    field = SplineField(experiment, [Axis.uniform(cells[0], 4), Axis.uniform(cells[1], 5, 1)])
    laws = [[(0, (1, 0)), (0, (0, 2)), (1, (0, 0)), (1, (1, 1))], [(1, (1, 0)), (0, (0, 2)), (0, (0, 0))]]
    slopes = [{jet: rng.standard_normal(len(field.nodes)) for jet in law} for law in laws]
    rows = [[sum(s * field.jet(unit, jet) for jet, s in law.items()) for unit in np.eye(field.size)] for law in slopes]
    expected = np.hstack(rows) @ np.hstack(rows).T
    found = field.matrix(field.law_hessian(slopes)).toarray()
    np.testing.assert_allclose(found, expected, atol=1e-12 * expected.max())


@pytest.mark.parametrize("kept", [1.0, 0.8, 0.2])
def test_the_datas_curvature_without_some_readings_is_that_of_the_rest(posed, kept):
    (piece,) = posed(*scattered(heat, 0.05), {"u_xx": 0.3})[0].pieces
    precision = piece.instrument.precision * (piece.experiment.points[:, 0] <= 2 * kept - 1)
    design = piece.field.rows.design.toarray()
    expected = design.T * precision @ design
    found = piece.field.matrix(piece.hessian_of(precision)).toarray()
    np.testing.assert_allclose(found, expected, atol=1e-12 * expected.max())
