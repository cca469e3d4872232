"""How often the 95% intervals of binary, ordered and interval panels cover the truth, on simulated data.

python benchmarks/outcome_coverage.py [TIMES]

prints a table for docs/validation.md. TIMES multiplies the replications.
"""

import sys

import numpy as np

import sega
from sega.core.record import Parameter
from sega.experiments.outcome_designs import coarse_panel

# Model, link, rows in a group, random effects, groups and replications
ROWS = (
    ("binary", "logit", 3, 1, 500, 300),
    ("binary", "probit", 3, 2, 500, 150),
    ("ordered", "probit", 3, 2, 500, 150),
    ("interval", "probit", 3, 2, 500, 150),
    ("binary", "probit", 20, 4, 200, 80),
    ("ordered", "logit", 20, 3, 200, 250),
)


def covers(row: Parameter, truth: float) -> bool:
    """An interval may be open on one side. To give none is to miss."""
    is_given = row.lower is not None or row.upper is not None
    return is_given and (row.lower is None or row.lower <= truth) and (row.upper is None or truth <= row.upper)


def study(model: str, link: str, n_rows: int, n_effects: int, size: int, replications: int) -> list[object]:
    covered, errors, codes = [], [], []
    for replication in range(replications):
        simulation = coarse_panel(model, link, n_rows, n_effects, size, np.random.default_rng(replication))
        result = sega.fit(simulation.frame, simulation.spec | {"seed": replication}, threads=1)
        pairs = [(result[name], truth) for name, truth in simulation.truth.items()]
        covered.append([covers(row, truth) for row, truth in pairs])
        errors.append([row.estimate - truth for row, truth in pairs])
        codes += [notice.code for notice in result.cautions]
    in_omega = np.array([name.startswith("Omega") for name in simulation.truth])
    shares = [np.mean(covered, axis=0)[part] for part in (~in_omega, in_omega)]
    bias = np.max(np.abs(np.mean(errors, axis=0)) / np.std(errors, axis=0))
    return [
        model if model == "interval" else f"{model} {link}", f"{size} × {n_rows}", n_effects, replications,
        codes.count("not_converged"), codes.count("boundary"),
        *(f"{part.mean():.3f} ({part.min():.2f}–{part.max():.2f})" for part in shares), f"{bias:.2f}",
    ]  # fmt: skip


if __name__ == "__main__":
    times = float(sys.argv[1]) if sys.argv[1:] else 1
    print("| Model | Groups × rows | Effects | Replications | Not converged | Boundary | Other parameters | Ω | Bias |")
    print("|---" * 9 + "|")
    for row in ROWS:
        cells = study(*row[:5], max(2, round(row[5] * times)))
        print("|", " | ".join(map(str, cells)), "|", flush=True)
