"""The factor kernel against GHK and finite differences."""

import numpy as np
import polars as pl
import pytest

import sega
from sega.ascent.sweep import first_keys
from sega.core.passes import sum_over
from sega.experiments.probit_designs import factor_probit
from sega.fitting import prepare
from sega.inference.draws import normal_steps
from sega.models.choice.probit.factors.model import FactorModel, FactorScorer
from sega.models.choice.probit.model import ProbitModel

COVARIANCES = [{"covariance": "factor", "factors": 2}, {"covariance": "independent"}, {"covariance": "iid"}]


def models(keys, n_cases=150, n_alternatives=6):
    rng = np.random.default_rng(2)
    price, size = rng.normal(size=(2, n_cases, n_alternatives))
    offered = np.column_stack([rng.random((n_cases, n_alternatives - 2)) < 0.8, np.ones((n_cases, 2), bool)])
    choice = np.where(offered, rng.normal(size=price.shape) - price / 2, -np.inf).argmax(axis=1)
    columns = {"choice": choice, "income": rng.normal(size=n_cases), "w": rng.uniform(0.5, 2, n_cases)}
    for name, values in (("price", price), ("size", size), ("on", offered)):
        columns |= {f"{name}_{label}": column for label, column in enumerate(values.T)}
    spec = {"model": "mnp", "formula": "choice ~ price | income | size", "available": "on", "weights": "w"}
    spec = sega.Spec.parse(spec | keys)
    design = prepare(pl.DataFrame(columns), spec)
    model = FactorModel(design, spec)
    theta = model.start(None)
    return model, ProbitModel(design, spec), theta + 0.1 * rng.normal(size=len(theta))


def totals(model, theta, anchor, points):
    scorer, keys = model.scorer(theta, anchor, points), first_keys(model, 0, 0)[None]
    return sum_over(
        model.chunks,
        lambda chunk: [model.weights[chunk] @ part[0] for part in scorer.unit_scores(chunk, keys[:, chunk])],
    )


@pytest.mark.parametrize("keys", COVARIANCES)
def test_likelihood_and_score_are_ghks(keys):
    factors, ghk, theta = models(keys)
    (loglik, score), (expected, expected_score) = (totals(model, theta, theta, 2048) for model in (factors, ghk))
    assert loglik == pytest.approx(expected, abs=0.01)
    assert score == pytest.approx(expected_score, abs=0.05)


@pytest.mark.parametrize("keys", COVARIANCES)
def test_held_information_is_minus_the_scores_derivative(keys, monkeypatch):
    def stand_still(cases, work, proposals):
        proposals[:, :-1] = np.eye(proposals.shape[2])[:, :, None]

    monkeypatch.setattr("sega.models.choice.probit.factors.kernel.find_modes", stand_still)
    model, _, theta = models(keys)
    steps, states = 2e-3 * np.eye(len(theta)), first_keys(model, 0, 0)
    falls = [totals(model, theta - step, theta, 8)[1] - totals(model, theta + step, theta, 8)[1] for step in steps]
    found = model.held_information(theta, theta, 8, states, lambda done: None)
    assert found == pytest.approx(np.array(falls) / 4e-3, abs=0.05, rel=1e-3)


def test_the_scores_for_pairs_of_errors_are_ghks():
    """They choose the first loadings. A pair's variance falls by twice its covariance."""
    factors, ghk, theta = models({"covariance": "independent"})
    found = sum_over(factors.chunks, FactorScorer(factors, theta, 2048).covariance_scores)[0]
    scorer, keys = ghk.scorer(theta, theta, 2048), first_keys(ghk, 0, 0)[None]
    [by_pair] = sum_over(
        ghk.chunks, lambda chunk: [ghk.weights[chunk] @ scorer._integrate(chunk, keys[:, chunk])[1].pair_variances[0]]
    )
    assert found[np.tril_indices(len(found), -1)] == pytest.approx(-2 * by_pair, abs=0.05)


def test_a_covariance_kept_as_its_root_gives_the_same_answers(monkeypatch, tmp_path):
    simulation = factor_probit(6, 1500, np.random.default_rng(3))
    monkeypatch.setattr("sega.models.choice.probit.factors.model._FEWEST_ALTERNATIVES", 3)
    full = sega.fit(simulation.frame, simulation.spec | {"covariance": "independent", "factors": None}, threads=1)
    monkeypatch.setattr("sega.core.roots.MAX_PARAMETERS", 15)
    sega.fit(simulation.frame, full.spec, threads=1).save(tmp_path / "result.json")
    short = sega.load(tmp_path / "result.json")
    assert full.converged and np.shape(short.vcov.root) == (20, full.n_free)
    assert np.array(list(short.vcov)) == pytest.approx(np.array(full.vcov)) and short.vcov[3] == pytest.approx(
        full.vcov[3]
    )
    assert short.test("sigma_diagonal").statistic == pytest.approx(full.test("sigma_diagonal").statistic)
    assert np.cov(normal_steps(short, 100, 0).T, bias=True) == pytest.approx(np.array(full.vcov))
