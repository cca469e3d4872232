"""Run the paper's Monte Carlo experiments, and write the tables of docs/validation.md from them.

    python benchmarks/reproduce.py FOLDER [--processes N] [--times K] [--tables-only]

Each study is a resumable file in FOLDER, so the command can be stopped and run again. It always leaves the
tables up to date.
"""

import argparse
import multiprocessing
import os
from collections.abc import Generator, Sequence
from functools import partial
from pathlib import Path

from reproduce_plan import PLAN, file_name
from reproduce_tables import rewrite

from sega.experiments.runner import run_study
from sega.experiments.study import Job, Record, Study, replicate

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
MOST_REPLICATIONS = 1000
FIRST_PASS = 20  # every row gets this fraction of its replications first, so that the tables fill early


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--processes", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--times", type=float, default=1, help="multiply the planned counts, up to the paper's 1,000")
    parser.add_argument("--tables-only", action="store_true", help="use the fits that are already there")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    try:
        if not options.tables_only:
            run_plan(options.folder, options.processes, options.times)
    finally:
        PAGE.write_text(rewrite(PAGE.read_text(encoding="utf-8"), options.folder), encoding="utf-8")


def run_plan(folder: Path, processes: int, times: float) -> None:
    """One pool serves every study, so that the kernels are loaded once."""
    with multiprocessing.get_context("spawn").Pool(processes) as pool:

        def execute(study: Study, jobs: Sequence[Job]) -> Generator[Record, None, None]:
            yield from pool.imap_unordered(partial(replicate, study), jobs)

        for divisor in (FIRST_PASS, 1):
            for study, method, planned in PLAN:
                if count := int(min(planned * times, MOST_REPLICATIONS) / divisor):
                    print(f"{study.design}, n = {study.size:,}, {method}: {count:,} replications", flush=True)
                    run_study(study, [method], count, folder / file_name(study), execute)


if __name__ == "__main__":
    main()
