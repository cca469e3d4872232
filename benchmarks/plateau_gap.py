"""How far below the top of a plateau large fits of the simulated `probit-pasta` end.

python -m benchmarks.plateau_gap [SIZE ...] [--seeds 2]

The top is found by a long search that starts from the first fit. Two simulated log-likelihoods of a large sample differ
by more noise than the gap, so that is the integral of the score between the two points.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import sega
from sega.ascent.climb import begin_at
from sega.ascent.problem import Problem
from sega.core.arrays import Floats
from sega.core.threads import thread_pool
from sega.experiments.designs import simulate
from sega.fitting import prepare
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.probit.model import ProbitModel

SEARCH = ((32, 24, 0.8), (64, 12, 0.6), (128, 8, 0.2))  # points, steps and their reach


def top_near(problem: Problem, theta: Floats) -> Floats:
    state = begin_at(problem, 0, theta, None)
    for points, steps, reach in SEARCH:
        state, path = problem.reanchor(replace(state, theta=theta), points), []
        for _ in range(steps):
            curvature = problem.with_noise(state, problem.expected_information(state))
            path.append(state.theta + curvature.step(state.sweep.score, reach, bold=True)[0])
            state = problem.reanchor(replace(state, theta=path[-1]), points)
        theta = np.mean(path[steps // 2 :], axis=0)
    state = problem.reanchor(replace(state, theta=theta), points)
    return theta + curvature.step(state.sweep.score, 0.05)[0]


def rise(problem: Problem, start: Floats, end: Floats) -> float:
    state, total = begin_at(problem, 0, start, None), 0.0
    for node, weight in zip(*np.polynomial.legendre.leggauss(6), strict=True):
        state = problem.reanchor(replace(state, theta=start + (end - start) * (node + 1) / 2), 64)
        total += float(weight / 2 * state.sweep.score @ (end - start))
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[25_000, 60_000, 200_000])
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--sample", type=int, default=0, help="the seed of the data")
    options = parser.parse_args()
    print("| cases | seed | seconds | below the top | converged |")
    for size in options.sizes:
        simulated, top = simulate("probit-pasta", size, options.sample), None
        spec = sega.Spec.parse(simulated.spec)
        design = prepare(simulated.frame, spec)
        assert isinstance(design, ChoiceDesign)
        model = ProbitModel(design, spec)
        problem = Problem((model,), False, options.seeds, spec.tolerance, True, 1, lambda *_: None)
        for seed in range(options.seeds):
            began = time.perf_counter()
            result = sega.fit(simulated.frame, simulated.spec | {"seed": seed})
            seconds, theta = time.perf_counter() - began, model.working(result.estimates)
            with thread_pool():
                top = top_near(problem, theta) if top is None else top
                gap = rise(problem, theta, top)
            print(f"| {size} | {seed} | {seconds:.0f} | {gap:.2f} | {result.converged} |", flush=True)


if __name__ == "__main__":
    main()
