"""Time the mixed logit and the mixed probit as whole processes, beside xlogit and jaxlogit.

    python -m benchmarks.mixed_choices [--cases panels.json] [--peers PYTHON] [--draws 2000] [--people 25000 100000]

panels.json maps names to a `spec` and a `data` file in the folder `data` beside it. PYTHON has the peers installed. The
exact maximum is a fit at a tolerance of 0.005 on another seed, and distances from it are in its standard errors.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import sega
from benchmarks.against_glmm import distance
from benchmarks.measuring import Run, timed_fit, worst_monte_carlo_error
from sega.experiments.designs import simulate

CASES = ("electricity", "electricity_correlated", "swissmetro_constants", "swissmetro_mixed", "swissmetro_probit")


def run_peer(python: str, package: str, draws: int, data: Path, cap: float | None = None) -> dict[str, Any]:
    started = time.perf_counter()
    command = [python, str(Path(__file__).with_name("logit_peers.py")), package, str(draws), str(data)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True, timeout=cap).stdout
    return dict(json.loads(printed.splitlines()[-1]), seconds=time.perf_counter() - started)


def median_run(data: Path, spec: dict[str, Any], folder: Path, repeats: int) -> Run:
    (folder / "spec.json").write_text(json.dumps(spec))
    runs = [timed_fit(data, folder / "spec.json", folder / "result.json") for _ in range(repeats)]
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def described(run: Run) -> str:
    doubt = "" if run.result.converged else ", NOT CONVERGED"
    return f"{run.seconds:.2f} s ({run.cpu_seconds:.2f} s of CPU), {run.gigabytes:.2f} GB{doubt}"


def compare(name: str, data: Path, spec: dict[str, Any], folder: Path, options: argparse.Namespace) -> None:
    ours, exact = median_run(data, spec, folder, 3), sega.fit(data, spec | {"tolerance": 0.005, "seed": 1})
    assert ours.result.loglik is not None and exact.loglik is not None
    found = {row.name: row.estimate for row in ours.result.parameters}
    print(f"{name}: {described(ours)}, {distance(found, exact)}, loglik {ours.result.loglik - exact.loglik:+.2f}")
    for package in ("xlogit", "jaxlogit") if options.peers and name == CASES[0] else ():
        try:
            peer = run_peer(options.peers, package, options.draws, data, options.cap)
        except subprocess.SubprocessError as error:
            print(f"  {package}: {error}", flush=True)
            continue
        print(
            f"  {package}, {options.draws:,} draws: {peer['seconds']:.1f} s ({peer['seconds'] / ours.seconds:.0f}×), "
            f"{distance(peer['estimates'], exact)}, loglik {peer['loglik'] - exact.loglik:+.2f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path)
    parser.add_argument("--rows", nargs="+", default=CASES)
    parser.add_argument("--peers")
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--cap", type=float, help="seconds after which a peer is stopped")
    parser.add_argument("--people", type=int, nargs="*", default=[25_000, 100_000])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for row in options.rows if options.cases else ():
            case = json.loads(options.cases.read_text())[row]
            compare(row, options.cases.parent / "data" / case["data"], case["spec"], folder, options)
        for size in options.people:
            simulation = simulate("logit-tastes", size)
            simulation.frame.write_csv(folder / "tastes.csv")
            run = median_run(folder / "tastes.csv", simulation.spec, folder, 1)
            error = worst_monte_carlo_error(run.result)
            print(f"logit-tastes, {size:,} people: {described(run)}, Monte Carlo error {error:.3f} SE", flush=True)


if __name__ == "__main__":
    main()
