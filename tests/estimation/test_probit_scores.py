"""The GHK kernel against exact integrals and finite differences."""

import numpy as np
import pytest
from scipy import special, stats

from sega.ascent.model import At, Model
from sega.ascent.sweep import first_keys, sweep
from sega.models.choice.probit.probability import choice_probabilities
from tests.estimation import exact
from tests.estimation.support import (
    CHOICE,
    central_differences,
    choices,
    equicorrelated,
    model_of,
    score_errors,
    unit_scores,
)

SIGMA = np.array([[1, -0.6, 0.5], [-0.6, 2, 0.6], [0.5, 0.6, 1.2]])


@pytest.mark.parametrize(
    "structure", [{}, {"covariance": "iid"}, {"covariance": "independent"}, {"covariance": "factor", "factors": 2}]
)
def test_gradient_matches_finite_differences(structure):
    frame = choices(150, equicorrelated(5), offered_share=0.7)
    spec = {
        "model": "mnp",
        "formula": "choice ~ price | income | I(price ** 2)",
        "available": "offered",
        "weights": "weight",
    }
    model = model_of(frame, spec | structure)
    start = model.start(None)
    theta = start + 0.1 * np.random.default_rng(1).normal(size=len(start))
    _, gradient = unit_scores(model, theta, theta, 8)
    numerical = central_differences(lambda at: unit_scores(model, at, theta, 8)[0], theta, 2e-3)
    np.testing.assert_allclose(gradient, numerical, atol=2e-3, rtol=2e-3)


def test_total_score_is_the_weighted_sum():
    model = model_of(
        choices(300, SIGMA), {"model": "mnp", "formula": "choice ~ 0 | income | price", "weights": "weight"}
    )
    theta = model.start(None) + 0.1
    scorer, chunk = model.scorer(theta, theta, 8), model.chunks[0]
    keys = np.arange(chunk.stop, dtype=np.uint64)[None]
    expected = model.weights[chunk] @ scorer.unit_scores(chunk, keys)[1][0]
    np.testing.assert_allclose(scorer.total_score(chunk, keys), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("points", "form"), [(2, "gradient"), (2, "plackett"), (8, "plackett"), (2, "ties"), (8, "ties")]
)
def test_mean_score_is_exact_on_the_fewest_points(points, form, monkeypatch):
    """Simulated likelihood on two points is biased, which shows that this test can tell."""
    frame = choices(60, SIGMA, seed=3)
    model = model_of(frame, CHOICE | {"alternatives": list("abcd")})
    assert points <= model.fewest_points
    theta = model.working(np.array([-1.5, 0.3, -0.5, 0.2, -0.8, 2, 0.5, 0.6, 1.2]))
    assert not model.scores_are_gradients(theta)
    monkeypatch.setattr("sega.models.choice.probit.model._TIES_WITHIN", float(form == "ties"))
    if form == "gradient":
        model.scorer = model.gradient_scorer
    truth = central_differences(lambda at: exact.probit_logliks(frame, model.report(at)).sum(), theta, 1e-5)
    chain, plain = score_errors(model, theta, points, truth, n_sweeps=2400 if form == "ties" else 1200)
    assert np.abs(chain).max() < 3.5
    assert points > 2 or np.abs(plain).max() > 5


@pytest.mark.parametrize("ties", [False, True])
def test_two_fresh_states_give_the_exact_score_with_less_noise(ties, monkeypatch):
    frame = choices(60, SIGMA, seed=3)
    model = model_of(frame, CHOICE | {"alternatives": list("abcd")})
    theta = model.working(np.array([-1.5, 0.3, -0.5, 0.2, -0.8, 2, 0.5, 0.6, 1.2]))
    monkeypatch.setattr("sega.models.choice.probit.model._TIES_WITHIN", float(ties))
    truth = central_differences(lambda at: exact.probit_logliks(frame, model.report(at)).sum(), theta, 1e-5)
    chain, plain = score_errors(model, theta, 2, truth, n_sweeps=2400, afresh=True)
    assert np.abs(chain).max() < 3.5 and np.abs(plain).max() > 5

    def noise(afresh):
        """Of the mean of five sweeps, as seen and as reported."""
        keys, sweeps = first_keys(model, 1, 0), []
        for draw in range(1, 501):
            found, keys = sweep(model, At(theta, theta, 16), keys, 1, draw, afresh)
            sweeps.append(found)
        means = np.reshape([found.score for found in sweeps], (100, 5, -1)).mean(axis=1)
        return 5 * means.var(axis=0).sum(), np.mean([found.noise.trace() for found in sweeps])

    (seen, reported), (usual, _) = noise(True), noise(False)
    assert seen < 0.75 * usual and 0.6 < seen / reported < 1.25


