"""Coverage of 95% intervals and size of 5% tests, on simulated data whose covariance is on, near or far from its edge.

python benchmarks/edge_coverage.py REPLICATIONS [DESIGN ...]
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sega

Sample = tuple[dict[str, Any], dict[str, Any], list[float]]  # data, specification and true parameters


def tobit(omega: list[list[float]], rng: np.random.Generator) -> Sample:
    group, x = np.repeat(np.arange(300), 5), rng.normal(size=1500)
    effects = rng.multivariate_normal([0, 0], omega, 300)[group]
    y = np.maximum(0.5 + effects[:, 0] + (1 + effects[:, 1]) * x + rng.normal(size=1500), 0)
    spec = {"model": "tobit", "formula": "y ~ x", "group": "g", "random": "1 + x"}
    return {"y": y, "x": x, "g": group}, spec, [0.5, 1, 1, omega[0][0], *omega[1]]


def probit(sigma: list[list[float]], rng: np.random.Generator, last_constant: float = 0.0, size: int = 2000) -> Sample:
    labels, constants = np.array(list("abcd"[: len(sigma) + 1])), [0] * (len(sigma) - 1) + [last_constant]
    x = rng.normal(size=(size, len(labels)))
    utility = -0.8 * x
    utility[:, 1:] += rng.multivariate_normal(constants, sigma, size)
    data = {"y": labels[utility.argmax(axis=1)]} | {f"x_{label}": x[:, at] for at, label in enumerate(labels)}
    spec = {"model": "mnp", "formula": "y ~ x", "alternatives": labels.tolist()}
    return data, spec, [-0.8, *constants, *np.array(sigma)[np.tril_indices(len(sigma))][1:]]


DESIGNS: dict[str, Callable[[np.random.Generator], Sample]] = {
    "tobit-zero": partial(tobit, [[1, 0], [0, 0]]),
    "tobit-perfect": partial(tobit, [[1, 0.5], [0.5, 0.25]]),
    "tobit-near": partial(tobit, [[1, 0], [0, 0.02]]),
    "tobit-far": partial(tobit, [[1, 0], [0, 0.5]]),
    "probit-perfect": partial(probit, [[1, 0.6], [0.6, 0.36]]),
    "probit-near": partial(probit, [[1, 0.57], [0.57, 0.36]]),
    "probit-far": partial(probit, [[1, 0.5], [0.5, 1]]),
    "probit-singular": partial(probit, [[1, 0.5, -0.2], [0.5, 1.06, 0.71], [-0.2, 0.71, 0.85]]),
    "probit-rare": partial(probit, [[1, 1], [1, 9]], last_constant=-7),
    "probit-rare-6000": partial(probit, [[1, 1], [1, 9]], last_constant=-7, size=6000),
    "probit-rare-15000": partial(probit, [[1, 1], [1, 9]], last_constant=-7, size=15000),
}


def replicate(data: dict[str, Any], spec: dict[str, Any], truth: list[float]) -> dict[str, bool | None]:
    """None where the fit gives no answer."""
    result = sega.fit(data, spec, threads=1)
    found: dict[str, bool | None] = {"converged": result.converged, "on the boundary": result.centre is not None}
    if not result.converged:
        return found
    rows = list(zip(result.parameters, truth, strict=True))
    found |= {f"covers {row.name}": row.covers(value) for row, value in rows}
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
    hypotheses |= {"preset": "sigma_equicorrelated"} if [*entries.values()] == [0.5, 1] else {}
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
    bands = [rate for name, rate in covered.items() if name.split()[1].startswith(("corr", "curve", "heterogeneity"))]
    parameters = list(covered.values())[: -len(bands)]
    cells = [f"{np.mean(some):.1f} ({min(some):.0f}–{max(some):.0f})" for some in (parameters, bands)]
    for test in ("rejects the true covariance", "rejects preset"):
        cells.append(f"{rates[test]:.1f}" if test in rates else "")
    return f"| `{design}` | {rates['on the boundary']:.0f} | {' | '.join(cells)} |"


def covers(lower: float | None, upper: float | None, value: float) -> bool | None:
    return None if lower is None or upper is None else lower <= value <= upper


if __name__ == "__main__":
    outcomes: dict[str, dict[str, list[bool]]] = {design: defaultdict(list) for design in sys.argv[2:] or DESIGNS}
    for seed in range(int(sys.argv[1])):
        for design, found in outcomes.items():
            for name, outcome in replicate(*DESIGNS[design](np.random.default_rng(seed))).items():
                found[name] += [] if outcome is None else [outcome]
    for design, found in outcomes.items():
        print(design)
        for name, values in found.items():
            print(f"  {name}: {np.sum(values) / max(len(values), 1):.1%} of {len(values)}")
    print(*(table_row(*item) for item in outcomes.items()), sep="\n")
    print(f"{time.process_time():.0f} CPU-seconds")
