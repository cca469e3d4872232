"""The fast elementary and normal functions against SciPy, in both precisions."""

import numpy as np
import pytest
from scipy import special, stats

from sega.numerics import normal
from sega.numerics.compiler import kernel
from sega.numerics.generator import derive, uniforms
from sega.numerics.lattice import lattice
from sega.numerics.packs import lanes, packs

PRECISIONS = pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-6), (np.float64, 1e-12)])


@kernel
def _apply(first, second, out):
    x, u, results = packs(first), packs(second), packs(out)
    for row in range(len(first)):
        factor, exponent, tail, hazard = normal.cdf_parts(x[row])
        draw = normal.quantile_below(u[row], x[row], factor, exponent, tail)
        results[0, row] = normal.exp(x[row])
        results[1, row] = normal.log(u[row])
        results[2, row] = normal.log(factor) + exponent
        results[3, row] = hazard
        results[4, row] = normal.quantile(u[row])
        results[5, row] = draw
        results[6, row] = normal.quantile_below_slope(u[row], x[row], draw)


def evaluate(name, dtype, x=0.0, u=0.5):
    """The function's values, with the arguments as they were rounded."""
    x, u = (np.resize(values, 3200).astype(dtype).reshape(-1, lanes(dtype)) for values in (x, u))
    out = np.empty((7, *x.shape), dtype)
    _apply(x, u, out)
    position = ["exp", "log", "log_cdf", "hazard", "quantile", "draw", "slope"].index(name)
    return (values.ravel().astype(float) for values in (out[position], x, u))


def hazard(x):
    return np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2))


WITH_TAILS = np.concatenate([np.linspace(-9, 9, 2600), -np.geomspace(9, 1e5, 600)])
UNIFORMS = special.expit(np.random.default_rng(0).uniform(-16, 16, 3200))


@PRECISIONS
def test_exp(dtype, error):
    found, x, _ = evaluate("exp", dtype, np.linspace(-49, 40, 3200))
    np.testing.assert_allclose(found, np.exp(x), rtol=error)


@PRECISIONS
def test_log(dtype, error):
    found, _, u = evaluate("log", dtype, u=np.concatenate([np.geomspace(1e-35, 1e35, 1600), np.linspace(0.5, 2, 1600)]))
    np.testing.assert_allclose(found, np.log(u), rtol=error, atol=error / 10)


@PRECISIONS
def test_log_cdf_into_the_far_tail(dtype, error):
    found, x, _ = evaluate("log_cdf", dtype, WITH_TAILS)
    np.testing.assert_allclose(found, special.log_ndtr(x), rtol=error, atol=error / 5)


@PRECISIONS
def test_hazard_into_the_far_tail(dtype, error):
    found, x, _ = evaluate("hazard", dtype, WITH_TAILS)
    np.testing.assert_allclose(found, hazard(x), rtol=error, atol=error / 10)


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-6), (np.float64, 1e-9)])
def test_quantiles(dtype, error):
    found, _, u = evaluate("quantile", dtype, u=UNIFORMS)
    np.testing.assert_allclose(found, special.ndtri(u), rtol=error, atol=error)
    found, x, u = evaluate("draw", dtype, WITH_TAILS.clip(-1e4), UNIFORMS)
    np.testing.assert_allclose(found, special.ndtri_exp(np.log(u) + special.log_ndtr(x)), rtol=error, atol=error)


def test_slope_of_a_truncated_draw():
    found, x, u = evaluate("slope", np.float32, WITH_TAILS.clip(-1e4), UNIFORMS)
    exact = hazard(x) / hazard(special.ndtri_exp(np.log(u) + special.log_ndtr(x)))
    np.testing.assert_allclose(found[x > -9], exact[x > -9], atol=1e-4)
    np.testing.assert_allclose(found, exact, atol=5e-3)


def test_streams_are_uniform_and_unrelated():
    draws = uniforms(derive(7, np.arange(3)[:, None], np.arange(20_000)))
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    correlations = np.corrcoef(np.vstack([draws, np.roll(draws[0], 1)]))
    assert np.abs(correlations - np.eye(4)).max() < 0.025


@pytest.mark.parametrize("n_points", [2, 8, 1024])
def test_lattice_covers_each_axis_in_antithetic_pairs(n_points):
    points = lattice(n_points, 12)
    np.testing.assert_array_equal(np.sort(points, axis=0).T, np.tile(np.arange(n_points) / n_points, (12, 1)))
    np.testing.assert_array_equal((points[: n_points // 2] + 0.5) % 1, points[n_points // 2 :])
