"""A finished fit: frozen, and saved as versioned JSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from sega.arrays import Floats
from sega.errors import Notice, SegaError
from sega.parameters import ParameterLayout
from sega.spec import Method, ModelName, Spec

RESULT_FORMAT = 1


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Parameter(_Frozen):
    """One row of the table. `lower` and `upper` bound the 95% interval; None marks a value that does not exist."""

    name: str
    estimate: float
    se: float | None
    mc_se: float | None
    z: float | None
    p_value: float | None
    lower: float | None
    upper: float | None


class Trajectory(_Frozen):
    """The path of the ascent, thinned: one row of `values` per iteration, one column per parameter."""

    iterations: tuple[int, ...]
    values: tuple[tuple[float, ...], ...]
    averaging_from: int | None


class Result(_Frozen):
    """Estimates, their uncertainty, and all that is needed to derive effects from them."""

    format: int = RESULT_FORMAT
    version: str
    model: ModelName
    method: Method
    converged: bool
    n_units: int
    n_rows: int
    n_clusters: int | None
    n_free: int  # free parameters: fewer than those listed under a restricted covariance
    loglik: float | None
    loglik_mc_se: float | None
    aic: float | None
    bic: float | None
    iterations: int
    parameters: tuple[Parameter, ...]
    warnings: tuple[Notice, ...]
    summary: dict[str, Any]
    spec: Spec
    n_coefficients: int
    covariance_labels: tuple[str, ...]  # Σ: every alternative but the base. Ω: the random terms.
    vcov: tuple[tuple[float, ...], ...] | None  # at a boundary, it holds the rank of Σ or Ω fixed
    trajectory: Trajectory
    encoding: dict[str, Any]
    fingerprint: str

    def __getitem__(self, name: str) -> Parameter:
        return {parameter.name: parameter for parameter in self.parameters}[name]

    @property
    def estimates(self) -> Floats:
        return np.array([parameter.estimate for parameter in self.parameters])

    @property
    def cautions(self) -> tuple[Notice, ...]:
        """`warnings`, sure to include `not_converged` when it applies."""
        if self.converged or any(warning.code == "not_converged" for warning in self.warnings):
            return self.warnings
        return (Notice(code="not_converged", message="The fit did not converge."), *self.warnings)

    def reported(self) -> tuple[Parameter, ...]:
        """`parameters` as tables show them: the tests and intervals of a fit that did not converge do not hold."""
        blank = {} if self.converged else dict.fromkeys(("z", "p_value", "lower", "upper"))
        return tuple(parameter.model_copy(update=blank) for parameter in self.parameters)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json") | {"spec": self.spec.to_dict()}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_text(self.to_json(), encoding="utf-8")


def layout_of(result: Result) -> ParameterLayout:
    names = tuple(parameter.name for parameter in result.parameters[: result.n_coefficients])
    return ParameterLayout(result.model, result.spec.covariance, names, result.covariance_labels)


def result_from_dict(stored: Any) -> Result:
    version = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > RESULT_FORMAT:
        raise SegaError("newer_format", f"This result has format {version}, from a newer SEGA. Upgrade to open it.")
    try:
        return Result.model_validate(stored)
    except ValidationError:
        raise SegaError("not_a_result", "This is not a SEGA result. Give a file that a fit saved.") from None


def load(path: str | PathLike[str]) -> Result:
    """Open a result written by `Result.save` or `sega fit --json`."""
    try:
        stored = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise SegaError("not_a_result", f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except ValueError:
        stored = None
    return result_from_dict(stored)
