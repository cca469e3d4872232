import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import sega
from sega.core.record import layout_of
from sega.inference import averages
from sega.inference.units import DataWarning
from tests.analysis import normal_integrals as exact
from tests.analysis.samples import BRANDS, codes, estimates, probit_data, probit_fit, restated, wide

QUICK = {"draws": 100}


def attribute(row, name):
    return np.array([row[f"{name}_{brand}"] for brand in BRANDS], float)


def by_brand(name):
    return np.array([0, *(estimates(probit_fit())[f"{name}[{brand}]"] for brand in BRANDS[1:])])


def utilities(row):
    b = estimates(probit_fit())
    total = b["log(price)"] * np.log(attribute(row, "price")) + b["time"] * attribute(row, "time")
    total += b["deal"] * attribute(row, "deal") + by_brand("Intercept") + by_brand("income") * row["income"]
    return total + sum(by_brand(f"region[T.{level}]") * row[level] for level in ("north", "west"))


def with_dummies(frame):
    return frame.with_columns(**{level: pl.col("region") == level for level in ("north", "west")}).drop("region")


def rows_of(frame):
    return with_dummies(frame).to_dicts()


def means():
    return with_dummies(probit_data()).drop("choice").mean().row(0, named=True)


def sigma():
    return layout_of(probit_fit()).matrix(probit_fit().estimates)


@pytest.mark.parametrize(("of", "moved"), [(1, 1), (2, 1), (0, 0), (3, 0)])
def test_curves_match_an_independent_integral_the_bases_price_included(of, moved):
    grid, slope = [0.3, 1.0, 2.5, 9.0], estimates(probit_fit())["log(price)"]
    points = [utilities(means() | {f"price_{BRANDS[moved]}": price}) for price in grid]
    p = np.array([exact.probability(point, sigma(), of) for point in points])
    semi = slope * np.array([exact.gradient(point, sigma(), of)[moved] for point in points])
    expected = {"probability": p, "elasticity": semi / p, "semi_elasticity": semi, "marginal_effect": semi / grid}
    for quantity, values in expected.items():
        curve = probit_fit().curve(quantity, "price", of=BRANDS[of], alternative=BRANDS[moved], grid=grid, **QUICK)
        assert_allclose(curve.estimate, values, rtol=0.002)
        assert (np.array(curve.lower) < values).all() and (values < np.array(curve.upper)).all()


def test_a_case_variable_moves_every_utility_and_at_sets_the_others():
    at = {"region": "west", "price": {"b": 3}, "time[c]": "15"}
    curve = probit_fit().curve("marginal_effect", "income", of="b", grid=[30], at=at, **QUICK)
    point = utilities(means() | {"income": 30, "north": 0, "west": 1, "price_b": 3, "time_c": 15})
    assert curve.estimate[0] == pytest.approx(exact.gradient(point, sigma(), 1) @ by_brand("income"), rel=0.002)
    assert curve.at["price"] == pytest.approx(dict(zip(BRANDS, attribute(means(), "price"), strict=True)) | {"b": 3})


def test_far_in_the_tail_an_elasticity_is_right_or_missing():
    data = probit_data().filter(pl.col("choice").is_in(["a", "b"]))
    result = sega.fit(data, {"model": "mnp", "formula": "choice ~ time | 0", "alternatives": ["a", "b"]})
    slope, asked = result["time"].estimate, {"grid": [3000, 1e7], "at": {"time": 0}, **QUICK}
    hazard = np.exp(norm.logpdf(3000 * slope) - norm.logcdf(3000 * slope))
    assert result.curve("elasticity", "time", **asked).estimate == (
        pytest.approx(3000 * slope * hazard, rel=1e-3),
        None,
    )
    assert result.curve("marginal_effect", "time", **asked).estimate[1] == 0


def test_a_curve_over_a_category_lists_its_levels():
    curve = probit_fit().curve("probability", "region", of="b", **QUICK)
    assert curve.x == ("east", "north", "west")
    point = utilities(means() | {"north": 0, "west": 1})
    assert curve.estimate[2] == pytest.approx(exact.probability(point, sigma(), 1), rel=1e-3)


def test_the_default_curve_spans_the_observed_range_and_is_smooth():
    curve = probit_fit().curve("elasticity", "time", of="c", alternative="d")
    assert len(curve.x) == 50
    assert (curve.x[0], curve.x[-1]) == (probit_data()["time_d"].min(), probit_data()["time_d"].max())
    width = np.subtract(curve.upper, curve.lower).min()
    for line, wobble in [(curve.estimate, 1e-4), (curve.lower, 5e-3), (curve.upper, 5e-3)]:
        assert_allclose(line, np.polynomial.Polynomial.fit(curve.x, line, 8)(np.array(curve.x)), atol=wobble * width)


