import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import sega
from sega.core.record import layout_of
from sega.inference.bands import Bands
from sega.inference.draws import normal_steps, take_steps
from sega.inference.requests import CovarianceRequest
from tests.analysis.samples import (
    at_boundary,
    codes,
    on_plateau,
    probit_data,
    probit_fit,
    restated,
    tobit_data,
    tobit_fit,
    unconverged,
)
from tests.estimation.support import CHOICE, choices, equicorrelated

FITS = [
    probit_fit,
    lambda: probit_fit(covariance="independent"),
    lambda: probit_fit(covariance="iid"),
    tobit_fit,
    lambda: tobit_fit(covariance="diagonal"),
]


def draw_parameters(result, count, seed):
    return take_steps(result, normal_steps(result, count, seed))


@pytest.mark.parametrize("fit", FITS)
def test_small_draws_have_the_fits_covariance_and_wild_ones_stay_valid(fit):
    result, layout = fit(), layout_of(fit())
    vcov = np.array(result.vcov)
    scale = np.sqrt(np.outer(np.diag(vcov), np.diag(vcov)))
    small = draw_parameters(restated(result, vcov=1e-8 * vcov), 1000, 0)
    assert_allclose(np.cov(small.T, bias=True) / scale * 1e8, vcov / scale, atol=1e-4)

    wild = draw_parameters(restated(result, vcov=900 * vcov), 1000, 0)
    matrices = layout.matrix(wild)
    assert (np.linalg.eigvalsh(matrices) > -1e-9).all()
    if result.model == "tobit":
        assert (layout.error_variance(wild) > 0).all()
    if result.spec.covariance == "independent":
        assert_allclose(matrices[:, 0, 1], matrices[:, 1, 2])
        assert (matrices[:, 0, 1] >= 0).all() and (matrices[:, 2, 2] >= matrices[:, 0, 1]).all()


@pytest.mark.parametrize("root", [[1, -0.5], [1e-4, 1], [1, 1e-4], [1e6, 1e-6]])
def test_a_singular_covariance_keeps_its_rank_and_its_spread(root):
    layout, (a, b) = layout_of(tobit_fit()), root
    values = np.append(tobit_fit().estimates[: layout.first_entry], [a * a, a * b, b * b])
    errors = np.array([1e5, 1e-7] if a > 10 else [0.05, 0.05])
    slopes = np.array([[2 * a, 0], [b, a], [0, 2 * b]]) * errors
    vcov = np.eye(len(values)) * 1e-4
    vcov[-3:, -3:] = slopes @ slopes.T
    drawn = layout.matrix(draw_parameters(restated(tobit_fit(), values, vcov), 1000, 0))
    assert_allclose(drawn[:, 0, 1] ** 2, drawn[:, 0, 0] * drawn[:, 1, 1], rtol=1e-6)
    assert_allclose(np.diag(drawn.mean(axis=0)), np.square(root) + errors**2, rtol=1e-4)


def test_a_band_matches_the_exact_interval_of_a_monotone_function():
    """In a binary probit with one coefficient, P = Φ(βx) rises with β, so its interval is the image of β's."""
    data = probit_data().filter(probit_data()["choice"].is_in(["a", "b"]))
    result = sega.fit(data, {"model": "mnp", "formula": "choice ~ time | 0", "alternatives": ["a", "b"]})
    curve = result.curve("probability", "time", of="a", grid=[10], at={"time": 50}, draws=10_000, level=0.9)
    slope = result["time"]
    ends = norm.cdf(-40 * (slope.estimate + np.array([1, -1]) * norm.ppf(0.95) * slope.se))
    assert (curve.lower[0], curve.upper[0]) == pytest.approx(ends, abs=0.02 * np.ptp(ends))


def test_bands_repeat_with_their_seed():
    def band(seed):
        return probit_fit().curve("probability", "price", grid=[1], seed=seed, draws=100).lower

    assert band(1) == band(1) != band(2)


def test_deviations_and_correlations_have_delta_method_errors():
    result = tobit_fit()
    found = {moment.name: moment for moment in result.covariance().moments}
    a, c, b = result.estimates[-3:]
    slope = c / np.sqrt(a * b) * np.array([-0.5 / a, 1 / c, -0.5 / b])
    correlation = found["corr(Intercept,x)"]
    assert correlation.estimate == pytest.approx(c / np.sqrt(a * b))
    assert correlation.se == pytest.approx(np.sqrt(slope @ np.array(result.vcov)[-3:, -3:] @ slope))
    assert -1 < correlation.lower < correlation.estimate < correlation.upper < 1
    assert found["sd(x)"].se == pytest.approx(result["Omega[x,x]"].se / (2 * np.sqrt(b)))
    fixed = probit_fit(covariance="iid").covariance().moments[-1]
    assert (fixed.estimate, fixed.se, fixed.lower) == (pytest.approx(0.5), None, None)


