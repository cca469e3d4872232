"""Intervals, tests and bands at a singular covariance."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize
from scipy.stats import norm, t

import sega
from sega.core.estimate import Estimate
from sega.core.intervals import table_rows
from sega.core.record import layout_of
from sega.experiments.designs import simulate
from sega.inference.draws import normal_steps, take_steps
from sega.result import result_from_dict
from tests.analysis.samples import codes, probit_fit
from tests.estimation import exact
from tests.estimation.support import CHOICE, PANEL, choices, equicorrelated, panel

GROUPS, ROWS = 2000, 4
BETWEEN = "Omega[Intercept,Intercept]"


def one_way(errors, shrinkage, **keys):
    """Uncensored and balanced, with the groups' means pulled together so that the maximum is at zero."""
    y = errors - errors.mean(axis=1, keepdims=True) * (1 - shrinkage * errors.std() / 2 / errors.mean(axis=1).std())
    spec = {"model": "tobit", "formula": "y ~ 1", "group": "g", "lower": None} | keys
    return y, sega.fit({"y": y.ravel(), "g": np.repeat(np.arange(GROUPS), ROWS)}, spec)


@pytest.mark.parametrize("law", [norm(), t(6)])
def test_the_step_gives_the_analysis_of_variance_with_its_robust_errors(law):
    y, result = one_way(law.rvs((GROUPS, ROWS), random_state=0), 0.99)
    within = y.var(axis=1, ddof=1)
    between = (y.mean(axis=1) - y.mean()) ** 2 - within / ROWS
    assert between.mean() < 0 and "boundary" in codes(result)
    for place, each in enumerate([y.mean(axis=1), within, between]):
        error = each.std() / np.sqrt(GROUPS)
        assert result.centre[place] == pytest.approx(each.mean(), abs=0.1 * error)
        assert result.parameters[place].se == pytest.approx(error, rel=0.07)
    row = result[BETWEEN]
    assert row.estimate == pytest.approx(0, abs=1e-4) and (row.lower, row.interval) == (0, "one_step")
    assert row.upper == pytest.approx(between.mean() + 1.96 * row.se, abs=0.1 * row.se)
    assert result_from_dict(result.to_dict()) == result and "one-step" in str(result)


def test_a_variance_far_below_zero_keeps_an_interval_and_is_not_called_positive():
    result = one_way(norm.rvs(size=(GROUPS, ROWS), random_state=0), 0.9)[1]
    row, moments = result[BETWEEN], {moment.name: moment for moment in result.covariance().moments}
    assert result.centre[-1] < -4 * row.se
    assert (row.lower, row.upper, row.p_value) == pytest.approx((0, row.se, 1), rel=0.03)
    assert (moments["sd(Intercept)"].lower, moments["sd(Intercept)"].upper) == (
        0,
        pytest.approx(np.sqrt(row.upper), rel=0.03),
    )
    assert moments["rho"].lower == 0 < moments["rho"].upper
    assert result.test(f"{BETWEEN} = 0").p_value == pytest.approx(0.5, abs=0.01)


def test_a_test_that_a_variance_is_zero_is_one_sided():
    result = one_way(norm.rvs(size=(GROUPS, ROWS), random_state=0), 1.03)[1]
    test = result.test(f"{BETWEEN} = 0")
    assert test.p_value == pytest.approx(norm.sf(result[BETWEEN].z)) and "one-sided" in test.conclusion
    assert test.critical_values["5%"] == pytest.approx(1.645**2, abs=0.01)


@cache
def perfectly_correlated():
    return sega.fit(panel(200, 6, np.ones((2, 2)), seed=2), PANEL | {"random": "1 + x"})


def test_everything_answers_at_perfectly_correlated_effects():
    result = perfectly_correlated()
    assert "boundary" in codes(result)
    assert all(row.lower < 1 < row.upper for row in result.parameters[-3:])
    diagonal = result.test("omega_diagonal")
    assert diagonal.statistic == pytest.approx(result["Omega[Intercept,x]"].z ** 2) and diagonal.p_value < 0.001
    equal = result.test(f"{BETWEEN} = Omega[x,x]")
    assert equal.p_value > 0.05 and not equal.on_boundary
    correlation = result.covariance().moments[-2]
    assert 0.7 < correlation.lower < 0.99 and correlation.upper == 1
    curve = result.heterogeneity("probability", grid=[0, 1, 2])
    assert (np.diff([curve.lower, curve.estimate, curve.upper], axis=0) > 0).all()
    assert (np.subtract(curve.upper, curve.lower) < 0.3).all()


