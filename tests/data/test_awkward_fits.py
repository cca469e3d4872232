"""Untidy and extreme data, fitted. All of it is simulated."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special, stats

import sega
from tests.data.support import LONG, MODES, PANEL, POOLED, long, panel, put

SLOPES = PANEL | {"formula": "y ~ x + age + I(age ** 2)", "random": "1 + x"}
MODELS = {"probit": (long, LONG, "price", "income"), "tobit": (lambda: sloped(), SLOPES, "x", "age")}
TRUTH = {"x": 1.0, "age": -0.02, "sigma2": 1.0}


def sloped():
    frame = panel(sizes=[8] * 150)
    slopes = 0.6 * np.random.default_rng(5).normal(size=150).repeat(8)
    return frame.with_columns(y=(pl.col("latent") + pl.col("x") * slopes).clip(0))


def fit(frame, spec, **changes):
    return sega.fit(frame, spec | changes)


@cache
def tidy_fit(model):
    make, spec, *_ = MODELS[model]
    return fit(make(), spec)


def errors(result):
    return np.array([parameter.se for parameter in result.parameters], float)


def codes(result):
    return {warning.code for warning in result.warnings}


def assert_same_fit(result, tidy, factors=1.0):
    """Two runs each lie within 0.05 standard errors of the maximum, in Monte Carlo standard deviations."""
    assert result.converged
    assert result.loglik == pytest.approx(tidy.loglik, abs=0.05)
    np.testing.assert_array_less(np.abs(result.estimates * factors - tidy.estimates), 0.25 * errors(tidy))
    np.testing.assert_allclose(errors(result) * np.abs(factors), errors(tidy), rtol=0.1)


def assert_near(result, truth):
    assert result.converged
    assert np.isfinite([result.loglik, *result.estimates]).all()
    for name, value in truth.items():
        assert abs(result[name].estimate - value) < 3.5 * result[name].se, name


@pytest.mark.parametrize("model", MODELS)
def test_shuffled_rows(model):
    make, spec, *_ = MODELS[model]
    assert_same_fit(fit(make().sample(fraction=1, shuffle=True, seed=3), spec), tidy_fit(model))


@pytest.mark.parametrize("scale", [1e6, 1e-6])
@pytest.mark.parametrize("model", MODELS)
def test_scaled_columns(model, scale):
    make, spec, first, second = MODELS[model]
    result = fit(make().with_columns(pl.col(first) * scale, pl.col(second) / scale), spec)
    powers = {"price": 1, "x": 1, "Omega[Intercept,x]": 1, "Omega[x,x]": 2, "age": -1, "I(age ** 2)": -2}
    powers |= {"income[bus]": -1, "income[car]": -1}
    factors = np.array([scale ** powers.get(parameter.name, 0) for parameter in result.parameters])
    assert_same_fit(result, tidy_fit(model), factors)


@pytest.mark.parametrize("scale", [1e6, 1e-6])
def test_scaled_outcome(scale):
    result, tidy = fit(sloped().with_columns(pl.col("y") * scale), SLOPES), tidy_fit("tobit")
    assert result.loglik + result.summary["n_uncensored"] * np.log(scale) == pytest.approx(tidy.loglik, abs=0.05)
    assert result["x"].estimate / scale == pytest.approx(tidy["x"].estimate, abs=0.25 * tidy["x"].se)


@pytest.mark.parametrize("trend", ["{0}", "{0} + I({0} ** 2)"])
@pytest.mark.parametrize("model", MODELS)
def test_calendar_year_with_age_and_its_square(model, trend):
    if model == "probit":
        frame = long().with_columns(week=pl.col("person") % 5, age=pl.col("person") * 7 % 43 + 20)
        spec, start = LONG, "chosen ~ price |"
    else:
        frame, spec, start = panel(), PANEL, "y ~ x +"
    frame = frame.with_columns(year=pl.col("week") + 2015)
    raw, tidy = (
        fit(frame, spec, formula=f"{start} {trend.format(name)} + age + I(age ** 2)") for name in ("year", "week")
    )
    assert raw.converged
    assert raw.loglik == pytest.approx(tidy.loglik, abs=0.05)
    for name in (parameter.name for parameter in tidy.parameters if "age" in parameter.name):
        assert raw[name].estimate == pytest.approx(tidy[name].estimate, abs=0.25 * tidy[name].se)
        assert raw[name].se == pytest.approx(tidy[name].se, rel=0.1)


def test_a_random_slope_on_the_calendar_year():
    frame = panel(sizes=[8] * 200)
    trends = 0.2 * np.random.default_rng(5).normal(size=200).repeat(8)
    frame = frame.with_columns(y=(pl.col("latent") + pl.col("week") * trends).clip(0), year=pl.col("week") + 2015)
    raw, tidy = (fit(frame, PANEL, formula=f"y ~ x + {name}", random=f"1 + {name}") for name in ("year", "week"))
    assert (raw.converged, codes(raw)) == (True, codes(tidy))
    assert raw.loglik == pytest.approx(tidy.loglik, abs=0.05)
    assert raw["Omega[year,year]"].se == pytest.approx(tidy["Omega[week,week]"].se, rel=0.1)


def test_an_absent_row_equals_an_unavailable_one():
    closed = (pl.col("person") % 3 == 0) & (pl.col("mode") == "bus") & (pl.col("chosen") == 0)
    absent, flagged = fit(long().filter(~closed), LONG), fit(long().with_columns(open=~closed), LONG, available="open")
    assert (absent.loglik, absent.parameters) == (flagged.loglik, flagged.parameters)
    assert absent.loglik > tidy_fit("probit").loglik + 10


def test_a_negated_tobit_with_its_limits_swapped():
    result = fit(sloped().with_columns(-pl.col("y")), SLOPES, lower=None, upper=0)
    tidy = tidy_fit("tobit")
    assert_same_fit(result, tidy, np.where(np.arange(len(tidy.parameters)) < tidy.n_coefficients, -1.0, 1.0))
    assert result.summary["n_right_censored"] == tidy.summary["n_left_censored"] > 0


def assert_at_exact_maximum(result, loglik):
    """`loglik` is an independent integral. It is searched in steps of the standard errors."""
    assert_near(result, {})
    assert result.loglik == pytest.approx(loglik(result.estimates), abs=0.15)
    root = np.linalg.cholesky(result.vcov)
    best = optimize.minimize(lambda step: -loglik(result.estimates + root @ step), np.zeros(len(root)), tol=0.02)
    assert -best.fun - loglik(result.estimates) < 0.05


@pytest.mark.parametrize("far_mode", ["air", "car"])
def test_a_chosen_alternative_priced_40_standard_deviations_out(far_mode):
    frame = long(300)
    person = frame.filter(chosen=1, mode=far_mode)["person"][0]
    far = frame["price"].mean() + 40 * frame["price"].std()
    frame = put(frame, (pl.col("person") == person) & (pl.col("chosen") == 1), price=far)
    prices, chosen = (frame[name].to_numpy().reshape(-1, 3) for name in ("price", "chosen"))
    nodes, weights = np.polynomial.legendre.leggauss(60)

    def loglik(values):
        slope, bus, car, covariance, variance = values
        sigma, total = np.array([[0, 0, 0], [0, 1, covariance], [0, covariance, variance]]), 0
        for mode in range(3):
            contrast = np.delete(np.eye(3), mode, axis=0) - np.eye(3)[mode]
            gaps, spread = (
                (slope * prices + [0, bus, car])[chosen[:, mode] == 1] @ contrast.T,
                contrast @ sigma @ contrast.T,
            )
            sd = np.sqrt(np.diag(spread))
            (first, second), rho = np.sort(-gaps / sd).T[..., None], spread[0, 1] / sd.prod()
            width = np.minimum(first, 6) + np.sqrt(np.minimum(first, 0) ** 2 + 40)
            errors = np.minimum(first, 6) - width * (nodes + 1) / 2
            logs = stats.norm.logpdf(errors) + special.log_ndtr((second - rho * errors) / np.sqrt(1 - rho**2))
            total += special.logsumexp(logs, b=weights * width / 2, axis=1).sum()
        return total

    assert_at_exact_maximum(fit(frame, LONG, formula="chosen ~ price", alternatives=MODES), loglik)


def test_two_sided_censoring_on_20_groups():
    frame = panel(sizes=[6] * 20)
    y, x, age = (frame[name].to_numpy().reshape(20, 6, 1) for name in ("y", "x", "age"))
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)

    def loglik(values):
        mean = values[0] + values[1] * x + values[2] * age + np.sqrt(values[4]) * nodes
        law = stats.norm(mean, np.sqrt(values[3]))
        logs = np.select([y <= 0, y >= 1.5], [law.logcdf(0), law.logsf(1.5)], law.logpdf(y))
        return special.logsumexp(logs.sum(axis=1), b=weights / weights.sum(), axis=1).sum()

    result = fit(frame, PANEL, upper=1.5)
    assert_at_exact_maximum(result, loglik)
    assert [result.summary[f"n_{side}_censored"] for side in ("left", "right")] == [(y <= 0).sum(), (y >= 1.5).sum()]


def test_a_panel_in_which_most_groups_have_one_row():
    result = fit(panel(sizes=[1] * 850 + [4] * 150), PANEL)
    assert_near(result, TRUTH | {"Omega[Intercept,Intercept]": 0.64})
    assert result.n_units == 1000


@pytest.mark.parametrize("seed", range(4))
def test_no_true_random_effect(seed):
    frame = panel(effect_sd=0, seed=seed)
    result, pooled = fit(frame, PANEL), fit(frame, POOLED)
    assert_near(result, {"x": 1.0, "age": -0.02})
    assert 0 <= result["Omega[Intercept,Intercept]"].estimate < 0.15
    assert -0.02 < result.loglik - pooled.loglik < 4
    assert result["Omega[Intercept,Intercept]"].se is not None or codes(result) & {"boundary", "weak_identification"}


def test_a_limit_that_no_row_reaches_gives_least_squares():
    frame = panel()
    result = fit(frame, POOLED, formula="latent ~ x + age", lower=-100)
    slopes, (squares,), *_ = np.linalg.lstsq(frame.select(pl.lit(1.0), "x", "age").to_numpy(), frame["latent"])
    np.testing.assert_allclose(result.estimates, [*slopes, squares / 750], rtol=1e-3)
    assert (result.summary["n_left_censored"], codes(result)) == (0, {"limit_not_reached", "repeated_id"})
    assert_near(fit(frame, PANEL, formula="latent ~ x + age", lower=-100), TRUTH)


@pytest.mark.parametrize("model", MODELS)
def test_copies_within_a_cluster_leave_its_errors_unchanged(model):
    make, spec, *_ = MODELS[model]
    frame = make().with_columns(town=pl.col("person") // 2)
    copies = pl.concat([frame.with_columns(pl.col("person") + 10_000 * copy) for copy in range(5)])
    once, five = fit(frame, spec, cluster="town"), fit(copies, spec, cluster="town")
    assert five.loglik == pytest.approx(5 * once.loglik, abs=0.25)
    np.testing.assert_allclose(errors(five), errors(once), rtol=0.05)
