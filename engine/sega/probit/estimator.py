"""The default estimator of the probit."""

from sega.ascent.run import ascend
from sega.estimate import Estimate
from sega.monitor import Monitor
from sega.probit.design import ProbitDesign
from sega.probit.model import ProbitModel
from sega.spec import Spec


def estimate(design: ProbitDesign, spec: Spec, monitor: Monitor) -> Estimate:
    return ascend(ProbitModel(design, spec), spec, monitor)
