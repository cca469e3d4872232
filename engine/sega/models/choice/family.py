"""What the families of choice models share. Each adds its errors: their covariance, model and probabilities."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

from sega.core import limits
from sega.core.covariance import Block
from sega.core.parameters import ParameterLayout
from sega.core.record import FitRecord, Wording, coefficient_names
from sega.core.spec import Rule, Spec
from sega.models.choice.design import ChoiceDesign, parameter_layout
from sega.models.family import Family

if TYPE_CHECKING:
    from sega.models.choice.effects.integrals import Integrals
    from sega.models.guessing import Draft, Guesser


class ChoiceFamily(Family[ChoiceDesign]):
    form = "choice"
    most_alternatives = limits.MAX_ALTERNATIVES  # in the long layout. Beyond that default, they are held in slots.
    formula = "choice ~ attributes | case variables"
    keys: tuple[str, ...] = (
        "case", "alternative", "columns", "alternatives", "exclude_alternatives", "available",
        "group", "random", "random_covariance", "distributions", "wtp",
    )  # fmt: skip
    quantities: Mapping[str, str] = {
        "probability": "Probability",
        "elasticity": "Elasticity",
        "semi_elasticity": "Semi-elasticity",
        "marginal_effect": "Marginal effect",
    }

    def error_blocks(self, spec: Spec, alternatives: tuple[str, ...]) -> tuple[Block, ...]:
        return ()

    @abstractmethod
    def integrals(self) -> "type[Integrals]": ...

    def title_for(self, stated: Mapping[str, Any]) -> str:
        return f"Mixed {self.title.split()[-1]}" if "random" in stated else self.title

    def rules(self, spec: Spec) -> list[Rule]:
        labels = spec.alternatives
        return [
            ((spec.case is None) != (spec.alternative is None), "case" if spec.case is None else "alternative",
             "The long layout needs both 'case' and 'alternative'. Give both, or neither for the wide layout."),
            (spec.case is not None and spec.columns is not None, "columns",
             "'columns' describes the wide layout. Remove it, or remove 'case' and 'alternative'."),
            (labels is not None and (len(labels) < 2 or len(set(labels)) < len(labels)), "alternatives",
             "'alternatives' must list at least two labels, each once."),
            (spec.group is not None and spec.random is None, "group",
             "'group' alone changes nothing. Name the terms whose coefficients vary between groups in 'random', or "
             "give the column as 'cluster' for errors that allow for repeated choices."),
            *((spec.random is None and key in spec.to_dict(), key,
               f"'{key}' describes random coefficients. Name their terms in 'random', or remove it.")
              for key in ("random_covariance", "distributions")),
            *((spec.method != "sega" and getattr(spec, key) is not None, "method",
               f"Method {spec.method} does not take '{key}'. Use the default method, or remove '{key}'.")
              for key in ("random", "wtp")),
            *super().rules(spec),
        ]  # fmt: skip

    def prepare(self, data: Any, spec: Spec) -> ChoiceDesign:
        from sega.models.choice.prepare import prepare

        return prepare(data, spec, self.error_blocks, self.most_alternatives)

    def suggest(self, guesser: "Guesser") -> "Draft | None":
        from sega.models.choice.guess import guess

        return guess(guesser, self.name, self.most_alternatives)

    def varying_by(self, group: str, spec: Spec) -> tuple[str, dict[str, Any]]:
        from sega.models.choice.gather import parse

        attributes = " + ".join(":".join(factor.written for factor in term) for term in parse(spec)[1][0].terms)
        tastes = {} if spec.random else {"random": attributes or "1", "random_covariance": "diagonal"}
        return f"Let tastes vary by {group}", {"group": group, **tastes}

    def layout(self, result: FitRecord) -> ParameterLayout:
        errors = self.error_blocks(result.spec, tuple(result.encoding["alternatives"]))
        tastes = result.encoding.get("tastes", {})
        return parameter_layout(
            result.spec, coefficient_names(result), errors, _random_terms(result), tastes.get("signs", ())
        )

    def wording(self, result: FitRecord) -> Wording:
        counts = [f"{label} {count:,}" for label, count in result.summary["chosen"].items()]
        is_long = len(counts) > limits.MAX_ALTERNATIVES
        chosen = ", ".join([*counts[:5], f"and {len(counts) - 5:,} more"] if is_long else counts)
        spec, random = result.spec, _random_terms(result)
        groups = f" in {result.n_units:,} groups" * (spec.group is not None)
        notes = [f"{sum(result.summary['chosen'].values()):,} cases{groups}. Chosen: {chosen}."]
        if random:
            laws = {0: "", 1: " (lognormal)", -1: " (negative lognormal)"}
            signs = result.encoding["tastes"]["signs"]
            terms = ", ".join(label + laws[sign] for label, sign in zip(random, signs, strict=True))
            notes.append(f"Random by {spec.group or 'case'}: {terms}; {spec.random_covariance} covariance.")
            notes += ["For a lognormal, mu and Omega describe the logarithm of its size."] * any(signs)
        if spec.wtp:
            notes.append(f"Other terms are valued in units of {spec.wtp}: coefficient = −(that of {spec.wtp}) × wtp.")
        covariance = "; ".join([self.errors_wording(result), *[f"{spec.random_covariance} Ω"] * bool(random)])
        return Wording(self.title_for(spec.to_dict()), "groups" if spec.group else "cases", covariance, tuple(notes))

    def errors_wording(self, result: FitRecord) -> str:
        return "iid"

    def analyses(self, result: FitRecord) -> Mapping[str, Callable[..., Any]]:
        from sega.models.choice.effects.catalog import analyses
        from sega.models.choice.encoding import Encoding

        return analyses(self.integrals(), Encoding.load(result.encoding))

    def span(self, result: FitRecord) -> set[tuple[str, str]]:
        from sega.models.choice.encoding import Encoding

        known = Encoding.load(result.encoding)
        generic, case, specific = (terms.names for terms in known.terms)
        tastes, space = known.tastes, known.spec.wtp and known.by_coefficient("names")[known.tastes.price or 0]
        laws = {(label, f"random {sign} {space}") for label, sign in zip(tastes.labels, tastes.signs, strict=True)}
        return {*product([*generic, *specific], ["common"]), *product([*case, *specific], ["by alternative"]), *laws}


def _random_terms(result: FitRecord) -> tuple[str, ...]:
    return tuple(result.encoding.get("tastes", {}).get("labels", ()))