def test_bands_do_not_find_heterogeneity_where_there_is_none():
    frame = choices(1200, equicorrelated(2), seed=3).with_columns(person=np.arange(1200) // 6)
    result = sega.fit(frame, CHOICE | {"model": "mnl", "group": "person", "random": "1 + price"})
    assert "boundary" in codes(result)
    assert [(moment.lower, moment.upper > 0) for moment in result.covariance().moments[:3]] == [(0, True)] * 3
    assert (result.covariance().moments[-1].lower, result.covariance().moments[-1].upper) == (-1, 1)
    assert all(taste.sd.lower < 0.01 for taste in result.tastes(draws=200).distributions)


def test_the_papers_test_answers_on_its_application_where_few_rows_inform_a_variance():
    """Lagged sales are zero in 95% of the rows. The profile likelihood puts their variance below 4.2."""
    data = simulate("tobit-pasta", 500, 0)
    result = sega.fit(data.frame, data.spec)
    assert "boundary" in codes(result) and result.test("omega_diagonal").df == 3
    assert 2 < result["Omega[lag_sales,lag_sales]"].upper < 8
    assert np.mean([result[name].covers(value) for name, value in data.truth.items()]) > 0.9


def test_draws_at_an_edge_are_valid_and_fall_on_both_it_and_the_inside():
    result = perfectly_correlated()
    lowest = np.linalg.eigvalsh(layout_of(result).matrix(take_steps(result, normal_steps(result, 1000, 0))))[:, 0]
    assert lowest.min() > 0 and 0.4 < np.mean(lowest < 1e-5) < 0.99


@pytest.mark.parametrize("covariance", ["full", "independent"])
def test_a_singular_probit_answers_whatever_the_order_of_alternatives(covariance):
    root = np.array([[1, 0], [0.5, 0.9], [-0.2, 0.9]])
    frame = choices(1500, root @ root.T if covariance == "full" else 1.3 * np.eye(3) - 0.3, seed=1)
    specs = [CHOICE | {"alternatives": list(order), "covariance": covariance} for order in ("abcd", "cbda")]
    fits = [sega.fit(frame, spec | {"seed": seed}) for seed in range(3) for spec in specs]
    assert all("boundary" in codes(fit) and all(row.se for row in fit.parameters) for fit in fits)
    statistics = np.reshape([fit.test("sigma_equicorrelated").statistic for fit in fits], (3, 2))
    first, second = np.median(statistics, axis=0)  # one seed's has a standard deviation of 3%
    assert first == pytest.approx(second, rel=0.06)
    for moment in fits[0].covariance().moments[1:]:
        assert -1 <= moment.lower <= moment.estimate <= moment.upper <= (1 if "corr" in moment.name else 9)
    curves = [fit.curve("probability", "price", of="d", grid=[0]) for fit in fits[:2]]
    assert (curves[0].lower[0], curves[0].upper[0]) == pytest.approx((curves[1].lower[0], curves[1].upper[0]), abs=0.01)


def test_a_plateau_gets_the_one_sided_interval_of_the_exact_profile_likelihood():
    """Fifteen cases choose c, whose variance and constant can grow together at almost no cost."""
    frame = choices(500, np.array([[1, 1], [1, 9.0]]), constants=np.array([0, 0, -5.5]), seed=6)
    result = sega.fit(frame, CHOICE | {"alternatives": list("abc")})
    row = result["Sigma[c,c]"]
    assert (row.interval, row.upper, row.z) == ("profile", None, None) and "profile likelihood" in str(result)
    deviation = result.covariance().moments[1]
    assert (deviation.lower, deviation.upper) == (pytest.approx(np.sqrt(row.lower)), None)

    def best_with(variance):
        def loss(free):
            values = [*free[:2], *np.sqrt(variance) * np.array([free[2], np.tanh(free[3])]), variance]
            return -exact.probit_logliks(frame, np.array(values)).sum()

        return -minimize(loss, [-0.8, 0, -1.8, 0.3], tol=0.01).fun

    assert result.loglik - best_with(row.lower) == pytest.approx(1.92, abs=0.15)
    assert result.loglik - best_with(1e6) < 1.92


def test_a_loose_covariance_gets_the_range_that_its_variances_allow():
    """Sigma[b,b] is fixed at 1, and Sigma[d,d] is loose too."""
    layout = layout_of(probit_fit())
    loose = np.isin(layout.names, ["Sigma[b,c]", "Sigma[c,d]", "Sigma[d,d]"])
    estimate = Estimate(
        values=probit_fit().estimates, root=0.1 * np.eye(len(loose)), withheld=loose, weak=loose, mc_se=None, loglik=0,
        loglik_mc_se=0, converged=True, iterations=1, warnings=(),
    )  # fmt: skip
    rows = {row.name: row for row in table_rows(layout, estimate)}
    row, limit = rows["Sigma[b,c]"], np.sqrt(rows["Sigma[c,c]"].estimate + 0.196)
    assert (row.interval, row.se, row.z) == ("implied", None, None)
    assert (row.lower, row.upper) == pytest.approx((-limit, limit), rel=1e-4)
    assert [rows[f"Sigma[{pair}]"].interval for pair in ("b,d", "c,d", "d,d")] == ["wald", None, None]
    assert "upper ends allow" in str(probit_fit().model_copy(update={"parameters": tuple(rows.values())}))
    assert not any(row.interval for row in table_rows(layout, replace(estimate, converged=False)))


@pytest.mark.parametrize("keys", [{"cluster": "person"}, {"weights": "w"}])
def test_copies_in_a_cluster_and_cases_without_weight_leave_a_profile_interval_as_it_was(keys):
    frame = choices(500, np.array([[1, 1], [1, 9.0]]), constants=np.array([0, 0, -5.5]), seed=6)
    spec, once = CHOICE | {"alternatives": list("abc")}, frame.with_row_index("person").with_columns(w=1.0)
    plain = sega.fit(frame, spec)["Sigma[c,c]"]
    row = sega.fit(pl.concat([once, once.with_columns(w=1e-6)]), spec | keys)["Sigma[c,c]"]
    assert (row.interval, row.upper) == ("profile", None) and row.lower == pytest.approx(plain.lower, rel=0.1)