def test_a_fit_that_did_not_converge_has_no_band_and_says_so_in_every_answer():
    probit, tobit, cases, rows = (
        unconverged(probit_fit()),
        unconverged(tobit_fit()),
        probit_data()[:5],
        tobit_data()[:12],
    )
    for answer in [
        probit.curve("probability", "price"),
        probit.elasticities("price"),
        probit.willingness_to_pay("price"),
        probit.shares(cases, remove=["a"]),
        probit.marginal_effects(cases),
        probit.covariance(),
        tobit.curve("mean", "x"),
        tobit.heterogeneity(),
        tobit.marginal_effects(rows),
    ]:
        frame, figure = answer.to_frame(), answer.figure()
        assert frame["lower"].is_null().all() and frame["estimate"].is_not_null().all()
        assert "not_converged" in answer.render("csv") and "NOT CONVERGED" in answer.tables()[0].title
        assert figure is None or "NOT CONVERGED" in figure.layout.title.text
    for frame in (probit.predict(cases), tobit.predict(rows), tobit.group_effects(rows)):
        assert set(frame["warnings"]) == {"not_converged"}


def test_at_a_boundary_with_no_step_only_what_rests_on_the_covariance_loses_its_band():
    result = at_boundary(tobit_fit())
    curve = result.curve("mean", "x", grid=[0])
    assert curve.lower[0] < curve.upper[0] and "too narrow" in curve.warnings[-1].message
    assert set(result.heterogeneity().lower) == {None}
    assert [moment.name for moment in result.covariance().moments if moment.se] == ["sigma"]


def test_a_covariance_on_a_plateau_leaves_bands_with_a_warning():
    curve = on_plateau(probit_fit()).curve("probability", "price", grid=[1])
    assert curve.lower[0] < curve.estimate[0] < curve.upper[0]
    assert "weak_identification" in codes(curve)


def test_a_loose_correlation_does_not_inflate_the_variances():
    result = probit_fit()
    vcov = np.diag([1e-8] * (len(result.parameters) - 2) + [0.25, 1e-8])
    drawn = draw_parameters(restated(result, vcov=vcov), 1000, 0)
    assert drawn[:, -2].std() > 0.2
    assert_allclose(drawn[:, -1], result.estimates[-1], atol=1e-3)


def test_an_undetermined_coefficient_costs_only_the_answers_that_depend_on_it():
    whole = probit_fit()
    rows = [row.model_copy(update={"se": None}) if row.name == "Intercept[d]" else row for row in whole.parameters]
    result = whole.model_copy(update={"parameters": tuple(rows)})
    assert result.willingness_to_pay("price") == whole.willingness_to_pay("price")
    assert result.covariance() == whole.covariance()
    curve = result.curve("probability", "price", grid=[1])
    assert curve.lower == (None,) and "Intercept[d]" in curve.warnings[-1].message
    without = result.shares(probit_data()[:50], remove=["d"], draws=100).shares[0]
    assert without.baseline.se is None and without.scenario.se > 0


def test_a_fit_without_errors_has_no_band():
    curve = tobit_fit().model_copy(update={"vcov": None}).curve("mean", "x", grid=[0])
    assert curve.lower == (None,) and "no_band" in codes(curve)


def test_few_draws_give_a_linear_function_its_exact_interval_on_every_seed():
    result = sega.fit(choices(800, equicorrelated(2)), CHOICE)
    row = result.parameters[0]
    for seed in range(8):
        bands = Bands(result, CovarianceRequest(draws=200, seed=seed))
        band = bands.summarise(bands.parameters[:, :1])
        assert (band.lower[0], band.upper[0]) == pytest.approx((row.lower, row.upper), abs=1e-6)


def test_a_high_correlation_has_its_longer_side_towards_zero():
    result = sega.fit(choices(2000, np.array([[1, 0.54], [0.54, 0.36]])), CHOICE | {"alternatives": list("abc")})
    moment = result.covariance().moments[-1]
    fisher = np.tanh(np.arctanh(moment.estimate) - 1.96 * moment.se / (1 - moment.estimate**2))
    assert result.centre is None and moment.lower == pytest.approx(fisher, abs=0.1 * moment.se)
    assert moment.upper == pytest.approx(moment.estimate + 1.96 * moment.se, abs=0.1 * moment.se)


def test_on_an_edge_a_correlation_is_skewed_about_its_one_step_value():
    singular = np.array([[1, 0.5, -0.2], [0.5, 1.06, 0.71], [-0.2, 0.71, 0.85]])
    result = sega.fit(choices(1500, singular, seed=1), CHOICE | {"alternatives": list("abcd")})
    moment, estimates = result.covariance().moments[-1], result.estimates
    cc, _, cd, dd = (estimates + 1e-20j * np.eye(len(estimates))).T[-4:]
    slopes = (cd / np.sqrt(cc * dd)).imag / 1e-20
    se, step = np.sqrt(slopes @ result.vcov @ slopes), slopes @ (result.normal_estimates - estimates)
    fisher = np.tanh(np.arctanh(moment.estimate) + (step - 1.96 * se) / (1 - moment.estimate**2))
    assert result.centre is not None and moment.lower == pytest.approx(fisher, abs=0.05 * se)
    assert moment.upper == pytest.approx(moment.estimate + step + 1.96 * se, abs=0.05 * se)
