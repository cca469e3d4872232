"""The default estimator of the Tobit."""

from sega.ascent.run import ascend
from sega.estimate import Estimate
from sega.monitor import Monitor
from sega.spec import Spec
from sega.tobit.design import TobitDesign
from sega.tobit.model import TobitModel


def estimate(design: TobitDesign, spec: Spec, monitor: Monitor) -> Estimate:
    return ascend(TobitModel(design, spec), spec, monitor)
