"""Coverage of 95% intervals and size of 5% tests, on simulated data whose covariance is on, near or far from its edge.

python benchmarks/edge_coverage.py REPLICATIONS DESIGN ...
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import sega
from sega.experiments.probit_designs import paper_probit, pasta_probit
from sega.experiments.simulation import Simulation

Sample = tuple[dict[str, Any], dict[str, Any], list[float]]  # data, specification and true parameters


def tobit(omega: list[list[float]], rng: np.random.Generator) -> Sample:
    group, x = np.repeat(np.arange(300), 5), rng.normal(size=1500)
    effects = rng.multivariate_normal([0, 0], omega, 300)[group]
    y = np.maximum(0.5 + effects[:, 0] + (1 + effects[:, 1]) * x + rng.normal(size=1500), 0)
    spec = {"model": "tobit", "formula": "y ~ x", "group": "g", "random": "1 + x"}
    return {"y": y, "x": x, "g": group}, spec, [0.5, 1, 1, omega[0][0], *omega[1]]


def probit(
    sigma: Any, rng: np.random.Generator, constants: tuple[float, ...] = (), slope: float = -0.8, size: int = 2000
) -> Sample:
    labels, constants = np.array(list("abcde"[: len(sigma) + 1])), constants or (0,) * len(sigma)
    x = rng.normal(size=(size, len(labels)))
    utility = slope * x
    utility[:, 1:] += rng.multivariate_normal(constants, sigma, size)
    data = {"y": labels[utility.argmax(axis=1)]} | {f"x_{label}": x[:, at] for at, label in enumerate(labels)}
    spec = {"model": "mnp", "formula": "y ~ x", "alternatives": labels.tolist()}
    return data, spec, [slope, *constants, *np.array(sigma)[np.tril_indices(len(sigma))][1:]]


def market(draw: Callable[[int, np.random.Generator], Simulation], size: int, rng: np.random.Generator) -> Sample:
    """One of the paper's designs, with the logarithm of the price as x."""
    frame, spec, truth = (sample := draw(size, rng)).frame, sample.spec, sample.truth
    data = {f"x_{brand}": np.log(frame[f"price.{brand}"].to_numpy()) for brand in spec["alternatives"]}
    return data | {"y": frame["choice"].to_numpy()}, spec | {"formula": "y ~ x"}, list(truth.values())


TWO_FACTORS = np.array([[1, 0], [0.9, 0.5], [-0.3, 0.4], [0.2, -0.9]])
DESIGNS: dict[str, Callable[[np.random.Generator], Sample]] = {
    "tobit-zero": partial(tobit, [[1, 0], [0, 0]]),
    "tobit-perfect": partial(tobit, [[1, 0.5], [0.5, 0.25]]),
    "tobit-near": partial(tobit, [[1, 0], [0, 0.02]]),
    "tobit-far": partial(tobit, [[1, 0], [0, 0.5]]),
    "probit-perfect": partial(probit, [[1, 0.6], [0.6, 0.36]]),
    "probit-near": partial(probit, [[1, 0.57], [0.57, 0.36]]),
    "probit-far": partial(probit, [[1, 0.5], [0.5, 1]]),
    "probit-singular": partial(probit, [[1, 0.5, -0.2], [0.5, 1.06, 0.71], [-0.2, 0.71, 0.85]]),
    "probit-weak": partial(
        probit, TWO_FACTORS @ TWO_FACTORS.T, constants=(-0.8, -0.3, -0.1, -0.9), slope=-0.12, size=900
    ),
    "probit-6-1000": partial(market, partial(paper_probit, 6), 1000),
    "pasta-2000": partial(market, pasta_probit, 2000),
    "pasta-10000": partial(market, pasta_probit, 10_000),
    "probit-rare": partial(probit, [[1, 1], [1, 9]], constants=(0, -7)),
    "probit-rare-6000": partial(probit, [[1, 1], [1, 9]], constants=(0, -7), size=6000),
    "probit-rare-15000": partial(probit, [[1, 1], [1, 9]], constants=(0, -7), size=15000),
}


