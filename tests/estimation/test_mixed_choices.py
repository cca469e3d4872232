"""The mixed logit and the mixed probit against quadrature and finite differences."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_softmax, logsumexp

import sega
from sega.core.errors import SegaError
from sega.experiments.taste_designs import random_tastes
from sega.fitting import prepare
from sega.models.choice.mixed.posterior import posteriors
from tests.estimation import exact
from tests.estimation.support import central_differences, model_of, score_errors, unit_scores

LOGIT = {
    "model": "mnl", "formula": "choice ~ price + time", "alternatives": ["a", "b", "c"], "available": "offered",
    "group": "id", "random": "price + time",
}  # fmt: skip
PROBIT = LOGIT | {"model": "mnp"}
LOGNORMAL, WTP = {"distributions": {"price": "-lognormal"}}, {"wtp": "price"}
POSITIONS = {"price + time": [0, 1], "time + price": [1, 0], "time": [1], "1": [2, 3]}


def choices(sizes, spread=0.8, seed=0):
    """Shuffled rows of a panel. The third alternative is the most chosen, and sometimes not offered."""
    generator = np.random.default_rng(seed)
    ids = generator.permutation(np.repeat(np.arange(len(sizes)), sizes))
    price, time = generator.normal(size=(2, len(ids), 3))
    tastes = (np.array([-1, -0.5]) + spread * generator.normal(size=(len(sizes), 2)))[ids]
    offered = generator.random(price.shape) < [1, 1, 0.8]
    utilities = tastes[:, :1] * price + tastes[:, 1:] * time + [0, 0.3, 1.5] + generator.gumbel(size=price.shape)
    columns = {"id": ids, "choice": np.array(list("abc"))[np.where(offered, utilities, -np.inf).argmax(axis=1)]}
    for name, values in (("price", price), ("time", time), ("offered", offered)):
        columns |= {f"{name}_{label}": own for label, own in zip("abc", values.T, strict=True)}
    return pl.DataFrame(columns)


def joint_logs(frame, spec, values, nodes=None):
    """Effects on a trapezoid grid over the prior, and each group's log joint probability there: (groups, nodes)."""
    random = POSITIONS[spec["random"]]
    omega = np.zeros((len(random),) * 2)
    omega[np.tril_indices(len(random))] = values[-sum(range(len(random) + 1)) :]
    axes = np.meshgrid(*[np.linspace(-5.5, 5.5, nodes or (121 if len(random) == 1 else 25))] * len(random))
    grid = np.stack(axes, axis=-1).reshape(-1, len(random))
    effects = grid @ np.linalg.cholesky(omega + np.tril(omega, -1).T).T
    tastes = np.tile(values[:4], (len(grid), 1))
    tastes[:, random] += effects
    if "distributions" in spec:
        tastes[:, 0] = -np.exp(tastes[:, 0])
    if "wtp" in spec:
        tastes[:, 1:] *= -tastes[:, :1]
    price, time, offered = (frame.select(f"^{name}_.$").to_numpy()[:, None] for name in ("price", "time", "offered"))
    utilities = tastes[:, :1] * price + tastes[:, 1:2] * time + np.pad(tastes[:, 2:], ((0, 0), (1, 0)))
    chosen = np.searchsorted(list("abc"), frame["choice"])
    if spec["model"] == "mnl":
        logs = utilities[np.arange(len(frame)), :, chosen] - np.log((np.exp(utilities) @ offered.mT)[..., 0])
    else:
        repeated = (part.repeat(len(grid), axis=0) for part in (chosen, offered[:, 0]))
        logs = exact.choice_logliks(utilities.reshape(-1, 3), values[4:6], *repeated).reshape(len(frame), -1)
    prior = log_softmax(-np.sum(grid**2, axis=1) / 2)
    return effects, (frame["id"].to_numpy() == np.unique(frame["id"])[:, None]) @ logs + prior


