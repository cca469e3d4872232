"""Method `exact`: maximum likelihood with bivariate normal probabilities, for choices among three alternatives."""

from sega.ascent.run import ascend
from sega.core.arrays import Integers
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.choice.ghk import kernel
from sega.paper.probit.bivariate import score_cases
from sega.paper.probit.fixed import FixedRuleModel


def estimate(design: ChoiceDesign, spec: Spec, monitor: Monitor) -> Estimate:
    def rule(cases: kernel.Cases, keys: Integers) -> kernel.Scores:
        return score_cases(cases)

    return ascend(FixedRuleModel(design, spec, rule, 5e-7 * design.n_units), spec, monitor)
