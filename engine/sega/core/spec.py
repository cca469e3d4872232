"""The keys of a specification. `sega.spec` holds them to the family that it names."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, field_validator

Method = Literal["sega", "sega-paper", "sml", "mss", "exact", "quadrature"]
Covariance = Literal["full", "iid", "independent", "factor", "diagonal"]
Rule = tuple[bool, str, str]  # whether it is broken, the key to change, and what to tell the user


class Spec(BaseModel):
    """What to fit. docs/specification.md explains each key."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    model: str
    formula: str = Field(min_length=1, description="The outcome and the terms.")
    case: str | None = Field(None, description="In the long layout, the column that identifies a case.")
    alternative: str | None = Field(None, description="In the long layout, the column that names the alternative.")
    columns: dict[str, str | dict[str, str | None]] | None = Field(
        None, description="In the wide layout, where each attribute is, as a pattern with {alt} or a map."
    )
    alternatives: tuple[str, ...] | None = Field(
        None, description="Utilities are measured against the first. The second sets a probit's scale."
    )
    available: str | None = Field(None, description="An attribute that is 1 where the alternative was offered.")
    exclude_alternatives: tuple[str, ...] | None = Field(
        None, description="Alternatives to leave out of every choice set, with the cases that chose them."
    )
    where: str | None = Field(
        None, min_length=1, description="Use only the rows where this holds, as in age >= 18 & region != 'north'."
    )
    group: str | None = Field(None, description="The panel's id: what shares random coefficients.")
    random: str | None = Field(None, description="Terms whose coefficients vary by group; 1 is the constants.")
    random_covariance: Literal["full", "diagonal"] = Field(
        "full", description="Whether random coefficients may correlate (full) or not (diagonal)."
    )
    distributions: dict[str, Literal["normal", "lognormal", "-lognormal"]] | None = Field(
        None, description="By random term: normal (the default), lognormal, or -lognormal for a negative coefficient."
    )
    wtp: str | None = Field(None, description="The price term. Other coefficients become willingness to pay.")
    lower: FiniteFloat | str | None = Field(
        0.0, description="Values at or below it are censored: a number, a column or null."
    )
    upper: FiniteFloat | str | None = Field(
        None, description="Values at or above it are censored: a number, a column or null."
    )
    censored: str | None = Field(
        None, description="In place of limits, the column that marks censored rows: name, left(name) or right(name)."
    )
    link: Literal["probit", "logit"] = Field("probit", description="The errors: normal (probit) or logistic (logit).")
    levels: tuple[str, ...] | None = Field(None, description="The outcome's labels from low to high.")
    covariance: Covariance = Field("full", description="What the covariance may be. Simpler ones need less data.")
    factors: int | None = Field(None, ge=1, le=20, description="The number of factors in a factor covariance.")
    weights: str | None = Field(None, description="The column of sampling weights, one per case or group.")
    frequency: str | None = Field(None, description="The column that counts identical cases, groups or pooled rows.")
    cluster: str | None = Field(None, description="Errors then allow for dependence among units that share it.")
    se: Literal["robust", "hessian"] = Field(
        "robust", description="Whether they allow for a wrong model (robust) or trust it (hessian)."
    )
    method: Method = Field("sega", description="sega, sega-paper, sml, mss, exact or quadrature.")
    tolerance: float = Field(0.05, ge=0.001, le=1, description="Monte Carlo error allowed, in standard errors.")
    starts: int | None = Field(None, ge=1, le=100, description="How many starting points to climb from.")
    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same digits.")
    iterations: int | None = Field(None, ge=20, le=10**7, description="Iterations in all.")
    burn_in: int | None = Field(None, ge=0, le=10**7, description="Iterations before averaging starts.")
    decay_after: int | None = Field(None, ge=1, le=10**7, description="Switch to decaying steps here.")
    draws: int | None = Field(None, ge=2, le=10**6, description="Draws per unit; in sega-paper, for its errors.")
    gibbs_steps: int | None = Field(None, ge=1, le=1000, description="Gibbs steps behind each draw.")
    nodes: int | None = Field(None, ge=2, le=200, description="Nodes per random effect.")

    def to_dict(self) -> dict[str, Any]:
        """The keys that differ from their defaults, as JSON values."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @field_validator("alternatives", "exclude_alternatives", "levels", mode="before")
    @classmethod
    def _labels_as_text(cls, labels: Any) -> Any:
        if not isinstance(labels, list | tuple):
            return labels
        return [str(label).removesuffix(".0") if isinstance(label, int | float) else label for label in labels]

    @field_validator("columns", mode="before")
    @classmethod
    def _constants_as_text(cls, columns: Any) -> Any:
        def text(entry: Any) -> Any:
            if isinstance(entry, Mapping):
                return {text(key): text(value) for key, value in entry.items()}
            return str(entry).removesuffix(".0") if type(entry) in (int, float) else entry

        return {name: text(place) for name, place in columns.items()} if isinstance(columns, Mapping) else columns
