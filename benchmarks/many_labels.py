"""Time the whole `sega fit` process for a logit over many labels, on simulated cases that are each offered five.

python -m benchmarks.many_labels [--cases 100000] [--constants 200 1900]
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measuring import timed_fit

OFFERED = 5
TRUTH = {"price": -1.0, "size": 0.5, "rating": 0.3}


def simulate(n_cases: int, n_labels: int, with_constants: bool) -> pl.DataFrame:
    random, shape = np.random.default_rng(0), (n_cases, OFFERED)
    steps = random.integers(1, n_labels // OFFERED + 1, shape)  # too short to come round to the same label
    labels = (random.integers(n_labels, size=(n_cases, 1)) + steps.cumsum(axis=1)) % n_labels
    columns = {name: random.uniform(1, 3, shape).round(2) for name in TRUTH}
    utility = sum(TRUTH[name] * column for name, column in columns.items()) + random.gumbel(size=shape)
    utility += with_constants * random.normal(0, 0.3, n_labels)[labels]
    columns |= {"case": np.indices(shape)[0], "label": labels, "chosen": utility == utility.max(axis=1, keepdims=True)}
    frame = pl.DataFrame({name: column.ravel() for name, column in columns.items()})
    return frame.with_columns(pl.format("p{}", "label").alias("label"), pl.col("chosen").cast(pl.Int8))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--constants", type=int, nargs="*", default=[200, 1900], help="labels, with constants")
    options = parser.parse_args()
    work = [(100, OFFERED, False), (options.cases, OFFERED, False), (options.cases, 5000, False)]
    print("| cases | labels | parameters | seconds | CPU seconds | GB | largest error of an attribute, in SE |")
    with tempfile.TemporaryDirectory() as name:
        data, spec, saved = (Path(name, file) for file in ("data.csv", "spec.json", "result.json"))
        for n_cases, n_labels, constants in work + [(options.cases, count, True) for count in options.constants]:
            simulate(n_cases, n_labels, constants).write_csv(data)
            formula = f"chosen ~ {' + '.join(TRUTH)} | {constants:d}"
            spec.write_text(json.dumps({"model": "mnl", "formula": formula, "case": "case", "alternative": "label"}))
            result, seconds, cpu, gigabytes = timed_fit(data, spec, saved)
            assert result.converged
            worst = max(abs(result[name].estimate - true) / (result[name].se or 0) for name, true in TRUTH.items())
            sizes = f"{n_cases:,} | {n_labels:,} | {result.n_free:,}"
            print(f"| {sizes} | {seconds:.1f} | {cpu:.1f} | {gigabytes:.2f} | {worst:.1f} |", flush=True)


if __name__ == "__main__":
    main()
