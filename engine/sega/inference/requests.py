"""What can be asked of a fit. The library's keywords, the command line's flags and the REST bodies are these fields."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, model_validator

from sega.core.errors import SegaError

MAX_GRID = 500
MAX_HYPOTHESIS_LENGTH = 20_000

Value = FiniteFloat | str
Profile = dict[str, Value | dict[str, Value]]

_AT = "Values for columns that should not stand at their means: a number, a level, or one for each alternative."
_CHANGE = re.compile(
    r"(?P<variable>.+?)(\[(?P<alternative>.+)\])?\s*"
    r"(?P<operator>=|[*+-](?=\s*[-+]?[0-9.]+([eE][-+]?[0-9]+)?\s*%?$))(?P<amount>.+)"
)


def _example(body: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [body]})


class Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Validate `given`, raising one `SegaError` for the first fault."""
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        key = str(fault["loc"][0])
        if key not in cls.model_fields:
            nearest = get_close_matches(key, cls.model_fields, n=1, cutoff=0)[0]
            raise SegaError("bad_request", f"There is no option '{key}'. The nearest is '{nearest}'.", key)
        meaning = cls.model_fields[key].description
        if fault["type"] == "missing" and len(fault["loc"]) == 1:
            raise SegaError("bad_request", f"'{key}' is needed. {meaning}", key)
        reason = fault["msg"].removeprefix("Value error, ")
        raise SegaError("bad_request", f"'{key}' cannot be {fault['input']!r:.60}. {reason}. {meaning}", key)


