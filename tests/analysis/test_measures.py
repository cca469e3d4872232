import numpy as np
import polars as pl
import pytest

import sega
from tests.analysis.samples import codes, probit_data, probit_fit, tobit_data, tobit_fit, unconverged

TRAVEL = pl.read_csv(sega.EXAMPLES["travel_mode"].path)
LONG = {"model": "mnl", "formula": "choice ~ cost + wait", "case": "individual", "alternative": "mode"}


def outcomes():
    latent, floor = pl.col("latent"), pl.col("latent").floor()
    columns = {"low": pl.when(latent > -1).then(floor), "high": (floor + 1).clip(-1), "w": 1 + pl.col("person") % 3}
    return tobit_data().head(600).with_columns(level=floor.clip(0, 2), event=latent > 1, **columns)


@pytest.mark.parametrize(
    ("model", "left", "n_classes"),
    [("tobit", "y", 3), ("binary", "event", 2), ("ordered", "level", 3), ("interval", "cbind(low, high)", 0)],
)
def test_an_outcomes_null_is_its_fit_without_terms(model, left, n_classes):
    spec = {"model": model, "weights": "w"} | ({"upper": 4} if model == "tobit" else {})
    result, null = (sega.fit(outcomes(), spec | {"formula": f"{left} ~ {terms}"}) for terms in ("x + age", "1"))
    found = result.fit_measures(outcomes())
    assert found.null_loglik == pytest.approx(null.loglik, abs=1e-4) and len(found.shares) == n_classes
    assert found.mcfadden_r2 == (None if model == "tobit" else pytest.approx(1 - result.loglik / null.loglik))
    assert all(share.predicted == pytest.approx(share.observed, abs=0.03) for share in found.shares)
    if model == "binary":
        hits = (result.predict(outcomes())["probability"] > 0.5) == outcomes()["event"]
        assert found.hit_rate == pytest.approx(np.average(hits, weights=outcomes()["w"]))
        assert found.adjusted_r2 == pytest.approx(1 - (result.loglik - 3 * outcomes()["w"].mean()) / null.loglik)


@pytest.mark.parametrize("thinned", [False, True])
def test_a_choices_null_is_the_logit_with_constants_on_the_same_sets(thinned):
    absent = (pl.col("individual") % 3 == 0) & (pl.col("mode") == "car") & (pl.col("choice").cast(str) != "yes")
    chosen = TRAVEL["choice"].cast(str).is_in(["yes", "1", "true"])
    data = TRAVEL.with_columns(choice=chosen.replace_strict({True: "yes", False: "no"})).filter(~absent | (not thinned))
    result, null = sega.fit(data, LONG), sega.fit(data, LONG | {"formula": "choice ~ 1"})
    found, picked = result.fit_measures(data), data.filter(choice="yes")["mode"]
    assert found.null_loglik == pytest.approx(null.loglik, abs=1e-5) and (len(data) < len(TRAVEL)) == thinned
    assert found.equal_shares_loglik == pytest.approx(-data.group_by("individual").len()["len"].log().sum())
    assert found.hit_rate == pytest.approx((result.predict(data)["most_likely"] == picked).mean())
    for share in found.shares:  # a logit with constants matches the shares
        assert share.observed == pytest.approx((picked == share.label).mean()) == pytest.approx(share.predicted, 1e-4)
    table = sega.table([null, result], data, statistics=["mcfadden_r2"]).tables()[0]
    assert table.rows[-1][2] == f"{found.mcfadden_r2:.3f}" and float(table.rows[-1][1]) == 0


def test_held_out_rows_get_a_hit_rate_and_no_likelihood():
    result = sega.fit(TRAVEL, LONG | {"where": "individual <= 150"})
    assert "150 cases" in " ".join(result.fit_measures(TRAVEL).notes) and result.fit_measures(TRAVEL).mcfadden_r2 > 0
    found = result.fit_measures(TRAVEL.filter(pl.col("individual") > 150))
    assert found.loglik is found.mcfadden_r2 is None and "60 cases" in " ".join(found.notes) and found.hit_rate > 0.4


