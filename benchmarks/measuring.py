"""Runs `sega fit` as users do, in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import sega

COMMAND = str(Path(sys.executable).with_name("sega"))


class Run(NamedTuple):
    result: sega.Result
    seconds: float
    cpu_seconds: float
    gigabytes: float  # peak resident memory


def timed_fit(data: Path, spec: Path, saved: Path, *flags: str, command: str = COMMAND) -> Run:
    started = time.perf_counter()
    with saved.open("w") as output:
        process = subprocess.Popen(
            [command, "fit", data, "--spec", spec, "--json", *flags], stdout=output, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        raise SystemExit(f"sega fit failed on {data}.")
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return Run(sega.load(saved), seconds, usage.ru_utime + usage.ru_stime, gigabytes)


def worst_monte_carlo_error(result: sega.Result) -> float:
    """In standard errors."""
    return max(parameter.mc_se / parameter.se for parameter in result.parameters if parameter.se and parameter.mc_se)
