import itertools

import jax
import numpy as np
import pytest

import pdeready
from pdeready.runtime.threads import serial_blas


def plain_numpy(columns, target, importance):
    norms, active = np.linalg.norm(columns, axis=0), list(range(columns.shape[1]))

    def solved(chosen):
        c = np.linalg.lstsq(columns[:, chosen] / norms[chosen], target)[0]
        return c, np.sum((columns[:, chosen] / norms[chosen] @ c - target) ** 2)

    while active:
        c, residual = solved(active)
        full = np.zeros(len(norms))
        full[active] = c / norms[active]
        yield full, residual / (target @ target)
        costs = np.abs(c) if importance == "magnitude" else [solved([k for k in active if k != j])[1] for j in active]
        del active[np.argmin(costs)]


def correlated():
    rng = np.random.default_rng(0)
    columns = (
        rng.standard_normal((200, 8)) @ (np.eye(8) + 0.8 * rng.standard_normal((8, 8))) * 10.0 ** rng.integers(-6, 6, 8)
    )
    return columns, (columns / columns.std(0)) @ rng.standard_normal(8) + rng.standard_normal(200)


@pytest.mark.parametrize("importance", ["magnitude", "optimal"])
def test_every_step_matches_plain_numpy(importance, float64):
    columns, target = correlated()
    path = pdeready.rfe(columns, target, importance)
    coefficients, residuals = map(np.array, zip(*plain_numpy(columns, target, importance), strict=True))
    np.testing.assert_allclose(path.coefficients[:0:-1], coefficients, rtol=1e-8)
    np.testing.assert_allclose(path.rises[::-1], np.append(residuals[1:], 1) / residuals, rtol=1e-8)


def test_masks_keep_terms_in_and_out():
    path = pdeready.rfe(*correlated(), "optimal", allowed=np.arange(8) != 2, required=np.isin(np.arange(8), [0, 5]))
    assert np.count_nonzero(path.coefficients, axis=1).tolist() == [0, 0, 2, 3, 4, 5, 6, 7, 7]
    assert path.coefficients[2:, [0, 5]].all() and not path.coefficients[:, 2].any()
    assert path.residuals[1] == pytest.approx(1) and path.rises[-1] == 1


@pytest.mark.parametrize("importance", ["magnitude", "optimal"])
@serial_blas()
def test_kdv_is_found_among_126_terms(importance, float64):
    rng = np.random.default_rng(0)
    phase = np.outer(rng.uniform(0, 100, 20_000), k := rng.uniform(0.2, 1.2, 6))
    jets = [(k**n * np.sin(phase + n * np.pi / 2)).sum(1) for n in range(4)]
    terms = [t for degree in range(6) for t in itertools.combinations_with_replacement(range(4), degree)]
    columns = np.stack([np.prod([np.ones(20_000), *(jets[n] for n in term)], 0) for term in terms], 1)
    path = pdeready.rfe(columns, -jets[0] * jets[1] - jets[3] + 0.05 * rng.standard_normal(20_000), importance)
    best = np.asarray(path.coefficients[path.best])
    assert len(terms) == 126 and best.dtype == np.float64
    assert {terms[j]: best[j] for j in np.flatnonzero(best)} == pytest.approx({(3,): -1, (0, 1): -1}, abs=0.01)


@pytest.mark.parametrize("importance", ["magnitude", "optimal"])
def test_rfe_under_jit_and_vmap_matches_plain_numpy(importance):
    columns, target = correlated()
    columns, targets = columns * 1e20, np.stack([target, target[::-1]])  # whose squares overflow float32
    path = jax.jit(jax.vmap(lambda b: pdeready.rfe(columns, b, importance)))(targets)
    for each, coefficients, residuals in zip(targets, *jax.device_get(path), strict=True):
        steps = [(np.zeros(8), 1.0), *reversed(list(plain_numpy(columns, each, importance)))]
        np.testing.assert_allclose(coefficients, [c for c, _ in steps], rtol=0.01)
        np.testing.assert_allclose(residuals, [r for _, r in steps], rtol=1e-3)


@pytest.mark.parametrize("importance", ["magnitude", "optimal"])
def test_rfe_takes_whole_numbers_and_empty_columns(importance):
    columns = np.random.default_rng(0).integers(-9, 9, (30, 5)) * [1, 0, 1, 1, 1]
    path = pdeready.rfe(columns, columns @ [2, 0, 0, -3, 0] + np.arange(30) % 2, importance)
    assert path.best == 2
    np.testing.assert_allclose(path.coefficients[2], [2, 0, 0, -3, 0], rtol=0.02)


def test_a_repeated_column_goes_before_one_that_is_needed():
    a, b, noise = np.random.default_rng(0).standard_normal((3, 30))
    columns = np.c_[a, b, a, noise, 2 * a]
    assert pdeready.rfe(columns, 5 * a + b, "optimal").residuals[2] < 1e-10


def test_rfe_takes_more_columns_than_rows_and_spreads_nan():
    columns = np.random.default_rng(0).standard_normal((3, 5))
    path = jax.device_get(pdeready.rfe(columns, columns[:, 0] + 1))
    assert np.count_nonzero(path.coefficients, axis=1).tolist() == [0, 1, 2, 3, 4, 5]
    np.testing.assert_allclose(path.coefficients[3:] @ columns.T, [columns[:, 0] + 1] * 3, atol=1e-4)
    assert np.isnan(pdeready.rfe(columns, np.array([1, np.nan, 0])).coefficients).all()


def test_rfe_names_mistakes():
    with pytest.raises(pdeready.InputError, match=r"not \(2, 9\) and \(9,\)"):
        pdeready.rfe(np.ones((2, 9)), np.ones(9))
    with pytest.raises(pdeready.InputError, match="each of the 2 columns"):
        pdeready.rfe(np.ones((2, 2)), np.ones(2), allowed=[True] * 3)
    with pytest.raises(pdeready.InputError, match="real numbers"):
        pdeready.rfe(np.ones((2, 2), complex), np.ones(2))
    with pytest.raises(pdeready.InputError, match="importance must be"):
        pdeready.rfe(np.ones((2, 2)), np.ones(2), "best")
