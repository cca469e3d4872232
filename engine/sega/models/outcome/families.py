"""The outcome models: four views of one latent index."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sega.core.record import FitRecord
from sega.core.spec import Rule, Spec
from sega.models.outcome.family import OutcomeFamily

if TYPE_CHECKING:
    from sega.models.guessing import Draft, Guesser


class Tobit(OutcomeFamily):
    name = "tobit"
    title = "Tobit"
    summary = "A censored outcome, pooled or with random effects."
    keys = (*OutcomeFamily.keys, "lower", "upper", "censored")
    quantities: Mapping[str, str] = {
        "probability": "Probability of being uncensored",
        "mean": "Mean of the observed outcome",
        "marginal_effect": "Marginal effect on the observed mean",
        "elasticity": "Elasticity of the observed mean",
        "mean_uncensored": "Mean of the outcome where it is uncensored",
    }

    def rules(self, spec: Spec) -> list[Rule]:
        crossed = isinstance(spec.lower, float) and isinstance(spec.upper, float) and spec.lower >= spec.upper
        return [
            (spec.censored is not None and bool(spec.lower or spec.upper is not None), "censored",
             "With 'censored', each marked row's value is its limit. Remove 'lower' and 'upper', or 'censored'."),
            (crossed, "upper",
             f"'upper' ({spec.upper}) must lie above 'lower' ({spec.lower}). For no lower limit, set 'lower' to null."),
            *super().rules(spec),
        ]  # fmt: skip

    def suggest(self, guesser: "Guesser") -> "Draft | None":
        from sega.models.outcome.guess import censored

        return censored(guesser, self.name)

    def describe(self, result: FitRecord) -> tuple[str, str, str]:
        spec = result.spec
        lower, upper = (f"{end:g}" if isinstance(end, float) else end or "none" for end in (spec.lower, spec.upper))
        note = f"Censored by {spec.censored}." if spec.censored else f"Lower limit: {lower}. Upper limit: {upper}."
        return self.title, _censored_counts(result), note


class Interval(OutcomeFamily):
    name = "interval"
    title = "Interval regression"
    summary = "An amount that is known to lie between two bounds, such as an income bracket."
    formula = "cbind(low, high) ~ terms"
    quantities: Mapping[str, str] = {
        "mean": "Mean of the outcome",
        "marginal_effect": "Marginal effect on the mean",
        "elasticity": "Elasticity of the mean",
    }

    def suggest(self, guesser: "Guesser") -> "Draft | None":
        from sega.models.outcome.guess import bracketed

        return bracketed(guesser, self.name)

    def describe(self, result: FitRecord) -> tuple[str, str, str]:
        counts = f"{_censored_counts(result)}, {result.summary['n_interval']:,} between two bounds"
        return self.title.lower(), counts, "Coefficients are in the units of the bounds."


class Ordered(OutcomeFamily):
    name = "ordered"
    title = "Ordered probit or logit"
    summary = "An outcome with levels in order, such as a rating."
    has_intercept = False
    keys = (*OutcomeFamily.keys, "link", "levels")
    quantities: Mapping[str, str] = {
        "probability": "Probability",
        "marginal_effect": "Marginal effect on the probability",
        "elasticity": "Elasticity of the probability",
    }

    def title_for(self, stated: Mapping[str, Any]) -> str:
        return f"{self.name.title()} {stated.get('link', Spec.model_fields['link'].default)}"

    def rules(self, spec: Spec) -> list[Rule]:
        repeated = spec.levels is not None and len(set(spec.levels)) < max(len(spec.levels), 2)
        return [(repeated, "levels", "'levels' must list at least two labels, each once."), *super().rules(spec)]

    def suggest(self, guesser: "Guesser") -> "Draft | None":
        from sega.models.outcome.guess import ranked

        return ranked(guesser, self.name)

    def describe(self, result: FitRecord) -> tuple[str, str, str]:
        counts = ", ".join(f"{level['count']:,} at {level['label']}" for level in result.summary["levels"])
        return f"{self.name} {result.spec.link}", counts, "A positive coefficient favours the later levels."


class Binary(Ordered):
    name = "binary"
    title = "Binary probit or logit"
    summary = "A yes or a no, pooled or with random effects."

    def suggest(self, guesser: "Guesser") -> "Draft | None":
        from sega.models.outcome.guess import two_valued

        return two_valued(guesser, self.name)

    def describe(self, result: FitRecord) -> tuple[str, str, str]:
        event = result.summary["levels"][-1]["label"]
        return *super().describe(result)[:2], f"The model is of the probability of {event}."


def _censored_counts(result: FitRecord) -> str:
    left, exact, right = (result.summary[f"n_{kind}"] for kind in ("left_censored", "uncensored", "right_censored"))
    return f"{left:,} left-censored, {exact:,} uncensored, {right:,} right-censored"
