"""Whole fits by each of the paper's estimators."""

import numpy as np
import pytest

import sega
from sega.experiments.designs import simulate
from tests.estimation.support import checkpointed_fit
from tests.methods.likelihoods import probit_logliks, tobit_logliks
from tests.methods.samples import choices, codes, column, design_and_spec, fit, layout_of, panel


def assert_agree(result, reference, slack=0.05, se_within=0.05):
    assert result.converged, result.warnings
    se, mc_se = column(reference, "se"), column(result, "mc_se")
    assert np.all(np.abs(result.estimates - reference.estimates) < slack * se + 4 * mc_se)
    own = np.hypot(se, mc_se) if result.method in ("sml", "mss") else se
    np.testing.assert_allclose(column(result, "se"), own, rtol=se_within)


@pytest.mark.parametrize(
    ("sample", "method", "logliks"), [(choices(3), "exact", probit_logliks), (panel(), "quadrature", tobit_logliks)]
)
def test_exact_methods_stand_on_the_peak_of_the_likelihood(sample, method, logliks):
    result, (design, spec) = fit(sample, method=method), design_and_spec(sample)
    layout = layout_of(design, spec)

    def loglik(values):
        return design.weights @ logliks(design, layout, values)

    assert result.loglik == pytest.approx(loglik(result.estimates), abs=0.01)
    for step in np.diag(0.01 * column(result, "se")):
        assert max(loglik(result.estimates + step), loglik(result.estimates - step)) < loglik(result.estimates)
    assert not column(result, "mc_se").any()
    assert_agree(result, fit(sample, tolerance=0.01))


@pytest.mark.parametrize("method", ["exact", "sml"])
def test_two_alternatives_need_no_integral(method):
    assert_agree(fit(choices(2), method=method), fit(choices(2)), slack=0.001, se_within=0.001)


@pytest.mark.parametrize("covariance", ["full", "iid", "independent"])
def test_sml_agrees_with_the_default(covariance):
    result, reference = fit(choices(), method="sml", covariance=covariance), fit(choices(), covariance=covariance)
    assert_agree(result, reference, slack=0.15)
    assert result.loglik == pytest.approx(reference.loglik, abs=0.2)


def test_mss_agrees_with_the_default():
    result = fit(choices(), method="mss", covariance="iid", draws=40)
    assert_agree(result, fit(choices(), covariance="iid"))
    assert codes(result) == ["simulation_noise", "weights_rescaled"]
    assert_agree(fit(choices(3), method="mss", draws=300), fit(choices(3), method="exact"), se_within=0.2)


