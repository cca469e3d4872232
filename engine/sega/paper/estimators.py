"""The estimators that the paper proposes or compares with, for the families that it covers."""

from sega.core.estimate import Estimate
from sega.core.monitor import Monitor
from sega.core.spec import Spec
from sega.models.choice.design import ChoiceDesign
from sega.models.family import Estimator
from sega.models.outcome.design import OutcomeDesign
from sega.paper.probit.checks import check_method as check_probit
from sega.paper.tobit.checks import check_method as check_tobit

_PUBLISHED = ("sega-paper", "SEGA as published", "Gibbs draws and ADADELTA steps. Much slower.")
_SETTINGS = ("iterations", "burn_in", "decay_after", "draws")


def _probit(design: ChoiceDesign, spec: Spec, monitor: Monitor) -> Estimate:
    from sega.paper.probit import fixed, mss, published, sml

    others = {"sml": sml.estimate, "mss": mss.estimate, "exact": fixed.exact}
    return others.get(spec.method, published.estimate)(design, spec, monitor)


def _tobit(design: OutcomeDesign, spec: Spec, monitor: Monitor) -> Estimate:
    from sega.paper.tobit import published, quadrature

    return (quadrature.estimate if spec.method == "quadrature" else published.estimate)(design, spec, monitor)


PROBIT = (
    Estimator(*_PUBLISHED, _SETTINGS, _probit, check_probit),
    Estimator("sml", "Simulated likelihood", "GHK. Biased when draws are few.", ("draws",), _probit, check_probit),
    Estimator("mss", "Simulated scores", "Gibbs with fixed draws.", ("draws", "gibbs_steps"), _probit, check_probit),
    Estimator("exact", "Exact likelihood", "For up to three alternatives.", (), _probit, check_probit),
)
QUADRATURE = Estimator(
    "quadrature", "Quadrature", "Gauss–Hermite, for a few random effects.", ("nodes",), _tobit, check_tobit
)
TOBIT = (Estimator(*_PUBLISHED, _SETTINGS, _tobit, check_tobit), QUADRATURE)
