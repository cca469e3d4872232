import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import integrate
from scipy.stats import norm

import sega
from sega.core.record import layout_of
from sega.inference import averages
from sega.inference.units import DataWarning
from sega.models.outcome.effects.amounts import censored_moments
from tests.analysis.samples import codes, estimates, restated, tobit_data, tobit_fit

QUICK = {"draws": 100}
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
LEVELS, LEVEL_WEIGHTS = np.polynomial.legendre.leggauss(30)


def omega():
    return layout_of(tobit_fit()).matrix(tobit_fit().estimates)


def effect_grid():
    """Gauss–Hermite nodes of the two random effects, with their weights."""
    pairs = np.stack(np.meshgrid(NODES, NODES), axis=-1).reshape(-1, 2)
    return pairs @ np.linalg.cholesky(omega()).T, np.outer(WEIGHTS, WEIGHTS).ravel() / WEIGHTS.sum() ** 2


def location(row, effects):
    b = estimates(tobit_fit())
    fixed = b["Intercept"] + b["log(price)"] * np.log(row["price"]) + b["age"] * row["age"]
    fixed += b["I(age ** 2)"] * row["age"] ** 2 + (b["x"] + b["x:female"] * row["female"]) * row["x"]
    fixed += b["female"] * row["female"] + b["C(site)[T.2]"] * row["two"] + b["C(site)[T.3]"] * row["three"]
    return fixed + effects @ [1, row["x"]]


def given(row, effects):
    """P(uncensored), and the observed mean as the integral of the survival function between the limits."""
    latent = norm(location(row, effects)[:, None], np.sqrt(estimates(tobit_fit())["sigma2"]))
    return np.stack([(latent.cdf(4) - latent.cdf(0))[:, 0], 2 * latent.sf(2 + 2 * LEVELS) @ LEVEL_WEIGHTS])


def integrated(row):
    effects, weights = effect_grid()
    return given(row, effects) @ weights


def slope(function, row, name):
    return (function(row | {name: row[name] + 1e-4}) - function(row | {name: row[name] - 1e-4})) / 2e-4


def with_dummies(frame):
    return frame.with_columns(two=pl.col("site") == 2, three=pl.col("site") == 3)


def means():
    return with_dummies(tobit_data()).mean().row(0, named=True)


@pytest.mark.parametrize(("name", "grid"), [("price", [0.2, 3]), ("age", [25, 65]), ("x", [-2, 0, 1.5])])
def test_curves_integrate_the_random_effects_out_and_follow_the_formula(name, grid):
    rows = [means() | {name: x} for x in grid]
    probability, mean = np.transpose([integrated(row) for row in rows])
    effect = np.array([slope(integrated, row, name)[1] for row in rows])
    expected = {"probability": probability, "mean": mean, "marginal_effect": effect, "elasticity": effect * grid / mean}
    for quantity, values in expected.items():
        assert_allclose(tobit_fit().curve(quantity, name, grid=grid, **QUICK).estimate, values, rtol=1e-5)


@pytest.mark.parametrize(("lower", "upper"), [(0, np.inf), (-np.inf, 1), (-1, 0.5), (-np.inf, np.inf), (12, np.inf)])
def test_censored_moments_for_each_kind_of_limit(lower, upper):
    latent = norm(0.3, 1.4)
    found = censored_moments(np.array(0.3), np.array(1.4), np.array(lower), np.array(upper))
    mean = integrate.quad(lambda y: np.clip(y, lower, upper) * latent.pdf(y), -15, 15, points=[-1, 0, 0.5, 1])[0]
    assert found.mean == pytest.approx(mean)
    assert found.probability == pytest.approx(latent.sf(lower) - latent.sf(upper), rel=1e-9, abs=0)


