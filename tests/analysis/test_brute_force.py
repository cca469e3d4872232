"""A choice model's answers against differences of probabilities computed here, however the data are arranged.

The simulated cases have weights and unequal choice sets, and their columns enter several parts of the formula.
"""

from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr, softmax

import sega
from sega.core.record import layout_of
from tests.analysis.samples import codes, estimates, wide

LABELS, N, STEP, QUICK = ["a", "b", "c"], 400, 1e-5, {"draws": 100}
SPEC = {
    "formula": "choice ~ I(cost / income) + log1p(time) + deal:cost | log(income) | time",
    "available": "on",
    "weights": "w",
}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(80)


@cache
def columns():
    rng = np.random.default_rng(5)
    raw = {"cost": rng.uniform(1, 5, (N, 3)), "income": rng.uniform(1, 3, (N, 1)), "deal": rng.integers(2, size=(N, 3))}
    raw |= {"time": rng.exponential(size=(N, 3)) * (rng.random((N, 3)) > 0.2), "w": rng.uniform(0.3, 3, N)}
    raw["on"] = rng.integers(6, size=(N, 1)) != np.arange(3)
    utility = -raw["cost"] / raw["income"] - np.log1p(raw["time"]) + 0.1 * raw["deal"] * raw["cost"]
    return raw | {"choice": np.where(raw["on"], utility + rng.normal(size=(N, 3)), -np.inf).argmax(axis=1)}


def table(layout="wide", unit=1):
    raw = columns() | {"cost": columns()["cost"] * unit}
    frame = pl.DataFrame({"id": np.arange(N), "income": raw["income"][:, 0], "w": raw["w"]})
    attributes = ("cost", "time", "deal", "on")
    if layout == "wide":
        spread = {key: value for name in attributes for key, value in wide(name, raw[name] * 1, LABELS).items()}
        return frame.with_columns(**spread, choice=pl.Series(LABELS).gather(raw["choice"]))
    rows = [
        frame.with_columns(
            **{name: raw[name][:, at] for name in attributes}, mode=pl.lit(label), choice=raw["choice"] == at
        )
        for at, label in enumerate(LABELS)
    ]
    return pl.concat(rows).sample(fraction=1, shuffle=True, seed=1)


@cache
def fitted(model, layout, order, unit=1):
    keys = {"case": "id", "alternative": "mode"} if layout == "long" else {}
    keys |= {"covariance": "independent"} if model == "mnp" else {}
    return sega.fit(table(layout, unit), SPEC | keys | {"model": model, "alternatives": list(order)})


def utilities(result, raw):
    b = estimates(result)
    constant, income, time = (
        np.array([b.get(f"{term}[{label}]", 0) for label in LABELS]) for term in ("Intercept", "log(income)", "time")
    )
    generic = b["I(cost / income)"] * raw["cost"] / raw["income"] + b["log1p(time)"] * np.log1p(raw["time"])
    return (
        generic
        + b["deal:cost"] * raw["deal"] * raw["cost"]
        + constant
        + income * np.log(raw["income"])
        + time * raw["time"]
    )


def probabilities(result, raw):
    mean = np.where(raw["on"], utilities(result, raw), -1e3)
    if result.model == "mnl":
        return softmax(mean, axis=1)
    places = [result.encoding["alternatives"].index(label) for label in LABELS]
    covariance, found = np.pad(layout_of(result).matrix(result.estimates), (1, 0))[np.ix_(places, places)], []
    for own in range(3):
        leads = np.eye(3)[own] - np.delete(np.eye(3), own, axis=0)
        spread = leads @ covariance @ leads.T
        scale = np.sqrt(np.diag(spread))
        (h, k), top = (mean @ leads.T / scale).T[..., None], np.arcsin(spread[0, 1] / scale.prod())
        angle = top * (NODES + 1) / 2  # Sheppard's formula for the bivariate normal
        density = np.exp(-(h**2 + k**2 - 2 * h * k * np.sin(angle)) / (2 * np.cos(angle) ** 2))
        found.append((ndtr(h) * ndtr(k))[:, 0] + density @ WEIGHTS * top / (4 * np.pi))
    return np.transpose(found)


def slopes(function, raw, name):
    """(cases, whose value, whose column)"""
    steps = STEP * np.eye(raw[name].shape[1])
    return np.stack(
        [function(raw | {name: raw[name] + s}) - function(raw | {name: raw[name] - s}) for s in steps], 2
    ) / (2 * STEP)


def at_means():
    raw, weights = columns(), columns()["w"][:, None] * columns()["on"]
    means = {name: np.average(raw[name], 0, weights)[None] for name in ("cost", "time", "deal")}
    return means | {
        "income": np.average(raw["income"], 0, raw["w"])[None],
        "on": np.ones((1, 3), bool),
        "w": np.ones(1),
    }


def matrix(answer):
    rows = [answer.of.index(label) for label in LABELS]
    return np.array(answer.estimate)[np.ix_(rows, rows if len(answer.moved) > 1 else [0])]


ARRANGED = pytest.mark.parametrize(
    ("model", "layout", "order"), [("mnl", "wide", "abc"), ("mnl", "long", "cab"), ("mnp", "long", "bca")]
)


def close(found, expected, model):
    assert_allclose(found, expected, atol=(1e-7 if model == "mnl" else 2e-3) * np.abs(expected).max())


