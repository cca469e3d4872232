"""The default estimator of the probit."""

from sega.ascent.run import ascend
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.models.choice.design import ProbitDesign
from sega.models.choice.probit.model import ProbitModel


def estimate(design: ProbitDesign, spec: Spec, monitor: Monitor) -> Estimate:
    return ascend(ProbitModel(design, spec), spec, monitor)