def test_a_limit_for_each_row_stands_at_its_mean_or_where_at_puts_it():
    data = tobit_data().with_columns(floor=(pl.col("site") - 2) / 2)
    result = sega.fit(data, {"model": "tobit", "formula": "latent ~ x", "lower": "floor"})
    b = estimates(result)
    latent = norm(b["Intercept"] + b["x"], np.sqrt(b["sigma2"]))
    at_mean = result.curve("probability", "x", grid=[1], **QUICK)
    assert at_mean.estimate[0] == pytest.approx(latent.sf(data["floor"].mean()))
    assert "'floor' is held at" in " ".join(at_mean.notes)
    assert result.curve("probability", "x", grid=[1], at={"floor": "2"}).estimate[0] == pytest.approx(latent.sf(2))
    each = norm.sf(data["floor"], b["Intercept"] + b["x"] * data["x"], np.sqrt(b["sigma2"]))
    assert_allclose(result.predict(data)["probability"], each)
    assert result.marginal_effects(data).effects[0].estimate == pytest.approx(b["x"] * each.mean())


def test_a_step_in_the_formula_adds_nothing_to_a_derivative_and_a_root_has_none_at_zero():
    data = tobit_data().with_columns(pl.col("age").round(), dose=pl.col("site") - 1)
    result = sega.fit(data, {"model": "tobit", "formula": "latent ~ age + I(age >= 40) + sqrt(dose)", "lower": None})
    across_the_step = result.curve("marginal_effect", "age", grid=[39, 40, 41], **QUICK)
    assert_allclose(across_the_step.estimate, result["age"].estimate, rtol=1e-5)
    from_zero = result.curve("marginal_effect", "dose", grid=[0, 1], **QUICK)
    assert from_zero.estimate == (None, pytest.approx(result["sqrt(dose)"].estimate / 2))
    assert "no_value" in codes(from_zero)


def test_average_marginal_effects():
    few = tobit_data().gather_every(400)
    found, rows = tobit_fit().marginal_effects(few, **QUICK).to_frame(), with_dummies(few).to_dicts()

    def change(before, after):
        return np.mean([integrated(row | after) - integrated(row | before) for row in rows], axis=0)

    for keys, (on_probability, on_mean) in [
        ({"variable": "x"}, np.mean([slope(integrated, row, "x") for row in rows], axis=0)),
        ({"variable": "age"}, np.mean([slope(integrated, row, "age") for row in rows], axis=0)),
        ({"variable": "female", "change": "0 → 1"}, change({"female": 0}, {"female": 1})),
        ({"variable": "site", "change": "1 → 3"}, change({"two": 0, "three": 0}, {"two": 0, "three": 1})),
    ]:
        assert found.filter(of="mean", **keys)["estimate"].item() == pytest.approx(on_mean, rel=1e-5)
        assert found.filter(of="probability", **keys)["estimate"].item() == pytest.approx(on_probability, rel=1e-5)


def test_an_estimate_from_a_subsample_has_its_noise_in_its_band(monkeypatch):
    certain = restated(tobit_fit(), vcov=1e-12 * np.array(tobit_fit().vcov))

    def effect(seed):
        return certain.marginal_effects(tobit_data(), variables=["age"], seed=seed, **QUICK).effects[0]

    whole = effect(0)
    monkeypatch.setattr(averages, "ESTIMATE_BUDGET", 1)
    monkeypatch.setattr(averages, "FEWEST_FOR_ESTIMATE", 400)
    scores = [(part.estimate - whole.estimate) / part.se for part in map(effect, range(8))]
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.8


def test_heterogeneity_holds_the_other_effect_at_its_conditional_mean():
    centre, deviation = estimates(tobit_fit())["x"], np.sqrt(omega()[1, 1])
    row, options = means() | {"x": 0.5}, {"effect": "x", "at": {"x": 0.5}, **QUICK}
    probability = tobit_fit().heterogeneity("probability", **options)
    assert (probability.x[0], probability.x[-1]) == pytest.approx(norm.ppf([0.01, 0.99], centre, deviation))
    effects = np.outer(np.array(probability.x) - centre, omega()[1] / omega()[1, 1])
    assert_allclose(probability.estimate, given(row, effects)[0])
    for name in ("price", "x"):
        found = tobit_fit().heterogeneity("marginal_effect", variable=name, **options)
        assert_allclose(found.estimate, slope(lambda moved: given(moved, effects)[1], row, name), atol=1e-6)


