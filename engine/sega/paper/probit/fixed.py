"""A probit whose probabilities come from a rule with no fresh randomness, so that the ascent simply maximises."""

from collections.abc import Callable

from sega.ascent.model import Model
from sega.ascent.run import ascend
from sega.core.arrays import Floats, Integers
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.ghk import kernel
from sega.models.choice.probit.model import ProbitModel, ProbitScorer
from sega.paper.probit.bivariate import score_cases

Rule = Callable[[kernel.Cases, Integers], kernel.Scores]


class FixedRuleModel(ProbitModel):
    anchor: Floats  # the one that the ascent used: it sets the order of integration, and so the rule's error

    def __init__(self, design: ChoiceDesign, spec: Spec, rule: Rule, cost: float) -> None:
        super().__init__(design, spec)
        self.deterministic, self.several_maxima = True, False  # as published, from one start
        self.rule = rule
        self._rule_cost = cost

    def smoothed(self) -> list[Model]:
        """None, so that the estimate's θ is this model's own."""
        return []

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> ProbitScorer:
        self.anchor = anchor
        return _Scorer(self, theta, self._rivals(anchor), points)

    def scores_are_gradients(self, anchor: Floats) -> bool:
        return True

    def cost(self, points: int) -> float:
        return self._rule_cost


class _Scorer(ProbitScorer):
    _model: FixedRuleModel

    def _rule(self, cases: kernel.Cases, keys: Integers, effort: int) -> kernel.Scores:
        found = self._model.rule(cases, keys)
        return found if self._pair_slopes.size else found._replace(pair_variances=found.pair_variances[..., :0])


def exact(design: ChoiceDesign, spec: Spec, monitor: Monitor) -> Estimate:
    """Method `exact`: maximum likelihood with bivariate normal probabilities, for choices among three alternatives."""
    model = FixedRuleModel(design, spec, lambda cases, _: score_cases(cases), 5e-7 * design.n_units)
    return ascend(model, spec, monitor)
