"""Errors and intervals where the likelihood is flat, or nearly."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

import sega
from sega.ascent import profile
from sega.ascent.climb import begin_at
from sega.ascent.diagnosis import diagnose
from sega.ascent.interior import move_inside
from sega.ascent.problem import Problem
from sega.ascent.sandwich import Tally
from sega.core.estimate import Estimate
from sega.core.intervals import table_rows
from sega.core.record import layout_of
from sega.experiments.designs import simulate
from tests.analysis.samples import codes, probit_fit
from tests.estimation import exact
from tests.estimation.support import CHOICE, choices, equicorrelated, model_of

Z = norm.ppf(0.975)


def rows_of(errors, withheld=(), weak=(), unfloored=0.0, ties=(), on_edge=False):
    """The table of a made-up estimate. Σ[d,d] is 4 and d's constant −3, and other errors are 0.1."""
    layout, values = layout_of(probit_fit()), probit_fit().estimates.copy()
    place = layout.names.index
    values[[place("Sigma[d,d]"), place("Intercept[d]")]] = 4, -3
    root = np.diag([errors.get(name, 0.1) for name in layout.names])
    for name, correlation in dict(ties).items():
        size = root[place(name), place(name)]
        root[place(name), [place("Sigma[d,d]"), place(name)]] = size * correlation, size * np.sqrt(1 - correlation**2)
    estimate = Estimate(
        values=values, root=root, withheld=np.isin(layout.names, withheld), weak=np.isin(layout.names, weak),
        unfloored=unfloored * np.sum(root**2, axis=1), mc_se=None, loglik=0, loglik_mc_se=0, converged=True,
        iterations=1, warnings=(), centre=values if on_edge else None,
    )  # fmt: skip
    assert not any(row.interval for row in table_rows(layout, replace(estimate, converged=False)))
    return {row.name: row for row in table_rows(layout, estimate)}


def test_a_loose_variance_has_a_normal_reciprocal_and_its_constant_follows():
    """1/σ is 0.5 with an error of 0.125."""
    ties = {"Intercept[d]": -0.99, "time": 0.5}
    rows = rows_of({"Sigma[d,d]": 2, "Intercept[d]": 0.75}, weak=["Sigma[d,d]"], ties=ties)
    variance, constant, largest = rows["Sigma[d,d]"], rows["Intercept[d]"], 1 / (0.5 - Z * 0.125)
    assert (variance.lower, variance.upper) == pytest.approx((4 - 2 * Z, largest**2))
    assert (constant.lower, constant.upper) == pytest.approx((-1.5 * largest, -3 + 0.75 * Z))
    covariance, changed = rows["Sigma[c,d]"], ["Intercept[d]", "Sigma[b,d]", "Sigma[c,d]", "Sigma[d,d]"]
    assert covariance.upper - covariance.lower == pytest.approx(0.1 * Z * (1 + np.sqrt(largest / 2)))
    assert abs(covariance.lower + covariance.upper) > 2 * abs(covariance.estimate)
    assert [name for name, row in rows.items() if row.interval != "wald"] == changed
    assert constant.interval == "reciprocal" and constant.z == pytest.approx(-4)


@pytest.mark.parametrize(
    ("error", "on_edge", "kind"), [(1.3, True, "reciprocal"), (1.1, True, "one_step"), (1.3, False, "wald")]
)
def test_on_an_edge_an_imprecise_variance_counts_as_loose(error, on_edge, kind):
    assert rows_of({"Sigma[d,d]": error}, on_edge=on_edge)["Sigma[d,d]"].interval == kind


def test_where_the_reciprocal_may_be_zero_the_interval_has_one_end():
    """Without the floor, the error of 1/σ is 1."""
    loose = ["Sigma[d,d]", "Intercept[d]", "Sigma[c,d]"]
    rows = rows_of({"Sigma[d,d]": 8, "Intercept[d]": 1}, withheld=loose, unfloored=3, ties={"Intercept[d]": -0.2})
    found = [(rows[name].interval, rows[name].se, rows[name].lower, rows[name].upper) for name in loose]
    assert found == [
        ("reciprocal", None, pytest.approx((0.5 + Z) ** -2), None),
        ("reciprocal", None, None, pytest.approx(-3 + 2 * Z)),
        ("implied", None, None, None),
    ]
    result = probit_fit().model_copy(update={"parameters": tuple(rows.values())})
    assert "A loose variance" in str(result)
    moments = {moment.name: (moment.lower, moment.upper) for moment in result.covariance().moments}
    assert moments["sd(d)"] == (pytest.approx(1 / (0.5 + Z)), None)
    assert moments["corr(c,d)"] == moments["corr(b,d)"] == (-1, 1) and moments["corr(b,c)"][0] > -1


