"""A fit says when its maximum or its errors are not what they seem."""

import json

import numpy as np
import polars as pl
import pytest

import sega
from sega.ascent import hessian, problem
from sega.ascent.curvature import FLAT
from sega.ascent.diagnosis import diagnose
from sega.ascent.edge import credible
from sega.ascent.sandwich import Tally
from sega.experiments.designs import simulate
from sega.fitting import prepare
from tests.estimation.support import CHOICE, PANEL, choices, equicorrelated, model_of, panel


def messages(result):
    return {warning.code: warning.message for warning in result.warnings}


def test_a_singular_probit_covariance_is_reached_and_named():
    """The errors of c and d are one and the same."""
    sigma = np.array([[1, 0.5, 0.5], [0.5, 1, 1], [0.5, 1, 1]])
    result = sega.fit(choices(1500, sigma, seed=1), CHOICE | {"alternatives": list("abcd")})
    assert result.converged
    assert "errors of c and d" in messages(result)["boundary"]
    assert "'independent'" in messages(result)["boundary"]
    assert {parameter.interval for parameter in result.parameters} == {"one_step"}
    assert result["Sigma[c,d]"].estimate == pytest.approx(1, abs=3 * result["Sigma[c,d]"].se)
    assert result["price"].estimate == pytest.approx(-0.8, abs=3 * result["price"].se)


def test_errors_just_inside_the_boundary_are_those_of_the_exact_likelihood():
    frame, spec = choices(20_000, np.array([[1, 0.996], [0.996, 1]])), CHOICE | {"alternatives": list("abc")}
    result, exact = sega.fit(frame, spec), sega.fit(frame, spec | {"method": "exact"})
    assert result.converged
    assert not result.warnings
    assert [each.se for each in result.parameters] == pytest.approx([each.se for each in exact.parameters], rel=0.1)


def test_a_wild_hessian_is_believed_only_where_it_is_firmer_than_the_scores():
    noise = np.array([0.1, 0.1, 3, 0.1])
    assert credible(np.array([0.9, 0.4, -2, 1.5]), noise) == pytest.approx([0.9, 0.4, 1, 1.5])
    assert credible(np.array([-50, 0.4, -2, 1.5]), noise) == pytest.approx([0.5, 1, 1, 1.5])


@pytest.mark.parametrize(("share", "weak", "withheld"), [(0.1, False, False), (0.4, True, False), (0.6, False, True)])
def test_an_error_that_owes_much_to_a_plateau_is_not_shown_unwarned(share, weak, withheld):
    probit = model_of(choices(100, equicorrelated(2)), CHOICE | {"covariance": "iid"})
    theta = probit.start(None)
    slopes = probit.report_slopes(theta)[:1]
    own, other, _ = np.linalg.svd(slopes)[2]
    flat = other + own * np.sqrt(share / (1 - share) * FLAT / 1e4)
    information = 1e4 * np.eye(3) - (1e4 - 0.1) * np.outer(flat, flat) / (flat @ flat)
    last = Tally(0, 0, np.zeros(3), 0 * information, information, information)
    found = diagnose(probit, theta, information, 0 * information, last, robust=True)
    assert (found.weak[0], found.withheld[0]) == (weak, withheld)


def test_a_curvature_lost_in_noise_is_assumed_and_says_so(monkeypatch):
    frame = choices(3000, equicorrelated(3))
    measured = sega.fit(frame, CHOICE)
    monkeypatch.setattr(hessian, "_TOLERABLE_NOISE", 1e-6)
    assumed = sega.fit(frame, CHOICE)
    assert not measured.warnings
    assert "not robust to a wrong model" in messages(assumed)["weak_identification"]
    assert assumed.converged
    assert assumed.estimates == pytest.approx(measured.estimates, abs=0.005)


def test_a_tobit_without_group_effects_ends_at_the_pooled_fit():
    frame = panel(200, 4, np.zeros((1, 1)))
    # Residuals that repel each other within a group put the maximum at zero for certain.
    frame = frame.with_columns(pl.col("y") - 0.4 * (pl.col("y") - pl.col("x") - 0.3).mean().over("id"))
    result, pooled = sega.fit(frame, PANEL), sega.fit(frame, {"model": "tobit", "formula": "y ~ x"})
    assert result.converged
    assert "Intercept has no variance" in messages(result)["boundary"]
    assert result["Omega[Intercept,Intercept]"].lower == 0 < result["Omega[Intercept,Intercept]"].upper
    assert result["sigma2"].se > 0
    assert result.loglik == pytest.approx(pooled.loglik, abs=0.01)


def test_perfectly_correlated_effects_are_named():
    result = sega.fit(panel(200, 6, np.ones((2, 2)), seed=2), PANEL | {"random": "1 + x"})
    assert "Intercept and x perfectly correlated" in messages(result)["boundary"]
    assert "'diagonal'" in messages(result)["boundary"]


@pytest.mark.parametrize("n_alternatives", [2, 3])
def test_choices_that_price_predicts_perfectly_do_not_converge(n_alternatives):
    """With the constants, that is: no single column gives it away before the fit."""
    frame = choices(200, equicorrelated(n_alternatives - 1), constants=5e5 * np.arange(n_alternatives), slope=-1e6)
    result = sega.fit(frame, CHOICE | {"covariance": "iid"})
    assert not result.converged
    assert "not_converged" in messages(result)
    assert any("predicts the outcome perfectly" in warning.message for warning in result.warnings)
    assert result["price"].se is None


def test_a_fit_cut_short_shows_no_errors(monkeypatch):
    monkeypatch.setattr(problem, "MOST_CLIMBING_STEPS", 0)
    result = sega.fit(choices(2000, equicorrelated(2), slope=-4), CHOICE | {"covariance": "iid"})
    assert not result.converged
    assert "still rising" in messages(result)["not_converged"]
    assert result.vcov is None
    assert all(parameter.se is None and parameter.p_value is None for parameter in result.parameters)


def test_standard_errors_on_a_boundary_are_steady_over_seeds():
    """The Hessian is mostly noise along this sample's flattest directions."""
    data = simulate("probit-6", 1000, 2)
    results = [sega.fit(data.frame, data.spec | {"seed": seed, "starts": 1}) for seed in range(4)]
    assert all(result.converged and "boundary" in messages(result) for result in results)
    errors = np.array([[parameter.se for parameter in result.parameters[:7]] for result in results])
    assert np.all(errors.max(axis=0) < 1.06 * errors.min(axis=0))


@pytest.mark.parametrize(
    ("covariance", "constant", "warned"), [("full", -2.5, True), ("iid", -2.5, False), ("full", -1.5, False)]
)
def test_few_choosers_are_a_warning_where_they_have_a_variance_to_fit(covariance, constant, warned):
    design = prepare(
        choices(2000, equicorrelated(2), [0, 0, constant]), sega.Spec.parse(CHOICE | {"covariance": covariance})
    )
    said = [notice.message for notice in design.warnings if notice.code == "rare_alternative"]
    assert [f"Few cases chose 'c' ({design.summary['chosen']['c']})." in message for message in said] == [True] * warned


def test_a_number_that_is_not_finite_is_never_saved():
    result = sega.fit({"y": [0, 1, 3, 0, 2, 5], "NaN": [1, 2, 3, 2, 1, 4]}, {"model": "tobit", "formula": "y ~ `NaN`"})
    assert json.loads(result.to_json()) == result.to_dict()
    with pytest.raises(ValueError, match="not JSON compliant"):
        result.model_copy(update={"loglik": float("nan")}).to_json()
