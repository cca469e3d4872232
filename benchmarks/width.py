"""Time the whole `sega fit` process on a wide design and on its narrow twin, in turns.

python -m benchmarks.width [--seeds 5]
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.beside_release import files_of, median_of
from benchmarks.measuring import Run, timed_fit

PAIRS = (("tobit-stores-10", "tobit-stores-1000"), ("probit-factor-25", "probit-factor-100"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    for pair in PAIRS:
        runs: dict[str, list[Run]] = {design: [] for design in pair}
        with tempfile.TemporaryDirectory() as narrow, tempfile.TemporaryDirectory() as wide:
            files = [files_of(design, Path(folder)) for design, folder in zip(pair, (narrow, wide), strict=True)]
            for seed in range(options.seeds):
                for (data, spec), done in zip(files, runs.values(), strict=True):
                    done.append(timed_fit(data, spec, data.with_name("result.json"), "--seed", str(seed)))
        for design, done in runs.items():
            print(f"{design}: {median_of(done)}; all seeds {[round(run.seconds, 1) for run in done]}")
        first, second = (median(run.seconds for run in done) for done in runs.values())
        print(f"ratio of the medians: {second / first:.1f}", flush=True)


if __name__ == "__main__":
    main()
