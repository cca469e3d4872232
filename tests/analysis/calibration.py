"""Wald tests of true hypotheses, and bands around true values, over repeated simulated samples.

For a longer run than the test's: python -m tests.analysis.calibration probit|tobit REPLICATIONS
"""

import sys
from collections import defaultdict

import numpy as np
from scipy.stats import norm

import sega
from tests.analysis import normal_integrals as exact
from tests.analysis.samples import wide

LABELS = ["a", "b", "c"]
CONSTANTS, SIGMA = np.array([0, 0.3, -0.2]), np.array([[1, 0.5], [0.5, 1]])


def probit(rng, draws, n=3000):
    price, time = np.exp(rng.normal(0, 0.7, (n, 3))), rng.normal(size=(n, 3))
    utility = CONSTANTS - np.log(price) - 0.5 * time + np.sqrt(0.5) * rng.normal(size=(n, 3))
    data = {"y": np.array(LABELS)[utility.argmax(axis=1)]} | wide("price", price, LABELS) | wide("time", time, LABELS)
    result = sega.fit(data, {"model": "mnp", "formula": "y ~ log(price) + time", "alternatives": LABELS}, threads=1)
    at = {"at": {"price": 1, "time": 0}, "draws": draws}
    curve = result.curve("elasticity", "price", of="b", alternative="a", grid=[1], **at)
    value = result.willingness_to_pay("price", **at).effects[0]
    elasticity = -exact.gradient(CONSTANTS, SIGMA, 1)[0] / exact.probability(CONSTANTS, SIGMA, 1)
    hypotheses = ("sigma_equicorrelated", "sigma_equicorrelated_paper", "log(price) / time = 2")
    tests = {name: result.test(name).p_value for name in hypotheses}
    return tests, {
        "cross elasticity": curve.lower[0] < elasticity < curve.upper[0],
        "willingness to pay": value.lower < -0.5 < value.upper,
    }


def tobit(rng, draws, n_groups=400, n_periods=5):
    group = np.repeat(np.arange(n_groups), n_periods)
    x, z = rng.normal(size=(2, len(group)))
    effects = (rng.normal(size=(n_groups, 2)) * [1, 0.7])[group]
    y = np.maximum(0.5 + effects[:, 0] + (1 + effects[:, 1]) * x + z + rng.normal(size=len(group)), 0)
    spec = {"model": "tobit", "formula": "y ~ x + z", "group": "group", "random": "1 + x"}
    result = sega.fit({"group": group, "x": x, "z": z, "y": y}, spec, threads=1)
    curve = result.curve("marginal_effect", "z", grid=[-1], at={"x": 1}, draws=draws)
    correlation = next(moment for moment in result.covariance(draws=draws).moments if moment.name.startswith("corr"))
    tests = {name: result.test(name).p_value for name in ("omega_diagonal", "x = z; Intercept = 0.5")}
    return tests, {
        "marginal effect": curve.lower[0] < norm.cdf(0.5 / np.sqrt(2.49)) < curve.upper[0],
        "correlation": correlation.lower < 0 < correlation.upper,
    }


def replicate(design, count, draws):
    """By name: each test's p-values, and whether each 95% band covered."""
    p_values, covered = defaultdict(list), defaultdict(list)
    for seed in range(count):
        for outcomes, found in zip((p_values, covered), design(np.random.default_rng(seed), draws), strict=True):
            for name, value in found.items():
                outcomes[name].append(value)
    return p_values, covered


if __name__ == "__main__":
    p_values, covered = replicate({"probit": probit, "tobit": tobit}[sys.argv[1]], int(sys.argv[2]), draws=1000)
    for name, values in p_values.items():
        print(f"{name} is rejected at 5% in {np.mean(np.less(values, 0.05)):.1%}")
    for name, values in covered.items():
        print(f"The 95% band of the {name} covers in {np.mean(values):.1%}")
