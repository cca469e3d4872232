"""Method `exact`: maximum likelihood with bivariate normal probabilities, for choices among three alternatives."""

from sega.arrays import Integers
from sega.ascent.run import ascend
from sega.estimate import Estimate
from sega.monitor import Monitor
from sega.probit import kernel
from sega.probit.design import ProbitDesign
from sega.probit.paper.bivariate import score_cases
from sega.probit.paper.fixed import FixedRuleModel
from sega.spec import Spec


def estimate(design: ProbitDesign, spec: Spec, monitor: Monitor) -> Estimate:
    def rule(cases: kernel.Cases, keys: Integers) -> kernel.Scores:
        return score_cases(cases)

    return ascend(FixedRuleModel(design, spec, rule, 5e-7 * design.n_units), spec, monitor)
