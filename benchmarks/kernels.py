"""The kernels' cost per coordinate, their vector width, and the gain from a second thread.

python -m benchmarks.kernels
"""

import os
import re
import tempfile
import time
import timeit
from collections import Counter
from typing import Any


def seconds_per_sweep(model: Any, points: int, threads: int) -> float:
    from sega.ascent.model import At
    from sega.ascent.sweep import first_keys, sweep
    from sega.core.threads import thread_pool

    theta, keys = model.start(None), first_keys(model, 0, 0)
    with thread_pool(threads):
        return min(timeit.repeat(lambda: sweep(model, At(theta, theta, points), keys, 0, 1), number=1, repeat=4))


def vector_width(compiled: Any) -> str:
    """The registers that a compiled function's multiplications use most."""
    assembly = compiled.inspect_asm(compiled.signatures[0])
    registers = Counter(re.findall(r"(?:mul|madd)\w*p[sd]\s.*%([xyz])mm", assembly))
    return {"x": "128-bit", "y": "256-bit", "z": "512-bit"}[registers.most_common()[0][0]] if registers else "not x86"


def main() -> None:
    import numpy as np

    from sega import Spec
    from sega.experiments.designs import simulate
    from sega.fitting import prepare
    from sega.models.choice.ghk.kernel.recursion import average_over_points
    from sega.models.choice.probit.model import ProbitModel
    from sega.models.outcome.kernel.mode import evaluate
    from sega.models.outcome.model import OutcomeModel
    from sega.warm_up import warm_up

    started = time.perf_counter()
    warm_up()
    print(f"compiling: {time.perf_counter() - started:.0f} s")
    print(f"registers: probit {vector_width(average_over_points)}, Tobit {vector_width(evaluate)}")
    print("design         ns per coordinate and point   second thread")
    for name, size in (
        ("probit-6", 40_000),
        ("probit-pasta", 40_000),
        ("probit-factor", 8_000),
        ("tobit-pasta", 8_000),
        ("tobit-8", 2_000),
    ):
        data = simulate(name, size)
        spec = Spec.parse(data.spec)
        design: Any = prepare(data.frame, spec)
        model: Any = (ProbitModel if spec.model == "mnp" else OutcomeModel)(design, spec)
        coordinates = np.sum(model.effort) * (len(design.alternatives) - 1) if spec.model == "mnp" else design.n_rows
        few, many, both = (seconds_per_sweep(model, *setting) for setting in ((32, 1), (64, 1), (64, 2)))
        # A sweep scores two states, so 32 more points make 64 more evaluations.
        print(f"{name:<15}{(many - few) / (64 * coordinates) * 1e9:>27.1f}{many / both:>15.2f}×", flush=True)


if __name__ == "__main__":
    # A kernel loaded from the cache cannot show its assembly, and Numba reads this setting at import.
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        main()
