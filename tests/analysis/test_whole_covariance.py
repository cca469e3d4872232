"""Tests that fix every entry of Ω or Σ."""

import re

import numpy as np
import pytest
from scipy.stats import chi2

from sega.core.record import layout_of
from tests.analysis.samples import probit_fit, restated, tobit_fit

ENTRIES = ("Omega[Intercept,Intercept]", "Omega[Intercept,x]", "Omega[x,x]")


def fixing(values):
    return "; ".join(f"{name} = {value}" for name, value in zip(ENTRIES, values, strict=False))


def on_entries(result, null, places):
    gap = result.estimates[places] - null
    return gap @ np.linalg.solve(np.array(result.vcov)[places][:, places], gap)


@pytest.mark.parametrize(("times", "share"), [(1.44, (2 * 0.2 / 0.44) ** 2), (100, 0.5), (0.7, None), (1.01, None)])
def test_a_multiple_of_the_estimate_is_measured_by_its_root(times, share):
    """The statistic is never above Wald's on the entries, and a far null is still rejected."""
    result = tobit_fit()
    null = times * result.estimates[-3:]
    test, plain = result.test(fixing(null)), on_entries(result, null, slice(-3, None))
    assert test.statistic == pytest.approx((share or 1) * plain)
    assert test.p_value == pytest.approx(chi2.sf(test.statistic, 3))
    assert any(f"On its entries it is {plain:.4g}" in note for note in test.notes) == bool(share)


def test_other_hypotheses_are_measured_on_the_entries():
    result = tobit_fit()
    for null, places in (([1.5, 0.4], slice(-3, -1)), ([1.5, 2, 1], slice(-3, None))):  # the second is no covariance
        assert result.test(fixing(null)).statistic == pytest.approx(on_entries(result, null, places))
    with_slope = result.test(fixing([1.5, 0.4, 1]) + "; x = 1")
    places = [layout_of(result).names.index(name) for name in (*ENTRIES, "x")]
    assert with_slope.statistic == pytest.approx(on_entries(result, [1.5, 0.4, 1, 1], places))


def test_the_papers_form_stays_on_the_entries():
    result = probit_fit(covariance="full")
    plain = on_entries(result, [0.5, 1, 0.5, 0.5, 1], slice(-5, None))
    assert result.test("sigma_equicorrelated_paper").statistic == pytest.approx(plain)


def test_the_statistic_does_not_depend_on_the_order_of_alternatives():
    fits = [probit_fit(covariance="full", alternatives=tuple(order)) for order in ("abcd", "dbac", "cadb")]
    tests = [fit.test("sigma_equicorrelated") for fit in fits]
    assert [test.statistic for test in tests] == pytest.approx([tests[0].statistic] * 3, rel=0.02)
    assert 0.51 < tests[0].statistic / float(re.search(r"it is ([\d.]+),", tests[0].notes[-1])[1]) < 1


@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_units_do_not_matter_and_a_null_of_no_variance_is_answered(unit):
    result = tobit_fit()
    scaled, null = restated(result, unit * result.estimates, unit**2 * np.array(result.vcov)), np.array([1.3, 0.2, 0.6])
    expected = result.test(fixing(null)).statistic
    assert expected < on_entries(result, null, slice(-3, None))
    assert scaled.test(fixing(unit * null)).statistic == pytest.approx(expected)
    assert scaled.test(fixing([0, 0, 0])).statistic == pytest.approx(result.test(fixing([0, 0, 0])).statistic)


def test_a_step_past_the_edge_counts_against_no_valid_covariance():
    """With unit errors the statistic is the likelihood ratio of normal means, of which one cannot be negative."""
    layout, values = layout_of(tobit_fit()), tobit_fit().estimates.copy()
    values[-3:] = 5, 0, 0
    result = restated(tobit_fit(), values, np.eye(len(layout.names)))
    result = result.model_copy(update={"centre": (*values[:-1], -3)})
    assert result.test(fixing([7, 0, 0])).statistic == pytest.approx(2**2)
    assert result.test(fixing([7, 0, 1])).statistic == pytest.approx(2**2 + 4**2 - 3**2)


@pytest.mark.parametrize(("error", "is_joint"), [(0.35, True), (0.45, False)])
def test_loose_errors_are_tested_one_restriction_at_a_time(error, is_joint):
    """The two entries are nearly tied, so the joint statistic is huge where each is within two standard errors."""
    layout = layout_of(probit_fit())
    values = layout.pack(layout.coefficients(probit_fit().estimates), (np.eye(3) + 1) / 2)
    pair, vcov = [layout.names.index(name) for name in ("Sigma[b,c]", "Sigma[c,c]")], np.eye(len(values)) / 100
    vcov[np.ix_(pair, pair)] = np.array([[1, 0.99], [0.99, 1]]) * error**2
    result = restated(probit_fit(), values, vcov)
    test = result.test("Sigma[b,c] = 0.3; Sigma[c,c] = 2")
    joint = on_entries(result, [0.3, 2], pair)
    assert joint > 100 and any("hardly fix" in note and f"{joint:.4g}" in note for note in test.notes) != is_joint
    one_by_one = 2 * chi2.sf((1 / (error * np.sqrt(2))) ** 2, 1)
    assert test.p_value == pytest.approx(chi2.sf(joint, 2) if is_joint else one_by_one)
    assert test.p_value == pytest.approx(chi2.sf(test.statistic, 2))
    assert result.test("Sigma[c,c] = 2").statistic == pytest.approx(error**-2)
