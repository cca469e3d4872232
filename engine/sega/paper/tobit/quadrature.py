"""Method `quadrature`: maximum likelihood by a product Gauss–Hermite rule, adapted to each group's posterior."""

from dataclasses import replace
from itertools import product

import numpy as np

from sega.ascent.run import ascend
from sega.core.arrays import Floats
from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.models.outcome import kernel
from sega.models.outcome.design import OutcomeDesign
from sega.models.outcome.model import OutcomeModel, OutcomeScorer
from sega.paper.audit import audit, not_converged
from sega.paper.tobit.checks import quadrature_nodes


def estimate(design: OutcomeDesign, spec: Spec, monitor: Monitor) -> Estimate:
    found = ascend(QuadratureModel(design, spec), spec, monitor)
    if not found.converged or found.theta is None or not design.random_names:
        return found
    second = audit(OutcomeModel(design, spec), found.theta, spec, monitor)
    if second.is_at_peak(np.zeros_like(found.values), spec.tolerance):
        return found
    notice = not_converged(second.off_peak("Raise 'nodes', or use the default method, sega."))
    return replace(found, converged=False, root=None, mc_se=None, warnings=(notice, *found.warnings))


class QuadratureModel(OutcomeModel):
    def __init__(self, design: OutcomeDesign, spec: Spec) -> None:
        super().__init__(design, spec)
        self.deterministic = True
        nodes, weights = np.polynomial.hermite_e.hermegauss(quadrature_nodes(design, spec))
        grid = np.array(list(product(range(len(nodes)), repeat=self.n_effects)), int)
        self._rule = kernel.Points(nodes[grid], np.log(weights / weights.sum())[grid].sum(axis=1))

    def scorer(self, theta: Floats, anchor: Floats, points: int) -> OutcomeScorer:
        return OutcomeScorer(self, theta, self._rule)

    def cost(self, points: int) -> float:
        return super().cost(len(self._rule.positions))
