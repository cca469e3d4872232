"""One fit on threads, and on Dask workers that are processes of this machine.

    python -m benchmarks.on_cluster FOLDER [--design logit-tastes] [--size 100000] [--files 8] [--memory-limit 1GB]

FOLDER keeps the simulated data. Times are of the whole `sega fit` process, with the cluster started and its workers
warm. A memory limit holds for each worker.
"""

import argparse
import json
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from threading import Event, Thread
from typing import Any

import numpy as np
import psutil
from distributed import Client, LocalCluster

from benchmarks.measuring import Run, timed_fit
from sega.experiments.designs import simulate


def write_data(options: argparse.Namespace) -> tuple[Path, Path, Path]:
    """The rows as one file and as a folder, and the specification."""
    stem = options.folder / f"{options.design}-{options.size}-{options.files}"
    whole, spec = stem.with_suffix(".parquet"), stem.with_suffix(".json")
    if not spec.exists():
        simulation = simulate(options.design, options.size)
        frame, unit = simulation.frame, simulation.spec.get("group")
        places = frame[unit].rank("min").to_numpy() - 1 if unit else np.arange(frame.height)
        stem.mkdir(parents=True, exist_ok=True)
        for number in range(options.files):
            frame.filter(places.astype(int) * options.files // frame.height == number).write_parquet(
                stem / f"{number}.parquet"
            )
        frame.write_parquet(whole)
        spec.write_text(json.dumps(simulation.spec | {"tolerance": options.tolerance}))
    return whole, stem, spec


def on_workers(folder: Path, spec: Path, count: int, options: argparse.Namespace) -> Run:
    settings: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=count, memory_limit=options.memory_limit or 0, **settings) as cluster,
        Client(cluster) as client,
    ):
        client.run(exec, "import sega.fitting, sega.ascent.run")
        workers = [psutil.Process(worker.pid) for worker in cluster.workers.values()]
        peaks, done = np.zeros(count), Event()

        def watch() -> None:
            while not done.wait(0.2):
                np.maximum(peaks, [worker.memory_info().rss / 1e9 for worker in workers], out=peaks)

        Thread(target=watch, daemon=True).start()
        began, before = time.time(), sum(sum(worker.cpu_times()[:2]) for worker in workers)
        client.get_task_stream(count=0)
        run = timed_fit(folder, spec, options.folder / "result.json", "--scheduler", cluster.scheduler_address)
        done.set()
        tasks = client.get_task_stream(start=began)
        spent = sum(sum(worker.cpu_times()[:2]) for worker in workers) - before
    show(f"{count} single-thread worker(s)", run)
    print(f"  workers: {spent:.1f} s of CPU, peaks of {', '.join(f'{peak:.2f}' for peak in peaks)} GB")
    for kind in ("step", "pass"):
        spans = [span for task in tasks if f"sega_{kind}" in task["key"] for span in task["startstops"]]
        seconds = [span["stop"] - span["start"] for span in spans if span["action"] == "compute"]
        print(f"  {len(seconds) / options.files:.0f} rounds of '{kind}', {sum(seconds):.1f} s in all")
    return run


def show(label: str, run: Run) -> None:
    state = "converged" if run.result.converged else "NOT CONVERGED"
    print(
        f"{label}: {run.seconds:.1f} s, {run.gigabytes:.2f} GB, {run.result.iterations} iterations, {state}", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--design", default="logit-tastes")
    parser.add_argument("--size", type=int, default=100_000)
    parser.add_argument("--files", type=int, default=8)
    parser.add_argument("--tolerance", type=float, default=0.05)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--memory-limit")
    options = parser.parse_args()
    with ProcessPoolExecutor(1, get_context("spawn")) as apart:  # a child's peak memory would count this process's
        whole, folder, spec = apart.submit(write_data, options).result()
    saved = options.folder / "result.json"
    show(
        f"One file, {max(options.workers)} threads",
        timed_fit(whole, spec, saved, "--threads", str(max(options.workers))),
    )
    for count in options.workers:
        here = timed_fit(folder, spec, saved, "--threads", str(count))
        show(f"The folder, {count} thread(s)", here)
        there = on_workers(folder, spec, count, options)
        digits = "the same" if there.result == here.result else "OTHER"
        print(f"  {there.seconds / here.seconds:.2f} times the threads' time, with {digits} digits", flush=True)


if __name__ == "__main__":
    main()
