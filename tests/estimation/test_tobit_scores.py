"""The Tobit kernel against quadrature and finite differences."""

import numpy as np
import pytest

from sega.models.outcome.integration import posteriors
from tests.estimation import exact
from tests.estimation.support import PANEL, central_differences, model_of, panel, score_errors, unit_scores

OMEGA = np.array([[1.5, 0.4], [0.4, 0.6]])
SLOPES = PANEL | {"random": "1 + x"}


@pytest.mark.parametrize(
    "spec",
    [
        {"model": "tobit", "formula": "y ~ x * C(season)", "upper": 2},
        PANEL,
        SLOPES | {"formula": "y ~ x + C(season)", "upper": 1.5},
        SLOPES | {"random": "1 + x + I(x ** 2)", "covariance": "diagonal"},
    ],
)
def test_gradient_matches_finite_differences(spec):
    model = model_of(panel(40, 7, OMEGA), spec)
    start = model.start(None)
    theta = start + 0.1 * np.random.default_rng(1).normal(size=len(start))
    _, gradient = unit_scores(model, theta, theta, 4)
    numerical = central_differences(lambda at: unit_scores(model, at, theta, 4)[0], theta, 1e-4)
    np.testing.assert_allclose(gradient, numerical, atol=1e-4, rtol=1e-4)


def test_likelihood_matches_quadrature():
    frame = panel(50, 5, OMEGA)
    model = model_of(frame, SLOPES | {"upper": 2})
    values = np.array([0.3, 1, 1.2, 1.5, 0.4, 0.6])
    theta = model.working(values)
    expected = exact.tobit_logliks(frame, values, upper=2, n_nodes=80)[model.order]
    np.testing.assert_allclose(unit_scores(model, theta, theta, 2048)[0], expected, atol=2e-3)


@pytest.mark.parametrize("points", [2, 4])
def test_mean_score_is_exact_on_the_fewest_points(points):
    """Simulated likelihood on the same points is biased, which shows that this test can tell."""
    frame = panel(40, 3, 4 * OMEGA, intercept=-2)
    model = model_of(frame, SLOPES)
    assert points <= model.fewest_points
    theta = model.working(np.array([-2, 1, 1, 6, 1.6, 2.4]))
    truth = central_differences(lambda at: exact.tobit_logliks(frame, model.report(at), n_nodes=90).sum(), theta, 1e-5)
    chain, plain = score_errors(model, theta, points, truth, n_sweeps=1200)
    assert np.abs(chain).max() < 3.5
    assert np.abs(plain).max() > 5


def test_an_uncensored_panel_has_no_noise_and_the_linear_posterior():
    frame = panel(30, 6, OMEGA)
    model = model_of(frame, SLOPES | {"lower": -100})
    theta = model.working(np.array([0.3, 1, 1.2, 1.5, 0.4, 0.6]))
    for few, many in zip(unit_scores(model, theta, theta, 2), unit_scores(model, theta, theta, 64), strict=True):
        np.testing.assert_allclose(few, many, atol=1e-8)
    means, spreads = posteriors(model.design, model.report(theta)).moments()
    for group, rows in enumerate(frame.partition_by("id")):
        w = np.column_stack([np.ones(len(rows)), rows["x"]])
        variance = np.linalg.inv(np.linalg.inv(OMEGA) + w.T @ w / 1.2)
        expected = variance @ w.T @ (rows["y"].to_numpy() - w @ [0.3, 1]) / 1.2
        np.testing.assert_allclose(means[group], expected, atol=1e-6)
        np.testing.assert_allclose(spreads[group], np.sqrt(np.diag(variance)), rtol=3e-3)
