"""A probit whose probabilities come from a rule with no fresh randomness, so that the ascent simply maximises."""

from collections.abc import Callable

from sega.ascent.model import Model
from sega.core.arrays import Floats, Integers
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign, Regressors
from sega.models.choice.ghk import kernel
from sega.models.choice.probit.model import ProbitModel, ProbitScorer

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

    def _integrate(self, chunk: slice, keys: Integers) -> tuple[Regressors, kernel.Scores]:
        regressors = self._model.regressors.take(chunk)
        utilities = regressors.utilities(self._coefficients)
        cases = kernel.Cases(utilities, self._covariances, self._model.choices[chunk], self._rivals[chunk])
        found = self._model.rule(cases, keys)
        if not self._pair_slopes.size:
            found = found._replace(pair_variances=found.pair_variances[..., :0])
        return regressors, found
