"""What binary, ordered and interval fits imply, against numerical integrals and differences."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

import sega
from sega.inference.catalog import menu
from sega.inference.units import DataWarning
from tests.estimation import coarse
from tests.estimation.coarse import BINARY, GROUPS, INTERVAL, LOGIT, ORDERED, SLOPES, coarsened
from tests.estimation.support import panel

FRAME = coarsened(panel(250, 8, [[1.5, 0.4], [0.4, 0.6]]))
TOBIT = {"model": "tobit", "formula": "y ~ x"}
SPECS = {
    "probit": BINARY | SLOPES,
    "ordered logit": ORDERED | LOGIT | SLOPES,
    "pooled logit": BINARY | LOGIT,
    "interval": INTERVAL | GROUPS,
    "tobit": TOBIT | SLOPES | {"upper": 2},
}
LEVELS, FEW = list(SPECS)[:3], {"draws": 100}


@cache
def fitted(name):
    return sega.fit(FRAME, SPECS[name])


def spread(result, x):
    omega = np.zeros(3) if result.spec.group is None else result.estimates[-3:]
    return np.sqrt(omega[0] + 2 * omega[1] * x + omega[2] * x**2)


def probabilities(result, x):
    """(levels, points), by the trapezoid rule over the effects."""
    values, z = result.estimates, np.linspace(-9, 9, 361)
    index, cuts = (values[0] * x, values[1:4]) if result.model == "ordered" else (values[0] + values[1] * x, [0])
    cdf = special.expit if result.spec.link == "logit" else special.ndtr
    below = [cdf(cut - index[:, None] - np.outer(spread(result, x), z)) @ special.softmax(-(z**2) / 2) for cut in cuts]
    return np.diff(below, axis=0, prepend=0, append=1)[-1 if result.model == "binary" else 0 :]


def slopes(function, x):
    return (function(x + 1e-5) - function(x - 1e-5)) / 2e-5


@pytest.mark.parametrize("name", LEVELS)
def test_curves_of_every_level(name):
    result, x = fitted(name), np.array([-4, -1, 0.5, 3])
    exact, slope = probabilities(result, x), slopes(lambda x: probabilities(result, x), x)
    for quantity, expected in (("probability", exact), ("marginal_effect", slope), ("elasticity", slope * x / exact)):
        lines = result.curve(quantity, "x", grid=x.tolist(), **FEW).lines()
        np.testing.assert_allclose([line.estimate for line in lines], expected, rtol=1e-4, atol=1e-6)
        assert all(
            np.less(line.lower, line.estimate).all() and np.less(line.estimate, line.upper).all() for line in lines
        )


@pytest.mark.parametrize("name", LEVELS)
def test_average_effects_and_predictions(name):
    result, x = fitted(name), FRAME["x"].to_numpy()
    effects = [effect.estimate for effect in result.marginal_effects(FRAME, **FEW).effects]
    np.testing.assert_allclose(effects, slopes(lambda x: probabilities(result, x), x).mean(axis=1), atol=1e-6)
    predicted = result.predict(FRAME[:30]).select(r"^probability(\[.\])?$")
    np.testing.assert_allclose(predicted.to_numpy().T, probabilities(result, x[:30]), atol=1e-6)


def test_a_group_is_forecast_over_its_posterior():
    result, frame = fitted("ordered logit"), FRAME.filter(pl.col("id") < 12)
    effects, masses = coarse.joint(frame, SPECS["ordered logit"], result.estimates, 61)
    posterior, x = special.softmax(masses, axis=1), frame["x"].to_numpy()[:, None]
    own = result.group_effects(frame).select("effect[Intercept]", "effect[x]")
    np.testing.assert_allclose(own, posterior @ effects, atol=0.01)
    top = special.expit(x * (result.estimates[0] + effects[:, 1]) + effects[:, 0] - result.estimates[3])
    expected = np.sum(top * posterior[frame["id"]], axis=1)
    np.testing.assert_allclose(result.predict(frame)["probability[4]_given_group"], expected, atol=0.002)


def test_all_levels_are_drawn_and_listed_unless_one_is_named():
    result = fitted("ordered logit")
    every, one = (result.curve("probability", "x", grid=[0, 1], **FEW, **keys) for keys in ({}, {"of": 3}))
    assert (one.label, one.estimate, one.others) == ("3", every.others[1].estimate, ())
    assert every.to_frame()["of"].to_list() == list("11223344") == [row[0] for row in every.tables()[0].rows]
    assert [trace.name for trace in every.figure().data if trace.showlegend is not False] == list("1234")
    first = result.heterogeneity(effect="Intercept", grid=[0], **FEW).estimate[0]
    assert first == pytest.approx(special.expit(result.estimates[1] - result.estimates[0] * FRAME["x"].mean()))


def test_odds_ratios_and_the_share_of_variance():
    result, x = fitted("ordered logit"), FRAME["x"].to_numpy()
    odds = result.odds_ratios()
    assert [(row.variable, row.estimate) for row in odds.effects] == [("x", np.exp(result["x"].estimate))]
    assert "conditional on the group" in odds.title and "odds-ratios" not in menu(fitted("probit")).analyses
    between, rho = np.mean(spread(result, x) ** 2), result.covariance().moments[-1]
    assert (rho.name, rho.estimate) == ("rho", pytest.approx(between / (between + np.pi**2 / 3)))
    assert 0 < rho.lower < rho.estimate < rho.upper < 1


def test_an_interval_fit_explains_the_mean():
    result = fitted("interval")
    [effect] = result.marginal_effects(FRAME).effects
    assert (effect.estimate, effect.se) == pytest.approx((result["x"].estimate, result["x"].se), rel=0.02)
    assert result.predict(FRAME).columns == ["row", "id", "latent_mean", "latent_mean_given_group"]


def test_the_mean_where_a_tobit_is_uncensored():
    result = fitted("tobit")

    def mean(x):
        location = result.estimates[0] + result.estimates[1] * x
        scale = np.hypot(np.sqrt(result["sigma2"].estimate), spread(result, x))
        return stats.truncnorm.mean(-location / scale, (2 - location) / scale, location, scale)

    grid = np.array([-30, -1, 0.5, 4])
    np.testing.assert_allclose(result.curve("mean_uncensored", "x", grid=grid.tolist(), **FEW).estimate, mean(grid))
    effect = result.marginal_effects(FRAME[:40], **FEW).effects[-1]
    assert (effect.of, effect.estimate) == (
        "mean_uncensored",
        pytest.approx(slopes(mean, FRAME["x"][:40].to_numpy()).mean()),
    )
    far = sega.fit(FRAME, TOBIT).predict(pl.DataFrame({"x": [-500.0]}))
    assert far["probability"][0] == 0 < far["mean_uncensored"][0] < 0.01


def test_a_flag_with_differing_limits_gives_only_the_latent_mean():
    floor = pl.col("season") / 2
    frame = FRAME.with_columns(floor=floor, flag=pl.col("y") <= floor, y=pl.max_horizontal("y", floor))
    result = sega.fit(frame, TOBIT | {"censored": "left(flag)"})
    assert result.parameters == sega.fit(frame, TOBIT | {"lower": "floor"}).parameters
    effects = result.marginal_effects(frame, **FEW)
    assert ([row.of for row in effects.effects], effects.warnings[-1].code) == (["latent_mean"], "limits_unknown")
    with pytest.warns(DataWarning, match="different limits"):
        assert result.predict(frame).columns == ["row", "latent_mean"]
    with pytest.raises(sega.SegaError, match="different limits"):
        result.curve("mean", "x")


def test_only_fits_with_one_link_are_nested():
    pooled = sega.fit(FRAME, BINARY)
    assert [sega.compare([small, fitted("probit")]).tests[0].valid for small in (pooled, fitted("pooled logit"))] == [
        True,
        False,
    ]


@pytest.mark.parametrize("name", ["ordered logit", "interval"])
def test_a_stored_fit_makes_its_report(name, tmp_path):
    fitted(name).save(tmp_path / "fit.json")
    sega.load(tmp_path / "fit.json").report(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert "Marginal effects at the means" in text and "This model has no" not in text