@pytest.mark.parametrize("variable", ["price", "income"])
def test_marginal_effects_sum_to_zero_and_probabilities_to_one(variable):
    def total(quantity):
        curves = [
            probit_fit().curve(quantity, variable, of=of, alternative="a", grid=[0.5, 40], **QUICK) for of in BRANDS
        ]
        return np.array([curve.estimate for curve in curves])

    effects = total("marginal_effect")
    assert (np.abs(effects.sum(axis=0)) < 1e-9 * np.abs(effects).max(axis=0)).all()
    assert_allclose(total("probability").sum(axis=0), 1, rtol=1e-12)


def test_elasticities_for_ten_alternatives_are_within_one_percent():
    rng, labels = np.random.default_rng(3), list("abcdefghij")
    price = np.exp(rng.normal(size=(300, 10)))
    data = {"choice": np.array(labels)[(rng.normal(size=(300, 10)) - np.log(price)).argmax(axis=1)]}
    spec = {"model": "mnp", "formula": "choice ~ log(price)", "alternatives": labels, "covariance": "iid"}
    simple = sega.fit(data | wide("price", price, labels), spec)
    full = simple.model_copy(update={"spec": simple.spec.model_copy(update={"covariance": "full"})})
    root = np.eye(9) * 0.7 + rng.normal(0, 0.25, (9, 9)) + 0.15
    covariance, constants = root @ root.T / (root[0] @ root[0]), np.append(0, rng.normal(0, 0.5, 9))
    values = layout_of(full).pack(np.append(-0.8, constants[1:]), covariance)
    found = restated(full, values, 1e-6 * np.eye(len(values))).elasticities("price", at={"price": 1}, **QUICK)
    for of in (0, 4, 9):
        expected = -0.8 * exact.gradient(constants, covariance, of) / exact.probability(constants, covariance, of)
        assert_allclose(found.estimate[of], expected, rtol=0.01)


def test_the_elasticity_matrix_at_the_means_over_cases_and_of_the_market():
    slope, few = estimates(probit_fit())["log(price)"], probit_data().head(8)
    point = utilities(means())
    at_means = slope * exact.jacobian(point, sigma()) / exact.probabilities(point, sigma())[:, None]
    assert_allclose(probit_fit().elasticities("price", **QUICK).estimate, at_means, rtol=0.002)

    points = [utilities(row) for row in rows_of(few)]
    semi = slope * np.array([exact.jacobian(point, sigma()) for point in points])
    p = np.array([exact.probabilities(point, sigma()) for point in points])[..., None]
    assert_allclose(probit_fit().elasticities("price", few, **QUICK).estimate, (semi / p).mean(axis=0), rtol=0.002)
    market = probit_fit().elasticities("price", few, over="market", **QUICK)
    assert_allclose(market.estimate, semi.sum(axis=0) / p.sum(axis=0), rtol=0.002)


def test_average_marginal_effects_are_discrete_for_dummies_and_categories():
    few = probit_data().head(6)
    found = probit_fit().marginal_effects(few, **QUICK).to_frame()

    def shares(**changes):
        return np.mean([exact.probabilities(utilities(row | changes), sigma()) for row in rows_of(few)], axis=0)

    jacobian = np.mean([exact.jacobian(utilities(row), sigma()) for row in rows_of(few)], axis=0)
    for keys, expected in [
        ({"variable": "deal", "alternative": "c", "change": "0 → 1"}, shares(deal_c=1) - shares(deal_c=0)),
        ({"variable": "region", "change": "east → west"}, shares(north=0, west=1) - shares(north=0, west=0)),
        ({"variable": "income"}, jacobian @ by_brand("income")),
        ({"variable": "time", "alternative": "a"}, jacobian[:, 0] * estimates(probit_fit())["time"]),
    ]:
        assert_allclose(found.filter(**keys)["estimate"], expected, atol=0.002 * np.abs(expected).max())
    assert found.group_by("variable", "alternative", "change").agg(pl.sum("estimate"))["estimate"].abs().max() < 1e-12


def test_what_if_shares():
    few, kept = probit_data().head(6), [1, 2, 3]
    found = probit_fit().shares(few, changes=["price[b] + 10%", "income - 5"], remove=["a"], **QUICK)
    before = np.mean([exact.probabilities(utilities(row), sigma()) for row in rows_of(few)], axis=0)
    against_b = np.array([[-1, 1, 0], [-1, 0, 1]])
    rows = [row | {"price_b": 1.1 * row["price_b"], "income": row["income"] - 5} for row in rows_of(few)]
    after = np.mean([exact.probabilities(utilities(row)[kept], against_b @ sigma() @ against_b.T) for row in rows], 0)
    assert_allclose([share.baseline.estimate for share in found.shares], before, rtol=1e-3)
    assert_allclose([share.scenario.estimate for share in found.shares], [0, *after], rtol=1e-3)
    alone = probit_fit().shares(few, remove=["a", "b", "d"], **QUICK)
    assert [share.scenario.estimate for share in alone.shares] == pytest.approx([0, 0, 1, 0])


