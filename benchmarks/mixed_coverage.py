"""How often the 95% intervals of mixed choice models cover the truth, and xlogit's bias, on simulated data.

    python -m benchmarks.mixed_coverage [--times 1] [--peers PYTHON]

prints tables for docs/validation.md. With a PYTHON that has xlogit, it gives xlogit's table instead of the coverage.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import sega
from benchmarks.mixed_choices import run_peer
from benchmarks.outcome_coverage import covers
from sega.experiments.taste_designs import random_tastes

PEOPLE = 300
ROWS = (("mnl", 4, 4, 120), ("mnp", 3, 2, 60))  # model, alternatives, tastes and replications
PEER_DESIGN, PEER_REPLICATIONS = ("mnl", 4, 6, 150), 6


def coverage(model: str, n_alternatives: int, n_tastes: int, replications: int) -> list[object]:
    covered, errors, failures = [], [], 0
    for replication in range(replications):
        data = random_tastes(model, n_alternatives, n_tastes, PEOPLE, np.random.default_rng(replication))
        result = sega.fit(data.frame, data.spec | {"seed": replication}, threads=1)
        covered.append([covers(result[name], truth) for name, truth in data.truth.items()])
        errors.append([result[name].estimate - truth for name, truth in data.truth.items()])
        failures += not result.converged
    shares = np.split(np.mean(covered, axis=0), [n_tastes])
    return [
        model, n_alternatives, n_tastes, replications, failures,
        *(f"{part.mean():.3f} ({part.min():.2f}–{part.max():.2f})" for part in shares),
        f"{np.max(np.abs(np.mean(errors, axis=0)) / np.std(errors, axis=0)):.2f}",
    ]  # fmt: skip


def write_long(wide: pl.DataFrame, labels: list[str], path: Path) -> None:
    parts = [
        wide.select(
            pl.col(f"^x.*{label}$").name.map(lambda name: name.partition(".")[0]), id="person",
            case=pl.int_range(pl.len()), alt=place, choice=(pl.col("choice") == label).cast(int),
        )
        for place, label in enumerate(labels)
    ]  # fmt: skip
    pl.concat(parts).sort("case", "alt").write_csv(path)


def peer_bias(python: str, replications: int) -> None:
    """Against each sample's own maximum, so that sampling error drops out."""
    gaps: dict[int, list[list[float]]] = {100: [], 1000: []}
    for replication in range(replications):
        data = random_tastes(*PEER_DESIGN, np.random.default_rng(replication), correlation=0)
        exact = sega.fit(data.frame, data.spec, threads=1)
        with tempfile.TemporaryDirectory() as folder:
            write_long(data.frame, data.spec["alternatives"], Path(folder, "long.csv"))
            for draws, found in gaps.items():
                peer = run_peer(python, "xlogit", draws, Path(folder, "long.csv"))
                own = [(peer["estimates"][row.name] - row.estimate) / (row.se or np.nan) for row in exact.parameters]
                found.append([*own * np.sign(exact.estimates), peer["loglik"] - exact.loglik])
    print("| Draws | Means | Variances | Largest gap in a sample | Log-likelihood |\n" + "|---" * 5 + "|")
    for draws, found in gaps.items():
        table = np.array(found)
        means, variances = (f"{part.mean():+.2f}" for part in np.split(table[:, :-1], 2, axis=1))
        worst = np.abs(table[:, :-1]).max(axis=1).mean()
        print(f"| {draws:,} | {means} | {variances} | {worst:.2f} | {table[:, -1].mean():+.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=float, default=1, help="multiplies the replications")
    parser.add_argument("--peers")
    options = parser.parse_args()
    if options.peers:
        peer_bias(options.peers, round(PEER_REPLICATIONS * options.times))
        return
    print(
        "| Model | Alternatives | Tastes | Replications | Not converged | Means | Ω and Σ | Bias |\n" + "|---" * 8 + "|"
    )
    for row in ROWS:
        print("|", " | ".join(map(str, coverage(*row[:3], max(2, round(row[3] * options.times))))), "|", flush=True)


if __name__ == "__main__":
    main()