def logliks(*arguments):
    return logsumexp(joint_logs(*arguments)[1], axis=1)


@pytest.mark.parametrize(
    "spec",
    [
        LOGIT,
        LOGIT | {"random": "1"},
        LOGIT | LOGNORMAL | {"random": "time + price"},
        LOGIT | WTP,
        LOGIT | WTP | {"random": "time"},
        PROBIT | LOGNORMAL,
        PROBIT | LOGNORMAL | WTP,
        PROBIT | WTP | {"random": "time"},
    ],
)
def test_likelihood_and_gradient_away_from_the_anchor(spec):
    frame = choices(1 + np.arange(24) % 5)
    model = model_of(frame, spec)
    anchor = model.start(None)
    theta = anchor + 0.1 * np.random.default_rng(1).normal(size=len(anchor))
    expected = logliks(frame, spec, model.report(theta))[model.order]
    assert_allclose(unit_scores(model, theta, anchor, 4096)[0], expected, atol=4e-3)
    numerical = central_differences(lambda at: unit_scores(model, at, anchor, 64)[0], theta, 3e-3)
    assert_allclose(unit_scores(model, theta, anchor, 64)[1], numerical, atol=3e-3, rtol=3e-3)


def test_mean_score_is_exact_even_on_badly_placed_points():
    """Simulated likelihood on the same points is biased, which shows that this test can tell."""
    frame, spec = choices([4] * 16), PROBIT | {"random": "time"}
    model = model_of(frame, spec)
    theta = model.start(None)
    for anchor in model._anchors(theta).values():
        anchor.sites.slopes[..., -1] += 4
    truth = central_differences(lambda at: logliks(frame, spec, model.report(at), 41).sum(), theta, 1e-5)
    chain, plain = score_errors(model, theta, 32, truth, n_sweeps=400)
    assert np.abs(chain).max() < 3.5
    assert np.abs(plain).max() > 5


def test_estimates_and_errors_with_weights_wild_attributes_and_loyal_people():
    frame, spec = choices(1 + np.arange(90) % 7), LOGIT | {"random": "time", "weights": "weight"}
    frame = frame.with_columns(
        pl.col("^time_.$") * pl.when(pl.col("id") % 30 == 5).then(10).otherwise(1),
        choice=pl.when(pl.col("id") % 20 == 7).then(pl.lit("a")).otherwise("choice"),
        weight=1 + pl.col("id") % 3,
    )
    fit, weights = sega.fit(frame, spec), 1 + np.arange(90) % 3
    errors = np.array([row.se for row in fit.parameters])

    def scores(moves):
        return central_differences(lambda at: logliks(frame, spec, fit.estimates + at * errors), moves, 0.02)

    own = scores(np.zeros(5)) * weights[:, None]
    bread = np.linalg.inv([weights @ (scores(-0.1 * move) - scores(0.1 * move)) / 0.2 for move in np.eye(5)])
    assert fit.converged
    assert fit.loglik == pytest.approx(weights @ logliks(frame, spec, fit.estimates), abs=0.1)
    assert np.abs(bread @ own.sum(axis=0)).max() < 0.1
    assert_allclose(np.diag(bread @ own.T @ own @ bread.T) ** 0.5, 1, atol=0.03)


@pytest.mark.parametrize("spec", [LOGIT, PROBIT | {"covariance": "iid"}], ids=["logit", "probit"])
def test_frequencies_are_copies_of_people_and_clusters_undo_them(spec):
    frame = choices([6] * 120)
    copies = pl.concat([frame.with_columns(home="id", id=pl.col("id") + 1000 * copy) for copy in range(2)])
    once, counted = sega.fit(frame, spec), sega.fit(frame.with_columns(n=2), spec | {"frequency": "n"})
    written, clustered = sega.fit(copies, spec), sega.fit(copies, spec | {"cluster": "home"})
    errors = np.array([row.se for row in once.parameters])
    for fit, ratio in ((counted, 0.5**0.5), (written, 0.5**0.5), (clustered, 1)):
        assert np.all(np.abs(fit.estimates - once.estimates) < 0.05 * errors)
        assert_allclose([row.se for row in fit.parameters], ratio * errors, rtol=0.04)
        assert fit.loglik == pytest.approx(2 * once.loglik, abs=0.15)


