"""Answers with random tastes, against people simulated one by one. The parameters are stated, not fitted."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats
from scipy.special import softmax

import sega
from sega import fitting
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from tests.analysis.samples import restated, wide

LABELS, N_CASES, N_PEOPLE = ["a", "b", "c"], 40, 40_000
SPEC = {"formula": "choice ~ price + time + deal", "alternatives": LABELS, "group": "id", "random": "price + time"}
OMEGA, SIGMA = np.array([[0.4, 0.2], [0.2, 0.6]]), np.array([[1, 0.3], [0.3, 1.4]])
LOGNORMAL = {"distributions": {"price": "-lognormal"}}
MODELS = {
    "normal": ({"model": "mnl"}, [-1.0, -0.8, 0.5, 0.3, -0.2]),
    "lognormal": ({"model": "mnl"} | LOGNORMAL, [0.1, -0.8, 0.5, 0.3, -0.2]),
    "wtp": ({"model": "mnl", "wtp": "price"} | LOGNORMAL, [0.1, -0.8, 0.5, 0.3, -0.2]),
    "probit": ({"model": "mnp"} | LOGNORMAL, [-0.3, -0.8, 0.5, 0.3, -0.2]),
}
QUICK = {"draws": 100}
_random = np.random.default_rng(0)
X = np.stack([*_random.uniform(0.5, 2.5, (2, N_CASES, 3)), _random.integers(2, size=(N_CASES, 3))], axis=-1)
CHOICES = _random.integers(3, size=N_CASES)
DATA = pl.DataFrame(
    {"id": np.arange(N_CASES) % 8, "choice": np.array(LABELS)[CHOICES]}
    | {
        name: column
        for at, own in enumerate(("price", "time", "deal"))
        for name, column in wide(own, X[..., at], LABELS).items()
    }
)


@pytest.fixture(autouse=True)
def fewer_points(monkeypatch):
    """As on larger data."""
    monkeypatch.setattr("sega.models.choice.effects.mixture.MOST_POINTS", 2048)


@cache
def stated(name, error=0.03):
    keys, means = MODELS[name]
    spec = sega.Spec.parse(SPEC | keys)
    design = fitting.prepare(DATA, spec)
    values = design.layout.pack(np.array(means), *[SIGMA] * (name == "probit"), OMEGA)
    estimate = Estimate(
        values=values, root=np.eye(len(values)) * error, withheld=np.zeros(len(values), bool), mc_se=None,
        loglik=-40.0, loglik_mc_se=0.0, converged=True, iterations=1, warnings=(),
    )  # fmt: skip
    return fitting.assemble(design.outline(), estimate, spec, Monitor())


@cache
def people(name):
    """Each one's utility coefficients, and errors."""
    keys, means = MODELS[name]
    cube = stats.qmc.Halton(5, seed=1).random(N_PEOPLE)
    tastes = np.tile(means, (N_PEOPLE, 1))
    tastes[:, :2] += stats.norm.ppf(cube[:, :2]) @ np.linalg.cholesky(OMEGA).T
    if "distributions" in keys:
        tastes[:, 0] = -np.exp(tastes[:, 0])
    if "wtp" in keys:
        tastes[:, 1:] *= -tastes[:, :1]
    if name == "probit":
        return tastes, np.pad(stats.norm.ppf(cube[:, 2:4]) @ np.linalg.cholesky(SIGMA).T, ((0, 0), (1, 0)))
    return tastes, stats.gumbel_r.ppf(cube[:, 2:])


def utilities(name, x):
    """(cases, people, alternatives), without the errors."""
    tastes = people(name)[0]
    return tastes[:, :3] @ x.mT + np.pad(tastes[:, 3:], ((0, 0), (1, 0)))


def chosen(name, x):
    return (utilities(name, x) + people(name)[1]).argmax(axis=2)[..., None] == np.arange(3)


def moved(x, alternative, attribute, amount):
    x = x.copy()
    x[:, alternative, attribute] += amount
    return x