def test_ties_give_the_gradient_at_a_singular_covariance_with_choice_sets_of_every_size():
    model = model_of(choices(200, equicorrelated(4), offered_share=0.6), CHOICE | {"available": "offered"})
    root = np.array([[1, 0, 0], [0.5, 0.9, 0], [-0.2, 0.4, 0.7], [0.6, -0.5, 0.8]])
    theta = model.working(model.layout.pack(np.full(5, -0.3), root @ root.T + 0.01 * np.eye(4)))
    assert model.edges(theta)[0].distance < 0.1
    scorer = model.scorer(theta, theta, 4096)
    scores = np.vstack([scorer.unit_scores(chunk, model.fresh_keys(0, 0, chunk)[None])[1][0] for chunk in model.chunks])
    gradient = unit_scores(model, theta, theta, 4096)[1]
    assert not np.array_equal(scores, gradient)
    np.testing.assert_allclose(scores, gradient, atol=0.02, rtol=0.01)


def test_probabilities_match_scipy_and_sum_to_one():
    utilities = np.array([0.2, -0.4, 0.9, 0.0])
    logs, slopes = choice_probabilities(np.tile(utilities, (4, 1)), SIGMA, np.arange(4), points=2048)
    assert np.exp(logs).sum() == pytest.approx(1, abs=1e-4)
    assert np.exp(logs[0]) == pytest.approx(stats.multivariate_normal(cov=SIGMA).cdf(0.2 - utilities[1:]), abs=1e-4)
    np.testing.assert_allclose(np.exp(logs) @ slopes, 0, atol=2e-4)


@pytest.mark.parametrize("distance", [8, 40, 1000])
def test_a_choice_far_in_the_tail_keeps_its_likelihood(distance):
    """Rivals with independent differences make the probability a product."""
    logs, slopes = choice_probabilities(np.array([[0, distance, 0.5, distance / 2]]), np.eye(3), np.array([0]))
    assert logs[0] == pytest.approx(special.log_ndtr([-distance, -0.5, -distance / 2]).sum(), rel=1e-6)
    assert slopes[0, 1] == pytest.approx(-np.sqrt(2 / np.pi) / special.erfcx(distance / np.sqrt(2)), rel=1e-5)


def test_many_points_add_no_drift():
    logs, _ = choice_probabilities(np.zeros((1, 3)), equicorrelated(2), np.array([1]), points=4096)
    assert logs[0] == pytest.approx(-np.log(3), abs=3e-6)


@pytest.mark.parametrize("keys", [{"covariance": kind} for kind in ("full", "independent", "iid")] + [
    {"covariance": "factor", "factors": 2, "wtp": "price"}
], ids=lambda keys: keys["covariance"])  # fmt: skip
def test_the_chain_rule_gives_the_complex_steps_slopes(keys):
    model = model_of(choices(400, equicorrelated(6), np.sin(np.arange(7)) / 2), CHOICE | keys)
    generator = np.random.default_rng(0)
    theta = model.start(None) + generator.normal(0, 0.3, len(model.start(None)))
    weights = generator.normal(size=len(model.shape(theta)))
    np.testing.assert_allclose(model.report_slopes(theta), Model.report_slopes(model, theta), atol=1e-10)
    np.testing.assert_allclose(model.shape_slopes(theta, theta), Model.shape_slopes(model, theta, theta), atol=1e-10)
    if keys["covariance"] != "iid":
        expected = Model.shape_gradient(model, theta, weights, theta)
        np.testing.assert_allclose(model.shape_gradient(theta, weights, theta), expected, atol=1e-10)
