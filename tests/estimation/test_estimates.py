"""Whole fits against maxima and standard errors computed independently."""

import numpy as np
import polars as pl
import pytest

import sega
from sega.experiments.designs import simulate
from tests.estimation import exact
from tests.estimation.support import CHOICE, PANEL, choices, equicorrelated, panel

SIGMA = np.array([[1, 0.3], [0.3, 1.8]])
ABC = CHOICE | {"alternatives": list("abc"), "available": "offered"}


def errors(result):
    return np.array([parameter.se for parameter in result.parameters])


def assert_matches(result, estimates, loglik, expected_errors):
    assert result.converged
    assert {warning.code for warning in result.warnings} <= {"weighted_hessian", "repeated_id"}
    np.testing.assert_array_less(np.abs(result.estimates - estimates), 0.05 * expected_errors)
    np.testing.assert_allclose(errors(result), expected_errors, rtol=0.02)
    assert result.loglik == pytest.approx(loglik, abs=0.1)


def test_weighted_probit_with_varying_choice_sets_and_every_kind_of_error():
    frame = choices(500, SIGMA, constants=[0, 0.4, 0.8], offered_share=0.8)
    frame = frame.with_columns(pl.col("weight") / pl.col("weight").mean())
    spec, weights = ABC | {"weights": "weight"}, frame["weight"].to_numpy()
    result = sega.fit(frame, spec)

    def logliks(values):
        return exact.probit_logliks(frame, values)

    estimates, loglik, from_hessian, robust = exact.maximum(logliks, result.estimates, weights)
    assert_matches(result, estimates, loglik, robust)
    assert_matches(sega.fit(frame, spec | {"se": "hessian"}), estimates, loglik, from_hessian)
    clustered = exact.maximum(logliks, estimates, weights, frame["town"].to_numpy())[3]
    assert_matches(sega.fit(frame, spec | {"cluster": "town"}), estimates, loglik, clustered)
    assert result.aic == pytest.approx(10 - 2 * result.loglik)
    assert result.bic == pytest.approx(5 * np.log(500) - 2 * result.loglik)


def test_two_alternatives_are_a_binary_probit():
    frame = choices(500, np.eye(1))
    result = sega.fit(frame, CHOICE | {"alternatives": ["a", "b"]})
    estimates, loglik, _, robust = exact.maximum(lambda values: exact.probit_logliks(frame, values), result.estimates)
    assert_matches(result, estimates, loglik, robust)
    assert [parameter.mc_se for parameter in result.parameters] == [0, 0]


@pytest.mark.parametrize(
    "spec", [{"model": "tobit", "formula": "y ~ x"}, PANEL, PANEL | {"random": "1 + x"}], ids=["pooled", "one", "two"]
)
def test_two_sided_tobit(spec):
    frame = panel(80, 6, np.array([[0.8, 0.2], [0.2, 0.5]])).with_columns(pl.col("y").clip(0, 2.5))
    result = sega.fit(frame, spec | {"upper": 2.5})
    found = exact.maximum(lambda values: exact.tobit_logliks(frame, values, upper=2.5, n_nodes=16), result.estimates)
    assert_matches(result, found[0], found[1], found[3])


def test_nine_random_effects_recover_the_truth():
    data = simulate("tobit-8", 150)
    result = sega.fit(data.frame, data.spec)
    gaps = [(parameter.estimate - data.truth[parameter.name]) / parameter.se for parameter in result.parameters]
    assert result.converged
    assert len(gaps) == 55
    assert np.sqrt(np.mean(np.square(gaps))) < 1.4


def test_the_base_alternative_only_changes_the_normalisation():
    frame = choices(1500, SIGMA)
    first, second = (sega.fit(frame, CHOICE | {"alternatives": list(order)}) for order in ("abc", "cab"))
    scale = np.sqrt(first["Sigma[c,c]"].estimate)
    assert second.loglik == pytest.approx(first.loglik, abs=0.05)
    assert second["price"].estimate == pytest.approx(first["price"].estimate / scale, rel=0.005)
    assert second["Intercept[a]"].estimate == pytest.approx(-first["Intercept[c]"].estimate / scale, abs=0.003)


def test_covariance_structures_nest_and_keep_their_form():
    loadings = np.array([0.2, 0.9, -0.7, 0.8])
    frame = choices(3000, equicorrelated(4) + np.outer(loadings, loadings))
    structures = [{"covariance": "iid"}, {"covariance": "independent"}, {"covariance": "factor", "factors": 1}, {}]
    results = [sega.fit(frame, CHOICE | {"alternatives": list("abcde")} | structure) for structure in structures]
    assert [result.n_free for result in results] == [5, 9, 13, 14]
    gains = np.diff([result.loglik for result in results])
    assert gains[0] > 0
    assert gains[1] > 10
    assert -0.1 < gains[2] < 5
    assert results[1]["Sigma[b,c]"].estimate == pytest.approx(results[1]["Sigma[d,e]"].estimate)


def test_monte_carlo_error_describes_the_spread_over_seeds():
    frame = choices(1500, equicorrelated(4), constants=[0, 0, -0.5, -1, -1])
    results = [sega.fit(frame, CHOICE | {"seed": seed}) for seed in range(12)]
    spread = np.std([result.estimates for result in results], axis=0, ddof=1)
    stated = np.sqrt(np.mean([[parameter.mc_se**2 for parameter in result.parameters] for result in results], axis=0))
    assert 0.5 < np.median(spread / stated) < 1.5
    assert (stated < 0.05 * errors(results[0])).all()


def test_a_tighter_tolerance_is_met():
    result = sega.fit(choices(400, equicorrelated(3)), CHOICE | {"tolerance": 0.002})
    assert result.converged
    assert max(parameter.mc_se / parameter.se for parameter in result.parameters) < 0.002


def test_the_scale_of_weights_moves_the_loglik_alone():
    frame = choices(400, SIGMA)
    spec = CHOICE | {"weights": "weight", "se": "hessian"}
    plain, heavy = (sega.fit(frame.with_columns(pl.col("weight") * factor), spec) for factor in (1, 4))
    assert heavy.loglik == pytest.approx(4 * plain.loglik, abs=0.3)
    np.testing.assert_allclose(errors(heavy), errors(plain), rtol=0.02)
    assert (heavy.aic, heavy.bic) == pytest.approx((plain.aic, plain.bic), abs=0.2)
    assert {"weights_rescaled", "weighted_hessian"} <= {warning.code for warning in heavy.warnings}
