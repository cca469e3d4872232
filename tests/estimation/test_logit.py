"""The multinomial logit against SciPy's maximum and its closed forms."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

import sega
from sega.inference.catalog import menu

SPEC = {"model": "mnl", "formula": "choice ~ price + size | income", "alternatives": ["a", "b", "c"], "available": "on"}
RNG = np.random.default_rng(5)
PRICE, SIZE, INCOME = RNG.uniform(1, 3, (600, 3)), RNG.normal(size=(600, 3)), RNG.normal(size=600)
OFFERED = np.column_stack([np.ones((600, 2), bool), RNG.random(600) < 0.8])


def utilities(values, price=PRICE):
    own = np.append(0, values[2:4]) + np.outer(INCOME, np.append(0, values[4:]))
    return np.where(OFFERED, values[0] * price + values[1] * SIZE + own, -np.inf)


CHOICES = (utilities(np.array([-1, 0.5, 0.3, -0.2, 0.4, 0.1])) + RNG.gumbel(size=(600, 3))).argmax(axis=1)
FRAME = pl.DataFrame(
    {"choice": np.array(list("abc"))[CHOICES], "income": INCOME}
    | {
        f"{name}_{label}": values[:, place]
        for name, values in (("price", PRICE), ("size", SIZE), ("on", OFFERED))
        for place, label in enumerate("abc")
    }
)


def logs(values):
    return log_softmax(utilities(values), axis=1)[np.arange(600), CHOICES]


@cache
def fitted():
    return sega.fit(FRAME, SPEC, threads=1)


def test_estimates_and_errors_are_the_exact_ones():
    result, best = fitted(), minimize(lambda values: -logs(values).sum(), np.zeros(6), tol=1e-9)
    assert result.converged and result.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert result.estimates == pytest.approx(best.x, abs=1e-4)
    steps = 1e-4 * np.eye(6)

    def scores(at):
        return np.array([logs(at + step) - logs(at - step) for step in steps]) / 2e-4

    bread = np.linalg.inv([(scores(best.x + step) - scores(best.x - step)).sum(axis=1) / 2e-4 for step in steps])
    expected = np.sqrt(np.diag(bread @ scores(best.x) @ scores(best.x).T @ bread))
    assert [parameter.se for parameter in result.parameters] == pytest.approx(expected, rel=1e-3)


def test_effects_are_their_closed_forms():
    result = fitted()
    values, probability = result.estimates, softmax(utilities(result.estimates), axis=1)
    assert result.predict(FRAME).select("P[a]", "P[b]", "P[c]").to_numpy() == pytest.approx(probability)
    own, cross = np.array(result.elasticities("price", FRAME, draws=100).estimate)[:2, 0]
    assert own == pytest.approx(np.mean(values[0] * PRICE[:, 0] * (1 - probability[:, 0])))
    assert cross == pytest.approx(np.mean(-values[0] * PRICE[:, 0] * probability[:, 0]))
    dearer = softmax(utilities(values, PRICE * [1, 1.1, 1]), axis=1).mean(axis=0)
    shares = result.shares(FRAME, changes=["price[b] + 10%"], draws=100).shares
    assert [share.scenario.estimate for share in shares] == pytest.approx(dearer)
    assert result.willingness_to_pay("price").effects[0].estimate == pytest.approx(-values[1] / values[0])
    chance, slope = (result.curve(name, "price", grid=[2.0]).estimate[0] for name in ("probability", "marginal_effect"))
    assert slope == pytest.approx(values[0] * chance * (1 - chance))


def test_it_has_every_choice_analysis_but_a_covariance(tmp_path):
    probit = sega.fit(FRAME, SPEC | {"model": "mnp", "covariance": "iid"}, threads=1)
    assert set(menu(probit).analyses) - set(menu(fitted()).analyses) == {"covariance"}
    fitted().report(tmp_path / "report.html")
    assert "Multinomial logit" in (tmp_path / "report.html").read_text()
    comparison = sega.compare([fitted(), probit])
    assert not comparison.tests[0].valid and "different_samples" not in {item.code for item in comparison.warnings}


@pytest.mark.parametrize("covariance", ["full", "iid"])
def test_it_takes_no_covariance(covariance):
    with pytest.raises(sega.SegaError, match="does not apply to a mnl"):
        sega.Spec.parse(SPEC | {"covariance": covariance})
