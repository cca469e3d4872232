"""Run the paper's Monte Carlo experiments, and write the tables of docs/validation.md from them.

    python benchmarks/reproduce.py FOLDER [--processes N] [--times K] [--tables-only]

Each study is a resumable file in FOLDER, so the command can be stopped and run again.
"""

import argparse
import os
from functools import partial
from pathlib import Path

from reproduce_plan import PLAN, file_name
from reproduce_tables import rewrite

from sega.experiments.runner import run_locally, run_study

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
MOST_REPLICATIONS = 1000
FIRST_PASS = 20  # every row gets this fraction of its replications first, so that the tables fill early


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--processes", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--times", type=int, default=1, help="multiply the planned counts, up to the paper's 1,000")
    parser.add_argument("--tables-only", action="store_true", help="use the fits that are already there")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for divisor in () if options.tables_only else (FIRST_PASS, 1):
        for study, method, planned in PLAN:
            replications = min(planned * options.times, MOST_REPLICATIONS) // divisor
            print(f"{study.design}, n = {study.size:,}, {method}: {replications:,} replications", flush=True)
            path = options.folder / file_name(study)
            run_study(study, [method], replications, path, partial(run_locally, options.processes))
    PAGE.write_text(rewrite(PAGE.read_text(encoding="utf-8"), options.folder), encoding="utf-8")


if __name__ == "__main__":
    main()