class Banded(Request):
    level: float = Field(0.95, ge=0.5, le=0.999, description="The confidence level of the bands.")
    draws: int | None = Field(
        None, ge=100, le=10_000, description="Krinsky–Robb draws. Default: 1,000, or fewer where each is costly."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same bands.")


class WaldRequest(Request):
    model_config = _example({"hypothesis": "income[bus] = income[car]; cost / time = 2"})

    hypothesis: str = Field(
        min_length=1,
        max_length=MAX_HYPOTHESIS_LENGTH,
        description="Equations in parameter names, separated by ';', or a preset: sigma_identity, sigma_diagonal, "
        "sigma_equicorrelated, sigma_equicorrelated_paper, omega_diagonal or group_means.",
    )


class FunctionsRequest(Request):
    model_config = _example({"expressions": "value of time = 60 * time / cost; exp(income[bus])"})

    expressions: str = Field(
        min_length=1,
        max_length=MAX_HYPOTHESIS_LENGTH,
        description="Arithmetic in parameter names, with log, exp and sqrt. Separate several by ';', and name one as "
        "in 'value of time = 60 * time / cost'.",
    )
    level: float = Field(0.95, ge=0.5, le=0.999, description="The confidence level of the intervals.")


class MeasuresRequest(Request):
    model_config = _example({})


class CurveRequest(Banded):
    model_config = _example({"quantity": "elasticity", "variable": "cost", "of": "train", "alternative": "air"})

    quantity: Literal["probability", "elasticity", "semi_elasticity", "marginal_effect", "mean", "mean_uncensored"] = (
        Field(
            description="probability, elasticity, marginal_effect, semi_elasticity (of choices), mean (of an amount) "
            "or mean_uncensored (of a Tobit)."
        )
    )
    variable: str = Field(description="The column that moves, as it is in the data: price, not log(price).")
    grid: tuple[Value, ...] | None = Field(
        None, min_length=1, max_length=MAX_GRID, description="Its values. Default: its observed range."
    )
    at: Profile | None = Field(None, description=_AT)
    of: str | None = Field(None, description="Whose probability. Default: that of 'alternative', the base, or all.")
    alternative: str | None = Field(None, description="Whose attribute moves. Default: that of 'of'.")
    all_alternatives: bool = Field(False, description="Draw a line for every alternative of a choice.")


class ElasticitiesRequest(Banded):
    model_config = _example({"variable": "cost", "over": "sample"})

    variable: str = Field(description="The attribute or case variable that moves.")
    quantity: Literal["elasticity", "semi_elasticity", "marginal_effect"] = Field(
        "elasticity", description="elasticity, semi_elasticity or marginal_effect."
    )
    over: Literal["means", "sample", "market"] = Field(
        "means",
        description="means: for one case at the means. sample: the average over cases. market: of the market shares.",
    )
    at: Profile | None = Field(None, description=_AT)


class WillingnessRequest(Banded):
    model_config = _example({"price": "cost"})

    price: str = Field(description="The attribute that holds the price or cost.")
    at: Profile | None = Field(None, description=_AT)


class TastesRequest(Banded):
    model_config = _example({})

    price: str | None = Field(None, description="The attribute that holds the price, to value the others in its units.")
    at: Profile | None = Field(None, description=_AT)


class Change(Request):
    """Exactly one of `multiply`, `add` and `set`."""

    variable: str
    alternative: str | None = Field(None, description="Default: every alternative.")
    multiply: FiniteFloat | None = None
    add: FiniteFloat | None = None
    set: Value | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        match = _CHANGE.fullmatch(given.strip()) if len(given) < 300 else None
        if match is None:
            raise ValueError("It needs a column, one of + - * = and a value")
        target = {"variable": match["variable"].strip(), "alternative": match["alternative"]}
        operator, amount = match["operator"], match["amount"].strip()
        if operator in "=*":
            return target | {"set" if operator == "=" else "multiply": amount}
        signed = float(amount.removesuffix("%")) * (1 if operator == "+" else -1)
        return target | ({"multiply": 1 + signed / 100} if amount.endswith("%") else {"add": signed})

    @model_validator(mode="after")
    def _one_operation(self) -> Self:
        if sum(amount is not None for amount in (self.multiply, self.add, self.set)) != 1:
            raise ValueError("A change needs exactly one of multiply, add and set")
        return self


class SharesRequest(Banded):
    model_config = _example({"changes": [{"variable": "cost", "alternative": "air", "multiply": 1.1}]})

    changes: tuple[Change, ...] = Field(
        (), max_length=200, description="Changes to the data, such as 'price[bus] + 10%', 'time * 2' or 'fee = 0'."
    )
    remove: tuple[str, ...] = Field((), description="Alternatives that are no longer offered.")
    price: str | None = Field(None, description="The attribute that holds the price, to add the change in surplus.")


class MarginalEffectsRequest(Banded):
    model_config = _example({"over": "sample"})

    variables: tuple[str, ...] | None = Field(None, min_length=1, description="The columns that move. Default: all.")
    over: Literal["sample", "means"] = Field(
        "sample", description="sample: the average over the data. means: for one unit at the means."
    )
    at: Profile | None = Field(None, description=_AT)


class HeterogeneityRequest(Banded):
    model_config = _example({"quantity": "marginal_effect", "effect": "Intercept", "variable": "age"})

    quantity: Literal["probability", "mean", "marginal_effect", "mean_uncensored"] = Field(
        "probability", description="probability, mean, marginal_effect or mean_uncensored."
    )
    effect: str | None = Field(None, description="The random term whose coefficient moves. Default: the last.")
    variable: str | None = Field(None, description="For marginal_effect: the column whose effect it is.")
    grid: tuple[FiniteFloat, ...] | None = Field(
        None,
        min_length=1,
        max_length=MAX_GRID,
        description="Values of the group's coefficient. Default: 50 from its 1st to its 99th percentile.",
    )
    at: Profile | None = Field(None, description=_AT)


class OddsRequest(Request):
    model_config = _example({})


class CovarianceRequest(Banded):
    model_config = _example({})


class UnitsRequest(Banded):
    """For answers with a row for every case, row or group."""

    bands: bool = Field(False, description="Add bands, which repeats the work for every draw.")
