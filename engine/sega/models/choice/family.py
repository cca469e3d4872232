"""What the families of choice models share. Each adds its errors: their covariance, model and probabilities."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

from sega.core.covariance import Block
from sega.core.parameters import ParameterLayout
from sega.core.record import FitRecord, Wording, coefficient_names
from sega.core.spec import Rule, Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.family import Family

if TYPE_CHECKING:
    from sega.models.choice.effects.integrals import Integrals
    from sega.models.guessing import Draft, Guesser


class ChoiceFamily(Family[ChoiceDesign]):
    form = "choice"
    formula = "choice ~ attributes | case variables"
    keys: tuple[str, ...] = ("case", "alternative", "columns", "alternatives", "available")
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

    def rules(self, spec: Spec) -> list[Rule]:
        labels = spec.alternatives
        return [
            ((spec.case is None) != (spec.alternative is None), "case" if spec.case is None else "alternative",
             "The long layout needs both 'case' and 'alternative'. Give both, or neither for the wide layout."),
            (spec.case is not None and spec.columns is not None, "columns",
             "'columns' describes the wide layout. Remove it, or remove 'case' and 'alternative'."),
            (labels is not None and (len(labels) < 2 or len(set(labels)) < len(labels)), "alternatives",
             "'alternatives' must list at least two labels, each once."),
            *super().rules(spec),
        ]  # fmt: skip

    def prepare(self, data: Any, spec: Spec) -> ChoiceDesign:
        from sega.models.choice.prepare import prepare

        return prepare(data, spec, self.error_blocks)

    def suggest(self, guesser: "Guesser") -> "Draft | None":
        from sega.models.choice.guess import guess

        return guess(guesser, self.name)

    def layout(self, result: FitRecord) -> ParameterLayout:
        alternatives = tuple(result.encoding["alternatives"])
        return ParameterLayout(coefficient_names(result), self.error_blocks(result.spec, alternatives))

    def wording(self, result: FitRecord) -> Wording:
        chosen = ", ".join(f"{label} {count:,}" for label, count in result.summary["chosen"].items())
        return Wording(self.title, "cases", "iid", (f"{result.n_units:,} cases. Chosen: {chosen}.",))

    def analyses(self, result: FitRecord) -> Mapping[str, Callable[..., Any]]:
        from sega.models.choice.effects.catalog import analyses

        return analyses(self.integrals())

    def span(self, result: FitRecord) -> set[tuple[str, str]]:
        from sega.models.choice.encoding import Encoding

        generic, case, specific = (terms.names for terms in Encoding.load(result.encoding).terms)
        return {*product([*generic, *specific], ["common"]), *product([*case, *specific], ["by alternative"])}
