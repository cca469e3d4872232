"""Time the whole `sega fit` process beside another release's, in turns, on the same files.

python -m benchmarks.beside_release OTHER_SEGA [--rows travel_mode probit-6]
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import sega
from benchmarks.measuring import COMMAND, Run, timed_fit

# Each row's tolerance and seeds.
ROWS = {
    "travel_mode": ("0.05", 5),
    "probit-6": ("0.05", 3),
    "tobit-8": ("0.05", 3),
    "probit-factor-25": ("0.05", 1),
    "tobit-stores-10": ("0.05", 14),
    "tobit-pasta": ("0.1", 1),
    "probit-pasta": ("0.1", 1),
}


def files_of(row: str, folder: Path) -> tuple[Path, Path]:
    data, spec = folder / "data.csv", folder / "data.spec.json"
    if row in sega.EXAMPLES:
        spec.write_text(json.dumps(sega.EXAMPLES[row].spec))
        return sega.EXAMPLES[row].path, spec
    subprocess.run([COMMAND, "simulate", row, data], check=True, capture_output=True)
    return data, spec


def median_of(runs: list[Run]) -> str:
    result, seconds, cpu, gigabytes = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    return (
        f"{seconds:.2f} s ({cpu:.1f} of CPU), {gigabytes:.2f} GB, log-likelihood {result.loglik:.2f}, "
        f"converged {all(run.result.converged for run in runs)}, {[notice.code for notice in result.warnings]}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the other release's `sega` command, with its kernels compiled")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    options = parser.parse_args()
    for row in options.rows:
        tolerance, seeds = ROWS[row]
        runs: dict[str, list[Run]] = {COMMAND: [], options.other: []}
        with tempfile.TemporaryDirectory() as name:
            data, spec = files_of(row, Path(name))
            for seed in range(seeds):
                flags = ["--seed", str(seed), "--tolerance", tolerance]
                for command, done in runs.items():
                    done.append(timed_fit(data, spec, Path(name, "result.json"), *flags, command=command))
        print(f"{row}\n  this:  {median_of(runs[COMMAND])}\n  other: {median_of(runs[options.other])}", flush=True)


if __name__ == "__main__":
    main()
