"""Derived numbers follow the formula exactly, and do not depend on how a model is spelled. The data are simulated."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import sega
from tests.analysis.samples import BRANDS, codes, estimates, probit_data, restated, tobit_data
from tests.data.support import said

QUICK = {"draws": 100}
PANEL = {"model": "tobit", "group": "person"}


def numbers(answer, **keys):
    frame = answer.to_frame()
    return (frame.filter(**keys) if keys else frame)["estimate"].to_numpy()


@cache
def skewed():
    rng = np.random.default_rng(0)
    x, z = rng.lognormal(7, 3, 1500) * (rng.random(1500) > 0.4), rng.exponential(size=1500) * (rng.random(1500) > 0.4)
    latent = -0.5 + 0.1 * np.log1p(x) + 0.3 * z + 0.5 * (z == 0) + rng.normal(size=1500)
    return pl.DataFrame({"x": x, "z": z, "y": latent.clip(0)})


@cache
def panel():
    data = tobit_data(150, 4).with_columns(kids=(pl.col("price") * 2).floor() - 1, age=pl.col("age").round())
    return data.with_columns(
        has=pl.col("kids") > 0,
        old=pl.col("age") >= 50,
        band=pl.col("age").is_between(31, 40),
        w=1 + pl.col("person") % 3,
    )


def twins(data, spec, other):
    """Two spellings of the same columns, with the same estimates."""
    first = sega.fit(data, spec)
    return first, restated(sega.fit(data, spec | other), first.estimates, np.array(first.vcov))


def test_average_effects_of_skewed_and_stepped_columns_are_the_closed_form():
    result = sega.fit(skewed(), {"model": "tobit", "formula": "y ~ log1p(x) + z + I(z == 0)"})
    (constant, of_x, of_z, of_zero, variance), x, z = result.estimates, *skewed().select("x", "z").to_numpy().T
    rest, scale = constant + of_x * np.log1p(x) + of_z * z, np.sqrt(variance)

    def mean(index):
        return index * norm.cdf(index / scale) + scale * norm.pdf(index / scale)

    uncensored = norm.cdf((rest + of_zero * (z == 0)) / scale)
    expected = [uncensored * of_x / (1 + x), uncensored * of_z, mean(rest + of_zero) - mean(rest)]
    found = result.marginal_effects(skewed(), **QUICK)
    assert_allclose(numbers(found, of="mean"), np.mean(expected, axis=1), rtol=1e-10)
    assert [effect.change for effect in found.effects[:3]] == [None, None, "z == 0: 0 → 1"]


def test_what_does_not_exist_is_missing_and_blames_the_term():
    result = sega.fit(skewed(), {"model": "tobit", "formula": "y ~ sqrt(z) + log(x + (x == 0)) + abs(z - 1)"})
    found = result.marginal_effects(skewed(), **QUICK)
    assert [effect.estimate is None for effect in found.effects[:3]] == [True, False, True]
    assert codes(found) == {"no_value"} and "slope for a rise" in " ".join(found.notes)
    assert result.curve("elasticity", "z", grid=[0], **QUICK).estimate == (0,)


@pytest.mark.parametrize("data", [None, panel()], ids=["means", "sample"])
def test_a_step_acts_as_a_ready_made_dummy(data):
    template = {"formula": "y ~ x * {has} + age + {old} + {band}", "random": "1 + {has}"}
    steps = {"has": "I(kids > 0)", "old": "I(age >= 50)", "band": "I(age > 30 & age <= 40)"}
    spellings = [
        {key: text.format(**names) for key, text in template.items()} for names in (steps, {n: n for n in steps})
    ]
    stepped, ready = twins(panel(), PANEL | {"weights": "w"} | spellings[0], spellings[1])
    options = {"over": "means" if data is None else "sample", **QUICK}
    found, expected = (fit.marginal_effects(data, **options).to_frame() for fit in (stepped, ready))
    assert_allclose(found.select("estimate", "se"), expected.select("estimate", "se"), rtol=1e-9)
    assert found["variable"].to_list()[:5] == ["x", "kids", "age", "age", "age"]
    for age, at in ((35, {"band": 1, "old": 0}), (50, {"band": 0, "old": 1})):
        for quantity in ("mean", "marginal_effect"):
            curves = (
                fit.curve(quantity, "age", grid=[age], at=own, **QUICK) for fit, own in ((stepped, {}), (ready, at))
            )
            assert_allclose(*(curve.estimate for curve in curves))
    with pytest.raises(sega.SegaError, match="only through steps"):
        stepped.curve("elasticity", "kids")


def test_steps_of_attributes_and_case_variables_act_as_dummies():
    slow = {f"slow_{brand}": pl.col(f"time_{brand}") > 40 for brand in BRANDS}
    data = probit_data().head(600).with_columns(**slow, rich=pl.col("income") > 60)
    spec = {
        "model": "mnl",
        "formula": "choice ~ log(price) + time + I(time > 40) | I(income > 60)",
    }
    fits = twins(data, spec, {"formula": "choice ~ log(price) + time + slow | rich"})
    for ask in (
        lambda fit: fit.marginal_effects(over="means", **QUICK),
        lambda fit: fit.marginal_effects(data.head(40), **QUICK),
        lambda fit: fit.willingness_to_pay("price", **QUICK),
        lambda fit: fit.elasticities("time", over="means", **QUICK),
    ):
        assert_allclose(*(numbers(ask(fit)) for fit in fits), rtol=1e-9)
    options = {"of": "a", "alternative": "b", "grid": [45], **QUICK}
    curves = (
        fit.curve("probability", "time", at=at, **options) for fit, at in zip(fits, ({}, {"slow[b]": 1}), strict=True)
    )
    assert_allclose(*(curve.estimate for curve in curves))


def test_joined_steps_stand_at_their_joint_share_and_keep_the_side_that_is_not_set():
    formula = "latent ~ I(site == '1' | site == '2') + I(age > 40 & kids > 0) + floor(price)"
    result = sega.fit(panel(), {"model": "tobit", "formula": formula, "lower": None})
    parts = panel().select(pl.col("site") < 3, "has", pl.col("price").floor()).mean().row(0)
    young, old = result.curve("mean", "age", grid=[30, 60], **QUICK).estimate
    assert old == pytest.approx(result.estimates[:4] @ [1, *parts])
    assert old - young == pytest.approx(result.estimates[2] * parts[1])
    assert numbers(result.marginal_effects(panel(), **QUICK), variable="price", of="mean") == pytest.approx(
        result["floor(price)"].estimate
    )


def test_a_result_from_before_steps_were_stored_opens_and_gives_no_wrong_number():
    result = sega.fit(panel(), {"model": "tobit", "formula": "y ~ x + I(kids > 0)"})
    added = ("steps", "moves", "smooth", "cornered", "polynomials", "group_means")
    variables = {
        name: {key: value for key, value in about.items() if key not in added}
        for name, about in result.encoding["variables"].items()
    }
    old = result.model_copy(update={"encoding": result.encoding | {"format": 1, "variables": variables}})
    for ask in (
        lambda fit: fit.marginal_effects(panel(), **QUICK),
        lambda fit: fit.curve("mean", "kids", **QUICK),
        lambda fit: fit.curve("mean", "x", at={"kids": 2}, **QUICK),
    ):
        assert_allclose(numbers(ask(old)), numbers(ask(result)))
    with pytest.raises(sega.SegaError) as caught:
        old.marginal_effects(over="means")
    said(caught.value, "refit_needed", "kids > 0")


@pytest.mark.parametrize("terms", ["poly(age, 3) + scale(x)", "poly(scaled, 3, raw=TRUE) + x"])
def test_polynomials_keep_their_constants_for_new_data_and_derivatives(terms):
    data = panel().with_columns(scaled=pl.col("age"))
    formulas = (f"y ~ {terms}", "y ~ age + I(age ** 2) + I(age ** 3) + x")
    fits = [sega.fit(data, {"model": "tobit", "formula": formula}) for formula in formulas]
    new = data.filter(pl.col("age") > 60).head(5)
    assert_allclose(*(fit.predict(new)["mean"] for fit in fits), rtol=1e-4)
    assert_allclose(*(numbers(fit.marginal_effects(new, **QUICK)) for fit in fits), rtol=1e-3)


def test_group_means_are_ready_made_columns_that_effects_hold_fixed():
    data = (
        panel().with_columns(pl.when(pl.int_range(pl.len()) % 7 > 0).then("y")).sample(fraction=1, shuffle=True, seed=0)
    )
    terms = {"m": pl.col("x"), "n": pl.col("price").log(), "s2": pl.col("site") == 2, "s3": pl.col("site") == 3}
    data = data.with_columns(
        **{n: term.filter(pl.col("y").is_not_null()).mean().over("person") for n, term in terms.items()}
    )
    means = "group_mean(x) + group_mean(log(price)) + group_mean(C(site))"
    written, ready = twins(data, PANEL | {"formula": f"y ~ x + {means}"}, {"formula": "y ~ x + m + n + s2 + s3"})
    assert list(estimates(written))[4] == "group_mean(C(site))[T.2]"
    assert_allclose(written.predict(data).drop("person"), ready.predict(data).drop("person"))
    for given, over in ((data, "sample"), (None, "means")):
        expected = ready.marginal_effects(given, over=over, variables=["x"], **QUICK)
        assert_allclose(numbers(written.marginal_effects(given, over=over, **QUICK)), numbers(expected))
    joint = written.test("group_means")
    assert (joint.df, joint.statistic) == (4, pytest.approx(ready.test("m = n = s2 = s3 = 0").statistic))
    with pytest.raises(sega.SegaError, match="'person'"):
        written.predict(data.drop("person"))


def test_an_offset_is_a_term_whose_coefficient_is_one():
    data = panel().with_columns(rest=pl.col("y") + pl.col("price").log(), floor=pl.col("price").log())
    result = sega.fit(data, PANEL | {"formula": "y ~ x + offset(-log(price))"})
    shifted = sega.fit(data, PANEL | {"formula": "rest ~ x", "lower": "floor"})
    assert_allclose([*result.estimates, result.loglik], [*shifted.estimates, shifted.loglik], rtol=1e-6)
    found, expected = result.predict(data), shifted.predict(data)
    for name in ("latent_mean", "mean", "mean_given_group"):
        assert_allclose(found[name] + data["floor"], expected[name], atol=1e-5)
    effect = numbers(result.marginal_effects(data, **QUICK), variable="price", of="mean")
    assert effect == pytest.approx(-(found["probability"] / data["price"]).mean())
    larger = sega.fit(data, PANEL | {"formula": "y ~ x + age"})
    assert not sega.compare([result, larger]).tests[0].valid


def test_a_random_product_finds_its_mean_in_either_order():
    fits = [sega.fit(panel(), PANEL | {"formula": "y ~ x * price", "random": term}) for term in ("x:price", "price:x")]
    assert fits[1].group_effects(panel()).equals(fits[0].group_effects(panel()))
    assert codes(fits[1]) - codes(fits[0]) == {"formula_translated"}


@pytest.mark.parametrize(
    ("left", "keys"),
    [
        ("I(y > 1)", {"model": "binary", "link": "logit", "cluster": "person"}),
        ("level", {"model": "ordered", "group": "person"}),
        ("cbind(low, high)", {"model": "interval", "cluster": "person"}),
    ],
)
def test_every_outcome_model_takes_offsets_group_means_and_steps(left, keys):
    """An offset at a term's own estimate leaves the maximum where it was."""
    whole = pl.col("latent").floor()
    data = panel().with_columns(level=whole.clip(0, 3), low=whole, high=whole + 1, m=pl.col("x").mean().over("person"))
    ready = sega.fit(data, keys | {"formula": f"{left} ~ x + m + has + log(price)"})
    slope = ready["log(price)"].estimate
    written = sega.fit(
        data, keys | {"formula": f"{left} ~ x + group_mean(x) + I(kids > 0) + offset({slope} * log(price))"}
    )
    others = [row for row in ready.parameters if row.name != "log(price)"]
    assert (np.abs(written.estimates - [row.estimate for row in others]) < [0.2 * row.se for row in others]).all()
    assert written.loglik == pytest.approx(ready.loglik, abs=0.1)
    assert written.test("group_means").df == 1
    same = restated(written, np.array([row.estimate for row in others]))
    for given in (data.head(40), None):
        expected = ready.marginal_effects(given, variables=["x", "has", "price"], **QUICK)
        assert_allclose(numbers(same.marginal_effects(given, **QUICK)), numbers(expected), rtol=1e-8)
    assert_allclose(*(fit.predict(data.head(40))[:, -1].cast(float) for fit in (same, ready)), rtol=1e-3)
