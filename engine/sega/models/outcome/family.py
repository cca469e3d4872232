"""The Tobit's family."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from sega.core.parameters import ParameterLayout
from sega.core.record import FitRecord, Wording, coefficient_names
from sega.core.spec import Rule, Spec
from sega.models.family import Family
from sega.models.outcome.design import TobitDesign, parameter_layout

if TYPE_CHECKING:
    from sega.ascent.model import Model
    from sega.models.guessing import Draft, Guesser


class Tobit(Family[TobitDesign]):
    name = "tobit"
    title = "Tobit"
    summary = "A censored outcome, pooled or with random effects."
    form = "outcome"
    formula = "y ~ terms"
    keys = ("group", "random", "lower", "upper", "covariance")
    covariances = ("full", "diagonal")
    quantities: Mapping[str, str] = {
        "probability": "Probability of being uncensored",
        "mean": "Mean of the observed outcome",
        "marginal_effect": "Marginal effect on the observed mean",
        "elasticity": "Elasticity of the observed mean",
    }

    def rules(self, spec: Spec) -> list[Rule]:
        crossed = isinstance(spec.lower, float) and isinstance(spec.upper, float) and spec.lower >= spec.upper
        return [
            (spec.random is not None and spec.group is None, "group",
             "Random coefficients vary by group. Name the panel's id column in 'group', or remove 'random'."),
            (spec.covariance == "diagonal" and spec.group is None, "covariance",
             "A pooled Tobit has no random effects to restrict. Give 'group', or remove 'covariance'."),
            (crossed, "upper",
             f"'upper' ({spec.upper}) must lie above 'lower' ({spec.lower}). For no lower limit, set 'lower' to null."),
            *super().rules(spec),
        ]  # fmt: skip

    def prepare(self, data: Any, spec: Spec) -> TobitDesign:
        from sega.models.outcome.prepare import prepare

        return prepare(data, spec)

    def model(self, design: TobitDesign, spec: Spec) -> "Model":
        from sega.models.outcome.model import TobitModel

        return TobitModel(design, spec)

    def suggest(self, guesser: "Guesser") -> "Draft | None":
        from sega.models.outcome.guess import guess

        return guess(guesser, self.name)

    def layout(self, result: FitRecord) -> ParameterLayout:
        return parameter_layout(result.spec, coefficient_names(result), result.covariance_labels)

    def wording(self, result: FitRecord) -> Wording:
        spec, summary = result.spec, result.summary
        sample = (
            f"{result.n_rows:,} rows{f' in {result.n_units:,} groups' if spec.group else ''}: "
            f"{summary['n_left_censored']:,} rows left-censored, {summary['n_uncensored']:,} uncensored, "
            f"{summary['n_right_censored']:,} right-censored."
        )
        lower, upper = (f"{end:g}" if isinstance(end, float) else end or "none" for end in (spec.lower, spec.upper))
        limits = f"Lower limit: {lower}. Upper limit: {upper}."
        if not spec.group:
            return Wording(f"Pooled {self.title}", "rows", "pooled", (sample, limits))
        random = f"Random by {spec.group}: {', '.join(result.covariance_labels)} ({spec.covariance} covariance)."
        return Wording(f"Random-effects {self.title}", "groups", spec.covariance, (sample, f"{limits} {random}"))

    def analyses(self, result: FitRecord) -> Mapping[str, Callable[..., Any]]:
        from sega.models.outcome.effects.catalog import PANEL, POOLED

        return PANEL if result.covariance_labels else POOLED

    def span(self, result: FitRecord) -> set[tuple[str, str]]:
        from sega.models.outcome.encoding import Encoding

        offsets = sorted(factor.name for factor in Encoding.load(result.encoding).fixed.offsets)
        return {(name, f"beside {offsets}") for name in coefficient_names(result)}  # other offsets do not nest
