"""Compare binary and ordered panels with lme4's glmer and ordinal's clmm, as whole processes.

    python -m benchmarks.against_glmm FOLDER [--rows union binary-4 ordered-3] [--cap SECONDS] [--union union.csv]

FOLDER keeps the simulated data and each peer's finished run, which is reused: glmer takes half an hour on binary-4.
union.csv is Stata's extract of the National Longitudinal Survey. The exact maximum is a fit at a tolerance of 0.005 on
another seed, and distances from it are in its standard errors.
"""

import argparse
import json
import os
import resource
import subprocess
import time
from pathlib import Path
from typing import Any

import polars as pl

import sega
from benchmarks.measuring import timed_fit
from sega.experiments.designs import simulate

UNION = {"model": "binary", "formula": "union ~ age + grade + not_smsa + south * year", "group": "idcode"}
PEERS = {"union": ("glmer, 12 nodes", 12), "binary-4": ("glmer, Laplace", 1), "ordered-3": ("clmm, Laplace", 1)}


def run_peer(data: Path, spec: dict[str, Any], nodes: int, saved: Path, cap: float | None) -> dict[str, Any] | None:
    """None if it was stopped at `cap`."""
    if saved.exists():
        return dict(json.loads(saved.read_text())) | {"reused": True}
    formula, estimates = f"{spec['formula']} + ({spec.get('random', 1)} | {spec['group']})", saved.with_suffix(".csv")
    arguments = [data, spec["model"], spec.get("link", "probit"), formula, nodes, estimates]
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    try:
        done = subprocess.run(
            ["Rscript", Path(__file__).with_suffix(".R"), *map(str, arguments)],
            capture_output=True, text=True, timeout=cap, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, check=False,
        )  # fmt: skip
    except subprocess.TimeoutExpired:
        return None
    if done.returncode:
        raise SystemExit(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    run = {
        "seconds": time.perf_counter() - started,
        "cpu_seconds": after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime,
        "estimates": dict(pl.read_csv(estimates).rows()),
        "warnings": " ".join(done.stderr.split()),
    }
    saved.write_text(json.dumps(run))
    return run


def distance(estimates: dict[str, float], exact: sega.Result) -> str:
    gaps = {row.name: abs(estimates[row.name] - row.estimate) / row.se for row in exact.parameters if row.se}
    worst = max(gaps, key=gaps.__getitem__)
    return f"at most {gaps[worst]:.3f} SE from the maximum ({worst})"


def compare(name: str, options: argparse.Namespace) -> None:
    data, spec = options.union, UNION
    if name != "union":
        simulation = simulate(name, options.size)
        data, spec = options.folder / f"{name}.csv", simulation.spec
        simulation.frame.write_csv(data)
    label, nodes = PEERS[name]
    peer = run_peer(data, spec, nodes, options.folder / f"{name}-{options.size or 'full'}-peer.json", options.cap)
    if options.peers_only:
        return
    stated = options.folder / "spec.json"
    stated.write_text(json.dumps(spec))
    runs = [timed_fit(data, stated, options.folder / "result.json") for _ in range(3)]
    ours = sorted(runs, key=lambda run: run.seconds)[1]
    exact = sega.fit(data, spec | {"tolerance": 0.005, "seed": 1})
    found = {row.name: row.estimate for row in ours.result.parameters}
    print(f"{name}: sega fit {ours.seconds:.2f} s ({ours.cpu_seconds:.2f} s of CPU), {distance(found, exact)}")
    if not (ours.result.converged and exact.converged):
        print("  NOT CONVERGED")
    if peer is None:
        print(f"  {label}: stopped at {options.cap:g} s ({options.cap / ours.seconds:,.0f}×)", flush=True)
        return
    # A peer uses one core, so its CPU time is what it would take with the machine alone.
    print(
        f"  {label}{' (an earlier run)' * ('reused' in peer)}: {peer['cpu_seconds']:,.0f} s of CPU "
        f"({peer['cpu_seconds'] / ours.seconds:,.0f}×) in {peer['seconds']:,.0f} s, "
        f"{distance(peer['estimates'], exact)}. {peer['warnings']}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--union", type=Path, help="the union data, without which that row is left out")
    parser.add_argument("--cap", type=float, help="seconds after which a peer is stopped")
    parser.add_argument("--size", type=int, help="groups in the simulated designs, for a quick trial")
    parser.add_argument("--peers-only", action="store_true", help="only run the peers and keep their runs")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.rows:
        if name != "union" or options.union:
            compare(name, options)


if __name__ == "__main__":
    main()
