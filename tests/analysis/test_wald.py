import numpy as np
import pytest
from scipy.stats import chi2, f, ttest_1samp

import sega
from sega import SegaError
from sega.core.record import layout_of
from sega.inference.catalog import menu
from tests.analysis.samples import at_boundary, codes, on_plateau, probit_fit, restated, tobit_fit, unconverged


def by_hand(result, slopes, values):
    names = [parameter.name for parameter in result.parameters]
    matrix = np.array([[row.get(name, 0) for name in names] for row in slopes])
    return values @ np.linalg.solve(matrix @ np.array(result.vcov) @ matrix.T, values)


def test_linear_and_nonlinear_restrictions_match_the_formula():
    result = probit_fit()
    b, c, price, time = (result[name].estimate for name in ("income[b]", "income[c]", "log(price)", "time"))
    slopes = [{"income[b]": 1, "income[c]": 1}, {"log(price)": 1 / time, "time": -price / time**2}]
    expected = by_hand(result, slopes, np.array([b + c, price / time - 60]))
    test = result.test("income[b] = -income[c]; log(price) / time = 60")
    assert (test.statistic, test.df, test.p_value) == pytest.approx((expected, 2, chi2.sf(expected, 2)))
    assert test.critical_values["5%"] == pytest.approx(5.9915, abs=1e-4)
    assert "do not reject" in test.conclusion and not test.on_boundary
    assert "reject the hypothesis at the 1% level" in result.test("time = 0").conclusion


def test_presets_are_their_equations():
    result = probit_fit()
    covariances, variances = "Sigma[b,c] = Sigma[d,b] = Sigma[c, d]", "Sigma[b,b] = Sigma[c,c] = Sigma[d,d]"
    for preset, typed in [
        ("sigma_diagonal", f"{covariances} = 0"),
        ("sigma_identity", f"{covariances} = 0; {variances}"),
        ("sigma_equicorrelated_paper", f"{covariances} = 1/2; {variances}"),
    ]:
        assert result.test(preset).statistic == pytest.approx(result.test(typed).statistic)
    assert tobit_fit().test("omega_diagonal").statistic == pytest.approx(tobit_fit()["Omega[Intercept,x]"].z ** 2)
    assert [result.test(preset.hypothesis).df for preset in menu(result).presets] == [5, 3, 5, 5, 1, 1, 1]


@pytest.mark.parametrize("covariance", ["full", "independent"])
def test_equicorrelation_does_not_depend_on_the_order_of_alternatives(covariance):
    fits = [probit_fit(covariance=covariance, alternatives=tuple(order)) for order in ("abcd", "dbac", "cadb")]
    free, papers = ([fit.test(f"sigma_equicorrelated{form}") for fit in fits] for form in ("", "_paper"))
    assert [test.statistic for test in free] == pytest.approx([free[0].statistic] * 3, rel=0.02)
    assert np.ptp([test.statistic for test in papers]) > 0.1 * free[0].statistic
    assert "does not depend on the order" in free[0].notes[0] and "paper's form" in papers[0].notes[0]
    assert "not a test of independent errors" in fits[0].test("sigma_diagonal").notes[0]


def test_presets_have_the_papers_degrees_of_freedom_for_ten_alternatives():
    wider = probit_fit().model_copy(update={"encoding": probit_fit().encoding | {"alternatives": tuple("abcdefghij")}})
    layout = layout_of(wider)
    values = layout.pack(layout.coefficients(wider.estimates), 0.6 * np.eye(9) + 0.4)
    tests = [
        restated(wider, values, np.eye(len(values))).test(f"sigma_{name}")
        for name in ("identity", "diagonal", "equicorrelated")
    ]
    assert [test.df for test in tests] == [44, 36, 44]
    assert [test.critical_values["1%"] for test in tests] == pytest.approx([68.709, 58.619, 68.709], abs=1e-3)


@pytest.mark.parametrize(
    ("needed", "extra"),
    [
        ("income[b] = income[c]; income[c] = income[d]", "income[b] = income[d]"),
        ("time = 0", "3 * time = 0"),
        ("deal = 0.1; time = 0.2", "deal + time = 0.3"),
        ("deal = time", "deal / time = 1"),
        ("log(price) / time = 60", "time / log(price) = 1 / 60"),
        ("deal = 1", "time = time"),
    ],
)
def test_a_redundant_restriction_is_dropped_by_name(needed, extra):
    short, long = probit_fit().test(needed), probit_fit().test(f"{needed}; {extra}")
    assert (long.df, long.redundant) == (short.df, (extra,))
    assert long.statistic == pytest.approx(short.statistic) and extra in str(long)


def test_units_do_not_change_rank_or_statistic():
    units = np.ones(len(probit_fit().parameters))
    units[:3] = [1e6, 1e-6, 1e-9]
    scaled = restated(
        probit_fit(), probit_fit().estimates * units, np.array(probit_fit().vcov) * np.outer(units, units)
    )
    test = scaled.test("log(price) + time = 0; log(price) = 0; deal - log(price) = 0; time + deal = 0")
    assert (test.df, test.redundant) == (3, ("time + deal = 0",))
    assert test.statistic == pytest.approx(probit_fit().test("log(price) = time = deal = 0").statistic)


