"""Gibbs scores and the Fisher–Louis matrices, against derivatives of likelihoods that use no latent draws."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

from sega.models.outcome.model import OutcomeModel
from sega.numerics.generator import derive
from sega.paper.louis import fisher_louis
from sega.paper.probit.posterior import ProbitPosterior
from sega.paper.probit.published import ProbitAugmentation
from sega.paper.published import standard_error_of_mean
from sega.paper.tobit.posterior import TobitPosterior
from sega.paper.tobit.published import TobitAugmentation
from tests.methods.likelihoods import probit_logliks, tobit_logliks
from tests.methods.samples import choices, design_and_spec, layout_of, panel


def setting(model):
    if model == "mnp":
        design, spec = design_and_spec(choices(3, 150))
        return design, layout_of(design, spec), ProbitAugmentation(design, spec)
    design, spec = design_and_spec(panel(24))
    return design, layout_of(design, spec), TobitAugmentation(OutcomeModel(design, spec))


def away_from_the_peak(augmentation):
    start = augmentation.start()
    return start + 0.2 * np.sin(np.arange(len(start)) + 1)


MODELS = [("mnp", probit_logliks, ProbitPosterior), ("tobit", tobit_logliks, TobitPosterior)]


@pytest.mark.parametrize(("model", "logliks"), [entry[:2] for entry in MODELS])
def test_the_mean_gibbs_score_is_the_exact_score(monkeypatch, model, logliks):
    monkeypatch.setattr("sega.paper.probit.gibbs._BLOCKS_PER_CHUNK", 3)
    monkeypatch.setattr("sega.paper.tobit.gibbs._ROWS_PER_CHUNK", 50)
    design, layout, augmentation = setting(model)
    theta = away_from_the_peak(augmentation)
    scores = np.array([augmentation.score(theta, key) for key in derive(0, np.arange(3100))])[100:]

    def mean_loglik(at):
        return np.average(logliks(design, layout, augmentation.report(at)), weights=design.weights)

    exact, error = approx_fprime(theta, mean_loglik, 1e-6), standard_error_of_mean(scores)
    assert np.all(np.abs(scores.mean(axis=0) - exact) < 4 * error)
    assert error.max() < 0.05 * np.abs(exact).max()


@pytest.mark.parametrize(("model", "logliks", "posterior"), MODELS)
def test_fisher_and_louis_are_unbiased_with_only_three_draws(model, logliks, posterior):
    """The paper's formulas, with S in place of S − 1, would be a third of the missing information out."""
    design, layout, augmentation = setting(model)
    values = augmentation.report(away_from_the_peak(augmentation))
    weights, steps = design.weights / design.weights.mean(), np.diag(1e-4 * np.abs(values))

    def unit_scores(at):
        changes = [logliks(design, layout, at + step) - logliks(design, layout, at - step) for step in steps]
        return weights[:, None] * np.transpose(changes) / (2 * steps.diagonal())

    scores = unit_scores(values)
    information = -np.array([(unit_scores(values + step) - scores).sum(axis=0) / step.sum() for step in steps])
    clusters = np.array([scores[design.clusters == code].sum(axis=0) for code in np.unique(design.clusters)])
    meat = np.cov(clusters.T) * len(clusters)

    drawn = posterior(design, layout, values)
    found = np.array([fisher_louis(drawn, design, 3, seed, lambda _: None) for seed in range(60)])
    assert np.all(np.abs(found.mean(axis=0) - [information, meat]) < 4.5 * stats.sem(found))

    for precise, exact in zip(fisher_louis(drawn, design, 8000, 0, lambda _: None), (information, meat), strict=True):
        scale = np.sqrt(np.abs(np.outer(exact.diagonal(), exact.diagonal())))
        np.testing.assert_allclose(precise / scale, exact / scale, atol=0.06)
