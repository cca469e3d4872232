"""The pieces of the paper's estimators, each against something independent."""

import numpy as np
import pytest
from scipy import integrate, signal, special, stats
from scipy.optimize import approx_fprime

from sega.models.choice.ghk.kernel import Cases
from sega.numerics.generator import derive
from sega.paper.adadelta import Run, step
from sega.paper.probit import bivariate
from sega.paper.probit.angles import Angles
from sega.paper.probit.sml import hammersley
from sega.paper.published import standard_error_of_mean
from sega.paper.tilting import TruncatedNormals


@pytest.mark.parametrize("correlation", [-0.95, -0.4, 0.0, 0.5, 0.99])
@pytest.mark.parametrize("bounds", [(0, 0), (0, -1), (1.2, -0.4), (3, 2), (-3, -3.5), (-6, 1), (-9, -8), (2, -40)])
def test_bivariate_normal_matches_adaptive_integration(bounds, correlation):
    low, high = sorted(bounds)

    def log_integrand(x):
        return stats.norm.logpdf(x) + special.log_ndtr((high - correlation * x) / np.sqrt(1 - correlation**2))

    peak = log_integrand(np.linspace(low - 3, low, 301)).max()
    cuts = low - np.array([3, 1, 0.1, 0.01])
    area, _ = integrate.quad(lambda x: np.exp(log_integrand(x) - peak), low - 12, low, points=cuts, epsabs=0)
    found = bivariate.log_cdf(*np.array([[bounds[0]], [bounds[1]], [correlation]], float))
    assert found[0] == pytest.approx(peak + np.log(area), abs=1e-7)


def test_exact_scores_match_finite_differences():
    rng = np.random.default_rng(0)
    utilities, root = 2 * rng.normal(size=(4, 4)), rng.normal(size=(4, 4))
    chosen, rivals = np.array([0, 3, 2, 1]), np.array([[1, 2, -1], [2, 0, -1], [3, -1, -1], [3, 2, -1]])
    later, earlier = np.tril_indices(4, -1)

    def scores(change):
        covariance = root @ root.T + np.eye(4)
        covariance[later, earlier] = covariance[earlier, later] = covariance[later, earlier] - change[4:] / 2
        return bivariate.score_cases(Cases(utilities + change[:4], covariance[None], chosen, rivals))

    found = scores(np.zeros(10))
    numeric = approx_fprime(np.zeros(10), lambda change: scores(change).log_weight[0], 1e-7)
    np.testing.assert_allclose(np.hstack([found.utilities[0], found.pair_variances[0]]), numeric, atol=1e-5)


@pytest.mark.parametrize("size", [2, 3, 6])
def test_angles_keep_the_trace_and_give_the_gradient(size):
    rng = np.random.default_rng(size)
    angles, free = Angles(size), 0.5 * rng.normal(size=size * (size + 1) // 2 - 1)
    errors = rng.normal(size=(9, size))
    root = angles.root(free)
    assert np.trace(root @ root.T) == pytest.approx(size)
    np.testing.assert_allclose(angles.free(3 * np.linalg.inv(root @ root.T)), free, atol=1e-7)

    def mean_log_density(at):
        factor = angles.root(at)
        return np.linalg.slogdet(factor)[1] + stats.norm.logpdf(errors @ factor).sum(axis=1).mean()

    numeric = approx_fprime(free, mean_log_density, 1e-6)
    np.testing.assert_allclose(angles.score(free, root, errors.T @ errors / 9), numeric, atol=1e-3)


def test_tilted_draws_match_naive_rejection():
    rng = np.random.default_rng(1)
    mean, covariance = np.array([0.8, 0.3, -0.2]), np.array([[1, -0.5, 0.6], [-0.5, 2, 0.2], [0.6, 0.2, 1.5]])
    naive = rng.multivariate_normal(mean, covariance, 400_000)
    naive = naive[(naive < 0).all(axis=1)]
    sampler = TruncatedNormals(mean[None], covariance[None])
    draws = sampler.draw(derive(5), 20_000)[0]
    for contrast in [*np.eye(3), [1, -1, 1], [1, 1, 0]]:
        assert stats.ks_2samp(contrast @ draws, naive @ contrast).pvalue > 1e-3
    assert abs(np.corrcoef(draws[0, 1:], draws[0, :-1])[0, 1]) < 0.03
    assert 0.5 < len(naive) / 400_000 / np.exp(sampler.tilted.envelope[0]) < 1.03  # the acceptance rate


def test_tilted_draws_reach_a_far_tail_in_many_dimensions():
    """With one common factor the mean is a one-dimensional integral. Naive rejection would accept about 1e-15."""
    size, level = 60, 6.0
    factor = np.linspace(-16, 0, 4001)
    log_density = stats.norm.logpdf(factor) + size * special.log_ndtr(-level - factor)
    means = stats.truncnorm.mean(-np.inf, -level - factor, loc=level + factor)
    draws = TruncatedNormals(np.full((1, size), level), (np.eye(size) + 1)[None]).draw(derive(6), 4000)[0]
    averages = draws.mean(axis=0)
    assert draws.max() < 0
    assert averages.mean() == pytest.approx(special.softmax(log_density) @ means, abs=4 * stats.sem(averages))


def test_series_error_allows_for_autocorrelation():
    series = signal.lfilter([1], [1, -0.9], np.random.default_rng(2).normal(size=(5000, 40)), axis=0)
    assert standard_error_of_mean(series).mean() == pytest.approx(10 / np.sqrt(5000), rel=0.1)


def test_steps_follow_adadelta_and_then_decay():
    zero = np.zeros(1)
    run = Run(0, 3, 1, 1, zero, zero, zero, zero, np.zeros((2, 1)), np.zeros((2, 1)))
    for score in (2.0, -1.0, 4.0):
        step(run, np.array([score]), decay_after=2)
    first = 2 * np.sqrt(1e-6 / (0.2 + 1e-6))
    rate = np.sqrt((0.05 * first**2 + 1e-6) / (0.24 + 1e-6))
    assert run.average[0] == pytest.approx(first - rate + 4 * rate * (2 / 3) ** 0.6 / 2)


def test_hammersley_points_hold_the_halton_sequence():
    np.testing.assert_allclose(hammersley(50, 4)[:, 1:], stats.qmc.Halton(3, scramble=False).random(50))