def test_weights_count_like_copies():
    data = probit_data().head(400).with_columns(w=1 + pl.int_range(400) % 3)
    weighted = sega.fit(data, probit_fit().spec.to_dict() | {"weights": "w", "covariance": "iid"})
    few = data.head(9)
    copies = few[np.repeat(np.arange(9), few["w"])].drop("w")
    assert_allclose(*(weighted.elasticities("time", rows, **QUICK).estimate for rows in (few, copies)), rtol=1e-3)


def test_a_subsample_gives_nearly_the_same_band_and_says_so(monkeypatch):
    monkeypatch.setattr(averages, "BAND_BUDGET", 1e12)
    whole = probit_fit().elasticities("price", probit_data(), **QUICK)
    monkeypatch.setattr(averages, "BAND_BUDGET", 1)
    monkeypatch.setattr(averages, "FEWEST_FOR_BAND", 1600)
    part = probit_fit().elasticities("price", probit_data(), **QUICK)
    assert part.estimate == whole.estimate
    assert_allclose(part.se, whole.se, rtol=0.05)
    assert "from a stratified" in " ".join(part.notes) and "stratified" not in " ".join(whole.notes)


def test_willingness_to_pay_goes_through_the_logarithm():
    b, found = estimates(probit_fit()), probit_fit().willingness_to_pay("price").to_frame()
    prices = attribute(means(), "price")
    for name in ("time", "deal"):
        assert_allclose(found.filter(variable=name)["estimate"], -b[name] / b["log(price)"] * prices, rtol=1e-6)
    [in_time] = probit_fit().willingness_to_pay("time").to_frame().filter(variable="deal").to_dicts()
    slope = np.array([b["deal"] / b["time"] ** 2, -1 / b["time"]])
    assert in_time["alternative"] is None
    assert in_time["se"] == pytest.approx(np.sqrt(slope @ np.array(probit_fit().vcov)[1:3, 1:3] @ slope), rel=1e-6)


def test_willingness_to_pay_has_fiellers_interval_when_the_price_effect_is_barely_clear():
    vcov = np.array(probit_fit().vcov) * (probit_fit()["time"].z / 2.6) ** 2
    found = restated(probit_fit(), vcov=vcov).willingness_to_pay("time", draws=10_000).effects[-1]
    money, gain = -probit_fit()["time"].estimate, probit_fit()["deal"].estimate
    quadratic = np.array([money**2, -2 * gain * money, gain**2]) - 1.96**2 * vcov[[1, 1, 2], [1, 2, 2]] * [1, 2, 1]
    assert (found.lower, found.upper) == pytest.approx(sorted(np.roots(quadratic)), rel=0.06)


def test_willingness_to_pay_warns_of_a_price_with_no_clear_negative_effect():
    vague = restated(probit_fit(), vcov=400 * np.array(probit_fit().vcov)).willingness_to_pay("price")
    assert "no_band" in codes(vague) and all(effect.lower is None for effect in vague.effects)
    assert "price_sign" in codes(probit_fit().willingness_to_pay("deal"))


def test_predictions_for_new_data_without_choices():
    new = probit_data().head(4).drop("choice").with_columns(income=pl.Series([40.0, None, 55, 70]))
    with pytest.warns(DataWarning, match="Dropped 1 case"):
        found = probit_fit().predict(new, bands=True, **QUICK)
    expected = np.array([exact.probabilities(utilities(row), sigma()) for row in rows_of(new.drop_nulls())])
    assert found["row"].to_list() == [1, 3, 4]
    assert_allclose(found.select(f"P[{brand}]" for brand in BRANDS), expected, rtol=1e-3)
    assert found["most_likely"].to_list() == [BRANDS[place] for place in expected.argmax(axis=1)]
    assert ((found["P[b]_lower"] < found["P[b]"]) & (found["P[b]"] < found["P[b]_upper"])).all()


def test_two_of_three_alternatives_offered_is_a_binary_probit():
    rng = np.random.default_rng(4)
    cost = rng.normal(size=(300, 3))
    chosen = (rng.normal(size=(300, 3)) - cost).argmax(axis=1)[:, None] == np.arange(3)
    data = pl.DataFrame(
        {"id": np.repeat(np.arange(300), 3), "alt": list("xyz") * 300, "cost": cost.ravel(), "y": chosen.ravel()}
    )
    result = sega.fit(
        data, {"model": "mnp", "formula": "y ~ cost | 0", "case": "id", "alternative": "alt", "covariance": "iid"}
    )
    pair, slope = data.head(2).drop("y"), result["cost"].estimate
    gap = slope * (cost[0, 0] - cost[0, 1])
    assert result.predict(pair).select("P[x]", "P[z]").row(0) == pytest.approx((norm.cdf(gap), 0), rel=1e-5)
    matrix = result.elasticities("cost", pair, **QUICK)
    x, z = matrix.of.index("x"), matrix.of.index("z")
    assert matrix.estimate[x][x] == pytest.approx(slope * cost[0, 0] * norm.pdf(gap) / norm.cdf(gap), rel=1e-4)
    assert matrix.estimate[z][x] is None and "no_value" in codes(matrix)