@pytest.mark.parametrize(
    ("sample", "keys"),
    [
        (choices(3, 2500), {"iterations": 6000, "draws": 2000}),
        (choices(), {"covariance": "iid", "iterations": 3000, "burn_in": 1000, "decay_after": 800, "draws": 500}),
        (choices(2), {"cluster": None, "se": "hessian", "iterations": 2000, "draws": 500}),
        (panel(), {"iterations": 4000}),
        (panel(), {"covariance": "diagonal", "iterations": 3000}),
        (panel(), {"group": None, "random": None, "iterations": 2000, "draws": 500}),
    ],
)
def test_the_published_algorithm_agrees_with_the_default(sample, keys):
    result = fit(sample, **{"method": "sega-paper", "tolerance": 0.5, "draws": 4000} | keys)
    shared = {key: value for key, value in keys.items() if key not in ("iterations", "burn_in", "decay_after", "draws")}
    assert_agree(result, fit(sample, **shared), slack=0.1, se_within=0.15)
    assert result.iterations == keys["iterations"]
    assert result.trajectory.averaging_from == keys.get("burn_in", keys["iterations"] // 4) + 1


@pytest.mark.parametrize(
    "keys",
    [
        {"method": "sml", "draws": 3},
        {"method": "mss", "draws": 6},
        {"method": "sega-paper", "iterations": 1000, "burn_in": 400, "draws": 2},
    ],
)
def test_the_monte_carlo_error_is_the_spread_over_seeds(keys):
    results = [fit(choices(4, 150), covariance="iid", seed=seed, **keys) for seed in range(10)]
    spread = np.std([result.estimates for result in results], axis=0, ddof=1)
    claimed = np.sqrt(np.mean([column(result, "mc_se") ** 2 for result in results], axis=0))
    assert 0.6 < np.sqrt(np.mean((spread / claimed) ** 2)) < 1.4


def test_the_published_algorithm_runs_on_until_it_meets_the_tolerance(monkeypatch):
    monkeypatch.setattr("sega.paper.settings.ITERATIONS", 400)
    result = fit(choices(2), method="sega-paper", draws=500)
    assert result.converged
    assert result.iterations > 400
    assert np.all(column(result, "mc_se") < 0.06 * column(result, "se"))


@pytest.mark.parametrize(
    ("sample", "keys", "remedy"),
    [
        (choices(3), {"method": "sega-paper", "iterations": 40, "draws": 2}, "'iterations'"),
        (choices(2), {"method": "sega-paper", "iterations": 600, "draws": 500, "tolerance": 0.01}, "tolerance of 0.01"),
        (panel(), {"method": "sega-paper", "iterations": 2000, "draws": 2, "tolerance": 1}, "'draws'"),
        (choices(3), {"method": "mss", "draws": 50, "gibbs_steps": 1}, "'gibbs_steps'"),
        (panel(), {"method": "quadrature", "nodes": 2, "tolerance": 0.01}, "'nodes'"),
    ],
)
def test_too_little_effort_is_not_called_converged(sample, keys, remedy):
    result = fit(sample, **keys)
    assert not result.converged
    assert result.warnings[0].code == "not_converged"
    assert remedy in result.warnings[0].message


@pytest.mark.parametrize(
    ("design", "keys", "field"),
    [
        ("probit-3", {"method": "exact"}, "method"),
        ("probit-3", {"method": "sega-paper", "covariance": "independent"}, "method"),
        ("probit-3", {"method": "sega-paper", "iterations": 100, "burn_in": 100}, "burn_in"),
        ("probit-3", {"method": "sega-paper", "iterations": 100, "decay_after": 100}, "decay_after"),
        ("probit-6", {"method": "mss", "draws": 10**6, "gibbs_steps": 1000}, "draws"),
        ("tobit-8", {"method": "quadrature"}, "nodes"),
        ("tobit-8", {"method": "sega-paper", "iterations": 10**7}, "iterations"),
    ],
)
def test_what_cannot_be_done_is_refused_before_fitting(design, keys, field):
    simulation = simulate(design, 1000)
    with pytest.raises(sega.SegaError) as refusal:
        design_and_spec((simulation.frame, simulation.spec), **keys)
    assert refusal.value.field == field


class Checkpoints:
    """Saves at every chance, and stops the fit after the third."""

    saved, count = None, 0

    def load(self):
        return self.saved

    def due(self):
        return True

    def save(self, checkpoint):
        self.saved, self.count = checkpoint, self.count + 1
        if self.count == 3:
            raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("sample", "keys"),
    [
        (choices(3), {"method": "sega-paper", "iterations": 300, "burn_in": 2, "draws": 300, "covariance": "iid"}),
        (panel(), {"method": "sega-paper", "iterations": 100, "draws": 50}),
        (choices(3), {"method": "mss", "draws": 10}),
        (choices(), {"method": "sml", "draws": 20}),
    ],
)
def test_a_resumed_fit_on_two_threads_gives_the_same_digits(monkeypatch, sample, keys):
    monkeypatch.setattr("sega.paper.probit.gibbs._BLOCKS_PER_CHUNK", 8)
    monkeypatch.setattr("sega.paper.tobit.gibbs._ROWS_PER_CHUNK", 200)
    spec, store, reports = sega.Spec.parse(sample[1] | keys), Checkpoints(), []
    with pytest.raises(KeyboardInterrupt):
        checkpointed_fit(sample[0], spec, checkpoints=store)
    resumed = checkpointed_fit(sample[0], spec, checkpoints=store, threads=2, on_progress=reports.append)
    assert resumed.parameters == fit(sample, **keys).parameters
    assert next(report.iteration for report in reports if report.parameters) >= 3