def slopes(name, x, alternative, attribute, step=0.15):
    """(cases, whose probability)"""
    above, below = (chosen(name, moved(x, alternative, attribute, own)).mean(axis=1) for own in (step, -step))
    return (above - below) / (2 * step)


@pytest.mark.parametrize("name", ["normal", "wtp", "probit"])
def test_probabilities_shares_and_surplus(name):
    answer = stated(name).shares(DATA, changes=["time[b] + 0.5"], remove=["c"], price="price", **QUICK)
    before, after = (utilities(name, x) + people(name)[1] for x in (X, moved(X, 1, 1, 0.5)))
    wanted = [np.mean(after[..., :2].argmax(axis=2) == at) for at in range(3)]
    np.testing.assert_allclose([share.scenario.estimate for share in answer.shares], wanted, atol=1e-3)
    money = -people(name)[0][:, 0]
    gain = (after[..., :2].max(axis=2) - before.max(axis=2)) / (money.mean() if name == "normal" else money)
    assert answer.surplus.estimate == pytest.approx(gain.mean(), rel=0.005)
    assert answer.surplus.lower < answer.surplus.estimate < answer.surplus.upper
    assert ("no_mean" in [warning.code for warning in answer.warnings]) == (name == "normal")
    with pytest.warns(UserWarning, match="P_given_group"):
        predicted = stated(name).predict(DATA.drop("choice"))
    np.testing.assert_allclose(predicted[:, ["P[a]", "P[b]", "P[c]"]], chosen(name, X).mean(axis=1), atol=4e-3)


@pytest.mark.parametrize("name", ["wtp", "probit"])
def test_derivatives(name):
    result, by_case = stated(name), slopes(name, X, 1, 0)
    effects = result.marginal_effects(DATA, variables=["price"], **QUICK).effects
    np.testing.assert_allclose([row.estimate for row in effects[3:6]], by_case.mean(axis=0), atol=2e-3)
    elasticities = np.array(result.elasticities("price", DATA, **QUICK).estimate)[:, 1]
    wanted = (by_case * X[:, 1, :1] / chosen(name, X).mean(axis=1)).mean(axis=0)
    np.testing.assert_allclose(elasticities, wanted, rtol=0.02)
    profile = np.repeat(X.mean(axis=0)[None], 2, axis=0)
    profile[:, 1, 1] = 1, 2
    curve = result.curve("marginal_effect", "time", of="a", alternative="b", grid=[1, 2], **QUICK)
    np.testing.assert_allclose(curve.estimate, slopes(name, profile, 1, 1)[:, 0], atol=5e-3)


def assert_describes(distribution, sample, has_moments=True):
    spread = np.subtract(*np.quantile(sample, [0.75, 0.25]))
    found = [distribution.median, *distribution.quantiles.values()]
    wanted = np.quantile(sample, [0.5, 0.05, 0.25, 0.75, 0.95])
    np.testing.assert_allclose([own.estimate for own in found], wanted, rtol=0.01, atol=0.01 * spread)
    assert distribution.opposite_sign.estimate == pytest.approx(np.mean(sample * wanted[0] < 0), abs=2e-3)
    moments = [distribution.mean.estimate, distribution.sd.estimate]
    assert moments == (pytest.approx([sample.mean(), sample.std()], rel=0.01) if has_moments else [None, None])
    half = (distribution.x[1] - distribution.x[0]) / 2
    density = [np.mean(np.abs(sample - x) < half) / (2 * half) for x in distribution.x]
    np.testing.assert_allclose(distribution.density, density, atol=0.03 * max(density))