def posterior_weights(person):
    effects, weights = effect_grid()
    for row in with_dummies(tobit_data()).filter(person=person).to_dicts():
        latent = norm(location(row, effects), np.sqrt(estimates(tobit_fit())["sigma2"]))
        weights *= {0: latent.cdf, 4: latent.sf}.get(row["y"], latent.pdf)(row["y"])
    return weights / weights.sum()


def test_group_effects_are_posterior_moments():
    found, effects = tobit_fit().group_effects(tobit_data().sample(fraction=1, shuffle=True, seed=0)), effect_grid()[0]
    assert found["person"].to_list() == list(range(100, 400)) and set(found["n_rows"]) == {6}
    for person in (100, 101, 250):
        posterior = posterior_weights(person)
        own, expected = found.filter(person=person), posterior @ effects
        spreads = np.sqrt(posterior @ (effects - expected) ** 2)
        assert own.select("sd[Intercept]", "sd[x]").row(0) == pytest.approx(spreads, rel=0.005)
        assert own.select("effect[Intercept]", "effect[x]").row(0) == pytest.approx(expected, abs=0.003)
        assert own["coefficient[x]"].item() == pytest.approx(expected[1] + estimates(tobit_fit())["x"], abs=0.003)


def test_predictions_keep_the_files_order_and_forecast_a_known_group():
    past = tobit_data().filter(person=101)
    future = tobit_data().head(2).with_columns(person=pl.Series([999, 101]), y=pl.lit(None, pl.Float64))
    found = tobit_fit().predict(pl.concat([future, past]), bands=True, **QUICK)
    assert found["row"].to_list() == list(range(1, 9)) and found["person"][0] == 999
    rows = with_dummies(future).to_dicts()
    assert_allclose(found.head(2).select("probability", "mean"), [integrated(row) for row in rows], rtol=1e-6)
    expected = given(rows[1], effect_grid()[0])[1] @ posterior_weights(101)
    assert found["mean_given_group"].to_list()[:2] == [None, pytest.approx(expected, rel=1e-3)]
    assert (found["mean_lower"] < found["mean"]).all()


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (pl.exclude("y"), "no column 'y'"),
        (pl.exclude("person"), "no column 'person'"),
        ([pl.exclude("person"), pl.col("person").shift()], "Some rows have no 'person'"),
    ],
)
def test_predictions_say_why_they_know_no_group(spoil, reason):
    with pytest.warns(DataWarning, match=f"mean_given_group.*{reason}"):
        assert "mean_given_group" not in tobit_fit().predict(tobit_data().head(12).select(spoil)).columns


def test_a_group_of_zeros_is_forecast_over_its_whole_posterior():
    """The value at the posterior mean is less than half of this."""
    generator = np.random.default_rng(0)
    latent = np.repeat(2 * generator.normal(size=400), 2) + generator.normal(size=800)
    frame = pl.DataFrame({"id": np.arange(800) // 2, "y": np.maximum(latent, 0)})
    fit = sega.fit(frame, {"model": "tobit", "formula": "y ~ 1", "group": "id"})
    mean, sigma2, variance = fit.estimates
    levels, sigma = mean + np.sqrt(variance) * np.linspace(-8, 8, 2001), np.sqrt(sigma2)
    posterior = norm.pdf(levels, mean, np.sqrt(variance)) * norm.cdf(-levels / sigma) ** 2
    posterior /= posterior.sum()
    above = norm.cdf(levels / sigma)
    expected = [posterior @ above, posterior @ (levels * above + sigma * norm.pdf(levels / sigma))]
    found = fit.predict(frame).filter(frame.select(pl.col("y").max().over("id") == 0).to_series())
    assert_allclose(found.select("probability_given_group", "mean_given_group"), [expected] * len(found), rtol=2e-3)
    assert norm.cdf(posterior @ levels / sigma) < expected[0] / 2
