"""How the API answers while one long fit uses every core, 50 viewers follow it, and 100 more fits wait.

    python benchmarks/service_load.py [--viewers 50] [--queued 100] [--seconds 15]

Starts its own `sega serve` on a free loopback port and a temporary folder. The long fit's data are simulated.
"""

import argparse
import asyncio
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import polars as pl

from sega.examples import EXAMPLES

SMALL_SPEC = EXAMPLES["travel_mode"].spec
LONG_SPEC = {"model": "mnp", "formula": "choice ~ price", "tolerance": 0.001}
CURVE = {"quantity": "elasticity", "variable": "general_cost", "of": "train", "alternative": "air"}
PATIENCE = 600


@contextmanager
def running_server() -> Iterator[str]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SEGA_")}
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        command = [str(Path(sys.executable).with_name("sega")), "serve", "--port", "0", "--data-dir", folder]
        with subprocess.Popen(command, stderr=log, env=environment | {"SEGA_WARM_UP": "false"}) as server:
            try:
                while not (found := re.search(r"SEGA is at (\S+)", Path(log.name).read_text())):
                    if server.poll() is not None:
                        sys.exit(Path(log.name).read_text())
                    time.sleep(0.1)
                yield found[1]
            finally:
                server.terminate()


def simulated_choices(cases: int) -> bytes:
    generator = np.random.default_rng(0)
    prices = generator.normal(size=(cases, 10)).round(3)
    chosen = (generator.normal(size=prices.shape) - prices).argmax(axis=1)
    columns = {f"price_b{brand}": column for brand, column in enumerate(prices.T)}
    return pl.DataFrame({"choice": [f"b{brand}" for brand in chosen], **columns}).write_csv().encode()


class Client:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self.http = http
        self.times: dict[str, list[float]] = {}

    async def call(self, verb: str, path: str, timed_as: str | None = None, **options: Any) -> Any:
        started = time.perf_counter()
        response = await self.http.request(verb, path, **options)
        if timed_as:
            self.times.setdefault(timed_as, []).append(time.perf_counter() - started)
        return response.raise_for_status().json()

    async def start_fit(self, dataset: dict[str, Any], spec: dict[str, Any], timed_as: str | None = None) -> str:
        return str((await self.call("POST", "/fits", timed_as, json={"dataset_id": dataset["id"], "spec": spec}))["id"])

    async def watch(self, fit_id: str, iterations: list[int] | None = None) -> None:
        """Follow a fit to its end, noting the iterations as they come."""
        async with self.http.stream("GET", f"/fits/{fit_id}/events") as response:
            kind = ""
            async for line in response.raise_for_status().aiter_lines():
                if line.startswith("event: "):
                    kind = line.removeprefix("event: ")
                elif line.startswith("data: ") and kind == "progress" and iterations is not None:
                    iterations.append(json.loads(line.removeprefix("data: "))["iteration"])

    async def probe(self, finished: str, label: str, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            await self.call("GET", f"/fits/{finished}", f"get a fit, {label}")
            await self.call("GET", "/fits", f"list fits, {label}")
            await self.call("POST", f"/fits/{finished}/curves", f"50-point curve with band, {label}", json=CURVE)


async def measure(client: Client, options: argparse.Namespace) -> None:
    small = await client.call("POST", "/examples/travel_mode")
    large = await client.call("POST", "/datasets", files={"file": ("large.csv", simulated_choices(options.cases))})
    finished = await client.start_fit(small, SMALL_SPEC)
    await client.watch(finished)
    await client.call("POST", f"/fits/{finished}/curves", json=CURVE)  # compiles, if it must
    await client.probe(finished, "idle", options.seconds / 3)

    long = await client.start_fit(large, LONG_SPEC)
    queued = [
        await client.start_fit(small, SMALL_SPEC | {"seed": seed}, "check and queue a fit, loaded")
        for seed in range(options.queued)
    ]
    seen: list[list[int]] = [[] for _ in range(options.viewers)]
    viewers = asyncio.gather(*(client.watch(long, iterations) for iterations in seen))
    await client.probe(finished, "loaded", options.seconds)
    cancelled = await client.call("POST", f"/fits/{long}/cancel")
    if cancelled["state"] != "cancelled":
        sys.exit("The long fit ended before the measurement did. Raise --cases.")
    await viewers
    await client.watch(queued[-1])

    fits = [await client.call("GET", f"/fits/{fit_id}") for fit_id in queued]
    once = sum(fit["state"] == "succeeded" and fit["attempts"] == 1 for fit in fits)
    whole = sum(bool(path) and path == list(range(1, len(path) + 1)) and len(path) >= len(seen[0]) - 1 for path in seen)
    print(f"{'call':42}{'count':>6}{'median ms':>11}{'95% ms':>9}{'max ms':>9}")
    for name, times in sorted(client.times.items()):
        median, high, most = np.percentile(times, [50, 95, 100]) * 1000
        print(f"{name:42}{len(times):6}{median:11.0f}{high:9.0f}{most:9.0f}")
    print(f"Viewers who saw every iteration: {whole} of {len(seen)} ({len(seen[0])} iterations)")
    print(f"From the cancel to the next fit's start: {between(cancelled['finished_at'], fits[0]['started_at']):.2f} s")
    drained = between(fits[0]["started_at"], fits[-1]["finished_at"])
    print(f"Queued fits that succeeded in one attempt: {once} of {len(fits)}, in {drained:.1f} s")


def between(earlier: str, later: str) -> float:
    return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()


async def run(address: str, options: argparse.Namespace) -> None:
    limits = httpx.Limits(max_connections=options.viewers + 10)
    async with httpx.AsyncClient(
        base_url=f"{address}/api/v1", timeout=PATIENCE, limits=limits, trust_env=False
    ) as http:
        await asyncio.wait_for(measure(Client(http), options), PATIENCE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--viewers", type=int, default=50)
    parser.add_argument("--queued", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=15, help="how long to measure under load")
    parser.add_argument("--cases", type=int, default=200_000, help="the size of the long fit")
    options = parser.parse_args()
    with running_server() as address:
        asyncio.run(run(address, options))


if __name__ == "__main__":
    main()
