"""Time the whole `sega fit` process on a simulated design, and check that the fit is right.

python -m benchmarks.whole_fit DESIGN [--size N] [--tolerance T] [--seeds 2]
"""

import argparse
import json
import subprocess
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

import sega
from benchmarks.measuring import COMMAND, timed_fit, worst_monte_carlo_error
from sega.ascent.model import At
from sega.ascent.sandwich import tally
from sega.core.arrays import Floats
from sega.core.design import Design
from sega.core.limits import estimate_memory
from sega.core.record import layout_of
from sega.core.threads import thread_pool
from sega.fitting import prepare
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.probit.probability import choice_probabilities
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.model import OutcomeModel


def loglik_at(values: Floats, design: Design, result: sega.Result) -> float:
    layout = layout_of(result)
    if isinstance(design, ChoiceDesign):
        utilities = design.regressors.utilities(layout.coefficients(values))
        streams = np.arange(design.n_units)
        return choice_probabilities(utilities, layout.matrix(values), design.choices, None, 256, streams)[0].sum()
    assert isinstance(design, OutcomeDesign)
    model = OutcomeModel(design, result.spec)
    theta = model.working(values)
    with thread_pool():
        return tally(model, At(theta, theta, 32), np.empty(0, np.uint64), seed=0, draw=0).loglik


def summarise(gaps: list[float]) -> str:
    return f"root mean square {np.sqrt(np.mean(np.square(gaps))):.3f}, largest {np.max(np.abs(gaps)):.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design")
    parser.add_argument("--size")
    parser.add_argument("--tolerance", default="0.05")
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data, size = folder / "data.csv", ["--size", options.size] if options.size else []
        subprocess.run([COMMAND, "simulate", options.design, data, *size], check=True, capture_output=True)
        print(f"{options.design}: {data.stat().st_size / 1e6:.0f} MB of simulated CSV, tolerance {options.tolerance}")
        results = []
        for seed in range(options.seeds):
            flags = ["--seed", str(seed), "--tolerance", options.tolerance]
            result, seconds, cpu, gigabytes = timed_fit(data, folder / "data.spec.json", folder / "result.json", *flags)
            results.append(result)
            print(
                f"seed {seed}: {seconds:.1f} s ({cpu:.1f} of CPU), {gigabytes:.2f} GB, {result.n_units:,} units, "
                f"{result.n_free} parameters, {result.iterations} iterations, converged {result.converged}, "
                f"Monte Carlo error {worst_monte_carlo_error(result):.3f} SE, "
                f"{sum(not p.se for p in result.parameters)} without a standard error, "
                f"warnings {[notice.code for notice in result.warnings]}",
                flush=True,
            )
        first, truth = results[0], json.loads((folder / "data.truth.json").read_text())
        print(
            "estimate − truth, in SE:",
            summarise([(p.estimate - truth[p.name]) / p.se for p in first.parameters if p.se]),
        )
        pairs = [
            (a, b)
            for one, other in combinations(results, 2)
            for a, b in zip(one.parameters, other.parameters, strict=True)
            if a.se and b.se
        ]
        if pairs:
            gaps = [(a.estimate - b.estimate) / np.hypot(a.mc_se or 0, b.mc_se or 0) for a, b in pairs]
            print("seed − seed, in Monte Carlo SE:", summarise(gaps))
            print("standard errors, seed / seed − 1:", summarise([(a.se or 0) / (b.se or 1) - 1 for a, b in pairs]))
        design = prepare(data, first.spec)
        print(f"memory estimated beforehand: {estimate_memory(design) / 1e9:.2f} GB")
        at_truth = loglik_at(np.array([truth[p.name] for p in first.parameters]), design, first)
        print(f"log-likelihood {first.loglik:.2f} ± {first.loglik_mc_se:.2f}; at the truth {at_truth:.2f}")


if __name__ == "__main__":
    main()