def test_independent_errors_leave_fewer_degrees_of_freedom():
    result = probit_fit(covariance="independent")
    equal, diagonal = result.test("sigma_equicorrelated"), result.test("sigma_diagonal")
    assert (equal.df, equal.on_boundary, diagonal.df, diagonal.on_boundary) == (3, False, 1, True)
    typed = result.test("Sigma[b,c] = 0.5; Sigma[c,c] = Sigma[d,d] = 1")
    assert result.test("sigma_equicorrelated_paper").statistic == pytest.approx(typed.statistic)
    with pytest.raises(SegaError, match="no sampling variation"):
        result.test("Sigma[b,c] = Sigma[b,d] + 0.1")


@pytest.mark.parametrize(
    ("hypothesis", "expected"),
    [
        ("Omega[x,x] = 0", True),
        ("sqrt(Omega[x,x]) = 0", True),
        ("Omega[x,x] = Omega[x,Intercept] = 0", True),
        ("sigma2 = 0", True),
        ("Omega[Intercept,x] / sqrt(Omega[Intercept,Intercept] * Omega[x,x]) = 1", True),
        ("Omega[Intercept,x] = 0", False),
        ("Omega[x,x] = Omega[Intercept,Intercept]", False),
        ("I(age**2) = 0; C(site)[T.2] = C(site)[T.3]; x:female = 0", False),
    ],
)
def test_a_null_on_the_boundary_is_flagged(hypothesis, expected):
    test = tobit_fit().test(hypothesis)
    assert test.on_boundary == expected == ("null_on_boundary" in codes(test)) == ("boundary" in test.conclusion)


def test_few_groups_are_warned_of_and_get_an_f_test():
    """Uncensored and balanced, with the groups' means as the sample: the sandwich's F test is Student's t test."""
    generator, group = np.random.default_rng(0), np.repeat(np.arange(6), 10)
    y = 2 * generator.normal(size=6)[group] + generator.normal(size=60)
    spec = {"model": "tobit", "formula": "y ~ 1", "group": "g", "lower": None}
    robust, hessian = (sega.fit({"y": y, "g": group}, spec | {"se": se}) for se in ("robust", "hessian"))
    assert "6 groups" in next(warning.message for warning in robust.warnings if warning.code == "few_groups")
    exact, test = ttest_1samp(y.reshape(6, 10).mean(axis=1), 2).pvalue, robust.test("Intercept = 2")
    assert test.small_sample_p_value == pytest.approx(exact, rel=0.02) and "small-sample" in test.conclusion
    test = hessian.test("Intercept = 2")
    assert test.small_sample_p_value == pytest.approx(f.sf(test.statistic, 1, 5))
    assert tobit_fit().test("x = 0").small_sample_p_value is None and "few_groups" not in codes(tobit_fit())


def test_few_clusters_limit_the_restrictions():
    result = probit_fit(cluster="town", covariance="iid")
    assert "few_clusters" in codes(result.test("time = 0"))
    with pytest.raises(SegaError, match="6 clusters support at most 5"):
        result.test("log(price) = time = deal = income[b] = income[c] = income[d] = 0")


@pytest.mark.parametrize(
    ("fit", "hypothesis", "words"),
    [
        (probit_fit, "time = 0; time = 1", "'time = 1' cannot hold together with 'time = 0'"),
        (probit_fit, "deal = time; deal / time = 2", "'deal / time = 2' cannot hold"),
        (probit_fit, "income[z] = 0", "no parameter 'income[z]'. Did you mean"),
        (probit_fit, "tim = 0", "Did you mean 'time'"),
        (probit_fit, "time", "needs an operator or '='"),
        (probit_fit, "time > 0", "equations only"),
        (probit_fit, "log(time) = 0", "no finite value"),
        (probit_fit, "Sigma[b,b] = 1", "no free parameter"),
        (probit_fit, "time - time = 0", "nothing to test"),
        (probit_fit, "sigma_diagonl", "Did you mean 'sigma_diagonal'"),
        (probit_fit, "omega_diagonal", "two random effects"),
        (probit_fit, "__import__('os').getcwd() = 0", "no parameter"),
        (probit_fit, "(" * 500 + "time" + ")" * 500 + " = 0", "nested"),
        (lambda: probit_fit(covariance="iid"), "sigma_identity", "Fit covariance 'full'"),
        (lambda: unconverged(probit_fit()), "time = 0", "did not converge"),
        (lambda: at_boundary(probit_fit()), "sigma_diagonal", "no standard error for 'Sigma[b,c]'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(fit, hypothesis, words):
    with pytest.raises(SegaError) as refusal:
        fit().test(hypothesis)
    assert words in refusal.value.message and refusal.value.field == "hypothesis"


def test_a_preset_leaves_out_a_covariance_that_the_data_do_not_determine():
    result = probit_fit()
    first, second, loose = (result.parameters[place].name for place in (-5, -3, -2))
    partial, typed = on_plateau(result).test("sigma_diagonal"), result.test(f"{first} = {second} = 0")
    assert (partial.df, partial.statistic) == (2, pytest.approx(typed.statistic))
    assert loose in partial.notes[-1] and "testable part" in partial.conclusion
    with pytest.raises(SegaError, match="no standard error"):
        on_plateau(result).test(f"{first} = {loose} = 0")
