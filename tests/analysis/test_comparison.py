import numpy as np
import polars as pl
import pytest
from scipy.stats import chi2

import sega
from tests.analysis.samples import PROBIT, codes, probit_data, probit_fit, tobit_fit, unconverged


def changed(result, **fields):
    return result.model_copy(update=fields)


def test_nested_covariances_get_likelihood_ratio_tests():
    fits = {"full": probit_fit(), "iid": probit_fit(covariance="iid"), "own": probit_fit(covariance="independent")}
    comparison = sega.compare(fits)
    assert [(test.restricted, test.general, test.df) for test in comparison.tests] == [
        ("iid", "own", 3), ("iid", "full", 5), ("own", "full", 2),
    ]  # fmt: skip
    test, statistic = comparison.tests[1], 2 * (fits["full"].loglik - fits["iid"].loglik)
    assert (test.statistic, test.p_value) == pytest.approx((statistic, chi2.sf(statistic, 5)))
    last = comparison.parameters[-1]
    assert (last.name, last.estimates[:2]) == ("Sigma[d,d]", (fits["full"]["Sigma[d,d]"].estimate, None))


def test_among_many_fits_the_table_lists_only_the_valid_tests():
    comparison = sega.compare([probit_fit(covariance="iid"), *[probit_fit()] * 3])
    tests = comparison.tables()[1]
    assert (len(comparison.tests), [row[4] for row in tests.rows]) == (6, ["5"] * 3)
    assert any(note.startswith("3 of the pairs have no valid test") for note in tests.notes)


def test_bic_counts_rows_or_cases_whatever_the_groups_also_for_stored_results():
    pooled, panel, choice = tobit_fit(group=None, random=None), tobit_fit(), probit_fit()
    for fit, n in ((pooled, 1800), (panel, 1800), (choice, 2500)):
        assert fit.bic == pytest.approx(fit.n_free * np.log(n) - 2 * fit.loglik)
    stored = changed(panel, n_observations=None, bic=panel.n_free * np.log(300) - 2 * panel.loglik)
    assert [fit.bic for fit in sega.compare([pooled, stored]).fits] == pytest.approx([pooled.bic, panel.bic])


def test_nesting_sees_through_the_base_and_the_formulas_parts():
    small = probit_fit(covariance="iid")
    large = probit_fit(
        formula="choice ~ log(price) + deal | region + income | time", covariance="iid", alternatives=tuple("dcba")
    )
    comparison = sega.compare([large, small])
    assert (comparison.tests[0].valid, comparison.tests[0].df) == (True, 3)
    assert codes(comparison) == {"different_normalisations"}


def test_an_added_variance_has_a_mixture_for_its_reference():
    pooled, intercept = tobit_fit(group=None, random=None), tobit_fit(random="1")
    close = [changed(fit, loglik=-1000.0 + place) for place, fit in enumerate([pooled, intercept, tobit_fit()])]
    one, two, slope = sega.compare(close).tests
    assert one.p_value == pytest.approx(chi2.sf(2, 1) / 2)
    assert slope.p_value == pytest.approx((chi2.sf(2, 1) + chi2.sf(2, 2)) / 2)
    assert two.p_value == pytest.approx(chi2.sf(4, [2, 3]).mean()) and "conservative" in two.conclusion
    assert all(test.on_boundary and "boundary" in test.conclusion for test in (one, two, slope))
    assert not sega.compare([tobit_fit(covariance="diagonal"), tobit_fit()]).tests[0].on_boundary


def test_monte_carlo_error_that_could_reverse_the_verdict_is_named():
    small = probit_fit(covariance="iid")
    for error, doubtful in [(0.3, True), (0.001, False)]:
        large = changed(probit_fit(), loglik=small.loglik + 5.8, loglik_mc_se=error)
        [test] = sega.compare([changed(small, loglik_mc_se=error), large]).tests
        assert ("could reverse" in test.conclusion) == doubtful


def refitted(data):
    return sega.fit(data, PROBIT | {"covariance": "iid"})


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (lambda: refitted(probit_data()[:500]), "same outcomes"),
        (lambda: refitted(probit_data().with_columns(pl.col("time_b").sqrt())), "different values"),
        (lambda: probit_fit(cluster="town", covariance="iid"), "weights or clusters"),
        (lambda: unconverged(probit_fit(covariance="iid")), "did not converge"),
        (lambda: probit_fit(formula="choice ~ price", covariance="iid"), "neither has all"),
        (probit_fit, "same number"),
        (lambda: changed(probit_fit(covariance="iid"), loglik=probit_fit().loglik + 3), "fits worse"),
    ],
)
def test_no_test_is_given_where_it_is_not_valid(other, reason):
    [test] = sega.compare([other(), probit_fit()]).tests
    assert (test.valid, test.p_value, test.statistic) == (False, None, None) and reason in test.conclusion


def test_a_vanishing_factor_has_no_test():
    factor = changed(probit_fit(), spec=sega.Spec.parse(PROBIT | {"covariance": "factor", "factors": 1}))
    assert "not identified" in sega.compare([probit_fit(covariance="independent"), factor]).tests[0].conclusion


def test_a_comparison_shows_which_fit_did_not_converge():
    text = str(sega.compare({"good": probit_fit(), "bad": unconverged(probit_fit())}))
    assert "Warning: bad: The ascent stopped" in text and "NOT CONVERGED" in text
