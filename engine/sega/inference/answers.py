"""What a fit answers. A value that does not exist is None, and every answer carries the fit's warnings."""

import json
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from sega.core.errors import Notice
from sega.inference.requests import Profile

Numbers = tuple[float | None, ...]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Answer(Frozen):
    title: str
    notes: tuple[str, ...] = Field(description="How the numbers were made, in sentences.")
    warnings: tuple[Notice, ...]

    def to_json(self) -> str:
        return json.dumps(self.model_dump(mode="json"))


class Interval(Frozen):
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None


class WaldTest(Answer):
    hypothesis: str
    statistic: float
    df: int
    p_value: float
    small_sample_p_value: float | None = Field(None, description="For few groups or clusters.")
    critical_values: dict[str, float] = Field(description="At the levels 10%, 5% and 1%.")
    conclusion: str
    on_boundary: bool = Field(description="Whether the null makes a covariance singular.")
    restrictions: tuple[str, ...] = Field(description="Those that were tested.")
    redundant: tuple[str, ...] = Field(description="Those left out, because the others or the model imply them.")


class Line(Frozen):
    label: str
    estimate: Numbers
    lower: Numbers
    upper: Numbers


class Curve(Answer):
    quantity: str
    variable: str
    x_label: str
    y_label: str
    level: float
    x: tuple[float, ...] | tuple[str, ...]
    estimate: Numbers
    lower: Numbers
    upper: Numbers
    at: Profile = Field(description="Where the other numeric columns stand, and any level that was set.")
    usual_range: tuple[float, float] | None = Field(
        None, description="Where outliers stretch the default grid: the range of 98% of the data, which figures show."
    )
    label: str | None = Field(None, description="Whose line this is, where the outcome has levels.")
    others: tuple[Line, ...] = Field((), description="The lines of the other levels, when all are drawn.")

    def lines(self) -> tuple[Line, ...]:
        return Line(label=self.label or "", estimate=self.estimate, lower=self.lower, upper=self.upper), *self.others


class Elasticities(Answer):
    """Matrices have a row for each of `of` (whose probability) and a column for each of `moved`."""

    quantity: str
    variable: str
    level: float
    of: tuple[str, ...]
    moved: tuple[str, ...] = Field(description="Whose attribute moves; for a case variable, its name alone.")
    estimate: tuple[Numbers, ...]
    se: tuple[Numbers, ...]
    lower: tuple[Numbers, ...]
    upper: tuple[Numbers, ...]


class Effect(Interval):
    variable: str
    change: str | None = Field(description="A discrete change, such as '0 → 1'. None for a derivative.")
    alternative: str | None = Field(None, description="Whose attribute moves. None when it does not matter.")
    of: str | None = Field(None, description="Whose probability, or which quantity of the outcome.")
    statistic: str | None = Field(None, description="Of a value that varies over people: mean, median or a quantile.")


class Effects(Answer):
    """Marginal effects, or willingness to pay."""

    level: float
    effects: tuple[Effect, ...]


class Share(Frozen):
    alternative: str
    baseline: Interval
    scenario: Interval
    change: Interval


class Shares(Answer):
    level: float
    shares: tuple[Share, ...]
    surplus: Interval | None = Field(None, description="With a price: the mean change in consumer surplus for a case.")


class Distribution(Frozen):
    """Of one taste over people. `lower` and `upper` are the band of its density at `x`."""

    name: str
    alternative: str | None
    mean: Interval
    median: Interval
    sd: Interval
    opposite_sign: Interval = Field(description="The share of people whose sign is not the median's.")
    quantiles: dict[str, Interval]
    x: tuple[float, ...]
    density: Numbers
    lower: Numbers
    upper: Numbers

    @property
    def label(self) -> str:
        return self.name + (f" of {self.alternative}" if self.alternative else "")

    @property
    def statistics(self) -> dict[str, Interval]:
        return {name: getattr(self, name) for name in ("mean", "median", "sd", "opposite_sign")} | self.quantiles


class Distributions(Answer):
    level: float
    distributions: tuple[Distribution, ...]


class Moment(Interval):
    name: str


class Covariance(Answer):
    level: float
    symbol: str = Field(description="Sigma or Omega.")
    labels: tuple[str, ...]
    matrix: tuple[Numbers, ...] = Field(description="Σ or Ω, with its fixed entries.")
    correlation: tuple[Numbers, ...]
    moments: tuple[Moment, ...] = Field(description="Standard deviations, then correlations.")


class FunctionValue(Moment):
    z: float | None
    p_value: float | None


class Functions(Answer):
    level: float
    values: tuple[FunctionValue, ...]


class ObservedShare(Frozen):
    label: str
    observed: float
    predicted: float


class FitMeasures(Answer):
    loglik: float | None
    null_loglik: float | None = Field(description="With only constants, and no random effects.")
    equal_shares_loglik: float | None = Field(description="Of choices: with all that is offered equally likely.")
    mcfadden_r2: float | None = None
    adjusted_r2: float | None = Field(None, description="McFadden's, with each free parameter charged 1.")
    hit_rate: float | None = Field(None, description="How often the outcome was the most likely one.")
    commonest_share: float | None = Field(None, description="The hit rate of always naming the commonest outcome.")
    shares: tuple[ObservedShare, ...] = ()


class ComparedFit(Frozen):
    name: str
    formula: str
    covariance: str
    converged: bool
    n_units: int
    n_free: int
    loglik: float | None
    loglik_mc_se: float | None
    aic: float | None
    bic: float | None


class ComparedParameter(Frozen):
    """One entry for each fit; None where it lacks the parameter."""

    name: str
    estimates: Numbers
    se: Numbers


class LikelihoodRatio(Frozen):
    """For one pair of fits. Where the test is not valid its numbers are None, and `conclusion` says why."""

    restricted: str
    general: str
    valid: bool
    conclusion: str
    statistic: float | None = None
    mc_se: float | None = None
    df: int | None = None
    p_value: float | None = None
    on_boundary: bool = False


class Comparison(Answer):
    fits: tuple[ComparedFit, ...]
    parameters: tuple[ComparedParameter, ...]
    tests: tuple[LikelihoodRatio, ...]


class Preset(Frozen):
    hypothesis: str
    title: str


class Menu(Frozen):
    """What can be asked of one fit."""

    analyses: tuple[str, ...]
    quantities: tuple[str, ...] = Field(description="Those that a curve can show.")
    quantity_labels: dict[str, str]
    variables: tuple[dict[str, Any], ...] = Field(
        description="Each raw column: name, kind, scope, mean, low, high, levels and shares."
    )
    alternatives: tuple[str, ...]
    random_terms: tuple[str, ...]
    presets: tuple[Preset, ...]
