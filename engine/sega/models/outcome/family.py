"""What the families of outcome models share. Each adds its keys, its quantities and its words."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from sega.core.parameters import ParameterLayout
from sega.core.record import FitRecord, Wording, coefficient_names
from sega.core.spec import Rule, Spec
from sega.models.family import Family
from sega.models.outcome.design import OutcomeDesign

if TYPE_CHECKING:
    from sega.ascent.model import Model


class OutcomeFamily(Family[OutcomeDesign]):
    form = "outcome"
    formula = "y ~ terms"
    keys: tuple[str, ...] = ("group", "random", "covariance", "random_covariance")
    covariances = ("full", "diagonal")

    @abstractmethod
    def describe(self, result: FitRecord) -> tuple[str, str, str]:
        """The model's name, how the rows divide, and a sentence on the outcome."""

    def rules(self, spec: Spec) -> list[Rule]:
        return [
            (spec.random is not None and spec.group is None, "group",
             "Random coefficients vary by group. Name the panel's id column in 'group', or remove 'random'."),
            *((getattr(spec, key) == "diagonal" and spec.group is None, key,
               f"A pooled model has no random effects to restrict. Give 'group', or remove '{key}'.")
              for key in ("covariance", "random_covariance")),
            *super().rules(spec),
        ]  # fmt: skip

    def prepare(self, data: Any, spec: Spec) -> OutcomeDesign:
        from sega.models.outcome.prepare import prepare

        return prepare(data, spec)

    def model(self, design: OutcomeDesign, spec: Spec) -> "Model":
        from sega.models.outcome.wide import outcome_model

        return outcome_model(design, spec)

    def layout(self, result: FitRecord) -> ParameterLayout:
        from sega.models.outcome.encoding import Encoding

        return Encoding.load(result.encoding).layout

    def wording(self, result: FitRecord) -> Wording:
        spec, (name, counts, note) = result.spec, self.describe(result)
        sample = f"{result.n_rows:,} rows{f' in {result.n_units:,} groups' if spec.group else ''}: {counts}."
        if not spec.group:
            return Wording(f"Pooled {name}", "rows", "pooled", (sample, note))
        structure = self.layout(result).block.structure
        random = f"Random by {spec.group}: {', '.join(result.covariance_labels)} ({structure} covariance)."
        return Wording(f"Random-effects {name}", "groups", structure, (sample, f"{note} {random}"))

    def analyses(self, result: FitRecord) -> Mapping[str, Callable[..., Any]]:
        from sega.models.outcome.effects.catalog import analyses

        return analyses(result)

    def span(self, result: FitRecord) -> set[tuple[str, str]]:
        from sega.models.outcome.encoding import Encoding

        offsets = sorted(factor.name for factor in Encoding.load(result.encoding).fixed.offsets)
        role = f"under {result.spec.link}, beside {offsets}"  # other links and offsets do not nest
        return {(name, role) for name in coefficient_names(result)}
