"""Tests that fix every entry of Ω or Σ."""

import numpy as np
import pytest
from scipy.stats import chi2

from sega.core.record import layout_of
from tests.analysis.samples import probit_fit, restated, tobit_fit

ENTRIES = ("Omega[Intercept,Intercept]", "Omega[Intercept,x]", "Omega[x,x]")


def fixing(values):
    return "; ".join(f"{name} = {value}" for name, value in zip(ENTRIES, values, strict=False))


@pytest.mark.parametrize(("times", "share"), [(1.44, (2 * 0.2 / 0.44) ** 2), (100, 0.5), (0.7, None), (1.01, None)])
def test_a_multiple_of_the_estimate_is_measured_by_its_root(times, share):
    """The statistic stays Wald's. The second p-value is never smaller, and a far null is still rejected."""
    result = tobit_fit()
    gap = (times - 1) * result.estimates[-3:]
    test = result.test(fixing(times * result.estimates[-3:]))
    assert test.statistic == pytest.approx(gap @ np.linalg.solve(np.array(result.vcov)[-3:, -3:], gap))
    assert test.p_value == pytest.approx(chi2.sf(test.statistic, 3))
    assert ("small-sample" in test.conclusion) == any("square roots" in note for note in test.notes) == bool(share)
    if share:
        assert f"{share * test.statistic:.4g}" in test.notes[0]
        assert test.small_sample_p_value == pytest.approx(chi2.sf(share * test.statistic, 3))


@pytest.mark.parametrize("hypothesis", [fixing([1.5, 0.4]), fixing([1.5, 2, 1]), fixing([1.5, 0.4, 1]) + "; x = 1"])
def test_other_hypotheses_get_no_second_p_value(hypothesis):
    assert tobit_fit().test(hypothesis).small_sample_p_value is None


def test_the_second_p_value_does_not_depend_on_the_order_of_alternatives():
    fits = [probit_fit(covariance="full", alternatives=tuple(order)) for order in ("abcd", "dbac", "cadb")]
    found = [chi2.isf(fit.test("sigma_equicorrelated").small_sample_p_value, 5) for fit in fits]
    assert found == pytest.approx([found[0]] * 3, rel=0.02)
    assert found[0] > 0.51 * fits[0].test("sigma_equicorrelated").statistic


@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_units_do_not_matter_and_a_null_of_no_variance_is_answered(unit):
    result = tobit_fit()
    scaled, null = restated(result, unit * result.estimates, unit**2 * np.array(result.vcov)), np.array([1.3, 0.2, 0.6])
    expected = result.test(fixing(null)).small_sample_p_value
    assert expected and scaled.test(fixing(unit * null)).small_sample_p_value == pytest.approx(expected)
    assert scaled.test(fixing([0, 0, 0])).statistic == pytest.approx(result.test(fixing([0, 0, 0])).statistic)


def test_a_step_past_the_edge_counts_against_no_valid_covariance():
    """With unit errors the statistic is the likelihood ratio of normal means, of which one cannot be negative."""
    layout, values = layout_of(tobit_fit()), tobit_fit().estimates.copy()
    values[-3:] = 5, 0, 0
    result = restated(tobit_fit(), values, np.eye(len(layout.names)))
    result = result.model_copy(update={"centre": (*values[:-1], -3)})
    assert result.test(fixing([7, 0, 0])).statistic == pytest.approx(2**2)
    assert result.test(fixing([7, 0, 1])).statistic == pytest.approx(2**2 + 4**2 - 3**2)
