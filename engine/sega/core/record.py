"""The plain record of a finished fit: frozen, and saved as versioned JSON."""

import json
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Protocol

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_json

from sega.core.arrays import Floats
from sega.core.errors import Notice
from sega.core.parameters import ParameterLayout
from sega.core.roots import LowRank
from sega.core.spec import Method, Spec

RESULT_FORMAT = 1
ENOUGH_GROUPS = 30  # for the normal and χ² distributions
RARE_SHARE = 0.05  # of the cases, below which an alternative may be to blame for a warning
# Warnings that change how far a number can be trusted, with the words that flag them where room is short.
FLAGS = {"not_converged": "NOT CONVERGED", "boundary": "on a boundary", "weak_identification": "weakly identified"}
IntervalKind = Literal["wald", "one_step", "profile", "reciprocal", "implied"]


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
    interval: IntervalKind | None = None  # how it was made. Release 0.1.0 did not say: it had only `wald`.

    def covers(self, value: float) -> bool | None:
        """Whether the interval holds `value`, if there is one. An end of None is then open."""
        if self.interval is None and self.lower is None:
            return None
        return (self.lower is None or self.lower <= value) and (self.upper is None or value <= self.upper)


class Trajectory(_Frozen):
    """The path of the ascent, thinned: one row of `values` per iteration, one column per parameter."""

    iterations: tuple[int, ...]
    values: tuple[tuple[float, ...], ...]
    averaging_from: int | None


class FitRecord(_Frozen):
    """Estimates, their uncertainty, and all that is needed to derive effects from them."""

    format: int = RESULT_FORMAT
    version: str
    model: str
    method: Method
    converged: bool
    n_units: int
    n_rows: int
    n_observations: int | None = None  # BIC's n. Release 0.1.0 did not store it, and took `n_units`.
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
    # At a boundary, that of `centre`, or else with the rank held fixed.
    vcov: Annotated[LowRank | tuple[tuple[float, ...], ...] | None, Field(union_mode="left_to_right")]
    centre: tuple[float, ...] | None = None  # at a boundary: the estimates after one unconstrained Newton step
    trajectory: Trajectory
    encoding: dict[str, Any]
    fingerprint: str

    def __getitem__(self, name: str) -> Parameter:
        return {parameter.name: parameter for parameter in self.parameters}[name]

    @property
    def estimates(self) -> Floats:
        return np.array([parameter.estimate for parameter in self.parameters])

    @property
    def is_from_first_release(self) -> bool:
        return self.n_observations is None

    @property
    def normal_estimates(self) -> Floats:
        """Those that are normal about the truth, with covariance `vcov`."""
        return self.estimates if self.centre is None else np.array(self.centre)

    @property
    def cautions(self) -> tuple[Notice, ...]:
        """`warnings`, sure to include `not_converged` when it applies."""
        if self.converged or any(warning.code == "not_converged" for warning in self.warnings):
            return self.warnings
        return (Notice(code="not_converged", message="The fit did not converge."), *self.warnings)

    def reported(self) -> tuple[Parameter, ...]:
        """`parameters` as tables show them: the tests and intervals of a fit that did not converge do not hold."""
        blank = {} if self.converged else dict.fromkeys(("z", "p_value", "lower", "upper", "interval"))
        return tuple(parameter.model_copy(update=blank) for parameter in self.parameters)

    @abstractmethod
    def _family(self) -> "Interpreter": ...

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json") | {"spec": self.spec.to_dict()}

    def to_json(self) -> str:
        fields = self.to_dict()
        text = to_json(fields, ensure_ascii=True).decode()  # ten times as fast as `json`, but it lets NaN through
        return json.dumps(fields, allow_nan=False) if "NaN" in text or "Infinity" in text else text


class Wording(NamedTuple):
    title: str
    unit: str  # what `n_units` counts
    covariance: str
    notes: tuple[str, ...]  # on the sample and the model, for under the estimates


class Interpreter(Protocol):
    """What the layers below the models may ask of a fit's family."""

    quantities: Mapping[str, str]  # those that a curve can show, with their labels

    def layout(self, result: FitRecord) -> ParameterLayout: ...

    def wording(self, result: FitRecord) -> Wording: ...

    def analyses(self, result: FitRecord) -> Mapping[str, Callable[..., Any]]:
        """The functions behind those entries of `inference.catalog` that apply to this fit."""

    def span(self, result: FitRecord) -> set[tuple[str, str]]:
        """Each column with how it enters. One fit is nested in another only if its span is a subset."""


def family_of(result: FitRecord) -> Interpreter:
    return result._family()


def layout_of(result: FitRecord) -> ParameterLayout:
    return family_of(result).layout(result)


def coefficient_names(result: FitRecord) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in result.parameters[: result.n_coefficients])
