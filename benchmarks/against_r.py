"""Compare with the Gibbs samplers of R's bayesm and MNP, at the same Monte Carlo error.

    python -m benchmarks.against_r FOLDER [--draws 40000]

FOLDER holds cracker.csv and koppelman.csv, mlogit's Cracker and four-mode ModeCanada data. Each sampler runs for
`draws`, the first fifth being dropped, and its time is scaled to the effective sample size that the error needs.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import timed_fit, worst_monte_carlo_error
from sega import Spec
from sega.core.arrays import Floats
from sega.core.parameters import ParameterLayout
from sega.core.record import layout_of
from sega.fitting import prepare
from sega.models.choice.design import ChoiceDesign

SPECS = {
    "cracker": {
        "formula": "choice ~ price + disp + feat",
        "alternatives": ["nabisco", "private", "sunshine", "kleebler"],
    },
    "koppelman": {
        "formula": "choice ~ cost + intime | income + urban",
        "alternatives": ["train", "air", "bus", "car"],
        "case": "case",
        "alternative": "alternative",
    },
}


def write_for_r(design: ChoiceDesign, folder: Path) -> None:
    """The choices, and the regressors differenced against the base: one row per case and other alternative."""
    columns = np.stack([design.regressors.utilities(unit) for unit in np.eye(len(design.coefficient_names))], axis=-1)
    np.savetxt(folder / "x.txt", (columns[:, 1:] - columns[:, :1]).reshape(-1, columns.shape[-1]))
    np.savetxt(folder / "y.txt", design.choices, fmt="%d")


def identified(draws: Floats, layout: ParameterLayout) -> Floats:
    """Draws of β and the whole of Σ, normalised as SEGA reports them."""
    count, size = len(layout.coefficient_names), len(layout.block.labels)
    sigma = draws[:, count:].reshape(-1, size, size)
    return layout.pack(draws[:, :count] / np.sqrt(sigma[:, 0, :1]), sigma / sigma[:, :1, :1])


def effective_size(chain: Floats) -> float:
    """By Geyer's initial positive sequence."""
    spectrum = np.abs(np.fft.rfft(chain - chain.mean(), 2 * len(chain))) ** 2
    autocovariances = np.fft.irfft(spectrum)[: len(chain) // 2 * 2]
    pairs = autocovariances.reshape(-1, 2).sum(axis=1) / autocovariances[0]
    return len(chain) / (2 * pairs[: np.argmax(np.append(pairs, 0) <= 0)].sum() - 1)


def compare(name: str, data: Path, draws: int, folder: Path) -> None:
    spec = {"model": "mnp", **SPECS[name]}
    (folder / "spec.json").write_text(json.dumps(spec))
    runs = [timed_fit(data, folder / "spec.json", folder / "result.json") for _ in range(3)]
    result, seconds, *_ = sorted(runs, key=lambda run: run.seconds)[1]
    error = worst_monte_carlo_error(result)
    print(f"{name}: sega fit {seconds:.2f} s, Monte Carlo error {error:.4f} SE", flush=True)
    design = prepare(data, Spec.parse(spec))
    assert isinstance(design, ChoiceDesign)
    write_for_r(design, folder)
    script = Path(__file__).with_suffix(".R")
    # Each sampler uses one core, so two can run at once.
    samplers = {
        package: subprocess.Popen(["Rscript", script, package, folder, str(draws)], stdout=subprocess.DEVNULL)
        for package in ("bayesm", "MNP")
    }
    for package, sampler in samplers.items():
        if sampler.wait():
            print(f"  {package} failed")
            continue
        taken = float((folder / f"{package}.seconds").read_text())
        chains = identified(np.loadtxt(folder / f"{package}.draws"), layout_of(result))[draws // 5 :]
        least = min(effective_size(chain) for chain in chains.T)
        per_effective_draw = 0.8 * taken / least
        times = {target: per_effective_draw / target**2 for target in (result.spec.tolerance, error)}
        needed = ", ".join(f"{time:,.0f} s ({time / seconds:,.0f}×) for {target:.3f}" for target, time in times.items())
        gap = np.median(np.abs(chains.mean(axis=0) - result.estimates) / chains.std(axis=0))
        print(
            f"  {package}: {draws:,} draws in {taken:.0f} s, least effective size {least:.1f}; would need {needed}; "
            f"median gap from our estimates {gap:.2f} posterior SD",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--draws", type=int, default=40_000)
    options = parser.parse_args()
    for name in SPECS:
        with tempfile.TemporaryDirectory() as scratch:
            compare(name, options.folder / f"{name}.csv", options.draws, Path(scratch))


if __name__ == "__main__":
    main()