def test_a_function_has_the_delta_methods_error_and_agrees_with_the_wald_test():
    result = probit_fit()
    answer = result.functions("per hour = 60 * time / deal; income[b] - income[c]\nsqrt(Sigma[c,c] / Sigma[b,b])")
    ratio, gap, root = answer.values
    time, deal = result["time"].estimate, result["deal"].estimate
    slopes = np.array([60 / deal, -60 * time / deal**2])
    assert (ratio.name, ratio.estimate) == ("per hour", pytest.approx(60 * time / deal))
    assert ratio.se == pytest.approx(np.sqrt(slopes @ np.array(result.vcov)[1:3, 1:3] @ slopes))
    assert ratio.upper == pytest.approx(ratio.estimate + 1.959964 * ratio.se) and not answer.warnings
    assert gap.z**2 == pytest.approx(result.test("income[b] = income[c]").statistic)
    assert root.se == pytest.approx(result["Sigma[c,c]"].se / 2 / root.estimate)


def test_a_lone_parameter_gets_its_row_of_the_table_also_at_a_singular_covariance():
    result = sega.fit(
        tobit_data().head(300), {"model": "tobit", "formula": "y ~ x", "group": "person", "random": "1 + x + site"}
    )
    [value], row = result.functions("x").values, result["x"]
    assert result.centre is not None and "one-step" in sega.table(result).render()
    assert (value.z, value.lower, value.upper) == pytest.approx((row.z, row.lower, row.upper))


def test_a_function_says_when_its_interval_is_rough_or_absent():
    assert codes(probit_fit().functions("time / region[T.north][d]")) == {"far_from_linear"}
    answer = unconverged(probit_fit()).functions("time / deal")
    assert answer.values[0].lower is None and codes(answer) == {"not_converged", "no_band"}


@pytest.mark.parametrize("text", ["time = deal", "tim / 2", "log(time)", "2 + 2", "x = ", "time > 0", ";"])
def test_a_bad_function_is_refused(text):
    with pytest.raises(sega.SegaError) as caught:
        probit_fit().functions(text)
    assert caught.value.field == "expressions" and "hypothesis" not in caught.value.message


def test_one_curve_holds_every_alternative():
    options = {"alternative": "b", "grid": [1, 2, 3], "draws": 100}
    curve = probit_fit().curve("probability", "price", all_alternatives=True, **options)
    lines = {line.label: line for line in curve.lines()}
    assert list(lines) == ["b", "a", "c", "d"] and len(curve.figure().data) == 12
    assert np.sum([line.estimate for line in lines.values()], axis=0) == pytest.approx(1, abs=2e-3)
    alone = probit_fit().curve("probability", "price", of="d", **options)
    assert (lines["d"].estimate, lines["d"].upper) == (alone.estimate, alone.upper)


def test_outliers_stay_in_the_grid_and_out_of_the_figure():
    data = probit_data().head(400).with_columns(pl.col("income").replace(probit_data()["income"][0], 5000))
    curve = sega.fit(data, {"model": "mnl", "formula": "choice ~ deal | income"}).curve("probability", "income")
    assert (curve.x[0], curve.x[-1], len(curve.x)) == (data["income"].min(), 5000, 50) and np.diff(curve.x).min() > 0
    first, last = curve.figure().layout.xaxis.range
    assert data["income"].is_between(first, last).mean() == 0.98 and sum(first <= x <= last for x in curve.x) == 40
    assert tobit_fit().curve("mean", "age", draws=100).figure().layout.xaxis.range is None


def test_a_dummy_gets_two_points_and_one_variance_no_heat_map():
    [marks] = tobit_fit().curve("mean", "female", draws=100).figure().data
    assert marks.mode == "markers" and len(marks.y) == 2
    result = tobit_fit(random=None)
    [marks] = result.correlation_figure().data
    assert np.square(marks.y) == pytest.approx(result.estimates[-2:])
