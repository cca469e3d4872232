"""The model specification, shared by the library, the command line, the REST API and the form."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, field_validator, model_validator

from sega.core.errors import SegaError

ModelName = Literal["mnp", "tobit"]
Method = Literal["sega", "sega-paper", "sml", "mss", "exact", "quadrature"]
Covariance = Literal["full", "iid", "independent", "factor", "diagonal"]

MODEL_KEYS = {
    "mnp": {"case", "alternative", "columns", "alternatives", "available", "factors"},
    "tobit": {"group", "random", "lower", "upper"},
}
METHOD_KEYS = {
    "sega": set(),
    "sega-paper": {"iterations", "burn_in", "draws", "decay_after"},
    "sml": {"draws"},
    "mss": {"draws", "gibbs_steps"},
    "exact": set(),
    "quadrature": {"nodes"},
}
METHODS = {"mnp": ("sega", "sega-paper", "sml", "mss", "exact"), "tobit": ("sega", "sega-paper", "quadrature")}
COVARIANCES = {"mnp": ("full", "iid", "independent", "factor"), "tobit": ("full", "diagonal")}


class Spec(BaseModel):
    """What to fit. docs/specification.md explains each key."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    model: ModelName = Field(description="mnp (multinomial probit) or tobit.")
    formula: str = Field(min_length=1, description="mnp: choice ~ attributes | case variables. tobit: y ~ terms.")
    case: str | None = Field(None, description="mnp, long layout: the column that identifies a case.")
    alternative: str | None = Field(None, description="mnp, long layout: the column that names the alternative.")
    columns: dict[str, str | dict[str, str | None]] | None = Field(
        None, description="mnp, wide layout: where each attribute is, as a pattern with {alt} or a map."
    )
    alternatives: tuple[str, ...] | None = Field(
        None, description="mnp: labels in order. The first is the base, the second sets the scale."
    )
    available: str | None = Field(None, description="mnp: an attribute that is 1 where the alternative was offered.")
    group: str | None = Field(None, description="tobit: the panel's id column.")
    random: str | None = Field(None, description="tobit: the terms with random coefficients (default 1).")
    lower: FiniteFloat | str | None = Field(0.0, description="tobit: the lower limit: a number, a column or null.")
    upper: FiniteFloat | str | None = Field(None, description="tobit: the upper limit: a number, a column or null.")
    covariance: Covariance = Field("full", description="mnp: full, iid, independent, factor. tobit: full, diagonal.")
    factors: int | None = Field(None, ge=1, le=20, description="mnp: the number of factors in a factor covariance.")
    weights: str | None = Field(None, description="The column of sampling weights, one per case or group.")
    cluster: str | None = Field(None, description="The column for cluster-robust standard errors.")
    se: Literal["robust", "hessian"] = Field("robust", description="robust (the sandwich) or hessian.")
    method: Method = Field("sega", description="sega, sega-paper, sml, mss, exact or quadrature.")
    tolerance: float = Field(0.05, ge=0.001, le=1, description="Monte Carlo error allowed, in standard errors.")
    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same digits.")
    iterations: int | None = Field(None, ge=20, le=10**7, description="sega-paper: iterations in all.")
    burn_in: int | None = Field(None, ge=0, le=10**7, description="sega-paper: iterations before averaging starts.")
    decay_after: int | None = Field(None, ge=1, le=10**7, description="sega-paper: switch to decaying steps here.")
    draws: int | None = Field(None, ge=2, le=10**6, description="sml, mss, sega-paper (its errors): draws per unit.")
    gibbs_steps: int | None = Field(None, ge=1, le=1000, description="mss: Gibbs steps behind each draw.")
    nodes: int | None = Field(None, ge=2, le=200, description="quadrature: nodes per random effect.")

    @classmethod
    def parse(cls, given: "Spec | Mapping[str, Any]") -> "Spec":
        """Validate `given`, raising one `SegaError` for the first fault."""
        if isinstance(given, Spec):
            return given
        if not isinstance(given, Mapping):
            raise SegaError("bad_spec", 'Give the specification as an object with the keys "model" and "formula".')
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            raise _explain(error.errors()[0]) from None

    def to_dict(self) -> dict[str, Any]:
        """The keys that differ from their defaults, as JSON values."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            foreign = _foreign_keys(given.get("model"))
            for key in given:
                if key not in cls.model_fields:
                    hint = _suggest(str(key), cls.model_fields.keys() - foreign)
                    raise SegaError("unknown_key", f"The specification has no key '{key}'. {hint}", str(key))
        return given

    @field_validator("alternatives", mode="before")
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_keys_apply()
        for key, allowed in (("method", METHODS), ("covariance", COVARIANCES)):
            if (value := getattr(self, key)) not in allowed[self.model]:
                options = ", ".join(allowed[self.model])
                raise SegaError("bad_spec", f"A {self.model} model has no {key} '{value}'. Use one of {options}.", key)
        for broken, key, message in self._rules():
            if broken:
                raise SegaError("bad_spec", message, key)
        return self

    def _check_keys_apply(self) -> None:
        foreign = _foreign_keys(self.model)
        for key in self.to_dict():
            if key in foreign:
                hint = _suggest(key, Spec.model_fields.keys() - foreign)
                raise SegaError("inapplicable_key", f"'{key}' does not apply to a {self.model} model. {hint}", key)
            users = [method for method, keys in METHOD_KEYS.items() if key in keys]
            if users and self.method not in users:
                message = f"'{key}' does not apply to method {self.method}. Remove it, or use {' or '.join(users)}."
                raise SegaError("inapplicable_key", message, key)

    def _rules(self) -> list[tuple[bool, str, str]]:
        """Each rule as (is it broken, the key to change, what to tell the user)."""
        labels = self.alternatives
        crossed = isinstance(self.lower, float) and isinstance(self.upper, float) and self.lower >= self.upper
        return [
            ((self.case is None) != (self.alternative is None), "case" if self.case is None else "alternative",
             "The long layout needs both 'case' and 'alternative'. Give both, or neither for the wide layout."),
            (self.case is not None and self.columns is not None, "columns",
             "'columns' describes the wide layout. Remove it, or remove 'case' and 'alternative'."),
            (labels is not None and (len(labels) < 2 or len(set(labels)) < len(labels)), "alternatives",
             "'alternatives' must list at least two labels, each once."),
            (self.covariance == "factor" and self.factors is None, "factors",
             "A factor covariance needs 'factors'. Start with 1."),
            (self.covariance != "factor" and self.factors is not None, "factors",
             "'factors' needs covariance 'factor'. Set that, or remove 'factors'."),
            (self.random is not None and self.group is None, "group",
             "Random coefficients vary by group. Name the panel's id column in 'group', or remove 'random'."),
            (self.covariance == "diagonal" and self.group is None, "covariance",
             "A pooled Tobit has no random effects to restrict. Give 'group', or remove 'covariance'."),
            (crossed, "upper",
             f"'upper' ({self.upper}) must lie above 'lower' ({self.lower}). For no lower limit, set 'lower' to null."),
            (self.cluster is not None and self.se == "hessian", "se",
             "Hessian standard errors ignore clusters. Remove 'cluster', or use se 'robust'."),
        ]  # fmt: skip


def _foreign_keys(model: Any) -> set[str]:
    if model not in get_args(ModelName):
        return set()
    return {key for name, keys in MODEL_KEYS.items() if name != model for key in keys}


def _suggest(key: str, valid: Iterable[str]) -> str:
    nearest = get_close_matches(key, sorted(valid), n=1, cutoff=0)[0]
    return f"Remove it, or use the nearest valid key, '{nearest}'."


def _explain(fault: Any) -> SegaError:
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, SegaError):
        return cause
    key = str(fault["loc"][0]) if fault["loc"] else None
    meaning = Spec.model_fields[key].description if key in Spec.model_fields else ""
    if fault["type"] == "missing":
        return SegaError("bad_spec", f"The specification needs '{key}': {meaning}", key)
    return SegaError("bad_spec", f"'{key}' cannot be {fault['input']!r:.60}. {fault['msg']}. {meaning}", key)
