"""The default estimator of the Tobit."""

from sega.ascent.run import ascend
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.models.outcome.design import TobitDesign
from sega.models.outcome.model import TobitModel


def estimate(design: TobitDesign, spec: Spec, monitor: Monitor) -> Estimate:
    return ascend(TobitModel(design, spec), spec, monitor)