def replicate(data: dict[str, Any], spec: dict[str, Any], truth: list[float]) -> dict[str, bool | None]:
    """None where the fit gives no answer."""
    result = sega.fit(data, spec, threads=1)
    found: dict[str, bool | None] = {"converged": result.converged, "on the boundary": result.centre is not None}
    if not result.converged:
        return found
    rows = list(zip(result.parameters, truth, strict=True))
    found |= {f"covers {row.name}": row.covers(value) for row, value in rows}
    found["every parameter has an interval"] = all(row.interval for row in result.parameters)
    true = result.model_copy(
        update={"converged": False, "parameters": [row.model_copy(update={"estimate": value}) for row, value in rows]}
    )
    for moment, exact in zip(result.covariance(draws=400).moments, true.covariance().moments, strict=True):
        if moment.name.startswith("corr") and exact.estimate is not None:
            found[f"covers {moment.name}"] = covers(moment.lower, moment.upper, round(exact.estimate, 9))
    questions: dict[str, Callable[[sega.Result], Any]] = {
        "curve": lambda fit: fit.curve("probability", "x", grid=[-1], draws=200)
    }
    if spec.get("group"):
        questions["heterogeneity"] = lambda fit: fit.heterogeneity(effect="Intercept", grid=[0], at={"x": 1}, draws=200)
    for name, ask in questions.items():
        curve = ask(result)
        found[f"covers {name}"] = covers(curve.lower[0], curve.upper[0], ask(true).estimate[0])
    entries = {row.name: value for row, value in rows if row.name.startswith(("Sigma[", "Omega["))}
    hypotheses = {"the true covariance": "; ".join(f"{name} = {value}" for name, value in entries.items())}
    hypotheses |= {"preset": "omega_diagonal"} if entries.get("Omega[Intercept,x]") == 0 else {}
    hypotheses |= {"no slope variance": "Omega[x,x] = 0"} if entries.get("Omega[x,x]") == 0 else {}
    hypotheses |= (
        {"preset": "sigma_equicorrelated"} if spec["model"] == "mnp" and {*entries.values()} == {0.5, 1} else {}
    )
    for name, hypothesis in hypotheses.items():
        try:
            found[f"rejects {name}"] = result.test(hypothesis).p_value < 0.05
        except sega.SegaError:
            found[f"rejects {name}"] = None
    return found


def table_row(design: str, found: dict[str, list[bool]]) -> str:
    """As in docs/validation.md."""
    rates = {name: 100 * np.mean(values) for name, values in found.items() if values}
    covered = {name: rate for name, rate in rates.items() if name.startswith("covers")}
    is_band = [name.split()[1].startswith(("corr", "curve", "heterogeneity")) for name in covered]
    parameters, bands = (np.compress(flags, list(covered.values())) for flags in (np.logical_not(is_band), is_band))
    cells = [f"{np.mean(some):.1f} ({min(some):.1f}–{max(some):.1f})" for some in (parameters, bands)]
    for test in ("rejects the true covariance", "rejects preset"):
        cells.append(f"{rates[test]:.1f}" if test in rates else "")
    return f"| `{design}` | {rates['on the boundary']:.0f} | {' | '.join(cells)} |"


def covers(lower: float | None, upper: float | None, value: float) -> bool | None:
    return None if lower is None or upper is None else lower <= value <= upper


def replicate_seed(design: str, seed: int) -> dict[str, bool | None]:
    return replicate(*DESIGNS[design](np.random.default_rng(seed)))


if __name__ == "__main__":
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for design in sys.argv[2:]:
            began = time.perf_counter()
            found: dict[str, list[bool]] = defaultdict(list)
            for outcomes in pool.map(partial(replicate_seed, design), range(int(sys.argv[1]))):
                for name, outcome in outcomes.items():
                    found[name] += [] if outcome is None else [outcome]
            for name, values in found.items():
                print(f"  {name}: {np.sum(values) / max(len(values), 1):.1%} of {len(values)}")
            print(table_row(design, found), f"{time.perf_counter() - began:.0f} seconds", sep="\n", flush=True)