@pytest.mark.parametrize("name", ["normal", "lognormal", "wtp"])
def test_distributions_of_tastes_and_willingness_to_pay(name):
    result, tastes = stated(name), people(name)[0]
    price, time = result.tastes(**QUICK).distributions
    assert_describes(price, tastes[:, 0])
    assert_describes(time, tastes[:, 1] / (-tastes[:, 0] if name == "wtp" else 1))
    assert time.mean.se == pytest.approx(0.03, rel=0.01)
    valued = result.tastes("price", **QUICK)
    assert len(valued.distributions) == (1 if name == "wtp" else 2)
    for column, distribution in enumerate(valued.distributions, 1):
        assert_describes(distribution, -tastes[:, column] / tastes[:, 0], name != "normal")
    assert ("no_mean" in [warning.code for warning in valued.warnings]) == (name == "normal")
    rows = {row.statistic: row.estimate for row in result.willingness_to_pay("price", **QUICK).effects[:2]}
    assert rows["median"] == valued.distributions[0].median.estimate
    assert ("mean" in rows) == (name != "normal")


def test_distributions_are_tabled_and_drawn():
    answer = stated("wtp").tastes(**QUICK)
    assert "wtp[time]" in answer.render() and answer.to_frame().height == 16
    assert [trace.xaxis for trace in answer.figure().data] == ["x"] * 3 + ["x2"] * 3


def test_the_plain_model_is_nested_and_another_law_is_not():
    mixed = stated("lognormal")
    plain = sega.fit(DATA, {"model": "mnl", "formula": SPEC["formula"]}).model_copy(update={"loglik": -43.0})
    [test] = sega.compare([plain, mixed]).tests
    assert test.on_boundary
    assert test.p_value == pytest.approx(stats.chi2.sf(6, [2, 3]).mean())
    assert not sega.compare([stated("normal").model_copy(update={"n_free": 7}), mixed]).tests[0].valid


def test_a_taste_with_no_variance_has_no_density():
    result = stated("normal")
    flat = restated(result, np.array([*result.estimates[:-2], 0, 1e-13]))
    assert [len(own.x) > 0 for own in flat.tastes(**QUICK).distributions] == [True, False]


def test_surplus_needs_a_linear_price():
    result = sega.fit(DATA, {"model": "mnl", "formula": "choice ~ log(price) + time"})
    with pytest.raises(sega.SegaError, match="worth the same"):
        result.shares(DATA, changes=["time * 2"], price="price")


@pytest.mark.parametrize("name", ["wtp", "probit"])
def test_a_known_person(name):
    """Bayes' rule over the simulated people. The last case has no choice, and is only predicted."""
    result, tastes = stated(name), people(name)[0]
    rows, means = np.arange(7, N_CASES, 8), utilities(name, X[7::8])
    if name == "probit":
        errors = people(name)[1][:200]
        means, tastes = means[:, :4000], tastes[:4000]
        given = np.mean([(means + error).argmax(axis=2)[..., None] == np.arange(3) for error in errors], axis=0)
    else:
        given = softmax(means, axis=2)
    weights = given[np.arange(4), :, CHOICES[rows[:4]]].prod(axis=0)
    data = DATA.with_columns(choice=pl.when(pl.int_range(N_CASES) < 39).then("choice"))
    with pytest.warns(UserWarning, match="Dropped 1 case"):
        person = result.group_effects(data).row(7, named=True)
    mean = np.average(tastes[:, 0], weights=weights)
    assert person["n_cases"] == 4
    assert person["coefficient[price]"] == pytest.approx(mean, rel=0.02)
    assert person["sd[price]"] == pytest.approx(
        np.average((tastes[:, 0] - mean) ** 2, weights=weights) ** 0.5, rel=0.04
    )
    predicted = result.predict(data)[39, [f"P_given_group[{label}]" for label in LABELS]].row(0)
    np.testing.assert_allclose(predicted, np.average(given[4], axis=0, weights=weights), atol=0.01)


def test_a_lognormals_moments_are_said_to_be_of_its_logarithm():
    cars = sega.EXAMPLES["electric_cars"]
    fit = sega.fit(cars.path, cars.spec | {"where": "person <= 100"})
    assert "For the lognormal 'price', these describe the logarithm" in fit.covariance(draws=100).notes[0]
    assert sega.compare([fit, fit]).fits[0].covariance == f"iid; {fit.spec.random_covariance} Ω"
