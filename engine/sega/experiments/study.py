"""A Monte Carlo study, and one replication of it."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from sega.core.errors import SegaError
from sega.experiments.designs import checked_size, simulate
from sega.experiments.simulation import Simulation
from sega.fitting import fit, prepare
from sega.spec import METHOD_KEYS, Spec

SETTINGS = sorted({"tolerance", "se"}.union(*METHOD_KEYS.values()))


class Study(BaseModel):
    """All that fixes a replication's digits. Methods and replications can be added to a study later."""

    model_config = ConfigDict(frozen=True)

    design: str
    size: int
    seed: int = 0
    same_data: bool = False  # only the estimators' random numbers vary, which isolates simulation noise

    @classmethod
    def of(cls, design: str, size: int | None = None, seed: int = 0, same_data: bool = False) -> "Study":
        return cls(design=design, size=checked_size(design, size), seed=seed, same_data=same_data)

    def simulation(self, replication: int) -> Simulation:
        return simulate(self.design, self.size, [self.seed, 0 if self.same_data else replication])


class Job(NamedTuple):
    replication: int
    method: str  # with any settings, as in "mss:draws=10,gibbs_steps=5"


class Record(BaseModel):
    """One fit. Its numbers follow the order of the truth, and are empty if the data were refused."""

    model_config = ConfigDict(frozen=True)

    replication: int
    method: str
    seconds: float = 0.0  # of CPU, on one thread
    converged: bool = False
    warnings: tuple[str, ...] = ()
    error: str | None = None
    estimates: tuple[float, ...] = ()
    se: tuple[float | None, ...] = ()
    mc_se: tuple[float | None, ...] = ()
    covered: tuple[bool | None, ...] = ()  # by each interval. Release 0.1.0 stored none: all were ± 1.96 errors.
    version: str | None = None  # of SEGA, where a later one has resumed the study

    @property
    def job(self) -> Job:
        return Job(self.replication, self.method)


def replicate(study: Study, job: Job) -> Record:
    simulation = study.simulation(job.replication)
    seed = int(np.random.default_rng([study.seed, job.replication, 1]).integers(2**62))
    spec = Spec.parse(simulation.spec | method_keys(job.method) | {"seed": seed})
    started = time.process_time()
    try:
        result = fit(simulation.frame, spec, threads=1)
    except SegaError as error:
        return Record(replication=job.replication, method=job.method, error=error.message)
    parameters = [result[name] for name in simulation.truth]
    return Record(
        replication=job.replication,
        method=job.method,
        seconds=round(time.process_time() - started, 4),
        converged=result.converged,
        warnings=tuple(warning.code for warning in result.warnings),
        estimates=tuple(parameter.estimate for parameter in parameters),
        se=tuple(parameter.se for parameter in parameters),
        mc_se=tuple(parameter.mc_se for parameter in parameters),
        covered=tuple(parameter.covers(simulation.truth[parameter.name]) for parameter in parameters),
    )


def check_methods(study: Study, methods: Sequence[str]) -> dict[str, float]:
    """Refuse, before any long work, a method that cannot fit the first data set. Returns the truth."""
    simulation = study.simulation(0)
    for method in methods:
        prepare(simulation.frame, Spec.parse(simulation.spec | method_keys(method)))
    return simulation.truth


def method_keys(method: str) -> dict[str, Any]:
    name, _, settings = method.partition(":")
    keys: dict[str, Any] = {"method": name.strip()}
    for setting in filter(None, settings.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or key not in SETTINGS:
            message = (
                f"'{setting}' is not a method's setting. Write the method as in mss:draws=10,gibbs_steps=5, with any "
                f"of {', '.join(SETTINGS)}."
            )
            raise SegaError("bad_option", message, "method")
        keys[key] = value
    return keys