@ARRANGED
@pytest.mark.parametrize("over", ["means", "sample", "market"])
def test_elasticities(model, layout, order, over):
    result, raw = fitted(model, layout, order), at_means() if over == "means" else columns()
    data, chance = None if over == "means" else table(layout), probabilities(result, raw)
    for name in ("time", "income"):
        change = slopes(lambda moved: probabilities(result, moved), raw, name) * raw[name][:, None]
        both = raw["w"][:, None, None] * raw["on"][:, :, None] * (raw["on"][:, None] if name == "time" else 1)
        expected = np.average(change, 0, raw["w"]) / np.average(chance, 0, raw["w"])[:, None]
        if over == "sample":
            expected = np.average(change / np.where(raw["on"], chance, 1)[:, :, None], 0, both)
        close(matrix(result.elasticities(name, data, over=over, **QUICK)), expected, model)


@ARRANGED
def test_marginal_effects_shares_and_predictions(model, layout, order):
    result, raw, data = fitted(model, layout, order), columns(), table(layout)

    def shares(moved):
        return np.average(probabilities(result, moved), 0, moved["w"])[None]

    def with_deal(value):
        return shares(standing | {"deal": np.where(np.arange(3) == 1, value, standing["deal"])})[0]

    for standing, given in ((at_means(), None), (raw | {"income": np.full((N, 1), 2.0)}, data)):
        at = {} if given is None else {"income": 2}
        found = result.marginal_effects(given, at=at, **QUICK).to_frame().sort("of", "alternative")
        for name in ("cost", "time", "income"):
            close(found.filter(variable=name)["estimate"], slopes(shares, standing, name).ravel(), model)
        close(found.filter(variable="deal", alternative="b")["estimate"], with_deal(1) - with_deal(0), model)
    what_if = result.shares(data, changes=["cost[b] + 20%", "income + 1"], **QUICK).shares
    changed = raw | {"cost": raw["cost"] * [1, 1.2, 1], "income": raw["income"] + 1}
    scenario = {share.alternative: share.scenario.estimate for share in what_if}
    close([scenario[label] for label in LABELS], shares(changed)[0], model)
    predicted = result.predict(data)
    close(
        predicted.sort(predicted.columns[0]).select(f"P[{label}]" for label in LABELS),
        probabilities(result, raw),
        model,
    )


@ARRANGED
def test_curves_and_willingness_to_pay(model, layout, order):
    result, raw = fitted(model, layout, order), at_means()
    moved = raw | {"time": np.where(np.arange(3) == 2, 0.4, raw["time"])}
    chance, slope = (
        probabilities(result, moved)[0, 0],
        slopes(lambda x: probabilities(result, x), moved, "time")[0, 0, 2],
    )
    expected = {"probability": chance, "marginal_effect": slope, "semi_elasticity": 0.4 * slope}
    for quantity, value in (expected | {"elasticity": 0.4 * slope / chance}).items():
        close(result.curve(quantity, "time", of="a", alternative="c", grid=[0.4], **QUICK).estimate, [value], model)
    time, cost = (np.diag(slopes(lambda x: utilities(result, x), raw, name)[0]) for name in ("time", "cost"))
    found = result.willingness_to_pay("cost", **QUICK).to_frame().filter(variable="time").sort("alternative")
    assert_allclose(found["estimate"], -time / cost, rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_answers_do_not_depend_on_units_layout_or_order(unit):
    def answers(layout, order, unit):
        result, data = fitted("mnl", layout, order, unit), table(layout, unit)
        money = result.willingness_to_pay("cost").to_frame().sort("variable", "alternative")
        effects = result.marginal_effects(data, variables=["cost"], **QUICK).to_frame().sort("of", "alternative")
        elasticities = matrix(result.elasticities("cost", data, **QUICK)).ravel()
        return np.concatenate([money["estimate"] / unit, effects["estimate"] * unit, elasticities])

    assert_allclose(answers("long", "cab", unit), answers("wide", "abc", 1), rtol=1e-4)


def test_an_opt_out_has_no_effects_of_what_it_lacks_and_no_say_in_willingness_to_pay():
    data = table().with_columns(cost_c=pl.lit(None, pl.Float64), time_c=pl.lit(None, pl.Float64))
    result = sega.fit(data, {"model": "mnl", "formula": "choice ~ cost + time", "alternatives": ["c", "a", "b"]})
    money = result.willingness_to_pay("cost", **QUICK)
    assert [effect.estimate for effect in money.effects] == pytest.approx([-result.estimates[1] / result.estimates[0]])
    assert "price_sign" not in codes(money)
    assert {effect.alternative for effect in result.marginal_effects(**QUICK).effects} == {"a", "b"}
    assert result.curve("probability", "cost", **QUICK).x_label == "cost of a"
    with pytest.raises(sega.SegaError, match="'c' has no 'cost'"):
        result.curve("probability", "cost", of="c")


def test_a_change_that_leaves_a_term_without_a_value_has_none():
    result = sega.fit(table(), {"model": "mnp", "covariance": "iid", "formula": "choice ~ log(time + (time == 0))"})
    found = result.marginal_effects(table().head(30), **QUICK)
    assert all((effect.estimate is None) == bool(effect.change) for effect in found.effects)
    assert "no_value" in codes(found)
