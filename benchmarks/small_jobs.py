"""Start-up, and a 50-point elasticity curve with its band for ten alternatives.

python -m benchmarks.small_jobs
"""

import json
import statistics
import tempfile
import timeit
from pathlib import Path

import sega
from benchmarks.measuring import timed_fit
from sega.experiments.designs import simulate


def main() -> None:
    example = sega.EXAMPLES["travel_mode"]
    with tempfile.TemporaryDirectory() as name:
        spec, saved = Path(name, "spec.json"), Path(name, "result.json")
        spec.write_text(json.dumps(example.spec))
        seconds = statistics.median(timed_fit(example.path, spec, saved).seconds for _ in range(5))
    print(f"sega fit on travel_mode: {seconds:.2f} s")

    data = simulate("probit-pasta", 100_000)
    result = sega.fit(data.frame, data.spec | {"covariance": "independent"})
    of, moved = result.covariance_labels[:2]
    times = timeit.repeat(lambda: result.curve("elasticity", "price", of=of, alternative=moved), number=1, repeat=5)
    print(f"curve: {times[0]:.2f} s at first, then {statistics.median(times[1:]):.2f} s")


if __name__ == "__main__":
    main()