def test_a_coefficient_that_a_few_cases_fit_exactly_gets_no_interval_from_a_loose_variance():
    assert (
        rows_of({"Sigma[d,d]": 2}, withheld=["deal"], weak=["Sigma[d,d]"], ties={"deal": 0.2})["deal"].interval is None
    )


def test_a_robust_error_counts_a_direction_along_which_no_score_varies():
    """It is then the Hessian's error, on the floor of the curvature."""
    model = model_of(choices(300, equicorrelated(2)), CHOICE)
    theta = model.start(None)
    scale, slopes = model.step_scale(theta), model.report_slopes(theta)
    information = np.diag([400, 400, 400, 400, 0.005] / scale**2)
    last = Tally(0, 0, 0 * theta, 0 * information, information, information)
    found = diagnose(model, theta, information, 0 * information, last, robust=True)
    robust, plain = (np.sum(found.covariance_root(kind, slopes, last.meat) ** 2, axis=1) for kind in (True, False))
    unfloored = np.diag(slopes @ np.linalg.inv(information) @ slopes.T)
    np.testing.assert_allclose(plain + found.unfloored(slopes), unfloored)
    assert (plain * 0.98 < robust).all() and (robust < plain * 1.0001).all()


def test_the_step_starts_at_the_top_of_the_exact_likelihood_and_its_barrier():
    frame = choices(400, np.array([[1, 0.6], [0.6, 0.4]]), seed=0)
    spec = CHOICE | {"alternatives": list("abc")}
    model, fit = model_of(frame, spec), sega.fit(frame, spec)
    assert "boundary" in codes(fit)
    problem, theta = Problem((model,), False, 0, 0.05, True, 1, lambda *_: None), model.working(fit.estimates)
    inside = move_inside(problem, begin_at(problem, 0, theta, None), theta).theta

    def loss(at):
        squares = np.minimum([edge.distance**2 for edge in model.edges(at)], 1)
        return -exact.probit_logliks(frame, model.report(at)).sum() - np.sum(np.log(squares) - squares) / 4

    assert loss(inside) - minimize(loss, inside, tol=1e-3).fun < 0.01 < loss(theta) - loss(inside)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_variance_known_closely_at_a_perfect_correlation_is_not_called_loose(seed):
    """The root is flat there, and the entries are not."""
    result = sega.fit(
        choices(2000, np.array([[1, 0.6], [0.6, 0.36]]), seed=seed), CHOICE | {"alternatives": list("abc")}
    )
    assert codes(result) == {"boundary"} and {row.interval for row in result.parameters} == {"one_step"}
    assert result["Sigma[c,c]"].se < 0.1


@cache
def ten_brands(seed):
    simulated = simulate("probit-pasta", 3000)
    return sega.fit(simulated.frame, simulated.spec | {"seed": seed, "starts": 1})


def test_ten_alternatives_on_a_plateau_get_every_interval_and_steady_errors():
    first, second = ten_brands(0), ten_brands(1)
    assert {row.interval for row in first.parameters} == {"one_step", "reciprocal", "implied"}
    assert all(row.covers(row.estimate) for row in first.parameters)
    errors = [[row.se for row in fit.parameters[:7]] for fit in (first, second)]
    assert errors[0] == pytest.approx(errors[1], rel=0.15)
    assert all(moment.lower is not None for moment in first.covariance(draws=200).moments[1:])


def test_without_a_profile_a_plateau_gets_much_the_same_intervals(monkeypatch):
    frame = choices(500, np.array([[1, 1], [1, 9.0]]), constants=np.array([0, 0, -5.5]), seed=6)
    profiled = sega.fit(frame, CHOICE | {"alternatives": list("abc")})
    monkeypatch.setattr(profile, "_BUDGET", 0)
    quick = sega.fit(frame, CHOICE | {"alternatives": list("abc")})
    variance, constant = quick["Sigma[c,c]"], quick["Intercept[c]"]
    assert variance.interval == constant.interval == "reciprocal" and profiled["Sigma[c,c]"].upper is None
    assert variance.covers(25 * variance.estimate) and constant.covers(5 * constant.estimate)
    assert variance.lower <= profiled["Sigma[c,c]"].lower and constant.upper >= profiled["Intercept[c]"].upper