def test_groups_of_a_thousand_cases_beside_groups_of_one():
    frame, spec = choices([1000] * 2 + [1] * 60), LOGIT | {"random": "time"}
    fit = sega.fit(frame, spec)
    assert fit.converged
    assert fit.loglik == pytest.approx(logliks(frame, spec, fit.estimates, 1001).sum(), abs=0.02)


def test_twenty_random_terms():
    data = random_tastes("mnl", 4, 20, 150, np.random.default_rng(0))
    model = model_of(data.frame, data.spec | {"random_covariance": "diagonal"})
    theta = model.start(None)
    few, many = (unit_scores(model, theta, theta, points) for points in (32, 512))
    assert np.std(few[0] - many[0]) < 0.1
    assert np.std(few[1] - many[1]) < 0.3 * np.std(many[1])


def test_units_change_only_the_scale():
    frame, spec = choices([8] * 60), LOGIT
    first, second = (sega.fit(frame.with_columns(pl.col("^time_.$") * unit), spec) for unit in (1, 1e7))
    gaps = second.estimates * 1e7 ** np.array([0, 1, 0, 0, 0, 1, 2]) - first.estimates
    assert np.abs(gaps / [row.se for row in first.parameters]).max() < 0.02


def test_tastes_that_do_not_vary_give_the_plain_fit():
    frame = choices([6] * 100, spread=0)
    mixed = sega.fit(frame, LOGIT | {"random": "time"})
    plain = sega.fit(frame, {key: LOGIT[key] for key in LOGIT if key not in ("group", "random")})
    assert mixed.converged and [warning.code for warning in mixed.warnings] == ["boundary"]
    assert mixed.loglik == pytest.approx(plain.loglik, abs=0.02)
    assert_allclose(mixed.estimates, [*plain.estimates, 0], atol=0.005)


def test_a_lognormal_of_the_wrong_sign_is_refused():
    with pytest.raises(SegaError, match="Use '-lognormal'"):
        sega.fit(choices([5] * 60), LOGIT | {"distributions": {"price": "lognormal"}})


def test_a_lognormal_that_sinks_to_zero_is_flagged_with_its_remedy():
    frame = choices([6] * 60).with_columns(idle_a=pl.col("price_a").reverse(), idle_b=0, idle_c=0)
    spec = LOGIT | {"formula": "choice ~ price + time + idle", "random": "idle"}
    plain = sega.fit(frame, {key: spec[key] for key in spec if key not in ("group", "random")})
    fit = sega.fit(frame, spec | {"distributions": {"idle": "lognormal" if plain.estimates[2] < 0 else "-lognormal"}})
    assert any("sign of the lognormal 'idle'" in warning.message for warning in fit.warnings)


@pytest.mark.parametrize("spec", [LOGIT | LOGNORMAL, PROBIT])
def test_posterior_moments(spec):
    frame = choices(1 + np.arange(20) % 6)
    design = prepare(frame, sega.Spec.parse(spec))
    sigma = [0.4, 1.5] if spec["model"] == "mnp" else []
    values = np.array([-0.5, -0.5, 0.2, 1, *sigma, 0.5, 0.2, 0.6])
    effects, logs = joint_logs(frame, spec, values)
    weights = np.exp(log_softmax(logs, axis=1))
    matrices = [design.layout.matrix(values, block) for block in design.layout.blocks[::-1]]
    found = posteriors(design.regressors, design.choices, design.group_starts, design.tastes, values[:4], *matrices)
    means = weights @ effects
    assert_allclose(found.moments(), [means, np.sqrt(weights @ effects**2 - means**2)], atol=0.01)
