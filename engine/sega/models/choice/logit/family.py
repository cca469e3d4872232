"""The multinomial logit's family."""

from typing import TYPE_CHECKING

from sega.core import limits
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.family import ChoiceFamily
from sega.models.choice.slots import SlottedRegressors

if TYPE_CHECKING:
    from sega.ascent.model import Model
    from sega.models.choice.effects.integrals import Integrals


class Logit(ChoiceFamily):
    name = "mnl"
    title = "Multinomial logit"
    summary = "Each case chooses one of several alternatives, whose errors are independent."
    most_alternatives = limits.MAX_LABELS

    def model(self, design: ChoiceDesign, spec: Spec) -> "Model":
        if design.tastes.random:
            from sega.models.choice.mixed.model import MixedLogit

            return MixedLogit(design, spec)
        if isinstance(design.regressors, SlottedRegressors):
            from sega.models.choice.logit.sparse import SparseLogitModel

            return SparseLogitModel(design, design.regressors)
        from sega.models.choice.logit.model import LogitModel

        return LogitModel(design)

    def integrals(self) -> "type[Integrals]":
        from sega.models.choice.logit.integrals import Softmax

        return Softmax
