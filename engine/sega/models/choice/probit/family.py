"""The multinomial probit's family."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sega.core.covariance import Block
from sega.core.errors import Notice, SegaError
from sega.core.record import RARE_SHARE, FitRecord, Wording
from sega.core.spec import Rule, Spec
from sega.core.wording import list_names
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.family import ChoiceFamily
from sega.models.choice.probit.sigma import Sigma

if TYPE_CHECKING:
    from sega.ascent.model import Model
    from sega.models.choice.effects.integrals import Integrals

_FEW_CHOOSERS = 50  # docs/validation.md has the coverage on either side


class Probit(ChoiceFamily):
    name = "mnp"
    title = "Multinomial probit"
    summary = "Each case chooses one of several alternatives, whose errors may be correlated."
    keys = (*ChoiceFamily.keys, "covariance", "factors")
    covariances = ("full", "iid", "independent", "factor")

    def rules(self, spec: Spec) -> list[Rule]:
        return [
            (spec.covariance == "factor" and spec.factors is None, "factors",
             "A factor covariance needs 'factors'. Start with 1."),
            (spec.covariance != "factor" and spec.factors is not None, "factors",
             "'factors' needs covariance 'factor'. Set that, or remove 'factors'."),
            *super().rules(spec),
        ]  # fmt: skip

    def error_blocks(self, spec: Spec, alternatives: tuple[str, ...]) -> tuple[Block, ...]:
        return (Sigma(alternatives[1:], spec.covariance, spec.factors or 0, base=alternatives[0]),)

    def prepare(self, data: Any, spec: Spec) -> ChoiceDesign:
        design = super().prepare(data, spec)
        count, sigma = len(design.alternatives), design.layout.block
        if spec.factors and (count < 4 or sigma.n_free > len(sigma.entries[0])):
            message = (
                f"{count} alternatives cannot identify {spec.factors} factor(s): a full covariance has only "
                f"{len(sigma.entries[0])} free parameters. Use fewer factors, or covariance 'full'."
            )
            raise SegaError("too_many_factors", message, "factors")
        rare = _rare_alternatives(design.summary["chosen"]) if sigma.n_free else []
        return replace(design, warnings=(*design.warnings, *rare))

    def model(self, design: ChoiceDesign, spec: Spec) -> "Model":
        if design.tastes.random:
            from sega.models.choice.probit.mixed import MixedProbit

            return MixedProbit(design, spec)
        from sega.models.choice.probit.factors.model import FactorModel, suits
        from sega.models.choice.probit.model import ProbitModel

        return (FactorModel if suits(design, spec) else ProbitModel)(design, spec)

    def integrals(self) -> "type[Integrals]":
        from sega.models.choice.probit.integrals import GhkIntegrals

        return GhkIntegrals

    def wording(self, result: FitRecord) -> Wording:
        shared, sigma = super().wording(result), self.layout(result).block
        note = (
            f"Covariance: {sigma.description}. Utilities are differenced against {result.encoding['alternatives'][0]}, "
            f"and {sigma.entry_name(0, 0)} = 1 sets the scale."
        )
        return shared._replace(notes=(*shared.notes, note))

    def errors_wording(self, result: FitRecord) -> str:
        return self.layout(result).block.description


def _rare_alternatives(chosen: dict[str, int]) -> list[Notice]:
    least = min(_FEW_CHOOSERS, RARE_SHARE * sum(chosen.values()))
    rare = [f"'{label}' ({count})" for label, count in chosen.items() if count < least]
    message = (
        f"Few cases chose {list_names(rare)}. The constants and covariances of "
        "such alternatives are far from normal, so their intervals are too short and their Wald tests reject too "
        "often. Merge or leave out those alternatives, or use covariance 'iid'."
    )
    return [Notice(code="rare_alternative", message=message)] if rare else []
