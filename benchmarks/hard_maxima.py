"""Time the whole `sega fit` process where the maximum is singular, flat or one of several, and compare the seeds.

python -m benchmarks.hard_maxima [NAME ...] [--folder F] [--seeds 3] [--beside OTHER_SEGA]

F may hold mlogit's `heating.csv` and `mode.csv`, and bayesm's `margarine.csv` with the columns choice and price.BRAND.
"""

import argparse
import json
import subprocess
import tempfile
from itertools import product
from pathlib import Path

from benchmarks.measuring import COMMAND, timed_fit

REAL = {"mode": "choice ~ cost + time", "heating": "depvar ~ ic + oc", "margarine": "choice ~ log(price)"}
SIMULATED = {f"{design}-{size}": (design, size) for design, size in [
    ("probit-6", 1000), ("probit-pasta", 10_000), ("probit-pasta", 25_000), ("probit-pasta", 60_000)
]}  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join([*REAL, *SIMULATED])}")
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--beside", help="another release's `sega` command, which then takes turns with this one")
    options = parser.parse_args()
    commands = {"this": COMMAND} | ({"other": options.beside} if options.beside else {})
    present = [name for name in REAL if options.folder and (options.folder / f"{name}.csv").exists()]
    print("| data | seed | release | seconds | CPU seconds | log-likelihood | converged | warnings |")
    with tempfile.TemporaryDirectory() as scratch:
        spec, saved = Path(scratch, "data.spec.json"), Path(scratch, "result.json")
        for name in options.names or [*present, *SIMULATED]:
            if name in REAL:
                data = options.folder / f"{name}.csv"
                spec.write_text(json.dumps({"model": "mnp", "formula": REAL[name]}))
            else:
                (design, size), data = SIMULATED[name], Path(scratch, "data.csv")
                subprocess.run(
                    [COMMAND, "simulate", design, data, "--size", str(size)], check=True, capture_output=True
                )
            for seed, (release, command) in product(range(options.seeds), commands.items()):
                result, seconds, cpu, _ = timed_fit(data, spec, saved, "--seed", str(seed), command=command)
                loglik = f"{result.loglik:.2f} ± {result.loglik_mc_se:.2f}"
                codes = ", ".join(dict.fromkeys(notice.code for notice in result.warnings))
                cells = (name, seed, release, f"{seconds:.1f}", f"{cpu:.1f}", loglik, result.converged, codes)
                print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
